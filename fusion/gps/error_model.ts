/**
 * How ranges and Dopplers err: a fixed set of kinds of error, whose proportions depend on the signal's
 * strength. With "learned" weighting the proportions follow what the drive shows, by online EM.
 */
import type { ErrorKind } from "../filter/mixture.ts";

/** The first `DIRECT_KINDS` are the direct ray, clean or with multipath. A reflection is always late. */
export const RANGE_KINDS: readonly ErrorKind[] = [
  { mean: 0, sigma: 0.5 },
  { mean: 0.5, sigma: 2.5 },
  { mean: 9, sigma: 5 },
  { mean: 28, sigma: 13 },
  { mean: 70, sigma: 45 },
];
export const DIRECT_KINDS = 2;

/** A reflection arrives from elsewhere, so its rate is off by a fraction of the car's speed. */
export function rateKinds(speedMps: number): ErrorKind[] {
  return [
    { mean: 0, sigma: 0.02 },
    { mean: 0, sigma: 0.1 + 0.01 * speedMps },
    { mean: 0, sigma: 0.3 + 0.07 * speedMps },
    { mean: 0, sigma: 1 + 0.6 * speedMps },
  ];
}

/** For each class of signal, how much of each kind has been seen lately, in seconds of one satellite. */
export type Tallies = number[][];

export interface ErrorModel {
  ranges: Tallies;
  rates: Tallies;
}

/** Classes are 5 dB wide, from the strongest down. The last is for signals known to be reflections. */
const STRONGEST_DBHZ = 50;
const CLASS_DB = 5;
const REFLECTED_CLASS = 7;
/** The prior counts for this much evidence, and never fades, so that no kind is ever ruled out. */
const PRIOR_S = 15;
const MEMORY_S = 200;

export function signalClass(cn0Dbhz: number, reflected: boolean): number {
  if (reflected) return REFLECTED_CLASS;
  return Math.max(0, Math.min(REFLECTED_CLASS - 1, Math.ceil((STRONGEST_DBHZ - cn0Dbhz) / CLASS_DB)));
}

/** With nothing learned, a weak signal is more likely a reflection: walls cost 5 to 20 dB. */
const PRIOR_REFLECTED = [0.02, 0.08, 0.25, 0.5, 0.65, 0.7, 0.7, 0.97];

const PRIOR: ErrorModel = {
  ranges: PRIOR_REFLECTED.map((p) => [0.5 * (1 - p), 0.5 * (1 - p), 0.35 * p, 0.35 * p, 0.3 * p]),
  rates: PRIOR_REFLECTED.map((p) => [0.6 * (1 - p), 0.4 * (1 - p), 0.5 * p, 0.5 * p]),
};

export function newErrorModel(): ErrorModel {
  const blank = (prior: Tallies): Tallies => prior.map((weights) => weights.map(() => 0));
  return { ranges: blank(PRIOR.ranges), rates: blank(PRIOR.rates) };
}

export function weightsOf(model: ErrorModel, of: keyof ErrorModel, signal: number): number[] {
  const tally = model[of][signal], prior = PRIOR[of][signal];
  const totalS = tally.reduce((sum, seconds) => sum + seconds, PRIOR_S);
  return tally.map((seconds, kind) => (seconds + PRIOR_S * prior[kind]) / totalS);
}

/** Counts one reading, which stands for `seconds` of its satellite. */
export function learn(tally: number[], shares: number[], seconds: number): void {
  for (let kind = 0; kind < tally.length; kind++) {
    tally[kind] += seconds * (shares[kind] - tally[kind] / MEMORY_S);
  }
}
