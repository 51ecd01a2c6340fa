/** A part of an I/NAV page on the air (OS SIS ICD 4.1.4): a sync pattern, then its bits, coded and interleaved. */
import type { Bits } from "../bit_fields.ts";

export const SYMBOL_MS = 4;
/** The last six are zeros, which empty the coder. */
export const PART_BITS = 120;
export const PART_SYMBOLS = 250;
export const PAGE_SYMBOLS = 2 * PART_SYMBOLS;
export const SYNC_PATTERN = [0, 1, 0, 1, 1, 0, 0, 0, 0, 0];

const STATES = 64;
const INTERLEAVER = { rows: 8, columns: 30 };

function parity(value: number): number {
  return value && value & 1 ^ parity(value >> 1);
}

/** The two symbols for each content of the register, whose newest bit is the highest. The second is inverted. */
const PAIRS = Uint8Array.from(
  { length: 2 * STATES },
  (_, register) => parity(register & 0o171) << 1 | parity(register & 0o133) ^ 1,
);

/** Where the coder's nth symbol stands in the part. */
function placeOf(nth: number): number {
  const { rows, columns } = INTERLEAVER;
  return SYNC_PATTERN.length + nth % rows * columns + Math.floor(nth / rows);
}

export function partSymbols(bits: Bits): Uint8Array {
  const symbols = new Uint8Array(PART_SYMBOLS);
  symbols.set(SYNC_PATTERN);
  for (let at = 0, register = 0; at < PART_BITS; at++) {
    register = register >> 1 | bits[at] * STATES;
    symbols[placeOf(2 * at)] = PAIRS[register] >> 1;
    symbols[placeOf(2 * at + 1)] = PAIRS[register] & 1;
  }
  return symbols;
}

/** The likeliest bits, by Viterbi's algorithm. A soft symbol is positive for logic 0, and zero if it was lost. */
export function partBits(soft: ArrayLike<number>): number[] {
  let scores = new Float64Array(STATES).fill(-Infinity, 1);
  let next = new Float64Array(STATES);
  const droppedBits = new Uint8Array(PART_BITS * STATES);
  for (let at = 0; at < PART_BITS; at++) {
    const [first, second] = [soft[placeOf(2 * at)], soft[placeOf(2 * at + 1)]];
    const fits = [first + second, first - second, second - first, -first - second];
    for (let state = 0; state < STATES; state++) {
      const afterZero = scores[2 * state % STATES] + fits[PAIRS[2 * state]];
      const afterOne = scores[(2 * state + 1) % STATES] + fits[PAIRS[2 * state + 1]];
      next[state] = Math.max(afterZero, afterOne);
      droppedBits[at * STATES + state] = Number(afterOne > afterZero);
    }
    [scores, next] = [next, scores];
  }
  const bits = Array<number>(PART_BITS);
  for (let at = PART_BITS - 1, state = 0; at >= 0; at--) {
    bits[at] = Number(state >= STATES / 2);
    state = (2 * state + droppedBits[at * STATES + state]) % STATES;
  }
  return bits;
}
