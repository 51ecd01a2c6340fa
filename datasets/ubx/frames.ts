/** The frames of a u-blox binary log, among whatever else the receiver wrote. */
import { chunksOf, joinBytes } from "../text/bytes.ts";
import { warn } from "../text/lines.ts";
import { Pieces } from "../text/pieces.ts";

/** Class and id. */
export const UBX = {
  navPvt: 0x0107,
  navHpPosEcef: 0x0113,
  navSvin: 0x013b,
  rxmRaw: 0x0210,
  rxmSfrb: 0x0211,
  rxmSfrbx: 0x0213,
  rxmRawx: 0x0215,
  esfMeas: 0x1002,
  hnrPvt: 0x2800,
};

const HEAD_BYTES = 6;
/** RXM-RAWX with 255 signals. */
const MAX_PAYLOAD_BYTES = 8192;

export interface Frame {
  type: number;
  payload: DataView;
}

function checksumHolds(bytes: Uint8Array, from: number, end: number): boolean {
  let a = 0;
  let b = 0;
  for (let at = from + 2; at < end; at++) b += a += bytes[at];
  return a % 256 === bytes[end] && b % 256 === bytes[end + 1];
}

/** Returns how many bytes it is done with: a frame that the next chunk may complete is left. */
export function* framesIn(
  bytes: Uint8Array,
  isLast: boolean,
  onDamage?: () => void,
): Generator<Frame, number> {
  for (let at = bytes.indexOf(0xb5); at >= 0; at = bytes.indexOf(0xb5, at + 1)) {
    if (at + HEAD_BYTES > bytes.length) return at;
    const length = bytes[at + 4] | bytes[at + 5] << 8;
    const end = at + HEAD_BYTES + length;
    if (bytes[at + 1] !== 0x62 || length > MAX_PAYLOAD_BYTES) continue;
    if (end + 2 > bytes.length && !isLast) return at;
    if (end + 2 <= bytes.length && checksumHolds(bytes, at, end)) {
      const payload = new DataView(bytes.buffer, bytes.byteOffset + at + HEAD_BYTES, length);
      yield { type: bytes[at + 2] << 8 | bytes[at + 3], payload };
      at = end + 1;
    } else onDamage?.();
  }
  return bytes.length;
}

export const streamedFrames = new Pieces<Frame>();

export function* framesOf(path: string, warnings: string[]): Generator<Frame> {
  const piece = streamedFrames.of(path);
  if (piece) return yield* piece;
  let rest: Uint8Array = new Uint8Array();
  let damaged = 0;
  for (const chunk of chunksOf(path)) {
    const bytes = joinBytes(rest, chunk);
    rest = bytes.subarray(yield* framesIn(bytes, false, () => damaged++));
  }
  yield* framesIn(rest, true, () => damaged++);
  if (damaged) warn(warnings, `${path}: UBX frames left out as damaged or cut off: ${damaged}.`);
}
