/** Corrects the velocity and the clock's drift with one epoch's Dopplers. */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { dot } from "../../gnss/frames.ts";
import { type Estimate, paceMps, presentS, velocityGainMps, velocityMps } from "../estimate.ts";
import { covarianceOf, type MixedReading, observeMixed } from "../filter/mixed_update.ts";
import { type Mixture, shareOf, type Verdict } from "../filter/mixture.ts";
import { learningNoise } from "../filter/noise_scale.ts";
import type { Partials } from "../filter/states.ts";
import { squared } from "../filter/symmetric.ts";
import { FREE_LEVEL_M2_S3, FREE_MOTION, type Motion } from "../motion/motion.ts";
import { followDrift } from "./clock.ts";
import { noteRate, noteRateVerdict, renewal } from "./cues.ts";
import { count, type Cues, DIRECT_KINDS, type Tally, tilted, tiltsOf } from "./error_model.ts";
import { type Check, furthestReflectionMps } from "./false_signals.ts";
import { countSatellites, rowOf, weakness } from "./looks.ts";
import { applyPhases } from "./phases.ts";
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
/** Without sensors, a younger mean is the best account of the present velocity. */
const FRESH_S = 0.2;
/** A rate whose phase has told all is still judged, for the signs of a reflection. */
const LEAST_LEFT = 1e-3;
const SURROUNDINGS_LAST_S = 30;

function hasRate(look: TrackedLook): look is RateLook {
  return look.rateMps !== undefined;
}

function quantitiesOf({ filter }: Estimate, motion: Motion): Partials[] {
  return [...motion.velocity(filter.state).map(({ partials }) => partials), { clockDriftMps: 1 }];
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
  // A wild change of phase is a slip, and says nothing against its signal.
  const looks = given.filter(hasRate).filter(({ withoutDoppler }) => !withoutDoppler);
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

/** Takes what the Dopplers share for the oscillator's. */
export function followOscillator(estimate: RangingEstimate, motion: Motion, given: TrackedLook[]): void {
  const looks = given.filter(hasRate);
  const accounts = residualsMps(estimate, motion, looks)
    .map((value, index) => ({ value, sigma: Math.hypot(noiseMpsOf(looks[index], motion), MULTIPATH_MPS) }));
  if (looks.length > 0) followDrift(estimate.ranging.clock, estimate.filter, accounts);
}

function mixturesOf(
  estimate: RangingEstimate,
  motion: Motion,
  looks: RateLook[],
  cues: Cues[],
  weighting: Weighting,
): Mixture[] {
  const { rateSurroundings, clutter, stepS, directRates } = estimate.ranging;
  const speedMps = paceMps(estimate, motion);
  const tilts = tiltsOf(weighting.model.rates, rateSurroundings.logOdds);
  return looks.map((look, index) => {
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
      turnRadS: Math.abs(estimate.filter.state.yawRateRadS),
      directRates,
      stated: rateSigmaMps !== undefined,
      cosElevation: Math.cos(view.elevationRad),
    });
    errors.weights = tilted(errors.weights, tilts);
    return errors;
  });
}

/** One step of Newton's method, on a log likelihood that fades. */
function learnSurroundings({ rateSurroundings: held, stepS }: Ranging, tally: Tally, sigma: number): void {
  const faded = renewal(stepS, SURROUNDINGS_LAST_S);
  held.curvature += tally.curvature - faded * held.curvature;
  held.logOdds += (tally.slope * sigma ** 2 - faded * held.logOdds) / (1 + held.curvature * sigma ** 2);
}

/**
 * A mean rate and a change of phase are one piece of news. A fresh rate tells the velocity now, which the move does
 * not.
 */
function leftBy(errors: Mixture, look: RateLook, motion: Motion, spent = 0): Mixture {
  if (spent === 0 || look.rateAgeS <= (motion.guided ? 0 : FRESH_S)) return errors;
  const left = Math.max(1 - spent, LEAST_LEFT);
  return { ...errors, repeats: errors.repeats / left, noiseRepeats: errors.noiseRepeats / left };
}

/** With the changes of phase first. */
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
  const mixtures = mixturesOf(estimate, motion, looks, cues, weighting);
  const odds = new Map<TrackedLook, readonly number[]>(
    looks.map((look, index) => [look, mixtures[index].weights]),
  );
  const { readings, verdicts } = learningNoise(ranging.clock.drift, filter, presentS(estimate), () => {
    const spent = applyPhases(estimate, motion, looks, (look) => odds.get(look)!, weighting);
    const readings = residualsMps(estimate, motion, looks).map((residual, index): MixedReading => {
      const look = looks[index];
      return { row: rowOf(look), residual, errors: leftBy(mixtures[index], look, motion, spent.get(look)) };
    });
    return { readings, verdicts: observeMixed(filter, quantitiesOf(estimate, motion), readings) };
  });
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
  const directRates = countSatellites(looks, verdicts.map((verdict) => shareOf(verdict, DIRECT_KINDS.rates)));
  return { directRates, weighedRates };
}
