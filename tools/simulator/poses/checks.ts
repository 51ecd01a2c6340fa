/** What a pose must hold. */
import { WEEK_S } from "../../../gnss/constants.ts";
import { InputError } from "../../../proto/errors.ts";
import type { Geodetic, GpsTime, Pose } from "../../../proto/messages.ts";

const SHORTEST_STEP_S = 0.0005;
const LONGEST_STEP_S = 2;
export const FASTEST_MPS = 150;
/** Times of week carry rounding errors far below this. */
export const SLACK_S = 1e-6;

export type PlacedPose = Pose & { time: GpsTime; position: Geodetic };

export function checkPose(pose: Pose): asserts pose is PlacedPose {
  const { time, position, velocityMps, headingDeg = 0, pitchDeg = 0, rollDeg = 0 } = pose;
  if (!time || !position) throw new InputError("a pose needs a time and a position.");
  const { east = 0, north = 0, up = 0 } = velocityMps ?? {};
  const limits: [name: string, value: number, least: number, most: number][] = [
    ["week", time.week, 1, 8191],
    ["tow_s", time.towS, 0, WEEK_S],
    ["lat_deg", position.latDeg, -89, 89],
    ["lon_deg", position.lonDeg, -180, 360],
    ["height_m", position.heightM, -500, 9000],
    ["speed", Math.hypot(east, north, up), 0, FASTEST_MPS],
    ["heading_deg", headingDeg, -720, 720],
    ["pitch_deg", pitchDeg, -60, 60],
    ["roll_deg", rollDeg, -60, 60],
  ];
  for (const [name, value, least, most] of limits) {
    if (value >= least && value <= most) continue;
    throw new InputError(`a pose's ${name} must be from ${least} to ${most}, found ${value}.`);
  }
}

export function checkStep(spanS: number): void {
  if (spanS >= SHORTEST_STEP_S - SLACK_S && spanS <= LONGEST_STEP_S + SLACK_S) return;
  const found = spanS.toFixed(4);
  throw new InputError(
    `a pose must come ${SHORTEST_STEP_S} to ${LONGEST_STEP_S} s after the one before, found ${found} s.`,
  );
}
