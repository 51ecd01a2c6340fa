/** Where a station's antenna is: messages 1005 and 1006. */
import { inSequence, unpackFields } from "../../gnss/bit_fields.ts";
import { norm, type Vector3 } from "../../gnss/frames.ts";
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
/** A base that has not yet surveyed itself sends zeros. */
const EARTH_RADIUS_M = { least: 6.3e6, most: 6.4e6 };

export interface StationPosition {
  station: number;
  /** Of the antenna's reference point. */
  ecefM: Vector3;
}

export function stationIn(frame: RtcmFrame): StationPosition | undefined {
  if (frame.type !== 1005 && frame.type !== 1006 || frame.payload.length < PAYLOAD_BYTES) return undefined;
  const { station, xM, yM, zM } = unpackFields(FIELDS, bitsIn(frame));
  const radiusM = norm([xM, yM, zM]);
  return radiusM > EARTH_RADIUS_M.least && radiusM < EARTH_RADIUS_M.most
    ? { station, ecefM: [xM, yM, zM] }
    : undefined;
}
