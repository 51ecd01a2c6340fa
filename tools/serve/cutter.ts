/** Cuts a stream of bytes, which may have gaps and repeats, into epochs of samples. */
import { bytesPerSample, samplesPerEpoch } from "../../datasets/samples/format.ts";
import { InputError } from "../../proto/errors.ts";
import type { SampleBlock, SampleFormat } from "../../proto/messages.ts";
import { LIMITS } from "./limits.ts";

/** Reports a fault of the input that the session survives. */
export type Warn = (kind: string, message: string) => void;

export class Cutter {
  readonly #sampleBytes: number;
  readonly #epochBytes: number;
  /** Counted from the session's start, with gaps. */
  #expectedByte = 0;
  /** The start of the epoch that holds `#expectedByte`. Absent if a gap has spoilt it. */
  #partial?: Uint8Array;
  readonly #format: SampleFormat;
  readonly #warn: Warn;

  constructor(format: SampleFormat, epochMs: number, warn: Warn) {
    this.#format = format;
    this.#warn = warn;
    this.#sampleBytes = bytesPerSample(format);
    this.#epochBytes = samplesPerEpoch(format.rateHz, epochMs) * this.#sampleBytes;
  }

  /** Seconds of signal so far, with gaps. */
  get inputS(): number {
    return this.#expectedByte / this.#sampleBytes / this.#format.rateHz;
  }

  /** The epochs that these bytes complete. They may share its memory. */
  push(bytes: Uint8Array, firstSample?: number): SampleBlock[] {
    let rest = firstSample === undefined ? bytes : this.#aligned(bytes, firstSample);
    const blocks: SampleBlock[] = [];
    while (rest.length > 0) {
      const into = this.#expectedByte % this.#epochBytes;
      const piece = rest.subarray(0, this.#epochBytes - into);
      if (piece.length === this.#epochBytes) this.#partial = piece;
      else (into === 0 ? this.#partial = new Uint8Array(this.#epochBytes) : this.#partial)?.set(piece, into);
      this.#expectedByte += piece.length;
      rest = rest.subarray(piece.length);
      if (into + piece.length === this.#epochBytes) blocks.push(...this.#release(this.#epochBytes));
    }
    return blocks;
  }

  /** The short epoch with which the stream ends, if any. */
  finish(): SampleBlock[] {
    return this.#release(this.#expectedByte % this.#epochBytes);
  }

  #release(byteCount: number): SampleBlock[] {
    const first = (this.#expectedByte - byteCount) / this.#sampleBytes;
    const count = Math.floor(byteCount / this.#sampleBytes);
    const data = this.#partial?.subarray(0, count * this.#sampleBytes);
    this.#partial = undefined;
    return data?.length ? [{ range: { first, count }, data }] : [];
  }

  /** Leaves out what has been seen before, or moves on over a gap. */
  #aligned(bytes: Uint8Array, firstSample: number): Uint8Array {
    const firstByte = firstSample * this.#sampleBytes;
    const missing = (firstByte - this.#expectedByte) / this.#sampleBytes;
    const found = `first_sample is ${firstSample} where ${firstSample - missing} was due`;
    if (!Number.isInteger(firstByte)) {
      throw new InputError(
        `first_sample is ${firstSample}, but a byte holds ${1 / this.#sampleBytes} samples.`,
      );
    }
    if (Math.abs(missing) > LIMITS.gapS * this.#format.rateHz) {
      throw new InputError(`${found}, over ${LIMITS.gapS} s away. Count from 0, or open a new session.`);
    }
    if (missing < 0) {
      this.#warn("samples-repeated", `${found}: those that came before are ignored.`);
      return bytes.subarray(this.#expectedByte - firstByte);
    }
    if (missing > 0) {
      this.#warn("sample-gap", `${found}: the epochs that lack those ${missing} samples are skipped.`);
      this.#expectedByte = firstByte;
      this.#partial = undefined;
    }
    return bytes;
  }
}
