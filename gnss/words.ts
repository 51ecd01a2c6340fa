/** The 30-bit words of the navigation message and their parity (IS-GPS-200 20.3.5). */
import { BIT_MS, WEEK_S } from "./constants.ts";

export const PREAMBLE = 0x8b;
export const WORD_BITS = 30;
export const SUBFRAME_BITS = 300;
export const SUBFRAME_S = 6;
export const FRAME_S = 30;
export const WEEK_BITS = WEEK_S * 1000 / BIT_MS;

/** Ten words of 24 data bits each, upright and without parity. */
export type Subframe = readonly number[];

/** Table 20-XIV: for each parity bit, the data bits summed, and which of D29* and D30* joins them. */
const PARITY_RULES: readonly (readonly [mask: number, previous: number])[] = [
  [0xec7cd2, 2],
  [0x763e69, 1],
  [0xbb1f34, 2],
  [0x5d8f9a, 1],
  [0xaec7cd, 1],
  [0x2dea27, 2],
];

function oddOnes(value: number): number {
  for (let shift = 16; shift > 0; shift >>= 1) value ^= value >>> shift;
  return value & 1;
}

/** The word as transmitted. Only the last two bits of the word before it count. */
export function encodeWord(data: number, previous: number): number {
  let word = previous & 1 ? data ^ 0xffffff : data;
  for (const [mask, carried] of PARITY_RULES) {
    word = word << 1 | oddOnes(data & mask) ^ oddOnes(previous & carried);
  }
  return word;
}

/** The 24 data bits, or nothing if parity fails. Inverting both words gives the same result. */
export function decodeWord(word: number, previous: number): number | undefined {
  const data = previous & 1 ? word >>> 6 ^ 0xffffff : word >>> 6;
  return encodeWord(data, previous) === word ? data : undefined;
}

/** Words 2 and 10 spend two data bits on ending in two zeros, so that the next word starts upright. */
function encodeClosingWord(data: number, previous: number): number {
  for (let spare = 0;; spare++) {
    const word = encodeWord(data & ~3 | spare, previous);
    if ((word & 3) === 0) return word;
  }
}

/** The 300 bits as transmitted, a byte each. */
export function subframeBits(subframe: Subframe): Uint8Array {
  const bits = new Uint8Array(SUBFRAME_BITS);
  let word = 0;
  subframe.forEach((data, index) => {
    word = index === 1 || index === 9 ? encodeClosingWord(data, word) : encodeWord(data, word);
    for (let bit = 0; bit < WORD_BITS; bit++) {
      bits[index * WORD_BITS + bit] = word >>> WORD_BITS - 1 - bit & 1;
    }
  });
  return bits;
}

/** The second word of the subframe that starts at `towS`: it names the start of the next. */
export function handoverWord(towS: number): number {
  const count = towS / SUBFRAME_S;
  return (count + 1) % 100_800 << 7 | (count % 5 + 1) << 2;
}

/** When the subframe with this second word started. */
export function subframeStartTowS(handover: number): number {
  return ((handover >>> 7) + 100_799) % 100_800 * SUBFRAME_S;
}

/** From 1 to 5. */
export function subframeId(handover: number): number {
  return handover >>> 2 & 7;
}

/** 20.3.3.2: the ranges may be worse than subframe 1 says. */
export function hasAlert(handover: number): boolean {
  return (handover >>> 6 & 1) === 1;
}
