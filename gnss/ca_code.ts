import { CODE_CHIPS } from "./constants.ts";

/** IS-GPS-200 table 3-Ia: how many chips each satellite's G2 sequence is delayed. */
// deno-fmt-ignore
const G2_DELAY_CHIPS = [
  5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258,
  469, 470, 471, 472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862,
];
/** IS-QZSS-PNT: J01 to J10 send PRN 193 to 202. */
export const FIRST_QZSS_PRN = 193;
const QZSS_G2_DELAY_CHIPS = [339, 208, 711, 189, 263, 537, 663, 942, 173, 900];

/** The output of a ten-stage register that starts full of ones and feeds back these stages. */
function maximalSequence(stages: number[]): Uint8Array {
  const bits = new Uint8Array(CODE_CHIPS).fill(1);
  for (let chip = 10; chip < CODE_CHIPS; chip++) {
    bits[chip] = stages.reduce((sum, stage) => sum ^ bits[chip - stage], 0);
  }
  return bits;
}

const G1 = maximalSequence([3, 10]);
const G2 = maximalSequence([2, 3, 6, 8, 9, 10]);

/** A satellite's 1023 chips, with logic 0 as +1 and logic 1 as −1. */
export function caCode(prn: number): Int8Array {
  const delay = G2_DELAY_CHIPS[prn - 1] ?? QZSS_G2_DELAY_CHIPS[prn - FIRST_QZSS_PRN];
  if (delay === undefined) {
    throw new RangeError(`expected a PRN from 1 to 32 (GPS) or 193 to 202 (QZSS), found ${prn}`);
  }
  return Int8Array.from(G1, (bit, chip) => 1 - 2 * (bit ^ G2[(chip + CODE_CHIPS - delay) % CODE_CHIPS]));
}
