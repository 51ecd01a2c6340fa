/** Loose coupling: corrects an estimate with a position and a velocity worked out elsewhere (thesis 3.3.1). */
import { ecefToEnu, geodeticToEcef, scale, subtract } from "../../gnss/frames.ts";
import type { PositionFix, Solution } from "../../proto/messages.ts";
import { correctTrail, type Estimate, presentS, velocityGainMps } from "../estimate.ts";
import { loosen, observe } from "../filter/filter.ts";
import { observeMixed } from "../filter/mixed_update.ts";
import { shareOf, type Verdict } from "../filter/mixture.ts";
import type { Observation } from "../filter/states.ts";
import { type Motion, POSITION_STATES } from "../motion/motion.ts";
import type { Weighting } from "./weighting.ts";

const ASSUMED_SIGMA_M = [3, 3, 6];
const ASSUMED_SIGMA_MPS = 0.2;
/** A fix has been through a filter, so its errors last. Ours undoes them sooner than most. */
export const POSITION_ERROR_S = { external: 20, own: 8 };
const VELOCITY_ERROR_S = 0.3;
/** A receiver may smooth its velocity over about this long. Only a six-axis IMU shows how late that makes it. */
const SMOOTHED_S = 0.4;
/** With no Doppler to spare, a velocity may follow a reflection for many seconds. */
const UNCHECKED = { rates: 4.6, times: 15 };
/** After refusing fixes for this long, it is the estimate that is wrong. */
const GIVE_IN_S = 10;

/** So many satellites' Dopplers were direct. */
export function fixOf(
  { time, position, positionCovarianceM2, velocityMps, velocitySigmaMps, satellites }: Solution,
  directRates: number,
): PositionFix {
  const [east, north, up] = [0, 4, 8].map((at) => Math.sqrt(positionCovarianceM2[at]));
  return {
    time,
    position,
    sigmaM: { east, north, up },
    velEMps: velocityMps!.east,
    velNMps: velocityMps!.north,
    velUMps: velocityMps!.up,
    velocitySigmaMps: (directRates < UNCHECKED.rates ? UNCHECKED.times : 1) *
      Math.max(velocitySigmaMps!.east, velocitySigmaMps!.north),
    satellites,
  };
}

function observePosition(
  { filter, originEcefM, axes }: Estimate,
  { position, sigmaM }: PositionFix,
): Observation[] {
  const offsetM = ecefToEnu(axes, subtract(geodeticToEcef(position!), originEcefM));
  const sigmasM = [sigmaM?.east, sigmaM?.north, sigmaM?.up];
  return POSITION_STATES.map((name, axis) => ({
    residual: offsetM[axis] - filter.state[name],
    partials: { [name]: 1 },
    sigma: sigmasM[axis] || ASSUMED_SIGMA_M[axis],
  }));
}

function observeVelocity(estimate: Estimate, motion: Motion, fix: PositionFix): Observation[] {
  const { filter: { state } } = estimate;
  const accelMps2 = scale(velocityGainMps(estimate, SMOOTHED_S), 2 / SMOOTHED_S);
  const given = [fix.velEMps, fix.velNMps, fix.velUMps];
  const sigma = fix.velocitySigmaMps || ASSUMED_SIGMA_MPS;
  return motion.velocity(state).flatMap(({ value, partials }, axis) =>
    Number.isFinite(given[axis])
      ? {
        residual: given[axis]! - value + state.fixVelocityLagS * accelMps2[axis],
        partials: { ...partials, fixVelocityLagS: -accelMps2[axis] },
        sigma: axis < 2 ? sigma : 2 * sigma,
      }
      : []
  );
}

export function isUsable(fix?: PositionFix): fix is PositionFix {
  const { latDeg = NaN, lonDeg = NaN, heightM = NaN } = fix?.position ?? {};
  return Number.isFinite(latDeg + lonDeg + heightM);
}

/** With no sensors there is nothing to add to a fix, but a velocity where it has none. */
export function adoptFix(estimate: Estimate, motion: Motion, fix: PositionFix): void {
  const { filter } = estimate;
  observe(filter, observeVelocity(estimate, motion, fix));
  if (fix.velEMps !== undefined) { for (const name of POSITION_STATES) loosen(filter, name, 1e3); }
  observe(filter, observePosition(estimate, fix));
  estimate.correctedS = presentS(estimate);
  correctTrail(estimate, motion);
}

/** `intervalS` is the time since the previous fix, and `errorS` for how long its position's error lasts. */
export function applyFix(
  estimate: Estimate,
  motion: Motion,
  fix: PositionFix,
  { intervalS, errorS }: { intervalS: number; errorS: number },
  weighting: Weighting,
): void {
  // A velocity that no sensor holds changes sooner than a fix's error does.
  if (!motion.guided) return adoptFix(estimate, motion, fix);
  const { filter } = estimate;
  const weigh = (observations: Observation[], lastsS: number): Verdict[] =>
    observeMixed(
      filter,
      observations.map(({ partials }) => partials),
      observations.map(({ residual, sigma }, index) => ({
        row: [index, 1],
        residual,
        errors: weighting.fixErrors(sigma, Math.max(1, lastsS / intervalS)),
      })),
    );
  weigh(observeVelocity(estimate, motion, fix), VELOCITY_ERROR_S);
  const position = observePosition(estimate, fix);
  if (presentS(estimate) - estimate.correctedS > GIVE_IN_S) {
    position.forEach(({ residual }, axis) => loosen(filter, POSITION_STATES[axis], residual));
  }
  if (weigh(position, errorS).every((verdict) => shareOf(verdict, 2) > 0.5)) {
    estimate.correctedS = presentS(estimate);
  }
  correctTrail(estimate, motion);
}
