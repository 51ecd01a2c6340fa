/** Finds the phases that have slipped with no flag, and tells them from a move that the filter did not expect. */
import { type Filter, rowOf } from "../filter/filter.ts";
import type { Observation } from "../filter/states.ts";
import {
  addOuter,
  between,
  cellOf,
  inner,
  invert,
  type Symmetric,
  times,
  zeros,
} from "../filter/symmetric.ts";
import { POSITION_STATES } from "../motion/motion.ts";

export interface Screening {
  /** By their places among the observations. */
  misfits: Set<number>;
  /** How far the antenna is from where it was expected, beyond what the filter allows for. */
  jumpM: number;
}

const SLIP_SIGMAS = 4;
/** A jump of about this size is considered. It must explain as much as a slip does. */
const JUMP_SIGMA_M = 1;

/** Frees the innovations along one direction, give or take `variance`. */
function release(precision: Symmetric, direction: Float64Array, variance: number): void {
  const felt = times(precision, direction);
  addOuter(precision, felt, -1 / (1 / variance + inner(direction, felt)));
}

/** The likeliest jump, and how much of the innovations' squared length it explains. */
function jumpOf(
  precision: Symmetric,
  axes: Float64Array[],
  pulls: Float64Array,
): { sizeM: number; gain: number } {
  const felt = axes.map((axis) => times(precision, axis));
  const normal = zeros(axes.length);
  axes.forEach((axis, i) => {
    for (let j = 0; j <= i; j++) {
      normal.cells[cellOf(i, j)] = inner(axis, felt[j]) + Number(i === j) / JUMP_SIGMA_M ** 2;
    }
  });
  const slopes = Float64Array.from(axes, (axis) => inner(axis, pulls));
  const jumpM = times(invert(normal)?.inverse ?? zeros(axes.length), slopes);
  return { sizeM: Math.sqrt(inner(jumpM, jumpM)), gain: inner(jumpM, slopes) };
}

/** Baarda's data snooping: the fault that explains most is allowed for, until none explains much. */
export function screen(filter: Filter, observations: Observation[], mayJump: boolean): Screening {
  const rows = observations.map(({ partials }) => rowOf(filter, partials));
  const covariance = zeros(rows.length);
  rows.forEach((row, i) => {
    for (let j = 0; j <= i; j++) covariance.cells[cellOf(i, j)] = between(filter.covariance, row, rows[j]);
    covariance.cells[cellOf(i, i)] += observations[i].sigma ** 2;
  });
  const precision = invert(covariance)?.inverse;
  if (!precision) return { misfits: new Set(rows.keys()), jumpM: 0 };
  const residuals = Float64Array.from(observations, ({ residual }) => residual);
  const axes = POSITION_STATES.map((name) =>
    Float64Array.from(observations, ({ partials }) => partials[name] ?? 0)
  );
  const misfits = new Set<number>();
  // Without the jump, so that its size can be told once the slips are known.
  const steady = { ...precision, cells: precision.cells.slice() };
  let jumped = false;
  for (;;) {
    const pulls = times(precision, residuals);
    const gains = Array.from(
      pulls,
      (pull, i) => misfits.has(i) ? 0 : pull * pull / Math.max(precision.cells[cellOf(i, i)], 1e-6),
    );
    const most = Math.max(...gains, SLIP_SIGMAS ** 2);
    if (mayJump && !jumped && jumpOf(precision, axes, pulls).gain > most) {
      jumped = true;
      for (const axis of axes) release(precision, axis, JUMP_SIGMA_M ** 2);
      continue;
    }
    const worst = gains.indexOf(most);
    if (worst < 0) {
      return { misfits, jumpM: jumped ? jumpOf(steady, axes, times(steady, residuals)).sizeM : 0 };
    }
    misfits.add(worst);
    residuals[worst] = 0;
    const alone = Float64Array.from(rows, (_, i) => Number(i === worst));
    for (const each of [precision, steady]) release(each, alone, Infinity);
  }
}
