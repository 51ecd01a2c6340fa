/** Loose coupling: corrects an estimate with a position and a velocity worked out elsewhere (thesis 3.3.1). */
import { ecefToEnu, geodeticToEcef, subtract } from "../../gnss/frames.ts";
import type { PositionFix, Solution } from "../../proto/messages.ts";
import { correctTrail, type Estimate, presentS } from "../estimate.ts";
import { loosen, observe } from "../filter/filter.ts";
import { type MixedObservation, observeMixed } from "../filter/mixture.ts";
import type { Observation } from "../filter/states.ts";
import { type Motion, POSITION_STATES } from "../motion/motion.ts";

const ASSUMED_SIGMA_M = [3, 3, 6];
const ASSUMED_SIGMA_MPS = 0.2;
/** A fix has been through a filter, so its errors last. */
const POSITION_ERROR_S = 20;
const VELOCITY_ERROR_S = 0.3;
/** Receivers understate their errors among buildings: the odds that one is so many times the stated size. */
const UNDERSTATED = { times: [1, 3, 10], weights: [0.7, 0.22, 0.08] };
/** After refusing fixes for this long, it is the estimate that is wrong. */
const GIVE_IN_S = 10;

export function fixOf(
  { time, position, positionCovarianceM2, velocityMps, velocitySigmaMps, satellites }: Solution,
): PositionFix {
  const [east, north, up] = [0, 4, 8].map((at) => Math.sqrt(positionCovarianceM2[at]));
  return {
    time,
    position,
    sigmaM: { east, north, up },
    velEMps: velocityMps!.east,
    velNMps: velocityMps!.north,
    velUMps: velocityMps!.up,
    velocitySigmaMps: Math.max(velocitySigmaMps!.east, velocitySigmaMps!.north),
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

function observeVelocity({ filter }: Estimate, motion: Motion, fix: PositionFix): Observation[] {
  const given = [fix.velEMps, fix.velNMps, fix.velUMps];
  const sigma = fix.velocitySigmaMps || ASSUMED_SIGMA_MPS;
  return motion.velocity(filter.state).flatMap(({ value, partials }, axis) =>
    Number.isFinite(given[axis])
      ? { residual: given[axis]! - value, partials, sigma: axis < 2 ? sigma : 2 * sigma }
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

/** `intervalS` is the time since the previous fix. */
export function applyFix(
  estimate: Estimate,
  motion: Motion,
  fix: PositionFix,
  intervalS: number,
  weighting: string,
): void {
  // A velocity that no sensor holds changes sooner than a fix's error does.
  if (!motion.guided) return adoptFix(estimate, motion, fix);
  const { times, weights } = weighting === "plain" ? { times: [1], weights: [1] } : UNDERSTATED;
  const mixed = (observations: Observation[], lastsS: number): MixedObservation[] =>
    observations.map(({ residual, partials, sigma }) => ({
      residual,
      partials,
      sigma: sigma / 10,
      kinds: times.map((factor) => ({ mean: 0, sigma: factor * sigma })),
      weights,
      noiseRepeats: 1,
      repeats: Math.max(1, lastsS / intervalS),
    }));
  const { filter } = estimate;
  observeMixed(filter, mixed(observeVelocity(estimate, motion, fix), VELOCITY_ERROR_S));
  const position = observePosition(estimate, fix);
  if (presentS(estimate) - estimate.correctedS > GIVE_IN_S) {
    position.forEach(({ residual }, axis) => loosen(filter, POSITION_STATES[axis], residual));
  }
  const verdicts = observeMixed(filter, mixed(position, POSITION_ERROR_S));
  if (verdicts.every(({ shares }) => shares[0] + (shares[1] ?? 0) > 0.5)) {
    estimate.correctedS = presentS(estimate);
  }
  correctTrail(estimate, motion);
}
