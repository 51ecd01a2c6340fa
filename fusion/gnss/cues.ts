/**
 * The signs that a signal is a reflection. A direct ray is strong and steady, and its range follows its Doppler.
 * None of them rests on the position, so a wrong position cannot confirm itself through them.
 */
import { CHIP_RATE_HZ } from "../../gnss/constants.ts";
import type { Cues } from "./error_model.ts";
import type { Look } from "./looks.ts";

/** Running means over a signal's last second or two. */
export interface Signs {
  meanDbhz: number;
  /** The weakest that it has lately been: a range takes a while to come back from a reflection. */
  floorDbhz: number;
  flickerDb: number;
  /** The chance that its Doppler has been a reflection's. */
  reflectionProbability: number;
  /** Its last two Dopplers' residuals, the newer first, and how unsteady they have been. */
  rateResidualsMps: number[];
  jitter: number;
  /** How far its range has run from its Doppler's sum, and how unsteady that has been. */
  divergenceM: number;
  diverging: number;
  /** How unsteady its keyframes have been against the odometry. Absent until it has had two. */
  roughness?: number;
}

const LASTS_S = { short: 1, long: 1.5 };
/** Weaker than this below the strongest, a signal is no more likely a reflection. */
const MOST_FADE_DB = 20;
/** How much a direct ray's measurements move, beside their noise. */
const STEADY = { rangeM: 0.5, rateMps: 0.1 };
/** Until a signal shows its own. */
const USUAL = { flickerDb: 1.5, unsteadiness: 0.3, reflectedWhenFaded: 0.7 };

/** How much of a running mean is new after so long. */
export function renewal(afterS: number, lastsS: number): number {
  return 1 - Math.exp(-afterS / lastsS);
}

/** From 0 to 1. */
export function fadeOf(strongestDbhz: number, cn0Dbhz: number): number {
  return Math.min(Math.max(strongestDbhz - cn0Dbhz, 0) / MOST_FADE_DB, 1);
}

/** About 1 for a move of seven times what is allowed. */
function unsteadiness(move: number, allowedVariance: number): number {
  return Math.log1p(move * move / allowedVariance) / 4;
}

export function newSigns(cn0Dbhz: number, fade: number): Signs {
  return {
    meanDbhz: cn0Dbhz,
    floorDbhz: cn0Dbhz,
    flickerDb: USUAL.flickerDb,
    reflectionProbability: USUAL.reflectedWhenFaded * fade,
    rateResidualsMps: [],
    jitter: USUAL.unsteadiness,
    divergenceM: 0,
    diverging: USUAL.unsteadiness,
    roughness: undefined,
  };
}

export function ageSigns(signs: Signs, cn0Dbhz: number, afterS: number): void {
  const share = renewal(afterS, LASTS_S.long);
  signs.floorDbhz = Math.min(
    cn0Dbhz,
    signs.floorDbhz + renewal(afterS, LASTS_S.short) * (cn0Dbhz - signs.floorDbhz),
  );
  signs.flickerDb += share * (Math.abs(cn0Dbhz - signs.meanDbhz) - signs.flickerDb);
  signs.meanDbhz += share * (cn0Dbhz - signs.meanDbhz);
}

/** `residualMps` is against the corrected estimate. */
export function noteRate(signs: Signs, residualMps: number, noiseM2S2: number, afterS: number): void {
  const [beforeMps] = signs.rateResidualsMps;
  signs.rateResidualsMps = beforeMps === undefined ? [residualMps] : [residualMps, beforeMps];
  if (beforeMps === undefined) return;
  const jitter = unsteadiness(residualMps - beforeMps, STEADY.rateMps ** 2 + 2 * noiseM2S2);
  signs.jitter += renewal(afterS, LASTS_S.long) * (jitter - signs.jitter);
}

export function noteRateVerdict(signs: Signs, reflectedShare: number, afterS: number): void {
  signs.reflectionProbability += renewal(afterS, LASTS_S.short) *
    (reflectedShare - signs.reflectionProbability);
}

/** `changeM` is of the range's residual since the epoch before. */
export function noteRangeChange(signs: Signs, changeM: number, noiseM2: number, afterS: number): void {
  if (signs.rateResidualsMps.length < 2) return;
  const [nowMps, beforeMps] = signs.rateResidualsMps;
  const share = renewal(afterS, LASTS_S.long);
  signs.divergenceM = (1 - share) * signs.divergenceM + changeM - afterS * (nowMps + beforeMps) / 2;
  signs.diverging += share *
    (unsteadiness(signs.divergenceM, STEADY.rangeM ** 2 + noiseM2) - signs.diverging);
}

/** The same from one keyframe to the next. `doubtM2` is what noise and the odometry allow. */
export function noteKeyframeChange(signs: Signs, changeM: number, doubtM2: number, afterS: number): void {
  const roughness = unsteadiness(changeM, STEADY.rangeM ** 2 + doubtM2);
  const before = signs.roughness ?? roughness;
  signs.roughness = before + renewal(afterS, LASTS_S.long) * (roughness - before);
}

export function cuesOf({ cn0Dbhz, direction, signal }: Look, signs: Signs, strongestDbhz: number): Cues {
  const recentFade = fadeOf(strongestDbhz, signs.floorDbhz);
  return {
    fade: fadeOf(strongestDbhz, cn0Dbhz),
    recentFade,
    deepFade: recentFade * recentFade,
    flicker: Math.log1p(signs.flickerDb),
    low: 1 - direction[2],
    reflecting: signs.reflectionProbability,
    jitter: signs.jitter,
    diverging: signs.diverging,
    rough: signs.roughness ?? 0,
    fresh: Number(signs.roughness === undefined),
    wideband: Number(signal.chipRateHz > 5 * CHIP_RATE_HZ),
  };
}
