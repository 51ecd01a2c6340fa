/** Takes in one epoch's ranges: the clock's steps first, then their means, and a keyframe when one is due. */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { forgetCarriers } from "../base/carriers.ts";
import { paceMps, presentS } from "../estimate.ts";
import { loosen, sigmaOf, varianceOf } from "../filter/filter.ts";
import { shareOf } from "../filter/mixture.ts";
import type { Partials } from "../filter/states.ts";
import type { Motion } from "../motion/motion.ts";
import { type Notice, warning } from "../notice.ts";
import { ageBiases, biasesOf, isKnownBand, needBiases } from "./biases.ts";
import { allowForGap, checkSlip, findStep, rememberRanges, type Residual, takeStep } from "./clock_steps.ts";
import { renewal } from "./cues.ts";
import { type Cues, DIRECT_KINDS } from "./error_model.ts";
import { type Check, distrustWild, FURTHEST_REFLECTION_M } from "./false_signals.ts";
import { applyKnown, type Hindsight, type KnownKeyframe } from "./hindsight.ts";
import { addRange, closeKeyframe, type Closing, dropStale, isDue, type Keyframe } from "./keyframe.ts";
import type { Ranging, RangingEstimate } from "./ranging_memory.ts";
import { biasM, lengthening, PLACE_STATES, placeOf, type Shift } from "./signals.ts";
import { isTrusted, type TrackedLook } from "./tracks.ts";
import type { Weighting } from "./weighting.ts";
import { judgeWindow } from "./window.ts";

export interface RangeOptions {
  weighting: Weighting;
  hindsight?: Hindsight;
  /** How many satellites' Dopplers have just fitted as the direct ray's. */
  directRates: number;
  /** Phases against a base have told how the antenna moved. */
  phased: boolean;
}

export interface RangeUpdate {
  /** The keyframe that this epoch closed, if any, with its ranges' cues. */
  closed?: { keyframe: Keyframe; cues: Cues[] };
  notices: Notice[];
}

type RangeLook = TrackedLook & { excessM: number };

const CLUTTER = { fullShare: 0.3, risesS: 3, fallsS: 10 };
/** After this long with no range, nothing has watched the clock. */
const GAP_S = 3;
/** With fewer Dopplers the odometry cannot carry ranges through two seconds, so each epoch is a keyframe. */
const CARRYING_RATES = 3;
/** With no sensors, how far the mean of two velocities may be from the truth between them, for each second. */
const UNSEEN_MPS2 = 0.2;
/** An epoch stands for no longer than this, however far apart they are. */
const LONGEST_STEP_S = 1.5;

function hasRange(look: TrackedLook): look is RangeLook {
  return look.excessM !== undefined;
}

function residualsOf(
  { filter: { state }, ranging }: RangingEstimate,
  looks: RangeLook[],
): (Residual & { biases: Partials })[] {
  const place = placeOf(state);
  return looks.map((look) => {
    const biases = look.track.biases ?? biasesOf(ranging.biases, look);
    const beyondM = look.excessM - lengthening(look.direction, place);
    const odometryM = beyondM + lengthening(look.direction, ranging.window.shift);
    return { look, biases, odometryM, residualM: beyondM - biasM(state, biases) };
  });
}

/** Of any range's prediction, at most. */
function predictionSigmaM({ filter }: RangingEstimate): number {
  const placeM2 = varianceOf(filter, { eastM: 1 }) + varianceOf(filter, { northM: 1 });
  return Math.sqrt(placeM2 + varianceOf(filter, { upM: -0.5, clockBiasM: 1 }));
}

function checksOf(estimate: RangingEstimate, residuals: Residual[]): Check[] {
  const sigmaM = predictionSigmaM(estimate);
  return residuals.map(({ look, residualM }) => ({
    look,
    residual: residualM,
    sigma: Math.hypot(sigmaM, look.rangeSigmaM ?? 0),
    reach: FURTHEST_REFLECTION_M,
  }));
}

export function rangeChecks(estimate: RangingEstimate, looks: TrackedLook[]): Check[] {
  return checksOf(estimate, residualsOf(estimate, looks.filter(hasRange)));
}

/** How fast the odometry may stray. */
function odometryMpsOf({ filter, ranging }: RangingEstimate, motion: Motion): number {
  const variance = motion.velocity(filter.state).reduce(
    (sum, { partials }) => sum + varianceOf(filter, partials),
    0,
  );
  return Math.sqrt(variance) + (motion.guided ? 0 : UNSEEN_MPS2 * ranging.stepS);
}

/** Gives the clock what the ranges share, and the filter the slow errors that they need. */
function followClock(
  estimate: RangingEstimate,
  looks: RangeLook[],
  now: Closing,
): { residuals: ReturnType<typeof residualsOf>; notices: Notice[] } {
  const { filter, ranging: { biases, tracks } } = estimate;
  const known = residualsOf(estimate, looks.filter((look) => look.track.biases || isKnownBand(biases, look)));
  const step = findStep(known, tracks, now, {
    predictionSigmaM: predictionSigmaM(estimate),
    driftSigmaMps: sigmaOf(filter, "clockDriftMps"),
  });
  const notices = step ? takeStep(filter, step, now.speedMps) : [];
  // The satellites were sighted at the time that the clock gave before its step.
  if (step) { for (const look of looks) look.excessM += look.view.rateMps * step.value / LIGHT_MPS; }
  const place = placeOf(filter.state);
  const fresh = looks.filter(({ track }) => !track.biases);
  if (fresh.length > 0) {
    needBiases(biases, filter, looks, (look) => look.excessM - lengthening(look.direction, place), now.atS);
  }
  for (const look of fresh) look.track.biases = biasesOf(biases, look);
  const residuals = step || known.length < looks.length ? residualsOf(estimate, looks) : known;
  if (now.atS - estimate.correctedS > Math.max(GAP_S, 2 * now.stepS)) allowForGap(filter, residuals, tracks);
  return { residuals, notices };
}

/** Reflections that pass for direct rays bend the odometry, in ways that its covariance does not know. */
function allowForBending(
  { filter }: RangingEstimate,
  motion: Motion,
  now: Closing,
  { weighting, directRates }: RangeOptions,
): void {
  const [levelM2, upM2] = weighting.bendingM2PerM(now.clutter, motion.guided, directRates);
  const drivenM = now.speedMps * Math.min(now.stepS, LONGEST_STEP_S);
  loosen(filter, "eastM", Math.sqrt(levelM2 * drivenM));
  loosen(filter, "northM", Math.sqrt(levelM2 * drivenM));
  loosen(filter, "upM", Math.sqrt(upM2 * drivenM));
}

function followClutter(ranging: Ranging, { ranges, atS }: Keyframe, spanS: number): void {
  const reflected = ranges.reduce((sum, { verdict }) => sum + 1 - shareOf(verdict, DIRECT_KINDS.ranges), 0);
  const gap = Math.min(reflected / ranges.length / CLUTTER.fullShare, 1) - ranging.clutter;
  ranging.clutter += gap * renewal(spanS, gap > 0 ? CLUTTER.risesS : Math.min(CLUTTER.fallsS, 1 + atS));
}

function describeJump([eastM, northM, upM, clockM]: Shift): Notice {
  return warning(
    "recovery",
    `The last ranges agree on a place ${Math.hypot(eastM, northM, upM).toFixed(0)} m and a clock ` +
      `${Math.abs(clockM).toFixed(0)} m from the filter's, so it goes on from there.`,
  );
}

function takeKeyframe(
  { filter, ranging }: RangingEstimate,
  now: Closing,
  weighting: Weighting,
  known?: KnownKeyframe,
): RangeUpdate {
  const { averaging, tracks, window, biases } = ranging;
  const { keyframe, cues, spanS } = closeKeyframe(averaging, tracks, weighting, now);
  const notices: Notice[] = [];
  let jumped = known?.jumpM !== undefined;
  checkSlip(ranging.clock, filter, keyframe, ranging.recent);
  if (known) {
    ageBiases(biases, filter, now.atS);
    applyKnown(filter, window.shift, keyframe, known);
  } else {
    const { settled, jump } = judgeWindow(window, filter, biases, keyframe, weighting);
    ranging.settled.push(...settled);
    if (jump) notices.push(describeJump(jump));
    jumped = jump !== undefined;
  }
  // The phases would only lead back to where the track was.
  if (jumped) forgetCarriers(ranging.carriers, filter);
  for (const { key, verdict } of keyframe.ranges) {
    const track = tracks.signals.get(key);
    if (!track) continue;
    track.biases = undefined;
    track.fits = shareOf(verdict) > 0.5;
    track.late = shareOf(verdict) - shareOf(verdict, DIRECT_KINDS.ranges);
  }
  const fitting = keyframe.ranges.filter(({ verdict }) => shareOf(verdict) > 0.5).length;
  for (const name of PLACE_STATES) loosen(filter, name, weighting.doubtM(fitting, keyframe.ranges.length));
  followClutter(ranging, keyframe, spanS);
  return { closed: { keyframe, cues }, notices };
}

/** Gives the ranges that were not false. */
function average(
  estimate: RangingEstimate,
  residuals: ReturnType<typeof residualsOf>,
  now: Closing,
): TrackedLook[] {
  const { tracks, averaging } = estimate.ranging;
  distrustWild(checksOf(estimate, residuals));
  const trusted = residuals.filter(({ look }) => isTrusted(look));
  rememberRanges(trusted, tracks, now);
  for (const { look, odometryM, biases } of trusted) {
    addRange(averaging, tracks, look, { atS: now.atS, residualM: odometryM, biases });
  }
  for (const { look, residualM } of residuals) if (look.signal.first) look.use.rangeResidualM = residualM;
  return trusted.map(({ look }) => look);
}

export function applyRanges(
  estimate: RangingEstimate,
  motion: Motion,
  given: TrackedLook[],
  options: RangeOptions,
): RangeUpdate {
  const { averaging, stepS, clutter } = estimate.ranging;
  const atS = presentS(estimate);
  const rated = options.phased ||
    given.filter(({ rateMps }) => rateMps !== undefined).length >= CARRYING_RATES;
  const carried = motion.guided || rated;
  const now = {
    carried,
    atS,
    stepS,
    clutter,
    speedMps: paceMps(estimate, motion),
    odometryMps: odometryMpsOf(estimate, motion),
  };
  const looks = given.filter(hasRange);
  dropStale(averaging, atS);
  if (given.length > 0) allowForBending(estimate, motion, now, options);
  const { residuals, notices } = looks.length > 0
    ? followClock(estimate, looks, now)
    : { residuals: [], notices: [] };
  const taken = average(estimate, residuals, now);

  const known = options.hindsight?.(atS);
  const due = options.hindsight
    ? known !== undefined
    : isDue(averaging, atS, options.weighting) || !rated && taken.length > 3;
  const update = due && averaging.sums.size > 0
    ? takeKeyframe(estimate, now, options.weighting, known)
    : { notices: [] };
  for (const { use } of taken.filter(({ track }) => track.fits)) {
    use.used = true;
    estimate.correctedS = atS;
  }
  return { ...update, notices: [...notices, ...update.notices] };
}
