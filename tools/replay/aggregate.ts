/** How one figure stands for many. */
import { percentile } from "../analysis/compare.ts";

export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function rms(values: number[]): number {
  return Math.sqrt(mean(values.map((value) => value * value)));
}

const AGGREGATES = {
  mean,
  rms,
  median: (values: number[]) => percentile(values, 0.5),
  min: (values: number[]) => percentile(values, 0),
  max: (values: number[]) => percentile(values, 1),
};

export type AggregateName = keyof typeof AGGREGATES;
export const AGGREGATE_NAMES = Object.keys(AGGREGATES) as AggregateName[];

/** Undefined if any value is: a run that got no fix must not improve its row by dropping out of it. */
export function aggregate(name: AggregateName, values: (number | undefined)[]): number | undefined {
  return values.length && !values.includes(undefined) ? AGGREGATES[name](values as number[]) : undefined;
}
