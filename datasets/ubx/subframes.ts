/** The GPS L1 C/A navigation message from RXM-SFRBX and the older RXM-SFRB. */
import { MAX_PRN } from "../../gnss/constants.ts";
import { PREAMBLE, type Subframe } from "../../gnss/words.ts";
import { type Frame, UBX } from "./frames.ts";

const WORDS = 10;

/** The receiver has checked the parity and turned the words upright. */
export function subframeIn({ type, payload }: Frame): { prn: number; subframe: Subframe } | undefined {
  const isNew = type === UBX.rxmSfrbx;
  const [from, parityBits] = isNew ? [8, 6] : [2, 0];
  if (!isNew && type !== UBX.rxmSfrb || payload.byteLength !== from + 4 * WORDS) return undefined;
  const prn = payload.getUint8(1);
  // The newer message on L2C has the same length, and its preamble two bits higher.
  if (isNew && (payload.getUint8(0) !== 0 || payload.getUint8(from + 3) === PREAMBLE)) return undefined;
  const subframe = Array.from(
    { length: WORDS },
    (_, word) => payload.getUint32(from + 4 * word, true) >>> parityBits & 0xffffff,
  );
  return prn >= 1 && prn <= MAX_PRN && subframe[0] >>> 16 === PREAMBLE ? { prn, subframe } : undefined;
}
