/** Keeps the window of past ranges, and moves the filter when they clearly favour another solution. */
import { type Filter, loosen, sigmaOf } from "../filter/filter.ts";
import type { Observation } from "../filter/states.ts";
import { POSITION_STATES } from "../motion/motion.ts";
import { type Notice, warning } from "../notice.ts";
import { type Look, newErrorModel, weightsOf } from "./error_model.ts";
import { findRival, type KeptRange, type Rival, type Shift, shiftRanges } from "./window.ts";

export interface Recovery {
  ranges: KeptRange[];
  /** Not yet added to their variances, or taken from their residuals. */
  agedM2: number;
  moved: Shift;
  keptS: number;
  solvedS: number;
  rival?: Rival;
}

const SHIFTED = [...POSITION_STATES, "clockBiasM"] as const;
const KEEP_EVERY_S = 2;
const SOLVE_EVERY_S = 4;
const WINDOW_S = 90;
const RECENT_S = 9;
const AMISS_M = 5;
const EARLY_SHARE = 0.1;
/** The satellites' own slow errors, which the window does not solve for. */
const RANGE_BIAS_M2 = 1;
/** How fast a track that is carried by velocities strays. */
const STRAY_M2_PER_S = 0.1;
/** Four more unknowns always fit a little better. */
const CONVINCING_LOG_ODDS = 10;
const POSSIBLE_LOG_ODDS = 3;

/** Of the distance moved: the rival is not exact either. */
const LOOSENED_SHARE = 0.3;
const UNLEARNED = newErrorModel();

export function newRecovery(): Recovery {
  return { ranges: [], agedM2: 0, moved: [0, 0, 0, 0], keptS: -Infinity, solvedS: -Infinity };
}

export function placeOf({ state }: Filter): Shift {
  return SHIFTED.map((name) => state[name]);
}

/** The track and the clock stray as time goes by, so older ranges say less of the present. */
export function ageRanges(recovery: Recovery, byM2: number): void {
  recovery.agedM2 += byM2;
}

function catchUp(recovery: Recovery): void {
  const { moved, rival } = recovery;
  shiftRanges(recovery.ranges, moved);
  if (rival) rival.shift = rival.shift.map((part, axis) => part - moved[axis]);
  moved.fill(0);
}

export function isDue({ keptS }: Recovery, nowS: number): boolean {
  return nowS - keptS > 0.99 * KEEP_EVERY_S;
}

/** `lastsS` is how long one error lasts. */
export function keepRanges(
  recovery: Recovery,
  ranges: Observation[],
  looks: Look[],
  nowS: number,
  lastsS: number,
): void {
  const sinceS = nowS - recovery.keptS;
  const novelty = Math.min(1, Math.min(sinceS, 2 * KEEP_EVERY_S) / lastsS);
  for (const range of recovery.ranges) range.varianceM2 += recovery.agedM2 + STRAY_M2_PER_S * sinceS;
  recovery.agedM2 = 0;
  catchUp(recovery);
  recovery.keptS = nowS;
  recovery.ranges = recovery.ranges.filter(({ atS }) => nowS - atS < WINDOW_S);
  ranges.forEach(({ residual, partials, sigma }, index) =>
    recovery.ranges.push({
      atS: nowS,
      partials: SHIFTED.map((name) => partials[name]!),
      residualM: residual,
      varianceM2: sigma * sigma + RANGE_BIAS_M2,
      // Any range may be late, so only early ones argue strongly against the filter. A flag rests on the filter too.
      weights: weightsOf(UNLEARNED, "ranges", {
        ...looks[index],
        astray: Math.max(looks[index].astray, 0.5),
        flagged: false,
      }),
      novelty,
    })
  );
}

/** The ranges have moved the filter from `before`, and the past track goes with it. */
export function followFilter({ moved }: Recovery, filter: Filter, before: Shift): void {
  placeOf(filter).forEach((part, axis) => moved[axis] += part - before[axis]);
}

/** No reflection is early. When most new ranges are amiss and some are early, the filter has gone wrong since the older ones. */
function findSuddenRival(recovery: Recovery, sigmasM: number[], nowS: number): Rival | undefined {
  const recent = recovery.ranges.filter(({ atS }) => nowS - atS < RECENT_S);
  const ownM = Math.hypot(...sigmasM);
  // What they all share is the clock's, which has its own cure.
  const middleM = recent.map(({ residualM }) => residualM).sort((a, b) => a - b)[recent.length >> 1];
  const amiss = recent.filter(({ residualM, varianceM2 }) =>
    Math.min(Math.abs(residualM), 2 * Math.abs(residualM - middleM)) >
      AMISS_M + 2 * (ownM + Math.sqrt(varianceM2))
  );
  const early = amiss.filter(({ residualM }) => residualM < 0);
  if (amiss.length < recent.length / 2 || early.length < EARLY_SHARE * recent.length) return undefined;
  const rival = findRival(recent, sigmasM);
  if (!rival || rival.logOdds < CONVINCING_LOG_ODDS) return undefined;
  recovery.ranges = recent;
  return rival;
}

/** A notice says that the filter was moved. */
export function reconsider(recovery: Recovery, filter: Filter, nowS: number): Notice | undefined {
  if (nowS - recovery.solvedS < 0.99 * SOLVE_EVERY_S || recovery.ranges.length === 0) return undefined;
  recovery.solvedS = nowS;
  catchUp(recovery);
  const sigmasM = SHIFTED.map((name) => sigmaOf(filter, name));
  const sudden = findSuddenRival(recovery, sigmasM, nowS);
  const rival = recovery.rival = sudden ?? findRival(recovery.ranges, sigmasM, recovery.rival?.shift);
  if (!rival || rival.logOdds < CONVINCING_LOG_ODDS) return undefined;
  const [eastM, northM, upM, clockM] = rival.shift;
  const apartM = Math.hypot(eastM, northM, upM);
  SHIFTED.forEach((name, axis) => {
    filter.state[name] += rival.shift[axis];
    loosen(filter, name, LOOSENED_SHARE * Math.hypot(apartM, clockM));
  });
  shiftRanges(recovery.ranges, rival.shift);
  recovery.rival = undefined;
  return warning(
    "recovery",
    `The last ranges agree on a place ${apartM.toFixed(0)} m and a clock ${Math.abs(clockM).toFixed(0)} m ` +
      "from the filter's, so it goes on from there.",
  );
}

/** How far away, level, the ranges allow that the antenna may be instead. */
export function rivalM({ rival }: Recovery): number {
  return rival && rival.logOdds > POSSIBLE_LOG_ODDS ? Math.hypot(rival.shift[0], rival.shift[1]) : 0;
}
