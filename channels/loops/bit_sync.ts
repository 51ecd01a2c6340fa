/** Finds the data bits' edges: of the 20 ways to sum 20 prompts, the right one gathers the most energy. */
import { BIT_MS } from "../../gnss/constants.ts";

/** The log-likelihood by which the best must lead the next. */
const LEAST_LEAD = 15;
/** A strong signal must show at least two changes of sign; each is worth 3.8 times its SNR in a millisecond. */
const LEAD_PER_SNR = 6;

export class BitSync {
  readonly #inPhase: number[] = [];
  readonly #quadrature: number[] = [];
  readonly #energy = new Float64Array(BIT_MS);
  #sumI = 0;
  #sumQ = 0;

  get periods(): number {
    return this.#inPhase.length;
  }

  add(i: number, q: number): void {
    const count = this.#inPhase.push(i);
    this.#quadrature.push(q);
    this.#sumI += i - (this.#inPhase[count - 1 - BIT_MS] ?? 0);
    this.#sumQ += q - (this.#quadrature[count - 1 - BIT_MS] ?? 0);
    if (count > BIT_MS) this.#energy[count % BIT_MS] += (this.#sumI ** 2 + this.#sumQ ** 2) / BIT_MS;
  }

  /** How many of the periods came before the first edge, once that is clear. */
  firstEdge(snrPerMs: number): number | undefined {
    // Only then has every choice been summed equally often.
    if (this.periods % BIT_MS !== 0) return undefined;
    const [next, best] = this.#energy.toSorted().slice(-2);
    return best - next > Math.max(LEAST_LEAD, LEAD_PER_SNR * snrPerMs)
      ? this.#energy.indexOf(best)
      : undefined;
  }

  /** The in-phase prompts from that edge on, so that no bit is lost to the search for it. */
  promptsFrom(edge: number): number[] {
    return this.#inPhase.slice(edge);
  }
}
