/** The step between a loop tracker's discriminators and its replica. */

/** Signal less replica, over one integration. */
export interface LoopErrors {
  /** The integration's length. */
  intervalS: number;
  /** Coherent signal over noise, as lately estimated. */
  snr: number;
  /** How much later than the replica's the signal's code runs. */
  lateChips: number;
  /** Of `lateChips`. */
  codeVarianceChips2: number;
  /** From a Costas discriminator, so within a quarter of a cycle. */
  phaseCycles: number;
  /** Only while the phase is not locked. */
  frequencyHz?: number;
}

/** To add to the replica. */
export interface LoopCorrection {
  /** Delays its code. */
  lateChips: number;
  /** Turns its carrier. */
  phaseCycles: number;
  /** Its code's rate follows. */
  dopplerHz: number;
  /** Moves its Doppler on until the next correction. */
  dopplerRateHzS: number;
}

/** The filter of one satellite's code and carrier loops. */
export interface Loop {
  /** Called after each integration: 4 to 20 ms. */
  correct(errors: LoopErrors): LoopCorrection;
  /** Of the replica's code. */
  readonly codeSigmaChips: number;
}

/** Of a Costas discriminator, with its squaring loss. */
export function phaseVarianceCycles2(snr: number): number {
  return (1 + 1 / (2 * snr)) / (2 * snr) / (2 * Math.PI) ** 2;
}
