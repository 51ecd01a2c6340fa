/** Where a station's antenna is: messages 1005 and 1006. */
import { inSequence, unpackFields } from "../../gnss/bit_fields.ts";
import { isNearGround } from "../../gnss/frames.ts";
import type { Ecef } from "../../proto/messages.ts";
import { bitsIn, type RtcmFrame, TYPE_BITS } from "./frames.ts";

const COORDINATE = [38, 1e-4, "signed"] as const;
/** 1006 adds the height of this point above the marker, which is of no use to a rover. */
const FIELDS = inSequence(TYPE_BITS, {
  station: [12],
  flags1: [10],
  xM: COORDINATE,
  flags2: [2],
  yM: COORDINATE,
  flags3: [2],
  zM: COORDINATE,
});
const PAYLOAD_BYTES = 19;

export interface StationPosition {
  station: number;
  /** Of the antenna's reference point. */
  position: Ecef;
}

export function stationIn(frame: RtcmFrame): StationPosition | undefined {
  if (frame.type !== 1005 && frame.type !== 1006 || frame.payload.length < PAYLOAD_BYTES) return undefined;
  const { station, xM, yM, zM } = unpackFields(FIELDS, bitsIn(frame));
  // A base that has not yet surveyed itself sends zeros.
  return isNearGround([xM, yM, zM]) ? { station, position: { xM, yM, zM } } : undefined;
}
