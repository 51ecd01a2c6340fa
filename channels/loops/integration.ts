/** One coherent sum of early, prompt and late, and its discriminators. */
import { CHIP_M } from "../../gnss/constants.ts";
import { promptTap } from "../correlator/correlator.ts";
import { BANK_TAPS, TAP_M } from "../correlator/kernels.ts";
import { codeVarianceChips2 } from "../statistics.ts";
import type { LoopErrors } from "./loop.ts";

const PROMPT = promptTap(1);
export const SPACING_TAPS = 3;

export class Integration {
  ms = 0;
  promptI = 0;
  promptQ = 0;
  /** The second half times the conjugate of the first. */
  turnI = 0;
  turnQ = 0;
  /** Summed over the periods: how late the taps lay. */
  lateTaps = 0;
  #firstI = 0;
  #firstQ = 0;
  #earlyI = 0;
  #earlyQ = 0;
  #lateI = 0;
  #lateQ = 0;
  readonly #spacingTaps: number;

  /** `lengthMs` is even. */
  constructor(readonly lengthMs: number, spacingTaps: number) {
    this.#spacingTaps = spacingTaps;
  }

  /** Adds the bank that starts at `at`. */
  add(sums: Float32Array, at: number): void {
    const i = at + PROMPT;
    const q = i + BANK_TAPS;
    this.promptI += sums[i];
    this.promptQ += sums[q];
    this.#earlyI += sums[i - this.#spacingTaps];
    this.#earlyQ += sums[q - this.#spacingTaps];
    this.#lateI += sums[i + this.#spacingTaps];
    this.#lateQ += sums[q + this.#spacingTaps];
    if (++this.ms === this.lengthMs / 2) {
      this.#firstI = this.promptI;
      this.#firstQ = this.promptQ;
    } else if (this.ms === this.lengthMs) {
      const secondI = this.promptI - this.#firstI;
      const secondQ = this.promptQ - this.#firstQ;
      this.turnI = secondI * this.#firstI + secondQ * this.#firstQ;
      this.turnQ = secondQ * this.#firstI - secondI * this.#firstQ;
    }
  }

  errors(snrPerMs: number, phaseLocked: boolean): LoopErrors {
    const { ms } = this;
    const snr = snrPerMs * ms;
    const spacingChips = 2 * this.#spacingTaps * TAP_M / CHIP_M;
    const imbalance = (this.#lateI ** 2 + this.#lateQ ** 2 - this.#earlyI ** 2 - this.#earlyQ ** 2) / ms;
    // Just after a fade the strength is stale, and would multiply the loop's gain.
    const power = Math.max(snr, (this.promptI ** 2 + this.promptQ ** 2) / ms / 3);
    return {
      intervalS: ms / 1000,
      snr,
      lateChips: imbalance / (power * (4 - 2 * spacingChips)) + this.lateTaps / ms * TAP_M / CHIP_M,
      codeVarianceChips2: codeVarianceChips2(spacingChips, snr),
      phaseCycles: Math.atan(this.promptQ / this.promptI) / (2 * Math.PI) || 0,
      // The sine rather than the angle, so that a bit's edge between the halves does no harm.
      frequencyHz: phaseLocked
        ? undefined
        : this.turnQ / (Math.hypot(this.turnI, this.turnQ) || 1) * 1000 / (Math.PI * ms),
    };
  }
}
