/** Corrects the velocity and the clock's drift with one epoch's Dopplers. */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { dot } from "../../gnss/frames.ts";
import { type Estimate, paceMps, presentS, velocityGainMps, velocityMps } from "../estimate.ts";
import { covarianceOf, type MixedReading, observeMixed } from "../filter/mixed_update.ts";
import { shareOf, type Verdict } from "../filter/mixture.ts";
import { learningNoise } from "../filter/noise_scale.ts";
import type { Partials } from "../filter/states.ts";
import { type Row, squared } from "../filter/symmetric.ts";
import { FREE_LEVEL_M2_S3, FREE_MOTION, type Motion } from "../motion/motion.ts";
import { followDrift } from "./clock.ts";
import { noteRate, noteRateVerdict, renewal } from "./cues.ts";
import { count, type Cues, DIRECT_KINDS, type Tally, tilted, tiltsOf } from "./error_model.ts";
import { type Check, furthestReflectionMps } from "./false_signals.ts";
import { weakness } from "./looks.ts";
import type { Ranging, RangingEstimate } from "./ranging_memory.ts";
import { cuesFor, type TrackedLook } from "./tracks.ts";
import type { Weighting } from "./weighting.ts";

export interface RateUpdate {
  /** How many satellites' Dopplers fitted as the direct ray's. */
  directRates: number;
  /** Those that could tell a reflection, for fitting the error model. */
  weighedRates: { cues: Cues; verdict: Verdict }[];
}

type RateLook = TrackedLook & { rateMps: number };

/** Tracking noise at the assumed strength, for receivers that do not state theirs. */
const NOISE_MPS = { assumed: 0.03, least: 0.01 };
/** Dopplers that are all off by less than this may just be alike in their multipath. */
const MULTIPATH_MPS = 0.1;
/** At rest a reflection's Doppler is the direct ray's. */
const TELLING_MPS = 1.5;
const PHASE = { guidedS: 1.1, freeS: 0.35, agreesMps: 0.3, agreesMps2: 1 };
const SURROUNDINGS_LAST_S = 30;

function hasRate(look: TrackedLook): look is RateLook {
  return look.rateMps !== undefined;
}

function quantitiesOf({ filter }: Estimate, motion: Motion): Partials[] {
  return [...motion.velocity(filter.state).map(({ partials }) => partials), { clockDriftMps: 1 }];
}

function rowOf({ direction: [east, north, up] }: RateLook): Row {
  return [0, -east, 1, -north, 2, -up, 3, 1];
}

/** Measured less predicted. */
function residualsMps(estimate: Estimate, motion: Motion, looks: RateLook[]): number[] {
  const nowMps = velocityMps(estimate, motion);
  return looks.map(({ rateMps, rateAgeS, view, direction }) => {
    const gainedMps = rateAgeS && dot(direction, velocityGainMps(estimate, 2 * rateAgeS));
    const thenMps = view.rateMps - view.accelerationMps2 * rateAgeS - dot(direction, nowMps) + gainedMps;
    return rateMps - thenMps - estimate.filter.state.clockDriftMps;
  });
}

export function rateChecks(estimate: Estimate, motion: Motion, given: TrackedLook[]): Check[] {
  const looks = given.filter(hasRate);
  const covariance = covarianceOf(estimate.filter, quantitiesOf(estimate, motion));
  const reach = furthestReflectionMps(paceMps(estimate, motion));
  return residualsMps(estimate, motion, looks).map((residual, index) => {
    const look = looks[index];
    return {
      look,
      residual,
      reach,
      sigma: Math.sqrt(squared(covariance, rowOf(look)) + (look.rateSigmaMps ?? 0) ** 2),
    };
  });
}

function noiseMpsOf(look: RateLook, motion: Motion): number {
  const noiseMps = Math.max(look.rateSigmaMps ?? NOISE_MPS.assumed * weakness(look), NOISE_MPS.least);
  // Without sensors, nothing says how the car has moved since an old Doppler.
  const unseenM2S2 = motion === FREE_MOTION ? FREE_LEVEL_M2_S3 * Math.max(look.rateAgeS - 0.1, 0) / 3 : 0;
  return Math.sqrt(noiseMps ** 2 + unseenM2S2);
}

/**
 * A locked phase's change gives the mean rate since the epoch before, and its errors cancel from one epoch to the
 * next where a Doppler's add up. So it takes the Doppler's place, where that bears it out and the track between the
 * epochs is known. A Doppler that has an age is such a mean already.
 */
export function preferPhase(looks: TrackedLook[], motion: Motion): void {
  for (const look of looks) {
    const { track, track: { intervalS }, phaseM = NaN, slipped, rateMps = NaN } = look;
    const meanMps = (phaseM - (track.phaseM ?? NaN)) / intervalS;
    track.phaseM = phaseM;
    const followed = !slipped && look.rateAgeS === 0 &&
      intervalS <= (motion.guided ? PHASE.guidedS : PHASE.freeS);
    if (!followed || !(Math.abs(meanMps - rateMps) < PHASE.agreesMps + PHASE.agreesMps2 * intervalS)) {
      continue;
    }
    look.rateMps = meanMps;
    look.rateAgeS = intervalS / 2;
  }
}

/** Takes what the Dopplers share for the oscillator's. */
export function followOscillator(estimate: RangingEstimate, motion: Motion, given: TrackedLook[]): void {
  const looks = given.filter(hasRate);
  const accounts = residualsMps(estimate, motion, looks)
    .map((value, index) => ({ value, sigma: Math.hypot(noiseMpsOf(looks[index], motion), MULTIPATH_MPS) }));
  if (looks.length > 0) followDrift(estimate.ranging.clock, estimate.filter, accounts);
}

function readingsOf(
  estimate: RangingEstimate,
  motion: Motion,
  looks: RateLook[],
  cues: Cues[],
  weighting: Weighting,
): MixedReading[] {
  const { rateSurroundings, clutter, stepS } = estimate.ranging;
  const speedMps = paceMps(estimate, motion);
  const tilts = tiltsOf(weighting.model.rates, rateSurroundings.logOdds);
  return residualsMps(estimate, motion, looks).map((residual, index) => {
    const look = looks[index];
    const { flagged, rateSigmaMps, view, track: { intervalS, late } } = look;
    const errors = weighting.rateErrors({
      cues: cues[index],
      flagged,
      late,
      speedMps,
      clutter,
      spanS: intervalS < 5 * stepS ? intervalS : stepS,
      noiseVariance: noiseMpsOf(look, motion) ** 2,
      guided: motion.guided,
      stated: rateSigmaMps !== undefined,
      cosElevation: Math.cos(view.elevationRad),
    });
    errors.weights = tilted(errors.weights, tilts);
    return { row: rowOf(look), residual, errors };
  });
}

/** One step of Newton's method, on a log likelihood that fades. */
function learnSurroundings({ rateSurroundings: held, stepS }: Ranging, tally: Tally, sigma: number): void {
  const faded = renewal(stepS, SURROUNDINGS_LAST_S);
  held.curvature += tally.curvature - faded * held.curvature;
  held.logOdds += (tally.slope * sigma ** 2 - faded * held.logOdds) / (1 + held.curvature * sigma ** 2);
}

/** A satellite counts once, by its likeliest band. */
function countDirect(looks: RateLook[], verdicts: Verdict[]): number {
  const shares = new Map<string, number>();
  looks.forEach(({ satellite }, index) =>
    shares.set(satellite, Math.max(shares.get(satellite) ?? 0, shareOf(verdicts[index], DIRECT_KINDS.rates)))
  );
  return [...shares.values()].reduce((sum, share) => sum + share, 0);
}

export function applyDopplers(
  estimate: RangingEstimate,
  motion: Motion,
  given: TrackedLook[],
  weighting: Weighting,
): RateUpdate {
  const { filter, ranging } = estimate;
  const looks = given.filter(hasRate);
  if (looks.length === 0) return { directRates: 0, weighedRates: [] };
  const telling = paceMps(estimate, motion) >= TELLING_MPS;
  const cues = looks.map((look) => cuesFor(ranging.tracks, look));
  const readings = readingsOf(estimate, motion, looks, cues, weighting);
  const verdicts = learningNoise(
    ranging.clock.drift,
    filter,
    presentS(estimate),
    () => observeMixed(filter, quantitiesOf(estimate, motion), readings),
  );
  const tally = { slope: 0, curvature: 0 };
  residualsMps(estimate, motion, looks).forEach((leftMps, index) => {
    const { signal, use, flagged, track: { signs, intervalS } } = looks[index];
    const { residual, errors } = readings[index];
    if (signal.first) use.dopplerResidualHz = -residual * signal.frequencyHz / LIGHT_MPS;
    noteRate(signs, leftMps, errors.noiseVariance, intervalS);
    if (telling) noteRateVerdict(signs, 1 - shareOf(verdicts[index], DIRECT_KINDS.rates), intervalS);
    if (!flagged) {
      count(tally, weighting.model.rates, errors.weights, verdicts[index].shares, Math.min(ranging.stepS, 1));
    }
  });
  if (telling) learnSurroundings(ranging, tally, weighting.surroundingsSigma);
  const weighedRates = telling ? verdicts.map((verdict, index) => ({ cues: cues[index], verdict })) : [];
  return { directRates: countDirect(looks, verdicts), weighedRates };
}
