/** A third-order PLL assisted by a first-order FLL, and a carrier-aided first-order DLL (thesis 2.2.1). */
import type { Loop, LoopCorrection, LoopErrors } from "./loop.ts";

export const PLL_BANDWIDTH_HZ = 10;
const FLL_BANDWIDTH_HZ = 2;
export const DLL_BANDWIDTH_HZ = 0.25;
/** The DLL starts as a running mean, as though it had already seen this much. */
const DLL_HEAD_START_S = 0.04;

export class ScalarLoop implements Loop {
  #ageS = DLL_HEAD_START_S;
  #codeVarianceChips2 = 0.01;

  get codeSigmaChips(): number {
    return Math.sqrt(this.#codeVarianceChips2);
  }

  correct(
    { intervalS, lateChips, codeVarianceChips2, phaseCycles, frequencyHz }: LoopErrors,
  ): LoopCorrection {
    this.#ageS += intervalS;
    const codeGain = intervalS * Math.max(4 * DLL_BANDWIDTH_HZ, 1 / this.#ageS);
    this.#codeVarianceChips2 = (1 - codeGain) ** 2 * this.#codeVarianceChips2 +
      codeGain ** 2 * codeVarianceChips2;

    // Kaplan and Hegarty's coefficients. Sampling widens the loop, which the second factor takes back.
    const naturalRadS = PLL_BANDWIDTH_HZ / 0.7845 / (1 + 1.4 * PLL_BANDWIDTH_HZ * intervalS);
    const assistHz = 4 * FLL_BANDWIDTH_HZ * intervalS * (frequencyHz ?? 0);
    return {
      lateChips: codeGain * lateChips,
      phaseCycles: 2.4 * naturalRadS * intervalS * phaseCycles,
      dopplerHz: 1.1 * naturalRadS ** 2 * intervalS * phaseCycles + assistHz,
      dopplerRateHzS: naturalRadS ** 3 * intervalS * phaseCycles,
    };
  }
}
