/** Starts an estimate from one epoch, and starts it again after a gap too long to bridge. */
import { ecefToEnu, geodeticToEcef, subtract, type Vector3 } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { PositionFix, SatelliteObservation } from "../../proto/messages.ts";
import { type Estimate, newEstimate, recentre } from "../estimate.ts";
import { addState, holds, sigmaOf } from "../filter/filter.ts";
import { POSITION_STATES } from "../motion/motion.ts";
import { firstFix } from "./first_fix.ts";
import { newRanging, type RangingEstimate } from "./ranging.ts";
import { type Sky, usableEphemeris } from "./sky.ts";

export interface Start {
  antennaEcefM: Vector3;
  /** Absent for an estimate that takes no ranges. */
  clockBiasM?: number;
}

const ROUGH_M = 100;
/** Ten parts in a million. */
const UNKNOWN_DRIFT_MPS = 3000;
/** From this far off, a range is no longer linear in the position. */
const LOST_M = 3000;

export function findStart(
  sky: Sky,
  time: GpsTime,
  observations: SatelliteObservation[],
  fix?: PositionFix,
): Start | undefined {
  if (fix) return { antennaEcefM: geodeticToEcef(fix.position!) };
  const ranges = observations.flatMap(({ prn, pseudorangeM, pseudorangeSigmaM = 0 }) => {
    const ephemeris = usableEphemeris(sky, prn, time);
    return ephemeris && pseudorangeM ? { ephemeris, pseudorangeM, sigmaM: pseudorangeSigmaM } : [];
  });
  return firstFix(ranges, time);
}

function startClock({ filter }: Estimate, clockBiasM: number): void {
  addState(filter, "clockBiasM", clockBiasM, ROUGH_M);
  addState(filter, "clockDriftMps", filter.state.clockDriftMps, UNKNOWN_DRIFT_MPS);
}

export function startEstimate({ antennaEcefM, clockBiasM }: Start): RangingEstimate {
  const estimate = { ...newEstimate(antennaEcefM, ROUGH_M, 0), ranging: newRanging() };
  if (clockBiasM !== undefined) startClock(estimate, clockBiasM);
  return estimate;
}

export function isLost({ filter }: Estimate): boolean {
  return Math.hypot(sigmaOf(filter, "eastM"), sigmaOf(filter, "northM")) > LOST_M;
}

export function restart(estimate: Estimate, { antennaEcefM, clockBiasM }: Start): void {
  const { filter, axes, originEcefM } = estimate;
  const offsetM = ecefToEnu(axes, subtract(antennaEcefM, originEcefM));
  POSITION_STATES.forEach((name, axis) => addState(filter, name, offsetM[axis], ROUGH_M));
  if (clockBiasM !== undefined && holds(filter, "clockBiasM")) startClock(estimate, clockBiasM);
  recentre(estimate);
}
