/** Finds where a pilot's overlay starts, from the changes of sign between its periods. It needs no phase lock. */

/** The best place must lead the next by so many deviations of their difference. */
const LEAST_LEAD_SIGMAS = 3;

export class OverlaySync {
  readonly #overlay: Int8Array;
  readonly #scores: Float64Array;
  #count = 0;
  #lastI = 0;
  #lastQ = 0;

  constructor(overlay: Int8Array) {
    this.#overlay = overlay;
    this.#scores = new Float64Array(overlay.length);
  }

  /** The prompt of one whole period, scaled to noise of unit power. */
  add(i: number, q: number): void {
    const overlay = this.#overlay;
    const { length } = overlay;
    const alike = i * this.#lastI + q * this.#lastQ;
    for (let first = 0; first < length; first++) {
      const place = first + this.#count + length;
      this.#scores[first] += alike * overlay[place % length] * overlay[(place - 1) % length];
    }
    this.#lastI = i;
    this.#lastQ = q;
    this.#count++;
  }

  /** The next period's place in the overlay, once that is clear. `snr` is of one period. */
  nextPlace(snr: number): number | undefined {
    const { length } = this.#overlay;
    if (this.#count <= length) return undefined;
    const [next, best] = this.#scores.toSorted().slice(-2);
    // Two places disagree on about half of the changes.
    const sigma = Math.sqrt(2 * this.#count * (snr + 0.5));
    return best - next > LEAST_LEAD_SIGMAS * sigma
      ? (this.#scores.indexOf(best) + this.#count) % length
      : undefined;
  }
}
