/** A tracking loop: a second-order PLL assisted by an FLL, and a first-order DLL that the carrier aids. */
import type { Loop, LoopCorrection, LoopErrors, TrackerModule } from "tightrope";

const PLL_BANDWIDTH_HZ = 12;
const FLL_BANDWIDTH_HZ = 2;
const DLL_BANDWIDTH_HZ = 1;
/** For a damping of 0.707. */
const NATURAL_RAD_S = PLL_BANDWIDTH_HZ / 0.53;

class SecondOrderLoop implements Loop {
  codeSigmaChips = 0.1;

  correct(
    { intervalS, lateChips, codeVarianceChips2, phaseCycles, frequencyHz = 0 }: LoopErrors,
  ): LoopCorrection {
    const gain = 4 * DLL_BANDWIDTH_HZ * intervalS;
    this.codeSigmaChips = Math.hypot((1 - gain) * this.codeSigmaChips, gain * Math.sqrt(codeVarianceChips2));
    return {
      lateChips: gain * lateChips,
      phaseCycles: Math.SQRT2 * NATURAL_RAD_S * intervalS * phaseCycles,
      dopplerHz: intervalS * (NATURAL_RAD_S ** 2 * phaseCycles + 4 * FLL_BANDWIDTH_HZ * frequencyHz),
      dopplerRateHzS: 0,
    };
  }
}

export default { loop: () => new SecondOrderLoop() } satisfies TrackerModule;
