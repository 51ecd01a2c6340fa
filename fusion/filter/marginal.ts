/** Some of the filter's states taken aside, so that evidence about them can be revised as a whole. */
import type { Filter } from "./filter.ts";
import type { StateName } from "./states.ts";
import { cellOf, inner, invert, type Symmetric, times, zeros } from "./symmetric.ts";

/** A Gaussian of offsets from the states' present values. */
export interface Moments {
  mean: Float64Array;
  covariance: Symmetric;
  /** Of the covariance. */
  logDeterminant: number;
}

/** The same in the form in which evidence adds up. */
export interface Information {
  precision: Symmetric;
  pull: Float64Array;
}

export interface Marginal extends Moments, Information {
  names: StateName[];
  slots: number[];
}

/** Undefined if rounding has left their covariance without an inverse. */
export function marginalOf(filter: Filter, names: StateName[]): Marginal | undefined {
  const slots = names.map((name) => filter.names.indexOf(name));
  const covariance = zeros(slots.length);
  for (let i = 0, at = 0; i < slots.length; i++) {
    for (let j = 0; j <= i; j++) covariance.cells[at++] = filter.covariance.cells[cellOf(slots[i], slots[j])];
  }
  const inverted = invert(covariance);
  if (!inverted) return undefined;
  const [mean, pull] = [new Float64Array(slots.length), new Float64Array(slots.length)];
  return {
    names,
    slots,
    mean,
    covariance,
    logDeterminant: -inverted.logDeterminant,
    precision: inverted.inverse,
    pull,
  };
}

export function momentsOf({ precision, pull }: Information): Moments | undefined {
  const inverted = invert(precision);
  if (!inverted) return undefined;
  const { inverse: covariance, logDeterminant } = inverted;
  return { mean: times(covariance, pull), covariance, logDeterminant };
}

/** Gives those states new moments. The others follow as they are correlated with them. */
export function revise(filter: Filter, { slots, precision }: Marginal, { mean, covariance }: Moments): void {
  const { state, names, covariance: { cells } } = filter;
  const others = names.flatMap((_, slot) => slots.includes(slot) ? [] : slot);
  const regressions: Float64Array[] = [];
  const spread = new Float64Array(slots.length);
  for (const other of others) {
    slots.forEach((slot, i) => spread[i] = cells[cellOf(other, slot)]);
    const regression = times(precision, spread);
    const change = times(covariance, regression);
    slots.forEach((slot, i) => {
      cells[cellOf(other, slot)] = change[i];
      change[i] -= spread[i];
    });
    regressions.push(regression);
    regressions.forEach((each, index) => cells[cellOf(other, others[index])] += inner(change, each));
    state[names[other]] += inner(regression, mean);
  }
  for (let i = 0, at = 0; i < slots.length; i++) {
    state[names[slots[i]]] += mean[i];
    for (let j = 0; j <= i; j++) cells[cellOf(slots[i], slots[j])] = covariance.cells[at++];
  }
}
