/** A loop on a subcarrier can settle on a side peak. The true one then shows, stronger, half a chip away. */
import { promptTap } from "../correlator/correlator.ts";
import { TAP_M } from "../correlator/kernels.ts";
import type { Integration } from "./integration.ts";

/** Judged when the prompt has gathered this much power: noise then reverses the two once in a million. */
const ENOUGH_POWER = 400;
const LEAST_MS = 100;

export class SidePeakGuard {
  readonly #taps: number;
  /** Very early, prompt and very late. */
  readonly #powers = new Float64Array(3);
  #ms = 0;

  constructor(sidePeakM: number) {
    this.#taps = Math.round(sidePeakM / TAP_M);
  }

  /** After each sum: 1 if the true peak is the later one, −1 if the earlier, and otherwise 0. */
  judge(integration: Integration): number {
    const powers = this.#powers;
    for (let side = 0; side < 3; side++) {
      powers[side] += integration.powerAt(promptTap(1) + (side - 1) * this.#taps);
    }
    this.#ms += integration.ms;
    if (this.#ms < LEAST_MS || Math.max(...powers) < ENOUGH_POWER) return 0;
    const side = powers.indexOf(Math.max(...powers)) - 1;
    powers.fill(0);
    this.#ms = 0;
    return side;
  }
}
