/** The frames of RTCM 3 (RTCM 10403.3, section 4), among whatever else a stream holds. */
import { crc24q } from "../../gnss/crc24q.ts";
import { chunksOf, joinBytes } from "../text/bytes.ts";
import { warn } from "../text/lines.ts";

const PREAMBLE = 0xd3;
const HEAD_BYTES = 3;
const CHECK_BYTES = 3;
export const TYPE_BITS = 12;

export interface RtcmFrame {
  type: number;
  /** At most 1,023 bytes, which begin with the type. */
  payload: Uint8Array;
}

export function bitsIn({ payload }: RtcmFrame): Uint8Array {
  const bits = new Uint8Array(8 * payload.length);
  for (let at = 0; at < bits.length; at++) bits[at] = payload[at >> 3] >> 7 - (at & 7) & 1;
  return bits;
}

/** Takes bytes that are cut anywhere. After junk or damage it goes on at the next frame whose check holds. */
export class RtcmCutter {
  /** Frames that failed their check where one was due. Junk that merely looks like a frame's start is not counted. */
  damaged = 0;
  #rest: Uint8Array = new Uint8Array();
  #isInStep = false;

  /** With no bytes, the stream has ended or broken off, and nothing that is held can be completed. */
  cut(more?: Uint8Array): RtcmFrame[] {
    const bytes = more ? joinBytes(this.#rest, more) : this.#rest;
    const frames: RtcmFrame[] = [];
    let at = 0;
    while (at < bytes.length) {
      const starts = bytes[at] === PREAMBLE && !(bytes[at + 1] >> 2);
      const length = bytes[at + 1] << 8 | bytes[at + 2];
      const end = at + HEAD_BYTES + length + CHECK_BYTES;
      if (starts && end > bytes.length && more) break;
      if (starts && end <= bytes.length && crc24q(bytes.subarray(at, end)) === 0) {
        const payload = bytes.subarray(at + HEAD_BYTES, end - CHECK_BYTES);
        // Casters send empty frames to keep a connection open.
        if (length >= 2) frames.push({ type: payload[0] << 4 | payload[1] >> 4, payload });
        this.#isInStep = true;
        at = end;
      } else {
        if (starts && this.#isInStep) this.damaged++;
        this.#isInStep = false;
        at++;
      }
    }
    this.#rest = bytes.subarray(at);
    return frames;
  }
}

/** Of bytes that nothing follows. */
export function rtcmFramesIn(bytes: Uint8Array): RtcmFrame[] {
  const cutter = new RtcmCutter();
  return [...cutter.cut(bytes), ...cutter.cut()];
}

export function* rtcmFramesOf(path: string, warnings: string[]): Generator<RtcmFrame> {
  const cutter = new RtcmCutter();
  for (const chunk of chunksOf(path)) yield* cutter.cut(chunk);
  yield* cutter.cut();
  if (cutter.damaged) {
    warn(warnings, `${path}: RTCM frames left out as damaged or cut off: ${cutter.damaged}.`);
  }
}
