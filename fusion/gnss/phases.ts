/** Corrects the move since the epoch before with the change of each carrier's phase. */
import { paceMps, presentS } from "../estimate.ts";
import { covarianceOf, judgeTogether, type MixedReading, observeJudged } from "../filter/mixed_update.ts";
import { shareOf, type Verdict } from "../filter/mixture.ts";
import { cellOf, type Symmetric } from "../filter/symmetric.ts";
import type { Motion } from "../motion/motion.ts";
import { isClear, sharedBy } from "./clock.ts";
import { DIRECT_KINDS } from "./error_model.ts";
import { countSatellites, type Look, rowOf, weakness } from "./looks.ts";
import { allowCarrierStep, type Mark, MOVE, moveSince } from "./mark.ts";
import type { RangingEstimate } from "./ranging_memory.ts";
import { lengthening } from "./signals.ts";
import type { TrackedLook } from "./tracks.ts";
import type { Weighting } from "./weighting.ts";

/** A loop's jitter at the assumed strength. */
const NOISE_M = 0.002;
/** Changes that are all off by less than this may just be alike in their multipath. */
const MULTIPATH_M = 0.02;
/** Beyond this, the time tags have stepped by so much that the satellites' motion shows. */
const LARGEST_STEP_M = 1000;

/** Where fewer than this share of the changes fit as expected, they are judged from up to so many starts. */
const RETRIAL = { belowShare: 0.85, starts: 8 };

type PhaseLook = TrackedLook & { phaseChangeM: number };

/** Measured less predicted. */
function residualsM(estimate: RangingEstimate, mark: Mark, looks: PhaseLook[]): number[] {
  const spanS = presentS(estimate) - mark.atS;
  const move = moveSince(estimate, mark);
  return looks.map(({ phaseChangeM, view, direction }) =>
    phaseChangeM - (view.rateMps - view.accelerationMps2 * spanS / 2) * spanS - lengthening(direction, move)
  );
}

/** Gives the clock what the changes share. False if that is too much to go on with. */
function followStep({ filter }: RangingEstimate, residuals: number[]): boolean {
  const { cells } = covarianceOf(filter, MOVE);
  const [eastM2, northM2, upM2, clockM2] = MOVE.map((_, axis) => Math.max(cells[cellOf(axis, axis)], 0));
  const sigma = Math.sqrt(eastM2 + northM2 + upM2 + MULTIPATH_M ** 2);
  if (2 * residuals.filter((value) => Math.abs(value) < sigma).length > residuals.length) return true;
  const step = sharedBy(residuals.map((value) => ({ value, sigma })), 3);
  if (!step || !isClear(step, Math.sqrt(clockM2))) return true;
  if (Math.abs(step.value) > LARGEST_STEP_M) return false;
  allowCarrierStep(filter, step.value);
  return true;
}

function directShare(verdict: { shares: readonly number[] }): number {
  return shareOf(verdict, DIRECT_KINDS.rates);
}

/**
 * Where the move is vague the first four changes settle it, and a slip among them would have the sound ones left out.
 * So others are put first in turn, and the judgement holds in which most fit.
 */
function judgeFromStarts(prior: Symmetric, readings: MixedReading[]): Verdict[] {
  const { length } = readings;
  const expected = readings.reduce((sum, { errors }) => sum + directShare({ shares: errors.weights }), 0);
  const vague = prior.cells[cellOf(0, 0)] + prior.cells[cellOf(1, 1)] > (2 * MULTIPATH_M) ** 2;
  const starts = vague && length > MOVE.length + 1 ? Math.min(length, RETRIAL.starts) : 1;
  let best = { fitting: -1, verdicts: [] as Verdict[] };
  for (let start = 0; start < starts && best.fitting < RETRIAL.belowShare * expected; start++) {
    const first = Math.floor(start * length / starts);
    const { verdicts } = judgeTogether(prior, readings.map((_, at) => readings[(at + first) % length]));
    const fitting = verdicts.reduce((sum, verdict) => sum + directShare(verdict), 0);
    if (fitting > best.fitting + 0.5) {
      best = { fitting, verdicts: verdicts.map((_, at) => verdicts[(at - first + length) % length]) };
    }
  }
  return best.verdicts;
}

/**
 * A phase comes by the ray that its Doppler does, so `oddsOf` gives the weights of the Doppler's kinds of error.
 * Returns the share of each look's evidence that has been taken in.
 */
export function applyPhases(
  estimate: RangingEstimate,
  motion: Motion,
  given: TrackedLook[],
  oddsOf: (look: TrackedLook) => readonly number[],
  { phaseErrors }: Weighting,
): Map<Look, number> {
  const { filter, ranging: { mark, clutter } } = estimate;
  if (!mark || !phaseErrors) return new Map();
  const spanS = presentS(estimate) - mark.atS;
  const looks = given.filter((look): look is PhaseLook =>
    look.phaseChangeM !== undefined && look.track.intervalS === spanS
  );
  const residuals = residualsM(estimate, mark, looks);
  if (looks.length === 0 || !followStep(estimate, residuals)) return new Map();
  const speedMps = paceMps(estimate, motion);
  const weights = looks.map(oddsOf);
  const directPhases = countSatellites(
    looks,
    weights.map((shares) => directShare({ shares })),
  );
  const readings = looks.map((look, index): MixedReading => ({
    row: rowOf(look),
    residual: residuals[index],
    errors: phaseErrors({
      weights: weights[index],
      directPhases,
      guided: motion.guided,
      clutter,
      spanS,
      acrossMps: speedMps * Math.cos(look.view.elevationRad),
      noiseVariance: 2 * (NOISE_M * weakness(look)) ** 2,
    }),
  }));
  const verdicts = judgeFromStarts(covarianceOf(filter, MOVE), readings);
  observeJudged(filter, MOVE, readings, verdicts);
  return new Map(verdicts.map((verdict, index) => [looks[index], verdict.novelty * directShare(verdict)]));
}
