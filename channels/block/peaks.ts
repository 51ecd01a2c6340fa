/** Finds peaks in one grid, and places them between its cells. */
import { CHIP_M } from "../../gnss/constants.ts";
import { TAP_M } from "../correlator/kernels.ts";
import { balancePoint, vertex } from "../statistics.ts";
import type { Grid } from "./grid.ts";
import type { Window } from "./window.ts";

/** From the prediction: later, and higher. */
export interface Offset {
  delayM: number;
  frequencyHz: number;
}

/** The highest cell within so many rows and columns of the middle. */
export function highest(
  { window: { rows, columns }, power }: Grid,
  reachRows = rows,
  reachColumns = columns,
): number {
  const skipRows = Math.max(0, (rows >> 1) - reachRows);
  const skipColumns = Math.max(0, (columns >> 1) - reachColumns);
  let best = skipRows * columns + skipColumns;
  let top = power[best];
  for (let row = skipRows; row < rows - skipRows; row++) {
    for (let cell = row * columns + skipColumns; cell < (row + 1) * columns - skipColumns; cell++) {
      if (power[cell] > top) top = power[best = cell];
    }
  }
  return best;
}

/** Walks uphill in frequency. */
export function summit({ window: { columns }, power }: Grid, cell: number): number {
  for (;;) {
    const higher = (power[cell + columns] ?? 0) > (power[cell - columns] ?? 0)
      ? cell + columns
      : cell - columns;
    if (!(power[higher] > power[cell])) return cell;
    cell = higher;
  }
}

/** A side peak is mistaken for the true one only if noise lifts it by this much more. */
const SIDE_PEAK_SIGMAS = 2.5;

/**
 * The true peak, where `cell` may be its side peak: the highest of it and its neighbours half a chip away. One within
 * `reachColumns` of the prediction yields only to another that is clearly higher, such as a reflection whose early
 * side peak it is.
 */
export function mainPeak(
  { window, power, noiseMean, noiseVariance }: Grid,
  cell: number,
  reachColumns: number,
): number {
  const { columns, stepTaps, modulation: { sidePeakM } } = window;
  if (!sidePeakM) return cell;
  const first = cell - cell % columns;
  const apart = Math.round(sidePeakM / TAP_M / stepTaps);
  const excess = Math.max(0, power[cell] - noiseMean);
  const favour = SIDE_PEAK_SIGMAS * Math.sqrt(2 * noiseVariance * (1 + 2 * excess / noiseMean));
  const score = (column: number): number =>
    power[first + column] + (Math.abs(column - (columns - 1) / 2) <= reachColumns ? favour : 0);
  let best = cell - first;
  for (let side = cell - first - apart, sides = 0; sides < 2; side += 2 * apart, sides++) {
    for (let column = Math.max(0, side - 1); column <= Math.min(columns - 1, side + 1); column++) {
      if (score(column) > score(best)) best = column;
    }
  }
  return first + best;
}

/** A peak on the rim may be the flank of one outside. */
export function onRim({ rows, columns }: Window, cell: number): boolean {
  const row = Math.floor(cell / columns);
  const column = cell % columns;
  return row === 0 || row === rows - 1 || column === 0 || column === columns - 1;
}

/** Columns from prompt to early or late. A wider spacing is noisier, but linear over more of a weak signal's error. */
export function spacingOf(
  { columns, stepTaps, leastSpacingTaps, modulation: { spacingTaps } }: Window,
  strong: boolean,
  column: number,
): number {
  const room = Math.min(Math.ceil(column), columns - 1 - Math.floor(column), (columns - 1) / 2);
  const taps = Math.min(
    spacingTaps.most,
    Math.max(strong ? spacingTaps.strong : spacingTaps.weak, leastSpacingTaps),
  );
  return Math.max(1, Math.min(Math.round(taps / stepTaps), room));
}

export function spacingChips({ stepTaps }: Window, spacing: number): number {
  return Math.min(1.5, 2 * spacing * stepTaps * TAP_M / CHIP_M);
}

export function frequencyHzOf({ window: { rows, columns, stepHz }, power }: Grid, cell: number): number {
  const shift = vertex(
    Math.sqrt(power[cell - columns]),
    Math.sqrt(power[cell]),
    Math.sqrt(power[cell + columns]),
  );
  return (Math.floor(cell / columns) - (rows - 1) / 2 + shift) * stepHz;
}

export function offsetOf(grid: Grid, cell: number, strong: boolean): Offset {
  const { window, window: { columns, stepTaps }, power } = grid;
  const column = cell % columns;
  const row = power.subarray(cell - column, cell - column + columns);
  const balanced = balancePoint(row, column, spacingOf(window, strong, column));
  return {
    delayM: (balanced - (columns - 1) / 2) * stepTaps * TAP_M,
    frequencyHz: frequencyHzOf(grid, cell),
  };
}
