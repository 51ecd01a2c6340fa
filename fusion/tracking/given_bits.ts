/** The data bits that the user gave, held until the channels have passed them. */
import { BIT_MS } from "../../gnss/constants.ts";
import { type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import { WEEK_BITS } from "../../gnss/words.ts";
import type { CodePhase, DataBits } from "../../proto/messages.ts";

/** The longest coherent block, and the slices that wait for it to fill. */
const LOOK_BACK_BITS = 30;

/** For each satellite, its runs of bits in order of time. */
export type GivenBits = Map<Satellite, { firstBit: number; bits: Uint8Array }[]>;

export function addBits(given: GivenBits, runs: DataBits[]): void {
  for (const { start, bits, ...identity } of runs) {
    const satellite = satelliteOf(identity);
    given.set(satellite, [...given.get(satellite) ?? [], {
      firstBit: Math.round(start!.towS * 1000 / BIT_MS),
      bits,
    }]);
  }
}

function bitsAfter(bit: number, origin: number): number {
  return bit - origin - WEEK_BITS * Math.round((bit - origin) / WEEK_BITS);
}

export function dropBitsBefore(given: GivenBits, towS: number): void {
  const oldest = Math.floor(towS * 1000 / BIT_MS) - 2 * LOOK_BACK_BITS;
  for (const [satellite, runs] of given) {
    given.set(satellite, runs.filter(({ firstBit, bits }) => bitsAfter(firstBit + bits.length, oldest) > 0));
  }
}

/** The unbroken run that ends latest among the bits that an epoch starting at `code` can use. */
export function bitsAround(
  given: GivenBits,
  satellite: Satellite,
  code: CodePhase,
  epochMs: number,
): { firstBit: number; bits: Uint8Array } {
  const runs = given.get(satellite) ?? [];
  const origin = Math.floor(code.towMs / BIT_MS) - LOOK_BACK_BITS;
  const values = new Uint8Array(runs.length && LOOK_BACK_BITS + Math.ceil(epochMs / BIT_MS) + 1).fill(2);
  for (const { firstBit, bits } of runs) {
    const offset = bitsAfter(firstBit, origin);
    if (offset >= values.length) continue;
    values.set(bits.subarray(Math.max(0, -offset), values.length - offset), Math.max(0, offset));
  }
  const end = values.findLastIndex((value) => value < 2) + 1;
  const start = values.subarray(0, end).lastIndexOf(2) + 1;
  return { firstBit: (origin + start + WEEK_BITS) % WEEK_BITS, bits: values.subarray(start, end) };
}
