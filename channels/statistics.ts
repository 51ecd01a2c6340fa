/** What noise alone makes of correlation powers, and how a peak is placed between cells. */

/** A sum of noise powers is all but gamma distributed, and its cube root all but normal (Wilson and Hilferty). */
export function sigmasAboveNoise(sum: number, noiseMean: number, noiseVariance: number): number {
  const spread = Math.sqrt(noiseVariance) / noiseMean / 3;
  return (Math.cbrt(sum / noiseMean) - 1) / spread + spread;
}

/** The normal deviate that is exceeded with so small a probability. */
export function sigmasFor(probability: number): number {
  const square = -2 * Math.log(probability);
  return Math.sqrt(square - Math.log(2 * Math.PI * square));
}

/** How far from the middle of three values their parabola peaks, within half a step. */
export function vertex(before: number, middle: number, after: number): number {
  const bend = 2 * middle - before - after;
  return bend > 0 ? Math.max(-0.5, Math.min(0.5, 0.5 * (after - before) / bend)) : 0;
}

/** Late less early power around a fractional cell of a row of delays. */
export function imbalance(row: ArrayLike<number>, cell: number, spacing: number): number {
  const lower = Math.min(Math.floor(cell), row.length - spacing - 2);
  const at = (index: number): number => row[index + spacing] - row[index - spacing];
  return lower < spacing ? at(spacing) : at(lower) + (cell - lower) * (at(lower + 1) - at(lower));
}

/** Where early and late balance, nearest to `cell`. It needs no model of the peak's shape but its symmetry. */
export function balancePoint(row: ArrayLike<number>, cell: number, spacing: number): number {
  const [first, last] = [spacing, row.length - 1 - spacing];
  let index = Math.max(first, Math.min(last, cell));
  let here = imbalance(row, index, spacing);
  for (const direction = Math.sign(here); direction !== 0; index += direction) {
    if (index + direction < first || index + direction > last) break;
    const next = imbalance(row, index + direction, spacing);
    if (next * here <= 0) return index + direction * here / (here - next);
    here = next;
  }
  return index;
}

export function decibels(ratio: number): number {
  return 10 * Math.log10(ratio);
}

export function fromDecibels(level: number): number {
  return 10 ** (level / 10);
}

/**
 * The variance of one early-minus-late power measurement, in chips², at this coherent signal-to-noise ratio.
 * A spacing narrower than the front end can resolve gains nothing, hence the floor.
 */
export function codeVarianceChips2(spacingChips: number, snr: number): number {
  return Math.max(spacingChips, 0.4) / (4 * snr) * (1 + 2 / ((2 - spacingChips) * snr));
}
