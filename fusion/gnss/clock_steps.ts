/**
 * Finds what all ranges share, and gives it to the clock. A reflection lasts, so the changes of ranges show a step
 * even where the ranges themselves are far apart.
 */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { type Filter, loosen, sigmaOf } from "../filter/filter.ts";
import { POSITION_STATES } from "../motion/motion.ts";
import { type Notice, notice } from "../notice.ts";
import { type Account, type ClockModel, followSlip, isClear, middleOf, sharedBy } from "./clock.ts";
import { noteRangeChange } from "./cues.ts";
import type { Closing, Keyframe, Range } from "./keyframe.ts";
import { learnNoise, rangeNoiseM, type TrackedLook, type Tracks } from "./tracks.ts";

/** A range with its residuals: against the odometry, and against the estimate with its slow errors. */
export interface Residual {
  look: TrackedLook;
  odometryM: number;
  residualM: number;
}

/** How multipath moves a range. */
const MULTIPATH_M2_PER_S = 1;
/** Few reflections are later than this. */
const REFLECTION_M = 100;
/** Of a step: how far it may be misjudged, beside its noise, up to `mostM`. */
const STEP_DOUBT = { share: 0.15, mostM: 30 };
/** Smaller steps are a phone's habit, and raise no event. */
const TOLD_M = 100;
const SLIP_SPAN_S = 8;
/** Beyond these, a range's change from one epoch to the next does not show its noise. */
const NOISE_WITHIN_S = 2.5;
const ODOMETRY_WITHIN_M = 2.5;

/** Of each range since its last. */
function changesOf(
  residuals: Residual[],
  tracks: Tracks,
  { atS, odometryMps }: Closing,
): (Account & { look: TrackedLook })[] {
  return residuals.flatMap(({ look, odometryM }) => {
    const { last } = look.track;
    if (!last) return [];
    const strayM2 = (odometryMps * (atS - last.atS)) ** 2 + MULTIPATH_M2_PER_S * (atS - last.atS);
    return {
      look,
      value: odometryM - last.residualM,
      sigma: Math.sqrt(2 * rangeNoiseM(tracks, look) ** 2 + strayM2),
    };
  });
}

/** The step that the clock has made since these signals' last ranges, or else since it was last right. */
export function findStep(
  residuals: Residual[],
  tracks: Tracks,
  now: Closing,
  { predictionSigmaM, driftSigmaMps }: { predictionSigmaM: number; driftSigmaMps: number },
): Account | undefined {
  const change = sharedBy(changesOf(residuals, tracks, now), 3);
  if (change && isClear(change, driftSigmaMps * now.stepS)) return change;
  const sigma = Math.hypot(predictionSigmaM, REFLECTION_M);
  const offset = sharedBy(residuals.map(({ residualM }) => ({ value: residualM, sigma })), 2);
  return offset && isClear(offset, sigma) ? offset : undefined;
}

/** The time tags have stepped too, so the car has not gone as far as they say. */
export function takeStep(filter: Filter, { value, sigma }: Account, speedMps: number): Notice[] {
  filter.state.clockBiasM += value;
  loosen(
    filter,
    "clockBiasM",
    Math.hypot(sigma, Math.min(STEP_DOUBT.share * Math.abs(value), STEP_DOUBT.mostM)),
  );
  for (const name of POSITION_STATES) loosen(filter, name, speedMps * value / LIGHT_MPS);
  if (Math.abs(value) < TOLD_M) return [];
  return [notice("clock-jump", `The receiver's clock jumped by ${(value / LIGHT_MPS * 1e3).toFixed(4)} ms.`)];
}

/** Nothing has watched the clock for a while, so it may be as far off as the ranges say. */
export function allowForGap(filter: Filter, residuals: Residual[], tracks: Tracks): void {
  const accounts = residuals.map(({ look, residualM }) => ({
    value: residualM,
    sigma: rangeNoiseM(tracks, look),
  }));
  loosen(filter, "clockBiasM", middleOf(accounts).value);
}

/** Keeps each range for the next epoch, and learns the receiver's noise from what their changes do not share. */
export function rememberRanges(residuals: Residual[], tracks: Tracks, now: Closing): void {
  const changes = changesOf(residuals, tracks, now).filter(({ look }) =>
    look.track.intervalS < NOISE_WITHIN_S
  );
  for (const { look, value } of changes) {
    noteRangeChange(look.track.signs, value, rangeNoiseM(tracks, look) ** 2, look.track.intervalS);
  }
  const middle = changes.length >= 4 && now.odometryMps * now.stepS < ODOMETRY_WITHIN_M
    ? middleOf(changes)
    : undefined;
  for (const change of middle ? changes : []) {
    if (change !== middle && change.look.rangeSigmaM === undefined) {
      learnNoise(tracks, change.look, change.value - middle!.value);
    }
  }
  for (const { look, odometryM } of residuals) look.track.last = { atS: now.atS, residualM: odometryM };
}

/**
 * Holds a new keyframe against one some seconds older, for a clock that parts slowly from the Dopplers'.
 * `recent` is kept up to date.
 */
export function checkSlip(clock: ClockModel, filter: Filter, keyframe: Keyframe, recent: Keyframe[]): void {
  recent.push(keyframe);
  while (keyframe.atS - recent[1]?.atS >= SLIP_SPAN_S) recent.shift();
  const [before] = recent;
  if (keyframe.atS - before.atS < SLIP_SPAN_S || keyframe.atS - before.atS > 2 * SLIP_SPAN_S) return;
  const doubtM2 = ({ errors: { kinds, weights, noiseVariance } }: Range): number =>
    noiseVariance +
    1 / kinds.reduce((sum, { mean, sigma }, kind) => sum + weights[kind] / (1 + mean ** 2 + sigma ** 2), 0);
  const accounts = keyframe.ranges.flatMap((range) => {
    const then = before.ranges.find(({ key }) => key === range.key);
    return then
      ? { value: range.residualM - then.residualM, sigma: Math.sqrt(doubtM2(range) + doubtM2(then)) }
      : [];
  });
  const slip = sharedBy(accounts, 4);
  const spanS = keyframe.atS - before.atS;
  const allowedM = Math.sqrt(clock.slipM2PerS * spanS) / 2 + sigmaOf(filter, "clockDriftMps") * spanS / 2;
  if (slip && isClear(slip, allowedM)) followSlip(clock, filter, slip.value, spanS);
}
