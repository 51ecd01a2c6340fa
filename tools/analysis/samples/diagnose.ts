/** Why samples show no satellites: the same bytes are searched as other formats, rates and IFs. */
import { statSync } from "node:fs";
import type { Jammer } from "../../../channels/jammer.ts";
import { survey } from "../../../channels/survey.ts";
import { bytesPerSample, sampleLayout } from "../../../datasets/samples/format.ts";
import { SampleFormat } from "../../../proto/messages.ts";
import { describeFormat, flagsFor, megahertz } from "../describe.ts";
import { readFileHead } from "./head.ts";
import { describeJammer, strongJammerIn } from "./jamming.ts";
import { likelyTypes, looksReal, sameType, type TypeGuess } from "./likely_format.ts";
import { rateFromCodePeriod } from "./spectrum.ts";
import { decodeValues } from "./values.ts";

/** Those of common front ends and generators, commonest first. */
// deno-fmt-ignore
const COMMON_RATES_HZ = [
  4e6, 2.048e6, 2.6e6, 5e6, 10e6, 2e6, 4.092e6, 2.046e6, 16.368e6, 12e6, 20e6, 25e6, 8e6, 12.5e6, 2.4e6, 2.5e6, 6e6,
  16e6, 24e6, 8.184e6, 5.456e6, 16.3676e6, 38.192e6, 26e6, 40e6,
];
const COMMON_IFS_HZ = [
  4.092e6,
  4.1304e6,
  1.023e6,
  2.046e6,
  4.123968e6,
  9.548e6,
  3.563e6,
  6.5e6,
  420e3,
  38.4e3,
];
/** Each costs a tenth of a second or so. */
const MOST_SEARCHES = 40;
/** So many searches may well raise one false alarm, but not two in the same. */
const CONVINCING_SATELLITES = 2;
/** The usual types that have room for a jammer. */
const JAMMED_TYPES = ["i8", "u8", "i16"];
const JUDGED_VALUES = 1 << 22;

export const SHORTEST_SEARCH_S = 0.002;

export interface Finding {
  format: SampleFormat;
  prns: number[];
  /** Sentences, without full stops. */
  evidence: string[];
}

/** A way to read the bytes, short of rate and IF. */
interface Reading {
  name: string;
  guess: TypeGuess;
  /** From the period of the codes. */
  measuredRateHz?: number;
}

function snapped(rateHz: number | undefined, givenHz = 0): number | undefined {
  if (rateHz === undefined) return undefined;
  return [givenHz, ...COMMON_RATES_HZ].find((knownHz) => Math.abs(knownHz - rateHz) <= 300) ??
    100 * Math.round(rateHz / 100);
}

/** The rate bears on a jammer's frequency alone, so any will do. */
function jammerAs({ type, levels }: Omit<TypeGuess, "evidence">, bytes: Uint8Array): Jammer | undefined {
  return strongJammerIn(
    SampleFormat.fromPartial({ name: `c${type}`, rateHz: COMMON_RATES_HZ[0], levels }),
    bytes,
  );
}

/** The likeliest type as complex and as real samples, the likelier of the two first. */
function readingsOf(bytes: Uint8Array, guess: TypeGuess, given?: SampleFormat): Reading[] {
  const valueBytes = bytesPerSample({ name: `r${guess.type}` });
  const values = decodeValues(
    { name: `r${guess.type}`, levels: guess.levels },
    bytes.subarray(0, JUDGED_VALUES * valueBytes),
  );
  // A jammer relates I to Q as real samples would, and a chirp repeats more strongly than the codes.
  const jammer = jammerAs(guess, bytes);
  return (!jammer && looksReal(values) ? [false, true] : [true, false]).map((complex) => ({
    name: `${complex ? "c" : "r"}${guess.type}`,
    guess,
    measuredRateHz: jammer && jammer.kind !== "tone"
      ? undefined
      : snapped(rateFromCodePeriod({ values, complex }), given?.rateHz),
  }));
}

function ifsFor(name: string, rateHz: number, givenHz = 0): number[] {
  const common = COMMON_IFS_HZ.filter((ifHz) => ifHz < rateHz / 2);
  if (name.startsWith("r")) return [...(givenHz ? [givenHz] : []), rateHz / 4, ...common];
  return [givenHz, 0, -givenHz, ...[rateHz / 4, ...common].flatMap((ifHz) => [ifHz, -ifHz])];
}

/**
 * Likeliest first. A jammer's bytes are not Gaussian, and pass for packed ones. Its type is the one under which
 * it stands highest above the noise.
 */
function typesOf(bytes: Uint8Array): TypeGuess[] {
  const guesses = likelyTypes(bytes);
  const [{ type, levels }] = guesses;
  if (sampleLayout({ name: `c${type}` }).bits >= 8) return guesses;
  const best = [{ type, levels }, ...JAMMED_TYPES.map((type) => ({ type }))]
    .map((guess) => ({ type: guess.type, strengthDb: jammerAs(guess, bytes)?.strengthDb ?? -Infinity }))
    .reduce((a, b) => b.strengthDb > a.strengthDb + 1 ? b : a);
  if (best.type === type) return guesses;
  return [{ type: best.type, evidence: `Read as ${best.type}, the bytes hold a jammer` }, ...guesses];
}

/** Formats to try, likeliest first. */
function* candidates(bytes: Uint8Array, given?: SampleFormat): Iterable<Omit<Finding, "prns">> {
  const [likeliest, ...others] = typesOf(bytes);
  const candidate = (reading: Reading, rateHz: number, ifHz: number): Omit<Finding, "prns"> => {
    const { name, guess, measuredRateHz } = reading;
    const keepsType = given && sameType(name, given.name);
    return {
      format: SampleFormat.fromPartial({
        name: keepsType ? name[0] + given.name.slice(1) : name,
        rateHz,
        ifHz: ifHz || 0,
        inverted: given?.inverted,
        levels: guess.levels,
      }),
      evidence: [
        ...(keepsType ? [] : [guess.evidence]),
        ...(rateHz === measuredRateHz && rateHz !== given?.rateHz
          ? [`The signal repeats every ${rateHz / 1000} samples, as GPS does each millisecond`]
          : []),
      ],
    };
  };
  const readings = readingsOf(bytes, likeliest, given);
  if (sampleLayout({ name: readings[0].name }).bits < 8) {
    // Statistics cannot tell the order of the values in a byte.
    const order = sampleLayout({ name: readings[0].name }).bigEndian ? "le" : "be";
    readings.push(...readingsOf(bytes, { ...likeliest, type: likeliest.type + order }, given));
  }
  if (others.length && !readings.some(({ measuredRateHz }) => measuredRateHz)) {
    readings.push(...readingsOf(bytes, others[0], given));
  }
  const rated = readings.map((reading) => ({ reading, rateHz: reading.measuredRateHz ?? given?.rateHz ?? 0 }))
    .filter(({ rateHz }) => rateHz);
  const withIfs = function* (from: number, to: number, list = rated): Iterable<Omit<Finding, "prns">> {
    for (const { reading, rateHz } of list) {
      for (const ifHz of [...new Set(ifsFor(reading.name, rateHz, given?.ifHz))].slice(from, to)) {
        yield candidate(reading, rateHz, ifHz);
      }
    }
  };
  yield* withIfs(0, 2);
  const [first] = readings;
  if (!first.measuredRateHz) {
    yield* withIfs(0, 1, COMMON_RATES_HZ.map((rateHz) => ({ reading: first, rateHz })));
  }
  yield* withIfs(2, Infinity);
}

/** The first likely format under which the bytes show satellites. `given` has been tried, and shows none. */
export function findFormat(bytes: Uint8Array, given?: SampleFormat): Finding | undefined {
  const tried = new Set(given && [flagsFor(given)]);
  for (const { format, evidence } of candidates(bytes, given)) {
    const key = flagsFor(format);
    if (tried.has(key) || bytes.length < SHORTEST_SEARCH_S * format.rateHz * bytesPerSample(format)) continue;
    if (tried.add(key).size > MOST_SEARCHES) break;
    const { satellites } = survey(format, bytes, { quick: true });
    if (satellites.length < CONVINCING_SATELLITES) continue;
    return { format, evidence, prns: satellites.map(({ prn }) => prn) };
  }
  return undefined;
}

/** From the bytes' statistics alone. The rate is zero where they do not give it away. */
export function likeliestReading(bytes: Uint8Array): Omit<Finding, "prns"> {
  const [{ name, guess, measuredRateHz }] = readingsOf(bytes, typesOf(bytes)[0]);
  const format = SampleFormat.fromPartial({ name, rateHz: measuredRateHz, levels: guess.levels });
  return { format, evidence: [guess.evidence] };
}

function showing({ format, prns }: Finding, given?: SampleFormat): string {
  return `${flagsFor(format, given)}, which shows at least ${prns.length} satellites.`;
}

/** Where no other format shows satellites either. */
function likelyCause(bytes: Uint8Array, given: SampleFormat): string {
  const jammer = strongJammerIn(given, bytes);
  if (jammer) {
    return `${describeJammer(jammer)} No satellite shows even with that removed. ` +
      "Move the antenna away from its source, or lower the gain if the samples clip.";
  }
  const [guess] = likelyTypes(bytes);
  if (!sameType(`r${guess.type}`, given.name)) {
    return `${guess.evidence}: try --format ${given.name[0]}${guess.type}. ` +
      "No common rate or IF shows satellites that way either, so check --rate and --if too.";
  }
  const [{ measuredRateHz }] = readingsOf(bytes, guess, given);
  if (measuredRateHz) {
    return `The signal repeats as GPS would at a rate of ${
      megahertz(measuredRateHz)
    }, but at none of the usual ` +
      "IFs: give --if, which is 1575.42 MHz less the frequency that the front end was tuned to.";
  }
  return "The bytes suit that format, and no common rate or IF shows any either. " +
    "Check --rate and --if, the antenna and its power supply, and that the front end was tuned to 1575.42 MHz.";
}

export interface Diagnosis {
  message: string;
  /** The input or its flags are at fault beyond doubt. Otherwise there may just be no signal. */
  certain: boolean;
}

/** For samples in which nothing was found. `bytes` are their first. */
export function explainNoSatellites(origin: string, format: SampleFormat, bytes: Uint8Array): Diagnosis {
  const because = (cause: string, certain: boolean): Diagnosis => (
    { message: `${origin}: no satellites found as ${describeFormat(format)}. ${cause}`, certain }
  );
  const lengthS = bytes.length / bytesPerSample(format) / format.rateHz;
  if (lengthS < SHORTEST_SEARCH_S) {
    const length = `${(1000 * lengthS).toPrecision(2)} ms`;
    return because(`It holds only ${length}, and a search needs 2 ms or more: is it cut short?`, true);
  }
  if (bytes.every((byte) => byte === bytes[0])) {
    return because(`Every byte is ${bytes[0]}: the front end gave no samples.`, true);
  }
  const found = findFormat(bytes, format);
  if (!found) return because(likelyCause(bytes, format), false);
  return because(
    `${found.evidence.length ? `${found.evidence.join(". ")}: try` : "Try"} ${showing(found, format)}`,
    true,
  );
}

/** A sentence to append where a file's format was not given, with its leading space. Empty for a pipe. */
export function suggestFormat(path: string): string {
  if (!statSync(path).isFile()) return "";
  const found = findFormat(readFileHead(path));
  return found ? ` Try ${showing(found)}` : "";
}
