/** The receiver's own solution, from NAV-PVT. */
import { type GpsTime, nearestWithTow } from "../../gnss/time.ts";
import type { PositionFix } from "../../proto/messages.ts";
import { calendarTime } from "../text/dates.ts";
import { isOnEarth } from "../tracks.ts";
import { type Frame, UBX } from "./frames.ts";

const DATE_AND_TIME_VALID = 3;
const FIX_3D = 3;
const FIX_WITH_DEAD_RECKONING = 4;

export function fixTime({ type, payload }: Frame): GpsTime | undefined {
  if (type !== UBX.navPvt || payload.byteLength < 84) return undefined;
  if ((payload.getUint8(11) & DATE_AND_TIME_VALID) !== DATE_AND_TIME_VALID) return undefined;
  const fields = [payload.getUint16(4, true), ...[6, 7, 8, 9, 10].map((at) => payload.getUint8(at))];
  // The date gives only the week: until it has heard the leap seconds, the receiver's UTC may be wrong.
  const rough = calendarTime(fields, "utc");
  return rough && nearestWithTow(payload.getUint32(0, true) / 1000, rough);
}

/** Nothing without a valid three-dimensional fix. */
export function fixIn(frame: Frame): PositionFix | undefined {
  const { payload } = frame;
  const time = fixTime(frame);
  if (!time || !(payload.getUint8(21) & 1)) return undefined;
  const signed = (at: number, unit = 1000): number => payload.getInt32(at, true) / unit;
  const sigma = (at: number): number => payload.getUint32(at, true) / 1000;
  const position = { latDeg: signed(28, 1e7), lonDeg: signed(24, 1e7), heightM: signed(32) };
  if (![FIX_3D, FIX_WITH_DEAD_RECKONING].includes(payload.getUint8(20)) || !isOnEarth(position)) {
    return undefined;
  }
  return {
    time,
    position,
    sigmaM: { east: sigma(40) / Math.SQRT2, north: sigma(40) / Math.SQRT2, up: sigma(44) },
    velNMps: signed(48),
    velEMps: signed(52),
    velUMps: -signed(56),
    velocitySigmaMps: sigma(68),
    satellites: payload.getUint8(23),
  };
}
