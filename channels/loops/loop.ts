/** The step between a loop tracker's discriminators and its replica. */

/** Signal less replica, over one integration. */
export interface Errors {
  intervalS: number;
  /** Coherent signal over noise, as lately estimated. */
  snr: number;
  lateChips: number;
  codeVarianceChips2: number;
  phaseCycles: number;
  /** Only while the phase is not locked. */
  frequencyHz?: number;
}

/** To add to the replica. */
export interface Correction {
  lateChips: number;
  phaseCycles: number;
  dopplerHz: number;
  dopplerRateHzS: number;
}

export interface Loop {
  correct(errors: Errors): Correction;
  /** Of the replica's code. */
  readonly codeSigmaChips: number;
}

/** Of a Costas discriminator, with its squaring loss. */
export function phaseVarianceCycles2(snr: number): number {
  return (1 + 1 / (2 * snr)) / (2 * snr) / (2 * Math.PI) ** 2;
}
