/** Judges the ranges of many keyframes together: which were direct, where the track lay, and what the surroundings were. */
import type { Vector3 } from "../../gnss/frames.ts";
import type { Satellite } from "../../gnss/satellite.ts";
import { type Information, type Moments, momentsOf } from "../filter/marginal.ts";
import { judge, logDensity, type Mixture, pullOf, type Verdict } from "../filter/mixture.ts";
import { addRowOuter, along, cellOf, copyOf, inner, type Row, squared, times } from "../filter/symmetric.ts";
import { count, tilted, tiltsOf } from "./error_model.ts";
import type { Weighting } from "./weighting.ts";

/** One range, as a function of the unknowns. */
export interface Exhibit {
  row: Row;
  /** Where the unknowns are all zero. */
  errorM: number;
  errors: Mixture;
  /** The index of its keyframe. */
  frame: number;
  satellite: Satellite;
  direction: Vector3;
}

/** All that is to be judged. The unknowns are offsets from the filter's present values. */
export interface Case {
  /** What is known of them without these ranges. */
  prior: Information;
  exhibits: Exhibit[];
  framesS: number[];
  /** The unknowns begin with the four of each knot. */
  knotsS: number[];
  weighting: Weighting;
}

export interface Draft extends Moments {
  verdicts: Verdict[];
  /** For each keyframe. */
  surroundings: number[];
}

export interface Opinion extends Draft {
  information: Information;
}

/** A range's repeats are taken out with it before it is judged, but only up to this share of what is known. */
const MOST_TAKEN_OUT = 0.7;
/** All ranges are judged at once, so each may go only part of the way. */
const DAMPING = 0.6;
/** Surroundings change over about this long. */
const SURROUNDINGS_S = 15;
const MOST_SURROUNDINGS_STEP = 1;
/** An opinion has settled when no unknown moves by more than this many of its sigmas. */
const SETTLED_SIGMAS = 0.3;

/** Adds `sign` times the evidence of one range. */
export function addEvidence(
  { precision, pull }: Information,
  exhibit: Exhibit,
  verdict: Verdict,
  sign = 1,
): void {
  const { row, errorM } = exhibit;
  if (verdict.precision > 0) addRowOuter(precision, row, sign * verdict.precision);
  const push = sign * pullOf(verdict, errorM);
  for (let at = 0; at < row.length; at += 2) pull[row[at]] += row[at + 1] * push;
}

export function informationOf({ prior, exhibits }: Case, verdicts: Verdict[]): Information {
  const sum = { precision: copyOf(prior.precision), pull: prior.pull.slice() };
  exhibits.forEach((exhibit, index) => addEvidence(sum, exhibit, verdicts[index]));
  return sum;
}

/** Each range's errors in the surroundings of its keyframe. */
export function errorsAmong({ exhibits, weighting }: Case, surroundings: number[]): Mixture[] {
  const tilts = surroundings.map((each) => tiltsOf(weighting.model.ranges, each));
  return exhibits.map(({ errors, frame }) => ({ ...errors, weights: tilted(errors.weights, tilts[frame]) }));
}

/** Each value's sum with its neighbours in time, which count for less as they lie further. */
function pooled(values: number[], timesS: number[]): number[] {
  const sums = [...values];
  for (const sense of [1, -1]) {
    let carried = 0;
    for (let at = sense > 0 ? 1 : values.length - 2; at >= 0 && at < values.length; at += sense) {
      carried = (carried + values[at - sense]) *
        Math.exp(-Math.abs(timesS[at] - timesS[at - sense]) / SURROUNDINGS_S);
      sums[at] += carried;
    }
  }
  return sums;
}

/** One step of Newton's method. */
function betterSurroundings(
  matter: Case,
  before: number[],
  mixtures: Mixture[],
  verdicts: Verdict[],
): number[] {
  const { exhibits, framesS, weighting: { model, surroundingsSigma } } = matter;
  if (surroundingsSigma === 0) return before;
  const tallies = framesS.map(() => ({ slope: 0, curvature: 0 }));
  exhibits.forEach(({ frame }, index) => {
    const { weights, repeats } = mixtures[index];
    count(tallies[frame], model.ranges, weights, verdicts[index].shares, 1 / repeats);
  });
  const pulls = pooled(
    tallies.map(({ slope, curvature }, frame) => slope + curvature * before[frame]),
    framesS,
  );
  const curvatures = pooled(tallies.map(({ curvature }) => curvature), framesS);
  return before.map((was, frame) => {
    const step = pulls[frame] / (curvatures[frame] + 1 / surroundingsSigma ** 2) - was;
    return was + Math.max(Math.min(step, MOST_SURROUNDINGS_STEP), -MOST_SURROUNDINGS_STEP);
  });
}

function sweep(matter: Case, opinion: Draft): Opinion | undefined {
  const mixtures = errorsAmong(matter, opinion.surroundings);
  const verdicts = matter.exhibits.map(({ row, errorM }, index) => {
    const earlier = opinion.verdicts[index];
    const variance = squared(opinion.covariance, row);
    const verdict = judge(
      mixtures[index],
      errorM - along(row, opinion.mean),
      variance,
      earlier,
      MOST_TAKEN_OUT,
    );
    if (earlier.shares.length === 0) return verdict;
    verdict.precision += (1 - DAMPING) * (earlier.precision - verdict.precision);
    verdict.information += (1 - DAMPING) * (earlier.information - verdict.information);
    return verdict;
  });
  const information = informationOf(matter, verdicts);
  const moments = momentsOf(information);
  const surroundings = betterSurroundings(matter, opinion.surroundings, mixtures, verdicts);
  return moments && { ...moments, information, verdicts, surroundings };
}

function hasSettled(before: Moments, after: Moments): boolean {
  return after.mean.every((mean, unknown) => {
    const [was, is] = [before, after].map(({ covariance }) =>
      Math.sqrt(covariance.cells[cellOf(unknown, unknown)])
    );
    return Math.abs(mean - before.mean[unknown]) + Math.abs(is - was) < SETTLED_SIGMAS * is;
  });
}

/** Judges every range again, until the opinion settles or the sweeps are spent. Undefined if rounding spoils it. */
export function deliberate(matter: Case, start: Draft, sweeps: number): Opinion | undefined {
  const opinion = sweep(matter, start);
  if (!opinion || sweeps <= 1 || hasSettled(start, opinion)) return opinion;
  return deliberate(matter, opinion, sweeps - 1);
}

/** Three-point Gauss-Hermite quadrature: sigmas from the mean, and weights. */
const NODES = [[-Math.sqrt(3), 1 / 6], [0, 2 / 3], [Math.sqrt(3), 1 / 6]];

/** The variational bound on the log evidence for an opinion, but for the prior's own constant. */
export function scoreOf(matter: Case, opinion: Opinion): number {
  const { prior: { precision, pull }, exhibits, framesS, weighting: { surroundingsSigma } } = matter;
  const { mean, covariance, logDeterminant, surroundings } = opinion;
  let spread = 2 * inner(covariance.cells, precision.cells);
  for (let i = 0; i < mean.length; i++) {
    spread -= covariance.cells[cellOf(i, i)] * precision.cells[cellOf(i, i)];
  }
  let score = inner(pull, mean) - (inner(times(precision, mean), mean) + spread - logDeterminant) / 2;
  errorsAmong(matter, surroundings).forEach((errors, index) => {
    const { row, errorM } = exhibits[index];
    const sigmaM = Math.sqrt(squared(covariance, row));
    const leftM = errorM - along(row, mean);
    for (const [sigmas, weight] of NODES) {
      score += weight * logDensity(errors, leftM + sigmas * sigmaM) / errors.repeats;
    }
  });
  const neighbours = pooled(framesS.map(() => 1), framesS);
  surroundings.forEach((each, frame) =>
    score -= each && (each / surroundingsSigma) ** 2 / 2 / neighbours[frame]
  );
  return score;
}
