/** Integer least squares by Teunissen's LAMBDA method: decorrelate the ambiguities, then search an ellipsoid. */

/**
 * Integer combinations of some ambiguities, whose covariance is L D Lᵀ. Each one's variance in D is given those before
 * it, and the surest come first, so any leading part of them can be fixed alone.
 */
export interface Lattice {
  /** Each combination's coefficients, by the ambiguities as they were given. */
  combinations: Float64Array[];
  /** The rows of L, without its diagonal of ones. */
  lower: Float64Array[];
  variances: number[];
}

export interface Candidate {
  /** What each combination's float value has beyond its integer, given those before it. */
  misses: number[];
  /** Its squared distance from the float values, in sigmas. */
  distance: number;
}

/** A swap that gains less than this is not worth making, and rounding could undo it for ever. */
const LEAST_GAIN = 0.99;
const MOST_NODES = 50_000;

function factor(covariance: number[][]): Omit<Lattice, "combinations"> | undefined {
  const lower = covariance.map(() => new Float64Array(covariance.length));
  const variances: number[] = [];
  for (let i = 0; i < covariance.length; i++) {
    const row = lower[i];
    for (let j = 0; j <= i; j++) {
      let rest = covariance[i][j];
      for (let k = 0; k < j; k++) rest -= row[k] * lower[j][k] * variances[k];
      if (j < i) row[j] = rest / variances[j];
      else if (rest > 0) variances.push(rest);
      else return undefined;
    }
  }
  return { lower, variances };
}

/** Takes from one combination the whole multiple of an earlier one that leaves them least correlated. */
function reduce({ combinations, lower }: Lattice, later: number, earlier: number): void {
  const times = Math.round(lower[later][earlier]);
  if (times === 0) return;
  const [row, taken] = [lower[later], lower[earlier]];
  for (let k = 0; k < earlier; k++) row[k] -= times * taken[k];
  row[earlier] -= times;
  const [own, other] = [combinations[later], combinations[earlier]];
  for (let k = 0; k < own.length; k++) own[k] -= times * other[k];
}

/** Puts the next combination before this one, if it is the surer there. */
function swapIfSurer({ combinations, lower, variances }: Lattice, at: number): boolean {
  const next = at + 1;
  const slope = lower[next][at];
  const first = variances[next] + slope * slope * variances[at];
  if (first >= LEAST_GAIN * variances[at]) return false;
  const newSlope = slope * variances[at] / first;
  const share = variances[next] / first;
  variances[next] = share * variances[at];
  variances[at] = first;
  for (const rows of [combinations, lower]) [rows[at], rows[next]] = [rows[next], rows[at]];
  lower[at][at] = 0;
  lower[next][at] = newSlope;
  for (let i = next + 1; i < lower.length; i++) {
    const row = lower[i];
    const old = row[at];
    row[at] = newSlope * old + share * row[next];
    row[next] = old - slope * row[next];
  }
  return true;
}

/** `covariance` is that of `combinations`, which it changes. Undefined unless it is positive definite. */
export function decorrelate(combinations: Float64Array[], covariance: number[][]): Lattice | undefined {
  const factors = factor(covariance);
  if (!factors) return undefined;
  const lattice = { combinations, ...factors };
  for (let at = 1; at < combinations.length;) {
    reduce(lattice, at, at - 1);
    if (swapIfSurer(lattice, at - 1)) at = Math.max(at - 1, 1);
    else {
      for (let earlier = at - 2; earlier >= 0; earlier--) reduce(lattice, at, earlier);
      at++;
    }
  }
  return lattice;
}

/** L⁻¹ v: what is new in each of the leading values, given those before it. */
export function innovations({ lower }: Lattice, values: number[]): number[] {
  const news: number[] = [];
  values.forEach((value, i) => {
    const row = lower[i];
    for (let k = 0; k < i; k++) value -= row[k] * news[k];
    news.push(value);
  });
  return news;
}

export interface Search {
  /** Only candidates nearer than this are of interest. */
  within?: number;
  /** Is shown the leading misses of a candidate, each time one is added. */
  rulesOut?(misses: number[], count: number): boolean;
}

/** The integers nearest to the leading combinations' float values. "too many" where they could not all be tried. */
export function nearest(
  { lower, variances }: Lattice,
  floats: number[],
  { within = Infinity, rulesOut }: Search = {},
): Candidate | "too many" | undefined {
  const misses = floats.map(() => 0);
  let found: Candidate | undefined;
  let nodes = 0;
  function descend(level: number, distance: number): void {
    if (level === floats.length) return void (found = { misses: [...misses], distance });
    let centre = floats[level];
    const row = lower[level];
    for (let k = 0; k < level; k++) centre -= row[k] * misses[k];
    let miss = centre - Math.round(centre);
    // Outwards from the centre, on either side in turn.
    for (let step = miss >= 0 ? 1 : -1; nodes++ < MOST_NODES; step = -step - Math.sign(step)) {
      const further = distance + miss * miss / variances[level];
      if (!(further < (found?.distance ?? within))) return;
      misses[level] = miss;
      if (!rulesOut?.(misses, level + 1)) descend(level + 1, further);
      miss -= step;
    }
  }
  descend(0, 0);
  return nodes < MOST_NODES ? found : "too many";
}
