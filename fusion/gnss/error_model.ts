/**
 * How ranges and Dopplers err. Each error is of one of a few kinds, from a clean direct ray to a far reflection.
 * The log odds of each kind are a sum over cues, such as how far the signal has faded. The numbers are all in
 * error_model.json, which `tightrope fit` writes.
 */
import fitted from "./error_model.json" with { type: "json" };

/** What is known of a signal before its error is looked at. Each is about 0 to 1, and 0 where it is left out. */
export type Cues = Record<string, number>;

export interface KindModel {
  mean: number;
  sigma: number;
  /** What a Doppler's sigma gains for each m/s of level speed across the ray: a reflection comes from elsewhere than the satellite. */
  sigmaPerMps?: number;
  /** From 0 for a clean ray to 1 for a reflection: how far its odds follow the surroundings. */
  reflected: number;
  logOdds: number;
  byCue: Cues;
}

export interface ErrorModel {
  /** In metres. The first four are the direct ray's, and the rest come late. */
  ranges: KindModel[];
  /** In m/s. The first two are the direct ray's. */
  rates: KindModel[];
  /** How long one error lasts, and how far reflections bend the odometry. weighting.ts says how each is used. */
  rangesLast: { drivenM: number; atRestS: number; timesInClutter: number; newS: number };
  ratesLast: { leastS: number; reflectedS: number; guidedM: number; guidedReflectingS: number };
  bending: { guidedM2PerM: number; freeM2PerM: number; upShare: number; soundRates: number };
  /** Absent from older tables, which take the built-in figures. */
  phases?: PhaseModel;
}

/** How a change of phase errs. Its kinds and their odds are a Doppler's. */
export interface PhaseModel {
  /** The sigmas of the two direct kinds over a second, in metres. They grow with the root of the time. */
  directM: number[];
  /** The odds of a slip that nothing has shown, and about its size. */
  slipOdds: number;
  slipM: number;
  /** So many direct phases check one another. With none to spare, one error in clutter lasts `uncheckedS`. */
  soundPhases: number;
  uncheckedS: number;
  /** How long a reflection's error lasts in clutter. */
  reflectedS: number;
}

export const FITTED_ERRORS: ErrorModel = fitted as ErrorModel;
export const DIRECT_KINDS = { ranges: 4, rates: 2 };
/** How far the log odds of a reflection differ from one stretch of road to another, as a sigma. */
export const SURROUNDINGS_SIGMA = 1.5;

function normalise(weights: number[]): number[] {
  let total = 0;
  for (let kind = 0; kind < weights.length; kind++) total += weights[kind];
  for (let kind = 0; kind < weights.length; kind++) weights[kind] /= total;
  return weights;
}

/** Cues always come in one order, and looking each up by name would be most of the work. */
const SLOPES = new WeakMap<Cues, number[]>();

function slopesOf({ byCue }: KindModel, cues: Cues): number[] {
  let slopes = SLOPES.get(byCue);
  if (!slopes) SLOPES.set(byCue, slopes = Object.keys(cues).map((cue) => byCue[cue] ?? 0));
  return slopes;
}

/** How likely each kind is in average surroundings. */
export function weightsOf(kinds: readonly KindModel[], cues: Cues): number[] {
  const values = Object.values(cues);
  return normalise(kinds.map((kind) => {
    const slopes = slopesOf(kind, cues);
    let logOdds = kind.logOdds;
    for (let cue = 0; cue < values.length; cue++) logOdds += values[cue] * slopes[cue];
    return Math.exp(logOdds);
  }));
}

/** What surroundings multiply each kind's odds by. Above 0 they reflect more than the average. */
export function tiltsOf(kinds: readonly KindModel[], surroundings: number): number[] {
  return kinds.map(({ reflected }) => Math.exp(reflected * surroundings));
}

export function tilted(weights: readonly number[], tilts: number[]): number[] {
  const products = weights.slice();
  for (let kind = 0; kind < products.length; kind++) products[kind] *= tilts[kind];
  return normalise(products);
}

/** What verdicts say of the surroundings: the slope of their log likelihood, and its curvature. */
export interface Tally {
  slope: number;
  curvature: number;
}

/** Counts a reading whose kinds had these `weights` before and have these `shares` now. */
export function count(
  tally: Tally,
  kinds: readonly KindModel[],
  weights: readonly number[],
  shares: readonly number[],
  novelty: number,
): void {
  let expected = 0;
  let square = 0;
  let found = 0;
  for (let kind = 0; kind < shares.length; kind++) {
    const { reflected } = kinds[kind];
    expected += weights[kind] * reflected;
    square += weights[kind] * reflected * reflected;
    found += shares[kind] * (1 - reflected);
  }
  // What is left of the shares is wild, which counts as a reflection.
  tally.slope += novelty * (1 - found - expected);
  tally.curvature += novelty * (square - expected * expected);
}
