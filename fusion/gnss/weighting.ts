/** The ways of weighing measurements that `--weighting` names. */
import { type Mixture, RARELY_WILD, shareOf } from "../filter/mixture.ts";
import {
  type Cues,
  DIRECT_KINDS,
  type ErrorModel,
  FITTED_ERRORS,
  type KindModel,
  SURROUNDINGS_SIGMA,
  tilted,
  tiltsOf,
  weightsOf,
} from "./error_model.ts";

/** All that is known of a reading but its value. */
interface Circumstance {
  cues: Cues;
  /** The tracker takes it for a reflection. */
  flagged: boolean;
  speedMps: number;
  /** From 0 under an open sky to 1 among tall buildings. */
  clutter: number;
  /** For how long it stands. */
  spanS: number;
  noiseVariance: number;
}

/**
 * Of a signal that has been followed for `ageS`. Unless sensors or Dopplers have `carried` the track, only ranges move it.
 */
type RangeCircumstance = Circumstance & { ageS: number; carried: boolean };

/**
 * `guided` says that sensors hold the velocity. A receiver that has not `stated` its noise may have smoothed it.
 * `late` is the chance that the signal's last range was a reflection's.
 */
type RateCircumstance = Circumstance & {
  guided: boolean;
  stated: boolean;
  cosElevation: number;
  late: number;
  turnRadS: number;
  /** How many satellites' Dopplers last fitted as the direct ray's. */
  directRates: number;
};

/** Of a change over `spanS`. `weights` are its Doppler's, and `acrossMps` is the level speed across its ray. */
type PhaseCircumstance = Pick<Circumstance, "clutter" | "spanS" | "noiseVariance"> & {
  weights: readonly number[];
  acrossMps: number;
  /** How many satellites' changes are likely to be the direct ray's. */
  directPhases: number;
  guided: boolean;
};

export interface Weighting {
  model: ErrorModel;
  /** How far the log odds of a reflection may follow what the drive shows. */
  surroundingsSigma: number;
  /** Over how long ranges are averaged, and for how long their verdicts stay open. */
  keyframeS: number;
  windowS: number;
  /** In average surroundings. */
  rangeErrors(range: RangeCircumstance): Mixture;
  rateErrors(rate: RateCircumstance): Mixture;
  /** Absent where the changes of phase only stand in for Dopplers. */
  phaseErrors?(phase: PhaseCircumstance): Mixture;
  /** Of a fix that states this sigma, when so many in a row share one error. */
  fixErrors(sigma: number, repeats: number): Mixture;
  /** How far off the place and the clock may be, when only so many of a keyframe's ranges have fitted. */
  doubtM(fitting: number, count: number): number;
  /** What reflections add to the odometry's variance, level and up, when so many satellites' Dopplers are direct. */
  bendingM2PerM(clutter: number, guided: boolean, directRates: number): [number, number];
}

/** What a tracker's flag adds to the log odds of a reflection. */
const FLAGGED_LOG_ODDS = 5;
/** A free velocity changes sooner than an error does, so a range is news of it this often. */
const FREE_NEWS_S = { open: 0.5, moreInClutter: 5 };
const PLAIN_DOUBT_M = 2;
/** What a late range adds to those of its Doppler, where sensors keep the velocity without it. */
const LATE_LOG_ODDS = 4;
/**
 * A wall along the road leaves a signal's Doppler as it is until the car turns. With fewer than `soundRates` direct
 * ones, that would pass for an error of the heading, so each counts half in a turn of `halvesRadS`.
 */
const TURNING = { halvesRadS: 0.25, soundRates: 4, blindRates: 2.5 };
/** With sensors, a move's direction, its length and the clock take three phases. */
const BLIND_PHASES = 3;
/** Receivers understate their errors among buildings: the odds that one is so many times the stated size. */
const UNDERSTATED = { times: [1, 3, 10], weights: [0.7, 0.22, 0.08] };

function weightsFor(kinds: KindModel[], { cues, flagged }: Circumstance): number[] {
  const weights = weightsOf(kinds, cues);
  return flagged ? tilted(weights, tiltsOf(kinds, FLAGGED_LOG_ODDS)) : weights;
}

/** From 0 where so many direct signals are `sound`, to 1 where they are `blind` to a false one. */
function unchecked(direct: number, sound: number, blind: number): number {
  return Math.min(Math.max((sound - direct) / (sound - blind), 0), 1);
}

function fixErrorsOf({ times, weights }: typeof UNDERSTATED): Weighting["fixErrors"] {
  return (sigma, repeats) => ({
    kinds: times.map((factor) => ({ mean: 0, sigma: factor * sigma })),
    weights,
    noiseVariance: (sigma / 10) ** 2,
    wildOdds: RARELY_WILD,
    repeats,
    noiseRepeats: 1,
  });
}

/** Multipath changes as the car moves, or else as the satellite does. In clutter one wall reflects all along a block. */
function robustRange({ ranges, rangesLast }: ErrorModel, range: RangeCircumstance): Mixture {
  const { speedMps, clutter, spanS, ageS, noiseVariance } = range;
  const lastsS = (1 + rangesLast.timesInClutter * clutter) /
    (speedMps / rangesLast.drivenM + 1 / rangesLast.atRestS);
  // A new signal's error is news. That is spread over its first seconds, so that the noise averages out.
  const newsS = rangesLast.newS * (1 + ageS / rangesLast.newS) ** 2;
  return {
    kinds: ranges,
    weights: weightsFor(ranges, range),
    noiseVariance,
    wildOdds: RARELY_WILD,
    repeats: Math.max(
      1,
      Math.min(
        lastsS,
        newsS,
        range.carried ? Infinity : FREE_NEWS_S.open + clutter * FREE_NEWS_S.moreInClutter,
      ) / spanS,
    ),
    noiseRepeats: 1,
  };
}

/** A wall turns a signal's azimuth and keeps its elevation, so a reflection's Doppler says nothing of the course. */
function robustRate({ rates, ratesLast }: ErrorModel, rate: RateCircumstance): Mixture {
  const { speedMps, cosElevation, clutter, spanS, stated, guided, cues, noiseVariance } = rate;
  const weights = tilted(weightsFor(rates, rate), tiltsOf(rates, guided ? LATE_LOG_ODDS * rate.late : 0));
  const reflected = weights.slice(DIRECT_KINDS.rates).reduce((sum, weight) => sum + weight);
  // A free velocity changes sooner than a direct ray's error does, so each of those is news of it.
  const guidedS = guided
    ? ratesLast.guidedM / Math.max(speedMps, 1) + clutter * ratesLast.guidedReflectingS * cues.reflecting
    : 0;
  const turning = 1 + Number(guided) * clutter * rate.turnRadS / TURNING.halvesRadS *
      unchecked(rate.directRates, TURNING.soundRates, TURNING.blindRates);
  return {
    kinds: rates.map(({ mean, sigma, sigmaPerMps = 0 }, kind) => ({
      mean,
      sigma: sigma + sigmaPerMps * speedMps * cosElevation,
      blind: kind >= DIRECT_KINDS.rates,
    })),
    weights,
    noiseVariance,
    wildOdds: RARELY_WILD,
    repeats: turning *
      Math.max(1, (ratesLast.leastS + guidedS + clutter * ratesLast.reflectedS * reflected) / spanS),
    noiseRepeats: turning * (stated ? 1 : Math.max(1, ratesLast.leastS / spanS)),
  };
}

/**
 * A reflection can be locked as firmly as a direct ray, and would bend the heading and the gyro for long after. So
 * with sensors, among buildings, a change counts as far as others check it.
 */
function robustPhase(
  { rates, phases = FITTED_ERRORS.phases! }: ErrorModel,
  phase: PhaseCircumstance,
): Mixture {
  const { weights, acrossMps, directPhases, guided, clutter, spanS, noiseVariance } = phase;
  const reflected = 1 - shareOf({ shares: weights }, DIRECT_KINDS.rates);
  const doubt = guided ? unchecked(directPhases, phases.soundPhases, BLIND_PHASES) ** 4 : 0;
  const noiseRepeats = 1 + clutter * doubt * phases.uncheckedS / spanS;
  return {
    kinds: rates.map(({ sigma, sigmaPerMps = 0 }, kind) =>
      kind < DIRECT_KINDS.rates ? { mean: 0, sigma: phases.directM[kind] * Math.sqrt(spanS) } : {
        mean: 0,
        sigma: Math.sqrt(phases.slipM ** 2 + ((sigma + sigmaPerMps * acrossMps) * spanS) ** 2),
        blind: true,
      }
    ),
    weights: weights.with(DIRECT_KINDS.rates, weights[DIRECT_KINDS.rates] + phases.slipOdds),
    noiseVariance,
    wildOdds: RARELY_WILD,
    repeats: noiseRepeats * Math.max(1, clutter * phases.reflectedS * reflected / spanS),
    noiseRepeats,
  };
}

function robust(model: ErrorModel, surroundingsSigma: number): Weighting {
  const { guidedM2PerM, freeM2PerM, upShare, soundRates } = model.bending;
  return {
    model,
    surroundingsSigma,
    keyframeS: 2,
    windowS: 90,
    rangeErrors: (range) => robustRange(model, range),
    rateErrors: (rate) => robustRate(model, rate),
    phaseErrors: (phase) => robustPhase(model, phase),
    fixErrors: fixErrorsOf(UNDERSTATED),
    doubtM: () => 0,
    bendingM2PerM(clutter, guided, directRates): [number, number] {
      // A velocity takes four Dopplers. Each one more is a check on it.
      const levelM2 = clutter *
        (guided ? guidedM2PerM : freeM2PerM * unchecked(directRates, soundRates, 4) ** 2);
      return [levelM2, upShare * levelM2];
    },
  };
}

/** The thesis's: one Gaussian with fault exclusion at two sigmas. Each epoch counts in full, and its verdict is final. */
function plain(fitted: ErrorModel): Weighting {
  const [ranges, rates] = [6, 0.3].map((sigma) => [{ mean: 0, sigma, reflected: 0, logOdds: 0, byCue: {} }]);
  const gaussian = { weights: [1], wildOdds: 0.14, repeats: 1, noiseRepeats: 1 };
  return {
    model: { ...fitted, ranges, rates },
    surroundingsSigma: 0,
    keyframeS: 0,
    windowS: 0,
    rangeErrors: ({ noiseVariance }) => ({ ...gaussian, kinds: ranges, noiseVariance }),
    rateErrors: ({ noiseVariance }) => ({ ...gaussian, kinds: rates, noiseVariance }),
    fixErrors: fixErrorsOf({ times: [1], weights: [1] }),
    bendingM2PerM: () => [0, 0],
    // Or else a filter that had gone wrong would exclude the good ranges for ever.
    doubtM: (fitting, count) => fitting < Math.min(4, count) || 2 * fitting < count ? PLAIN_DOUBT_M : 0,
  };
}

export function weightingNamed(name: string, model: ErrorModel): Weighting {
  return name === "plain" ? plain(model) : robust(model, name === "fixed" ? 0 : SURROUNDINGS_SIGMA);
}
