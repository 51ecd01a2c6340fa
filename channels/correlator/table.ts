/** One epoch's samples as the table of running sums that all channels share. */
import { bytesPerSample, sampleLayout } from "../../datasets/samples/format.ts";
import { CODE_CHIPS } from "../../gnss/constants.ts";
import type { SampleFormat, SampleRange, Spectrum } from "../../proto/messages.ts";
import { INTERFERENCE_FLOATS, type Jammer, jammerOf } from "../jammer.ts";
import { SPECTRUM_BINS, spectrumOnAir } from "../spectrum.ts";
import { Kernels, Room, TAPS_PER_MS } from "./kernels.ts";

/** A code period that the last epoch left unfinished lies within this. */
const HISTORY_MS = 2;
const TAP_BYTES = 2;
const KINDS = { signed: 0, unsigned: 1, float: 2 };

/** Times are milliseconds from the epoch's first sample. */
export class SampleTable {
  readonly kernels: Kernels = new Kernels();
  readonly samplesPerMs: number;
  /**
   * From prompt to early or late. At a whole number of samples a chip, every code edge falls at the same place
   * between samples, and less than a sample's spacing would bias the range by up to 20 m.
   */
  readonly leastSpacingTaps: number;
  durationMs = 0;
  taps = 0;
  /** What was removed from this epoch. */
  jammer?: Jammer;
  readonly #format: SampleFormat;
  readonly #found = new Room(this.kernels).cleared(INTERFERENCE_FLOATS);
  readonly #spectrum = new Room(this.kernels).cleared(SPECTRUM_BINS);
  readonly #conditioner: number;
  readonly #historyMs: number;
  readonly #input = new Room(this.kernels);
  readonly #sums = new Room(this.kernels);
  #inputBytes = 0;
  /** By the levels in a chip, once asked for. */
  #gains: number[] = [];

  constructor(format: SampleFormat) {
    const { complex, kind, bits, bigEndian, levels } = sampleLayout(format);
    this.#format = format;
    this.samplesPerMs = format.rateHz / 1000;
    const slipSamples = this.samplesPerMs - CODE_CHIPS * Math.round(this.samplesPerMs / CODE_CHIPS);
    this.leastSpacingTaps = Math.abs(slipSamples) < 0.1 ? Math.ceil(TAPS_PER_MS / this.samplesPerMs) : 1;
    const historySamples = Math.ceil(HISTORY_MS * this.samplesPerMs);
    // A sample stands for the half interval on either side of its moment.
    this.#historyMs = (historySamples + 0.5) / this.samplesPerMs;
    const room = new Room(this.kernels).cleared(16);
    this.kernels.floats.set(levels, room.index);
    this.#conditioner = this.kernels.call.conditioner_new(
      Number(complex),
      KINDS[kind],
      bits,
      Number(bigEndian),
      room.address,
      Number(format.inverted),
      format.ifHz / format.rateHz,
      this.samplesPerMs,
      historySamples,
    );
  }

  get address(): number {
    return this.#sums.address;
  }

  /** Where the caller puts the next epoch's bytes. */
  input(bytes: number): Uint8Array {
    this.#inputBytes = bytes;
    return this.kernels.bytes(this.#input.atLeast(bytes).address, bytes);
  }

  /** Returns how many of the values were not finite; they count as zero. */
  load({ first, count }: SampleRange): number {
    const wholeCount = count - count % 8;
    this.durationMs = count / this.samplesPerMs;
    this.taps = 4 * Math.ceil((this.tapAt(wholeCount / this.samplesPerMs) + 1) / 4);
    const { call } = this.kernels;
    const { address } = this.#sums.atLeast(TAP_BYTES * this.taps);
    const input = this.#input.address;
    const spoilt = call.condition(
      this.#conditioner,
      input,
      this.#inputBytes,
      first,
      wholeCount,
      address,
      this.taps,
      this.#found.address,
    );
    this.jammer = jammerOf(this.kernels.floats.subarray(this.#found.index), this.#format);
    this.#gains = [];
    return spoilt;
  }

  /** Scales a millisecond's correlation with chips of this shape, so that its noise has unit power. */
  gainFor(levelsPerChip: number): number {
    if (this.#gains[levelsPerChip] !== undefined) return this.#gains[levelsPerChip];
    const from = Math.floor(this.tapAt(0));
    const power = this.kernels.call.noise_power(
      this.address + TAP_BYTES * from,
      this.taps - from,
      levelsPerChip - 1,
    );
    return this.#gains[levelsPerChip] = power > 0 ? 1 / Math.sqrt(power) : 0;
  }

  /** Loads the first of these bytes, up to so many milliseconds. With under one, `durationMs` says so and no more. */
  loadStart(bytes: Uint8Array, mostMs: number): void {
    const sampleBytes = bytesPerSample(this.#format);
    const count = Math.floor(Math.min(bytes.length / sampleBytes, mostMs * this.samplesPerMs));
    this.durationMs = count / this.samplesPerMs;
    if (!(this.durationMs >= 1)) return;
    const used = bytes.subarray(0, Math.ceil(count * sampleBytes));
    this.input(used.length).set(used);
    this.load({ first: 0, count });
  }

  /** Of the latest epoch, once. Epochs of only a few milliseconds are not screened, and have none. */
  takeSpectrum(): Spectrum | undefined {
    const { address, index } = this.#spectrum;
    if (!this.kernels.call.take_spectrum(this.#conditioner, address, SPECTRUM_BINS)) return undefined;
    return spectrumOnAir(this.kernels.floats.subarray(index, index + SPECTRUM_BINS), this.#format);
  }

  /** I and Q of each of these taps. They wrap, so only their differences mean anything. */
  sumsBetween(from: number, to: number): Int8Array {
    const { buffer, byteOffset, length } = this.kernels.bytes(
      this.address + TAP_BYTES * from,
      TAP_BYTES * (to - from),
    );
    return new Int8Array(buffer, byteOffset, length);
  }

  tapAt(ms: number): number {
    return (ms + this.#historyMs) * TAPS_PER_MS;
  }
}
