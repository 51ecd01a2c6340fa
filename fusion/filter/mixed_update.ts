/** Updates the filter with one epoch's readings of a few quantities, such as Dopplers of the velocity and the drift. */
import { type Filter, inform, rowOf } from "./filter.ts";
import { judge, type Mixture, pullOf, UNJUDGED, type Verdict } from "./mixture.ts";
import { chain, type Partials } from "./states.ts";
import {
  addOuter,
  addRowOuter,
  along,
  between,
  cellOf,
  copyOf,
  type Row,
  squared,
  type Symmetric,
  timesRow,
  zeros,
} from "./symmetric.ts";

export interface MixedReading {
  /** Its partials by the quantities. */
  row: Row;
  residual: number;
  errors: Mixture;
}

const SWEEPS = 4;

interface Judgement {
  verdicts: Verdict[];
  /** Of the quantities, from their predictions. */
  mean: Float64Array;
}

function judgeInTurn(prior: Symmetric, readings: MixedReading[], sweeps: number): Judgement {
  const covariance = copyOf(prior);
  const mean = new Float64Array(prior.size);
  const spread = new Float64Array(prior.size);
  const verdicts = readings.map(() => UNJUDGED);
  for (let sweep = 0; sweep < sweeps; sweep++) {
    readings.forEach(({ row, residual, errors }, index) => {
      const variance = Math.max(along(row, timesRow(covariance, row, spread)), 1e-12);
      const error = residual - along(row, mean);
      const earlier = verdicts[index];
      const verdict = verdicts[index] = judge(errors, error, variance, earlier);
      const added = verdict.precision - earlier.precision;
      const damping = 1 / (1 + added * variance);
      const pull = (pullOf(verdict, error) - pullOf(earlier, error)) * damping;
      for (let i = 0; i < mean.length; i++) mean[i] += spread[i] * pull;
      addOuter(covariance, spread, -added * damping);
    });
  }
  return { verdicts, mean };
}

/** Put the most trusted readings first: where the prediction is vague, they choose among the modes. */
export function judgeTogether(prior: Symmetric, readings: MixedReading[]): Judgement {
  const swept = judgeInTurn(prior, readings, SWEEPS);
  const reach = readings.reduce((most, { residual }) => Math.max(most, Math.abs(residual)), 0);
  const settled = readings.every(({ row }) =>
    Math.abs(along(row, swept.mean)) <= reach + 3 * Math.sqrt(squared(prior, row))
  );
  // The sweeps need not converge. One alone cannot run away.
  return settled ? swept : judgeInTurn(prior, readings, 1);
}

/** Takes in the readings as these verdicts have them, in one update for each quantity, however many they are. */
export function observeJudged(
  filter: Filter,
  quantities: Partials[],
  readings: MixedReading[],
  verdicts: Verdict[],
): void {
  const size = quantities.length;
  const precision = zeros(size);
  const information = new Float64Array(size);
  readings.forEach(({ row, residual }, index) => {
    addRowOuter(precision, row, verdicts[index].precision);
    for (let at = 0; at < row.length; at += 2) {
      information[row[at]] += row[at + 1] * pullOf(verdicts[index], residual);
    }
  });
  // L D Lᵀ turns the summed evidence into independent readings of mixes of the quantities.
  const parts = quantities.map((_, k) => {
    const pivot = precision.cells[cellOf(k, k)] > 1e-12 ? precision.cells[cellOf(k, k)] : 0;
    const mix = new Float64Array(size).map((_, i) =>
      i > k && pivot ? precision.cells[cellOf(i, k)] / pivot : Number(i === k)
    );
    const pull = information[k];
    addOuter(precision, mix, -pivot);
    mix.forEach((share, i) => information[i] -= share * pull);
    const partials = quantities.reduce((sum, each, i) => mix[i] ? chain(sum, mix[i], each) : sum, {});
    return { row: rowOf(filter, partials), pivot, pull };
  });
  inform(
    filter,
    parts.map(({ row }) => row),
    (k, moved) => [parts[k].pivot, parts[k].pull - parts[k].pivot * moved],
  );
}

/** The covariance of some quantities. */
export function covarianceOf(filter: Filter, quantities: Partials[]): Symmetric {
  const rows = quantities.map((partials) => rowOf(filter, partials));
  const covariance = zeros(rows.length);
  rows.forEach((row, i) => {
    for (let j = 0; j <= i; j++) covariance.cells[cellOf(i, j)] = between(filter.covariance, row, rows[j]);
  });
  return covariance;
}

export function observeMixed(filter: Filter, quantities: Partials[], readings: MixedReading[]): Verdict[] {
  const { verdicts } = judgeTogether(covarianceOf(filter, quantities), readings);
  observeJudged(filter, quantities, readings, verdicts);
  return verdicts;
}
