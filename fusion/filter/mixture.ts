/**
 * Updates the filter with a set of readings whose errors are Gaussian mixtures, by expectation propagation:
 * each reading is judged against the prediction and all the others, and replaced by the Gaussian that moves
 * the estimate as the mixture would.
 */
import { covarianceOfRows, type Filter, inform, rowOf } from "./filter.ts";
import type { Observation } from "./states.ts";

/** One kind of error. It adds to the reading's own white noise. */
export interface ErrorKind {
  mean: number;
  sigma: number;
}

export interface MixedObservation extends Observation {
  kinds: readonly ErrorKind[];
  /** How likely each kind is beforehand. */
  weights: readonly number[];
  /** How many readings in a row share one error. Each then carries that much less of the evidence. */
  repeats: number;
  /** The same for its own noise, which a receiver may have smoothed. */
  noiseRepeats: number;
  /** The density of a wild reading, as a fraction of the widest kind's at its peak. */
  wildOdds?: number;
}

export interface Verdict {
  /** How likely each kind is afterwards. They fall short of 1 by the chance that the reading is wild. */
  shares: number[];
  precision: number;
  information: number;
}

const SWEEPS = 4;
/** Readings that could be of either kind widen the estimate. Together they may take this share of its precision. */
const MOST_WIDENING = 0.3;
/** About five sigmas out. */
const WILD_ODDS = 1e-6;

/** The Gaussian stand-in for one reading, given that the rest put its quantity at `mean` with `variance`. */
function judge(reading: MixedObservation, mean: number, variance: number): Verdict {
  const { kinds, weights } = reading;
  const plainVariance = variance + reading.sigma * reading.sigma;
  const shares = new Array<number>(kinds.length);
  let total = (reading.wildOdds ?? WILD_ODDS) / Math.sqrt(plainVariance + kinds[kinds.length - 1].sigma ** 2);
  let slope = 0;
  let curvature = 0;
  for (let k = 0; k < kinds.length; k++) {
    const inverse = 1 / (plainVariance + kinds[k].sigma * kinds[k].sigma);
    const miss = reading.residual - mean - kinds[k].mean;
    const pull = miss * inverse;
    const share = shares[k] = weights[k] * Math.sqrt(inverse) * Math.exp(-0.5 * miss * pull);
    total += share;
    slope += share * pull;
    curvature += share * (inverse - pull * pull);
  }
  for (let k = 0; k < kinds.length; k++) shares[k] /= total;
  slope /= total;
  const shrink = Math.max(curvature / total + slope * slope, -1 / plainVariance);
  const remaining = Math.max(1 - shrink * variance, 1e-12);
  return {
    shares,
    precision: shrink / remaining,
    information: (slope + shrink * mean) / remaining,
  };
}

/** The joint Gaussian of the observed quantities, as offsets from their predictions. */
class Joint {
  readonly means: Float64Array;
  private readonly covariance: Float64Array;
  private readonly column: Float64Array;

  constructor(filter: Filter, rows: number[][]) {
    const count = rows.length;
    this.means = new Float64Array(count);
    this.column = new Float64Array(count);
    this.covariance = new Float64Array(count * count);
    for (let i = 0; i < count; i++) {
      for (let j = 0; j <= i; j++) {
        this.covariance[i * count + j] = this.covariance[j * count + i] = covarianceOfRows(
          filter,
          rows[i],
          rows[j],
        );
      }
    }
  }

  variance(index: number): number {
    return this.covariance[index * (this.means.length + 1)];
  }

  inform(index: number, precision: number, information: number): void {
    const { means, column, covariance } = this;
    const count = means.length;
    const damping = 1 / (1 + precision * this.variance(index));
    const pull = (information - precision * means[index]) * damping;
    for (let i = 0; i < count; i++) column[i] = covariance[index * count + i];
    for (let i = 0; i < count; i++) {
      means[i] += column[i] * pull;
      const factor = column[i] * precision * damping;
      for (let j = 0; j < count; j++) covariance[i * count + j] -= factor * column[j];
    }
  }
}

function judgeTogether(joint: Joint, readings: MixedObservation[], sweeps: number): Verdict[] {
  const verdicts: Verdict[] = [];
  const floors = readings.map((_, index) =>
    -MOST_WIDENING / readings.length / Math.max(joint.variance(index), 1e-12)
  );
  for (let sweep = 0; sweep < sweeps; sweep++) {
    readings.forEach((reading, index) => {
      const { precision = 0, information = 0 } = verdicts[index] ?? {};
      const variance = Math.max(joint.variance(index), 1e-12);
      const othersVariance = 1 / Math.max(1 / variance - precision, 1e-12);
      const othersMean = (joint.means[index] / variance - information) * othersVariance;
      const verdict = verdicts[index] = judge(reading, othersMean, othersVariance);
      // Only the white part of the error is new in each reading.
      const white = Math.max(Math.min(verdict.precision * reading.sigma * reading.sigma, 1), 0);
      const novelty = 1 / (white * reading.noiseRepeats + (1 - white) * reading.repeats);
      verdict.precision *= novelty;
      verdict.information *= novelty;
      const raised = Math.max(floors[index] - verdict.precision, 0);
      verdict.precision += raised;
      verdict.information += raised * othersMean;
      joint.inform(index, verdict.precision - precision, verdict.information - information);
    });
  }
  return verdicts;
}

/** Put the most trusted readings first: where the prediction is vague, they choose among the modes. */
export function observeMixed(filter: Filter, readings: MixedObservation[]): Verdict[] {
  const rows = readings.map(({ partials }) => rowOf(filter, partials));
  const joint = new Joint(filter, rows);
  const reach = readings.reduce((most, { residual }) => Math.max(most, Math.abs(residual)), 0);
  const limits = readings.map((_, index) => reach + 3 * Math.sqrt(joint.variance(index)));
  let verdicts = judgeTogether(joint, readings, SWEEPS);
  // The sweeps need not converge. One alone cannot run away.
  if (!limits.every((limit, index) => Math.abs(joint.means[index]) <= limit)) {
    verdicts = judgeTogether(new Joint(filter, rows), readings, 1);
  }
  inform(filter, rows, (index, moved) => {
    const { precision, information } = verdicts[index];
    return [precision, information - precision * moved];
  });
  return verdicts;
}
