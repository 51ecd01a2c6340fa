/**
 * Readings whose errors are Gaussian mixtures, by expectation propagation: each is judged against the prediction
 * and all the others, and replaced by the Gaussian that moves the estimate as the mixture would.
 */

/** One kind of error. It adds to the reading's own white noise. */
export interface ErrorKind {
  mean: number;
  sigma: number;
  /** A reading of this kind says nothing of the quantity, though it lies about so far from it. */
  blind?: boolean;
}

/** How one reading errs. */
export interface Mixture {
  kinds: readonly ErrorKind[];
  /** How likely each kind is beforehand. */
  weights: readonly number[];
  noiseVariance: number;
  /** The density of a wild reading, as a fraction of the last kind's at its peak. */
  wildOdds: number;
  /** How many readings in a row share one error. Each then carries that much less of the evidence. */
  repeats: number;
  /** The same for its white noise, which a receiver may have smoothed. */
  noiseRepeats: number;
}

/** The Gaussian that stands in for a reading: its log density is `information` e − `precision` e² / 2 in the error e. */
export interface Site {
  precision: number;
  information: number;
}

export interface Verdict extends Site {
  /** How likely each kind is afterwards. They fall short of 1 by the chance that the reading is wild. */
  shares: number[];
  /** The part of a whole reading's evidence that it carries. */
  novelty: number;
}

export const UNJUDGED: Verdict = { precision: 0, information: 0, shares: [], novelty: 1 };
/** About five sigmas out. */
export const RARELY_WILD = 1e-6;

/** Beyond this, exp(−x) is nothing beside the odds of a wild reading. */
const NEGLIGIBLE_EXPONENT = 20;

function wildDensity({ kinds, wildOdds }: Mixture, variance: number): number {
  return wildOdds / Math.sqrt(variance + kinds[kinds.length - 1].sigma ** 2);
}

/** Up to a constant, for an error known to within `variance`. */
export function logDensity(mixture: Mixture, error: number, variance = 0): number {
  const { kinds, weights, noiseVariance } = mixture;
  let total = wildDensity(mixture, variance + noiseVariance);
  for (let k = 0; k < kinds.length; k++) {
    const inverse = 1 / (variance + noiseVariance + kinds[k].sigma ** 2);
    const exponent = 0.5 * (error - kinds[k].mean) ** 2 * inverse;
    if (exponent < NEGLIGIBLE_EXPONENT) total += weights[k] * Math.sqrt(inverse) * Math.exp(-exponent);
  }
  return Math.log(total);
}

/**
 * Judges a reading whose error an estimate puts at `error` with `variance`. That estimate holds `earlier`, which is
 * taken out first. So are its repeats, where the estimate holds those too, up to a share of all that it knows.
 */
export function judge(
  mixture: Mixture,
  error: number,
  variance: number,
  earlier: Verdict = UNJUDGED,
  mostTakenOut = 0,
): Verdict {
  const { kinds, weights, noiseVariance } = mixture;
  const held = earlier.precision * variance;
  const copies = held > 0 ? Math.max(Math.min(1 / earlier.novelty, mostTakenOut / held), 1) : 1;
  const othersVariance = variance / Math.max(1 - copies * held, 1e-9);
  const othersError = error + othersVariance * copies * (earlier.precision * error - earlier.information);

  const shares = new Array<number>(kinds.length);
  let total = wildDensity(mixture, othersVariance + noiseVariance);
  let slope = 0;
  let curvature = 0;
  for (let k = 0; k < kinds.length; k++) {
    const inverse = 1 / (othersVariance + noiseVariance + kinds[k].sigma ** 2);
    const miss = kinds[k].mean - othersError;
    const pull = miss * inverse;
    const exponent = 0.5 * miss * pull;
    shares[k] = exponent < NEGLIGIBLE_EXPONENT ? weights[k] * Math.sqrt(inverse) * Math.exp(-exponent) : 0;
    total += shares[k];
    if (kinds[k].blind) continue;
    slope += shares[k] * pull;
    curvature += shares[k] * (inverse - pull * pull);
  }
  for (let k = 0; k < kinds.length; k++) shares[k] /= total;
  slope /= total;
  // A reading that could be of either kind would widen the estimate. It is only let move it.
  const shrink = Math.max(curvature / total + slope * slope, 0);
  const remaining = Math.max(1 - shrink * othersVariance, 1e-12);
  const precision = shrink / remaining;
  // Only the white part of the error is new in each reading.
  const white = Math.min(precision * noiseVariance, 1);
  const novelty = 1 / (white * mixture.noiseRepeats + (1 - white) * mixture.repeats);
  return {
    shares,
    novelty,
    precision: novelty * precision,
    information: novelty * (slope + shrink * othersError) / remaining,
  };
}

/** How hard a site pushes the reading's quantity upwards, where the error is `error`. */
export function pullOf({ precision, information }: Site, error: number): number {
  return precision * error - information;
}

/** The chance that it is of one of the first so many kinds. */
export function shareOf({ shares }: { shares: readonly number[] }, kinds = shares.length): number {
  let sum = 0;
  for (let k = 0; k < kinds && k < shares.length; k++) sum += shares[k];
  return sum;
}
