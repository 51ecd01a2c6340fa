/** Starts an estimate from one epoch, and starts it again when it is lost. */
import { ecefToEnu, geodeticToEcef, subtract, type Vector3 } from "../../gnss/frames.ts";
import { satelliteOf } from "../../gnss/satellite.ts";
import { signalOf } from "../../gnss/signal.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { PositionFix, SatelliteObservation } from "../../proto/messages.ts";
import { type Estimate, newEstimate, presentS, recentre, startVelocity } from "../estimate.ts";
import { addState, holds, sigmaOf } from "../filter/filter.ts";
import { POSITION_STATES } from "../motion/motion.ts";
import { firstFix, type Range } from "./first_fix.ts";
import { ASSUMED_CN0_DBHZ, plausibleRangeM, plausibleRateMps, signalsIn } from "./looks.ts";
import { forgetRanges, newRanging, type RangingEstimate } from "./ranging_memory.ts";
import { type Sky, usableEphemeris } from "./sky.ts";

export interface Start {
  antennaEcefM: Vector3;
  /** Absent for an estimate that takes no ranges. */
  clockBiasM?: number;
}

const ROUGH_M = 400;
/** Ten parts in a million. */
const UNKNOWN_DRIFT_MPS = 3000;
const UNKNOWN_WARMING_MPS2 = 0.1;
/** From this far off, a range is no longer linear in the position. */
const LOST_M = 3000;
/** When most signals have seemed false for this long and yet agree among themselves, it is the estimate that is. */
const DECEIVED_S = 3;

/** Each satellite's first signal that has a range. */
function rangeOf(sky: Sky, time: GpsTime, observation: SatelliteObservation): (Range & { first: boolean })[] {
  const ephemeris = usableEphemeris(sky, satelliteOf(observation), time);
  return signalsIn(observation).flatMap((measured) => {
    const signal = ephemeris && signalOf(ephemeris, measured.signal);
    const pseudorangeM = plausibleRangeM(measured);
    if (!ephemeris || !signal?.healthy || !pseudorangeM) return [];
    const { pseudorangeSigmaM, cn0Dbhz = ASSUMED_CN0_DBHZ } = measured;
    const sigmaM = Math.abs(pseudorangeSigmaM || 0);
    return {
      ephemeris,
      pseudorangeM,
      sigmaM,
      rateMps: plausibleRateMps(measured, signal),
      cn0Dbhz,
      first: signal.first,
    };
  }).slice(0, 1);
}

/** With `doubt`, it is to overrule an estimate, which takes more than to start one. */
export function findStart(
  sky: Sky,
  time: GpsTime,
  observations: SatelliteObservation[],
  fix: PositionFix | undefined,
  doubt: boolean,
): Start | undefined {
  if (fix) return { antennaEcefM: geodeticToEcef(fix.position!) };
  const ranges = observations.flatMap((observation) => rangeOf(sky, time, observation));
  // A receiver's bands may be kilometres apart.
  return firstFix(ranges.filter(({ first }) => first), time, doubt) ??
    firstFix(ranges.filter(({ first }) => !first), time, doubt);
}

function startClock({ filter }: Estimate): void {
  addState(filter, "clockDriftMps", filter.state.clockDriftMps, UNKNOWN_DRIFT_MPS);
  addState(filter, "clockDriftRateMps2", 0, UNKNOWN_WARMING_MPS2);
}

export function startEstimate({ antennaEcefM, clockBiasM }: Start): RangingEstimate {
  const estimate = { ...newEstimate(antennaEcefM, ROUGH_M, 0), ranging: newRanging() };
  if (clockBiasM === undefined) return estimate;
  addState(estimate.filter, "clockBiasM", clockBiasM, ROUGH_M);
  startClock(estimate);
  return estimate;
}

export function isLost({ filter }: Estimate): boolean {
  return Math.hypot(sigmaOf(filter, "eastM"), sigmaOf(filter, "northM")) > LOST_M;
}

export function isDeceived(estimate: RangingEstimate): boolean {
  return presentS(estimate) - (estimate.ranging.deceivedS ?? Infinity) >= DECEIVED_S;
}

export function restart(estimate: RangingEstimate, { antennaEcefM, clockBiasM }: Start): void {
  const { filter, axes, originEcefM } = estimate;
  const offsetM = ecefToEnu(axes, subtract(antennaEcefM, originEcefM));
  forgetRanges(estimate);
  POSITION_STATES.forEach((name, axis) => addState(filter, name, offsetM[axis], ROUGH_M));
  if (holds(filter, "eastMps")) startVelocity(filter);
  if (clockBiasM !== undefined && holds(filter, "clockBiasM")) {
    addState(filter, "clockBiasM", clockBiasM, ROUGH_M);
    startClock(estimate);
  }
  estimate.correctedS = presentS(estimate);
  recentre(estimate);
}
