/** How a car's body points when nothing says so but its antenna's path: the rear wheels roll, and do not slide. */
import { type Vector3, wrapRad } from "../../../gnss/frames.ts";
import { TICK_HZ } from "../car.ts";

/** Slower than this, a car's motion says nothing of where it points. */
const MOVING_MPS = 0.1;
/** SUMO's cars turn round this tightly at a road's end. */
const TIGHTEST_RADIUS_M = 1.5;
const LEAST_TRAIL_M = 0.8;
/** The body bridges the road's slope over about its wheelbase. */
const BRIDGED_M = 2.5;

export function within(value: number, most: number): number {
  return Math.max(-most, Math.min(most, value));
}

/** The angle, or the opposite one, whichever is nearer to zero. */
export function eitherWayRad(angleRad: number): number {
  return wrapRad(2 * angleRad) / 2;
}

/** The distance of one tick along the heading: negative in reverse, and zero at rest. */
export function rolledM([eastMps, northMps]: Vector3, headingRad: number): number {
  const speedMps = Math.hypot(eastMps, northMps);
  const aheadMps = eastMps * Math.sin(headingRad) + northMps * Math.cos(headingRad);
  return speedMps < MOVING_MPS ? 0 : (aheadMps < 0 ? -speedMps : speedMps) / TICK_HZ;
}

/**
 * Gives a function from the heading and the antenna's course to the heading a tick later. The body trails an antenna
 * that is ahead of the rear axle, as a trailer does its hitch, which also calms the heading. For another antenna, and in
 * reverse, it trails likewise, but aims off by the difference. A car whose motion turns about is reversing, not spinning.
 */
export function trailing(
  antennaForwardM: number,
): (headingRad: number, courseRad: number, stepM: number) => number {
  const trailM = Math.max(antennaForwardM, LEAST_TRAIL_M);
  let lastRad: number | undefined;
  let radPerM = 0;
  return (headingRad, courseRad, stepM) => {
    if (!stepM) return headingRad;
    const share = Math.abs(stepM) / (Math.abs(stepM) + trailM);
    const nowRadPerM = within(
      eitherWayRad(courseRad - (lastRad ?? courseRad)) / stepM,
      1 / TIGHTEST_RADIUS_M,
    );
    radPerM += share * (nowRadPerM - radPerM);
    lastRad = courseRad;
    const aimOffRad = (Math.sign(stepM) * trailM - antennaForwardM) * radPerM;
    return headingRad + share * (eitherWayRad(courseRad - headingRad) + aimOffRad);
  };
}

export function climbedRad(pitchRad: number, upMps: number, stepM: number): number {
  if (!stepM) return pitchRad;
  const slopeRad = Math.atan(upMps / TICK_HZ / stepM);
  return pitchRad + (slopeRad - pitchRad) * (1 - Math.exp(-Math.abs(stepM) / BRIDGED_M));
}
