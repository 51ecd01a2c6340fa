/** A satellite's code and message as whole milliseconds of signal, of which there are few kinds. */
import { CODE_CHIPS } from "../../gnss/constants.ts";
import type { RangingCode } from "../../gnss/ranging_code.ts";
import type { Message } from "./broadcast.ts";

/** A chunk of samples spans no more. */
const MOST_MS = 12;

/** What follows a given millisecond. Bit n is about the nth. */
export interface Keying {
  /** Which millisecond of the code's period the first is. */
  intoPeriodMs: number;
  dataBits: number;
  /** Where the pilot's sign differs from the data's. */
  opposedBits: number;
}

/**
 * Each millisecond of the code's period, at unit power, when data and pilot have one sign; then each when they are
 * opposed. A pilot is subtracted, and has half the power (Galileo OS SIS ICD 2.3.3). So the two cancel half of the
 * time, and cost much less to write together than apart.
 */
export function shapesOf(
  { components: [data, pilot], periodMs, levelsPerChip }: RangingCode,
): Float32Array[] {
  const periods = pilot
    ? [-1, 1].map((sign) => Float32Array.from(data, (level, at) => (level + sign * pilot[at]) * Math.SQRT1_2))
    : [Float32Array.from(data)];
  const length = levelsPerChip * CODE_CHIPS;
  return periods.flatMap((levels) =>
    Array.from({ length: periodMs }, (_, ms) => levels.subarray(ms * length, (ms + 1) * length))
  );
}

/** `firstMs` counts from the start of the message's week. */
export function keyingAt({ periodMs, overlay }: RangingCode, message: Message, firstMs: number): Keying {
  const { symbolMs } = message;
  let [dataBits, opposedBits] = [0, 0];
  for (let index = Math.floor(firstMs / symbolMs); index * symbolMs < firstMs + MOST_MS; index++) {
    const fromHere = -1 << Math.max(0, index * symbolMs - firstMs);
    const bit = message.symbol(index);
    dataBits = dataBits & ~fromHere | -bit & fromHere;
    if (!overlay) continue;
    const opposed = bit ^ Number(overlay.at(index % overlay.length)! < 0);
    opposedBits = opposedBits & ~fromHere | -opposed & fromHere;
  }
  return { intoPeriodMs: firstMs - periodMs * Math.floor(firstMs / periodMs), dataBits, opposedBits };
}
