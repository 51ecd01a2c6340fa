/**
 * How ranges and Dopplers err: a fixed set of kinds of error, whose proportions depend on the signal's strength
 * and on whether its Doppler has lately been the direct ray's. With "learned" weighting the proportions follow
 * what the drive shows, by online EM.
 */
import type { ErrorKind } from "../filter/mixture.ts";

/** The direct ray, clean, with multipath or noisy; then reflections, which are always late. */
export const RANGE_KINDS: readonly ErrorKind[] = [
  { mean: 0, sigma: 0.3 },
  { mean: 1, sigma: 2.5 },
  { mean: 1, sigma: 7 },
  { mean: 10, sigma: 5 },
  { mean: 28, sigma: 13 },
  { mean: 70, sigma: 45 },
];

/** The first two are the direct ray's. A reflection comes from elsewhere, so it is off by a share of the speed. */
export function rateKinds(speedMps: number): ErrorKind[] {
  return [
    { mean: 0, sigma: 0.02 },
    { mean: 0, sigma: 0.1 + 0.01 * speedMps },
    { mean: 0, sigma: 0.3 + 0.07 * speedMps },
    { mean: 0, sigma: 1 + 0.6 * speedMps },
  ];
}

/** What is known of a signal before its error is looked at. */
export interface Look {
  cn0Dbhz: number;
  /** The chance that its Doppler has lately been a reflection's. */
  astray: number;
  /** The tracker says that it is one. */
  flagged: boolean;
}

/** For each strength, how much of each kind has been seen lately, in seconds of one satellite. */
type Tallies = number[][];
/** For signals whose Doppler is true, and for those astray. */
export type ErrorModel = Record<"ranges" | "rates", [Tallies, Tallies]>;

/** Strengths are 5 dB wide, from the strongest down. */
const STRONGEST_DBHZ = 50;
const STRENGTH_DB = 5;
/** The prior counts for this much evidence, and never fades, so that no kind is ever ruled out. */
const PRIOR_S = 30;
const MEMORY_S = 200;

/** With nothing learned, a weak signal is more likely a reflection: walls cost 5 to 20 dB. */
const ASTRAY = [0.02, 0.06, 0.2, 0.45, 0.6, 0.65, 0.65];
/** A wall along the road leaves the Doppler as it is, so a true Doppler does not prove a direct ray. */
const LATE = [[0.01, 0.02, 0.08, 0.2, 0.35, 0.4, 0.4], [0.3, 0.5, 0.75, 0.9, 0.93, 0.95, 0.95]];

function rangePrior(late: number): number[] {
  const direct = 1 - late;
  return [0.45 * direct, 0.5 * direct, 0.05 * direct, 0.35 * late, 0.35 * late, 0.3 * late];
}

function ratePrior(off: number): number[] {
  return [0.6 * (1 - off), 0.4 * (1 - off), 0.5 * off, 0.5 * off];
}

const PRIOR: ErrorModel = {
  ranges: [LATE[0].map(rangePrior), LATE[1].map(rangePrior)],
  rates: [ASTRAY.map((share) => ratePrior(share / 3)), ASTRAY.map((share) => ratePrior(0.5 + share / 2))],
};

export const OPEN_SKY_WEIGHTS: number[] = rangePrior(0.02);
const FLAGGED = { ranges: rangePrior(0.96), rates: ratePrior(0.96) };

function strength(cn0Dbhz: number): number {
  return Math.max(0, Math.min(ASTRAY.length - 1, Math.ceil((STRONGEST_DBHZ - cn0Dbhz) / STRENGTH_DB)));
}

export function usualAstray(cn0Dbhz: number): number {
  return ASTRAY[strength(cn0Dbhz)];
}

export function newErrorModel(): ErrorModel {
  const blank = (prior: Tallies): Tallies => prior.map((weights) => weights.map(() => 0));
  return {
    ranges: [blank(PRIOR.ranges[0]), blank(PRIOR.ranges[1])],
    rates: [blank(PRIOR.rates[0]), blank(PRIOR.rates[1])],
  };
}

export function weightsOf(
  model: ErrorModel,
  of: keyof ErrorModel,
  { cn0Dbhz, astray, flagged }: Look,
): number[] {
  if (flagged) return FLAGGED[of];
  const row = strength(cn0Dbhz);
  const weights = PRIOR[of][0][0].map(() => 0);
  for (let side = 0; side < 2; side++) {
    const tally = model[of][side][row];
    const prior = PRIOR[of][side][row];
    let totalS = PRIOR_S;
    for (const seconds of tally) totalS += seconds;
    const share = (side ? astray : 1 - astray) / totalS;
    for (let kind = 0; kind < weights.length; kind++) {
      weights[kind] += share * (tally[kind] + PRIOR_S * prior[kind]);
    }
  }
  return weights;
}

/** Counts one reading, which stands for `seconds` of its satellite. */
export function learn(
  model: ErrorModel,
  of: keyof ErrorModel,
  look: Look,
  shares: number[],
  seconds: number,
): void {
  if (look.flagged) return;
  for (let side = 0; side < 2; side++) {
    const tally = model[of][side][strength(look.cn0Dbhz)];
    const countedS = seconds * (side ? look.astray : 1 - look.astray);
    for (let kind = 0; kind < tally.length; kind++) {
      tally[kind] += countedS * (shares[kind] - tally[kind] / MEMORY_S);
    }
  }
}
