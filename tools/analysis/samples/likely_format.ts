/** Guesses how samples are stored from their bytes alone. A GPS recording is noise, so the right reading is Gaussian. */
import { sampleLayout } from "../../../datasets/samples/format.ts";
import type { SampleFormat } from "../../../proto/messages.ts";
import { strongJammerIn } from "./jamming.ts";
import { decodeValues } from "./values.ts";

export interface TypeGuess {
  /** A format's name without its first letter, such as "i16be". */
  type: string;
  /** What in the bytes says so, as the start of a sentence. */
  evidence: string;
  /** For packed types, where they are not the usual ones. */
  levels?: number[];
}

const JUDGED_BYTES = 1 << 16;
/** Random bytes take 8 bits each. A reading has to do clearly better before it beats single bits. */
const STRUCTURED_BITS = 7.97;

const GAUSSIAN_TYPES = [
  { type: "i8", bits: 8, centre: 0, evidence: "The bytes centre on 0" },
  { type: "u8", bits: 8, centre: 127.5, evidence: "The bytes centre on 127, as from an RTL-SDR" },
  { type: "i16", bits: 16, centre: 0, evidence: "The bytes pair up as 16-bit values" },
  { type: "i16be", bits: 16, centre: 0, evidence: "The bytes pair up as big-endian 16-bit values" },
  { type: "u16", bits: 16, centre: 32767.5, evidence: "The bytes pair up as unsigned 16-bit values" },
];

/** The sign and magnitude orders of two-bit codes, by the two codes that mean ±1, which are the commoner. */
const TWO_BIT_LEVELS: Record<string, number[]> = { "0,2": [1, 3, -1, -3], "1,2": [-3, -1, 1, 3] };

function meanOf(values: Float32Array, term: (value: number) => number): number {
  return values.reduce((sum, value) => sum + term(value), 0) / values.length;
}

/** The entropy of a Gaussian of this spread, quantised in steps of one. */
function gaussianBits(variance: number): number {
  return Math.log2(2 * Math.PI * Math.E * (variance + 1 / 12)) / 2;
}

function readsAsFloats(bytes: Uint8Array, type: string): boolean {
  const values = decodeValues({ name: `r${type}` }, bytes);
  const rms = Math.sqrt(meanOf(values, (value) => value * value));
  // Integers read as floats range over hundreds of octaves, so a few of them make up the whole RMS.
  return rms > 1e-12 && rms < 1e12 && meanOf(values, Math.abs) > rms / 2;
}

function twoBitGuess(bytes: Uint8Array): TypeGuess & { bitsPerByte: number } {
  const shares = [0, 0, 0, 0];
  for (const byte of bytes) {
    for (let shift = 0; shift < 8; shift += 2) shares[(byte >> shift) & 3] += 1 / (4 * bytes.length);
  }
  const commoner = [0, 1, 2, 3].sort((a, b) => shares[b] - shares[a]).slice(0, 2).sort();
  return {
    type: "i2",
    evidence: "Each byte holds four 2-bit values",
    levels: TWO_BIT_LEVELS[commoner.join()],
    bitsPerByte: -4 * shares.reduce((sum, share) => sum + (share && share * Math.log2(share)), 0),
  };
}

/** Every type that the bytes could be, likeliest first: the one under which they take the fewest bits. */
export function likelyTypes(allBytes: Uint8Array): TypeGuess[] {
  const bytes = allBytes.subarray(0, JUDGED_BYTES);
  const floats = ["f32", "f32be"].filter((type) => readsAsFloats(bytes, type))
    .map((type) => ({ type, evidence: "The bytes read as 32-bit floats" }));
  if (floats.length) return floats;
  const spreadAs = (type: string, centre: number): number =>
    meanOf(decodeValues({ name: `r${type}` }, bytes), (value) => (value - centre) ** 2);
  return [
    ...GAUSSIAN_TYPES.map(({ type, bits, centre, evidence }) => (
      { type, evidence, bitsPerByte: gaussianBits(spreadAs(type, centre)) * 8 / bits }
    )),
    // Four-bit codes stand for the odd numbers, so their step is two.
    {
      type: "i4",
      evidence: "Each byte holds two 4-bit values",
      bitsPerByte: 2 * gaussianBits(spreadAs("i4", 0) / 4),
    },
    twoBitGuess(bytes),
    {
      type: "i1",
      evidence: "The bytes look random, as packed 1-bit values do",
      bitsPerByte: STRUCTURED_BITS,
    },
  ].filter(({ bitsPerByte }) => bitsPerByte <= STRUCTURED_BITS).sort((a, b) => a.bitsPerByte - b.bitsPerByte);
}

/**
 * I and Q are uncorrelated, and each is like its own last value. Real samples at an IF are correlated
 * with their neighbours, or opposed to the next but one.
 */
export function looksReal(values: Float32Array): boolean {
  const pairs = Math.min(values.length, JUDGED_BYTES) / 2 - 1 | 0;
  const means = [0, 0];
  for (let at = 0; at < 2 * pairs; at++) means[at % 2] += values[at] / pairs;
  let power = 0;
  let neighbour = 0;
  let nextButOne = 0;
  for (let at = 0; at < 2 * pairs; at++) {
    const value = values[at] - means[at % 2];
    power += value * value;
    neighbour += value * (values[at + 1] - means[(at + 1) % 2]);
    nextButOne += value * (values[at + 2] - means[at % 2]);
  }
  return Math.abs(neighbour) > 0.1 * power || nextButOne < -0.1 * power;
}

/** Whether two formats store one value alike, be it real or half of a complex sample. */
export function sameType(name: string, otherName: string): boolean {
  const [a, b] = [name, otherName].map((name) => sampleLayout({ name }));
  return a.kind === b.kind && a.bits === b.bits && (a.bits === 8 || a.bigEndian === b.bigEndian);
}

/**
 * A warning when the bytes are plainly not of the stated type. It matters even when satellites are found:
 * unsigned bytes read as signed ones keep their signs, and lose several decibels.
 */
export function doubtAbout(format: SampleFormat, bytes: Uint8Array): string | undefined {
  const guesses = likelyTypes(bytes);
  const [{ type, evidence }] = guesses;
  const wide = [format.name, `r${type}`].every((name) => sampleLayout({ name }).bits >= 8);
  if (!wide || bytes.length < 4096 || bytes.every((byte) => byte === bytes[0])) return undefined;
  if (sameType(`r${type}`, format.name) || strongJammerIn(format, bytes)) return undefined;
  return `${evidence}, which does not suit ${format.name}: try --format ${format.name[0]}${type}.`;
}
