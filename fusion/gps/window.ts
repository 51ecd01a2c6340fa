/**
 * A robust filter that has gone wrong takes every good range for a reflection, and stays wrong. So the ranges of
 * the last minute and a half are kept and solved again, from many starts, for a shift of the whole track and the clock.
 */
import { leastSquares } from "../filter/least_squares.ts";
import { OPEN_SKY_WEIGHTS, RANGE_KINDS } from "./error_model.ts";

/** East, north, up and the clock's bias, in metres. */
export type Shift = number[];

export interface KeptRange {
  atS: number;
  /** By the four parts of a shift. */
  partials: number[];
  /** Against the track as it has since been corrected. */
  residualM: number;
  varianceM2: number;
  /** Of the kinds of error, before anything was learned: what is learned is as wrong as the filter. */
  weights: number[];
  /** The part of it that is new evidence. */
  novelty: number;
}

export interface Rival {
  shift: Shift;
  /** Against the best fit near the filter's own solution. */
  logOdds: number;
}

const REFINEMENTS = 4;
const STARTING_RANGES = 6;
/** A start is first judged as if it could be this far from its peak. */
const ROUGH_M2 = 16;
const NOWHERE_M = 1000;
const REFINED_STARTS = 2;
const WILD_PER_M = 2e-5;

function fitted({ partials, residualM }: KeptRange, shift: Shift): number {
  return residualM - partials[0] * shift[0] - partials[1] * shift[1] - partials[2] * shift[2] -
    partials[3] * shift[3];
}

/** A range's log likelihood at a shift, and the Gaussian that stands for it there in a step of EM. */
function weigh(
  range: KeptRange,
  shift: Shift,
  blurM2: number,
): { log: number; precision: number; pull: number } {
  const residualM = fitted(range, shift);
  let total = WILD_PER_M;
  let precision = 0;
  let pull = 0;
  for (let kind = 0; kind < RANGE_KINDS.length; kind++) {
    const { mean, sigma } = RANGE_KINDS[kind];
    const inverse = 1 / (range.varianceM2 + blurM2 + sigma * sigma);
    const missM = residualM - mean;
    const exponent = 0.5 * missM * missM * inverse;
    if (exponent > 16) continue;
    const share = range.weights[kind] * Math.sqrt(inverse) * Math.exp(-exponent);
    total += share;
    precision += share * inverse;
    pull += share * inverse * missM;
  }
  return { log: Math.log(total), precision: precision / total, pull: pull / total };
}

function score(ranges: KeptRange[], shift: Shift, blurM2: number): number {
  let sum = 0;
  for (const range of ranges) sum += range.novelty * weigh(range, shift, blurM2).log;
  return sum;
}

/** Climbs to the nearest peak, held within about `reachM` of no shift at all. */
function refine(ranges: KeptRange[], start: Shift, reachM: number[]): Shift {
  let shift = start;
  for (let left = REFINEMENTS - 1; left >= 0; left--) {
    const equations = shift.map((part, axis) => ({
      coefficients: shift.map((_, other) => Number(axis === other)),
      value: -part,
      sigma: reachM[axis],
    }));
    for (const range of ranges) {
      const { precision, pull } = weigh(range, shift, ROUGH_M2 * left / REFINEMENTS);
      if (precision < 1e-6) continue;
      const sigma = 1 / Math.sqrt(precision * range.novelty);
      equations.push({ coefficients: range.partials, value: pull / precision, sigma });
    }
    const step = leastSquares(equations, false)?.unknowns;
    if (step) shift = shift.map((part, axis) => part + step[axis]);
  }
  return shift;
}

function* fours<Item>(items: Item[], chosen: Item[] = []): Generator<Item[]> {
  if (chosen.length === 4) yield chosen;
  else for (const [at, item] of items.entries()) yield* fours(items.slice(at + 1), [...chosen, item]);
}

/** The shift at which each four of the newest, likeliest ranges are all direct. */
function starts(ranges: KeptRange[]): Shift[] {
  const newest = ranges.filter(({ atS }) => atS === ranges[ranges.length - 1].atS)
    .sort((a, b) => b.weights[0] + b.weights[1] - a.weights[0] - a.weights[1]);
  return [...fours(newest.slice(0, STARTING_RANGES))].flatMap((four) => {
    const equations = four.map(({ partials, residualM }) => ({
      coefficients: partials,
      value: residualM,
      sigma: 1,
    }));
    const fit = leastSquares(equations, false);
    return fit ? [fit.unknowns] : [];
  });
}

/** The best other solution. `sigmasM` are the filter's own, and `last` is the rival that was found before. */
export function findRival(ranges: KeptRange[], sigmasM: number[], last?: Shift): Rival | undefined {
  const fresh = starts(ranges).map((shift) => ({ shift, log: score(ranges, shift, ROUGH_M2) }))
    .sort((a, b) => b.log - a.log).slice(0, REFINED_STARTS).map(({ shift }) => shift);
  const own = refine(ranges, [0, 0, 0, 0], sigmasM);
  // Under trees weak signals are direct, and a shift that makes them look late is no better for that.
  const open = ranges.map((range) => ({ ...range, weights: OPEN_SKY_WEIGHTS }));
  const ownLog = Math.max(score(ranges, own, 0), score(open, refine(open, [0, 0, 0, 0], sigmasM), 0));
  return [...fresh, ...last ? [last] : []]
    .map((start) => refine(ranges, start, start.map(() => NOWHERE_M)))
    .filter((shift) => shift.some((part, axis) => Math.abs(part) > 2 * sigmasM[axis]))
    .map((shift) => ({ shift, logOdds: score(ranges, shift, 0) - ownLog }))
    .sort((a, b) => b.logOdds - a.logOdds)[0];
}

/** After the ranges have moved the filter by this much. */
export function shiftRanges(ranges: KeptRange[], shift: Shift): void {
  for (const range of ranges) range.residualM = fitted(range, shift);
}
