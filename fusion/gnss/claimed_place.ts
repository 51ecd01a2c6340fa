/** Where one epoch's signals alone put the antenna, and how well they agree on it. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { add, enuToEcef, geodeticToEcef, type Vector3 } from "../../gnss/frames.ts";
import { systemOf } from "../../gnss/satellite.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { PositionFix, SatelliteObservation } from "../../proto/messages.ts";
import type { Estimate } from "../estimate.ts";
import { type Equation, indexOfLargest, leastSquares } from "../filter/least_squares.ts";
import { type Look, lookAt } from "./looks.ts";
import type { Sky } from "./sky.ts";
import { findStart } from "./start.ts";

export interface ClaimedPlace {
  ecefM: Vector3;
  /** Horizontal. */
  sigmaM: number;
  /** How many signals agree on it, and their median strength. Absent for another receiver's fix. */
  signals?: { count: number; cn0Dbhz: number };
}

const USABLE = { elevationRad: 10 * RAD_PER_DEG, cn0Dbhz: 30, fewest: 6 };
const RANGE_SIGMA_M = 2.5;
const WIDEST_SIGMA_M = 200;
/** A fix does not say how well its ranges agreed. */
const FIX_SIGMA_M = 10;
/** Further from the estimate, ranges are not linear in the place. */
const LINEAR_M = 3000;
const FAR_SIGMA_M = 100;

function equationOf({ direction: [east, north, up], excessM = NaN }: Look): Equation {
  return { coefficients: [-east, -north, -up, 1], value: excessM, sigma: RANGE_SIGMA_M };
}

/** Ranges that scatter, as when the true signals beat against a spoofer's, widen the sigma: the more if few are spare. */
function fitOf(
  equations: Equation[],
): { enuM: Vector3; sigmaM: number; misfit: number; worst: number } | undefined {
  const fit = leastSquares(equations);
  if (!fit) return undefined;
  const { unknowns: [eastM, northM, upM], covariance, scores } = fit;
  const misfit = Math.hypot(...scores) / Math.sqrt(scores.length) * (1 + 2 / (scores.length - 4));
  const sigmaM = Math.max(misfit, 1) * Math.sqrt(covariance[0][0] + covariance[1][1]);
  return { enuM: [eastM, northM, upM], sigmaM, misfit, worst: indexOfLargest(scores) };
}

/** One system's, since their clocks differ and a spoofer may forge only one: GPS's, or else the largest's. */
function chosen(looks: Look[]): Look[] {
  const usable = looks.filter(({ signal, view, cn0Dbhz, excessM }) =>
    signal.first && excessM !== undefined && view.elevationRad > USABLE.elevationRad &&
    cn0Dbhz >= USABLE.cn0Dbhz
  );
  const systems = Map.groupBy(usable, ({ satellite }) => systemOf(satellite));
  const gps = systems.get("gps") ?? [];
  if (gps.length >= USABLE.fewest) return gps;
  return [...systems.values()].reduce((most, each) => each.length > most.length ? each : most, []);
}

export function claimOfFix({ position }: PositionFix): ClaimedPlace | undefined {
  return position && { ecefM: geodeticToEcef(position), sigmaM: FIX_SIGMA_M };
}

export function claimOfRanges(
  estimate: Estimate,
  sky: Sky,
  time: { gps: GpsTime; receiver: GpsTime },
  observations: SatelliteObservation[],
): ClaimedPlace | undefined {
  const looks = chosen(lookAt(estimate, sky, time.gps, observations).looks);
  if (looks.length < USABLE.fewest) return undefined;
  const strengths = looks.map(({ cn0Dbhz }) => cn0Dbhz).sort((a, b) => a - b);
  const signals = { count: looks.length, cn0Dbhz: strengths[looks.length >> 1] };
  const equations = looks.map(equationOf);
  let fit = fitOf(equations);
  if (fit && Math.hypot(fit.enuM[0], fit.enuM[1]) > LINEAR_M) {
    const far = findStart(sky, time.receiver, observations, undefined, true);
    return far && { ecefM: far.antennaEcefM, sigmaM: FAR_SIGMA_M, signals };
  }
  if (fit && fit.misfit > 1 && equations.length > USABLE.fewest + 1) {
    const without = fitOf(equations.toSpliced(fit.worst, 1));
    if (without && without.misfit <= 1) fit = without;
  }
  if (!fit || fit.sigmaM > WIDEST_SIGMA_M) return undefined;
  return {
    ecefM: add(estimate.originEcefM, enuToEcef(estimate.axes, fit.enuM)),
    sigmaM: fit.sigmaM,
    signals,
  };
}
