/** One coherent sum of early, prompt and late, and its discriminators. */
import { CHIP_M } from "../../gnss/constants.ts";
import { promptTap } from "../correlator/correlator.ts";
import { BANK_FLOATS, BANK_TAPS, TAP_M } from "../correlator/kernels.ts";
import type { Modulation } from "../signals/signal.ts";
import type { LoopErrors } from "./loop.ts";

const PROMPT = promptTap(1);
/** Minus zero makes V8 hold them as floats from the start. */
const ZEROS: number[] = Array.from({ length: BANK_FLOATS }, () => -0);

export class Integration {
  ms = 0;
  /** The second half times the conjugate of the first. */
  turnI = 0;
  turnQ = 0;
  /** Summed over the periods: how late the taps lay. */
  lateTaps = 0;
  /** From the prompt to the furthest tap that it reads. */
  readonly reachTaps: number;
  #firstI = 0;
  #firstQ = 0;
  readonly #bank: number[] = ZEROS.slice();
  readonly #modulation: Modulation;
  readonly #spacingTaps: number;

  /** `lengthMs` is even. */
  constructor(readonly lengthMs: number, modulation: Modulation, spacingTaps: number) {
    this.#modulation = modulation;
    this.#spacingTaps = spacingTaps;
    this.reachTaps = Math.max(spacingTaps, Math.round(modulation.sidePeakM / TAP_M));
  }

  get promptI(): number {
    return this.#bank[PROMPT];
  }

  get promptQ(): number {
    return this.#bank[PROMPT + BANK_TAPS];
  }

  /** Over the noise's. Only prompt, early, late and any side peaks are summed. */
  powerAt(tap: number): number {
    return (this.#bank[tap] ** 2 + this.#bank[tap + BANK_TAPS] ** 2) / this.ms;
  }

  /** Adds a bank for each period. */
  add(sums: Float32Array): void {
    const toHalf = (this.lengthMs / 2 - this.ms) * BANK_FLOATS;
    const halves = toHalf > 0 && toHalf <= sums.length;
    if (halves) {
      this.#addTaps(sums, 0, toHalf, this.#spacingTaps, true);
      this.#firstI = this.promptI;
      this.#firstQ = this.promptQ;
    }
    this.#addTaps(sums, halves ? toHalf : 0, sums.length, this.#spacingTaps, true);
    if (this.reachTaps > this.#spacingTaps) this.#addTaps(sums, 0, sums.length, this.reachTaps, false);
    this.ms += sums.length / BANK_FLOATS;
    if (this.ms < this.lengthMs) return;
    const secondI = this.promptI - this.#firstI;
    const secondQ = this.promptQ - this.#firstQ;
    this.turnI = secondI * this.#firstI + secondQ * this.#firstQ;
    this.turnQ = secondQ * this.#firstI - secondI * this.#firstQ;
  }

  /** The two taps so far from the prompt. All are summed in one pass, whose length no processor can foresee. */
  #addTaps(sums: Float32Array, from: number, to: number, apart: number, withPrompt: boolean): void {
    const bank = this.#bank;
    const early = PROMPT - apart;
    const late = PROMPT + apart;
    let earlyI = bank[early];
    let earlyQ = bank[early + BANK_TAPS];
    let promptI = bank[PROMPT];
    let promptQ = bank[PROMPT + BANK_TAPS];
    let lateI = bank[late];
    let lateQ = bank[late + BANK_TAPS];
    for (let i = from, q = from + BANK_TAPS; i < to; i += BANK_FLOATS, q += BANK_FLOATS) {
      earlyI += sums[i + early];
      earlyQ += sums[q + early];
      promptI += sums[i + PROMPT];
      promptQ += sums[q + PROMPT];
      lateI += sums[i + late];
      lateQ += sums[q + late];
    }
    bank[early] = earlyI;
    bank[early + BANK_TAPS] = earlyQ;
    bank[late] = lateI;
    bank[late + BANK_TAPS] = lateQ;
    if (!withPrompt) return;
    bank[PROMPT] = promptI;
    bank[PROMPT + BANK_TAPS] = promptQ;
  }

  errors(snrPerMs: number, phaseLocked: boolean): LoopErrors {
    const { ms } = this;
    const snr = snrPerMs * ms;
    const spacingChips = 2 * this.#spacingTaps * TAP_M / CHIP_M;
    const imbalance = this.powerAt(PROMPT + this.#spacingTaps) - this.powerAt(PROMPT - this.#spacingTaps);
    // Just after a fade the strength is stale, and would multiply the loop's gain.
    const power = Math.max(snr, this.powerAt(PROMPT) / 3);
    return {
      intervalS: ms / 1000,
      snr,
      lateChips: imbalance / (power * this.#modulation.slope(spacingChips)) +
        this.lateTaps / ms * TAP_M / CHIP_M,
      codeVarianceChips2: this.#modulation.varianceChips2(spacingChips, snr),
      phaseCycles: Math.atan(this.promptQ / this.promptI) / (2 * Math.PI) || 0,
      // The sine rather than the angle, so that a bit's edge between the halves does no harm.
      frequencyHz: phaseLocked
        ? undefined
        : this.turnQ / (Math.hypot(this.turnI, this.turnQ) || 1) * 1000 / (Math.PI * ms),
    };
  }
}
