/** Predicts a satellite's data bits from the subframes that it has already sent. */
import { BIT_MS, WEEK_S } from "../../gnss/constants.ts";
import {
  FRAME_S,
  handoverWord,
  type Subframe,
  SUBFRAME_BITS,
  SUBFRAME_S,
  subframeBits,
  subframeStartTowS,
} from "../../gnss/words.ts";
import { HANDOVER_FLAGS } from "./word_collector.ts";

/** Subframes 4 and 5 cycle through 25 pages. */
const ALMANAC_S = 25 * FRAME_S;
/** IS-GPS-200 20.3.4.4: a new ephemeris starts on an hour's boundary. */
const CUTOVER_S = 3600;

function pageOf(startTowS: number): number {
  return startTowS % FRAME_S < 3 * SUBFRAME_S ? startTowS % FRAME_S : startTowS % ALMANAC_S;
}

export class BitBook {
  readonly #pages = new Map<number, { subframe: Subframe; hour: number }>();
  #header?: Subframe;
  #current?: { startTowS: number; bits: Uint8Array };

  learnHeader(header: Subframe): void {
    this.#header = header;
    this.#current = undefined;
  }

  learn(subframe: Subframe): void {
    const startTowS = subframeStartTowS(subframe[1]);
    this.#pages.set(pageOf(startTowS), { subframe, hour: Math.floor(startTowS / CUTOVER_S) });
  }

  /** `index` counts bits from the start of the week. */
  predict(index: number): number | undefined {
    if (!this.#header) return undefined;
    const startTowS = Math.floor(index / SUBFRAME_BITS) * SUBFRAME_BITS * BIT_MS / 1000 % WEEK_S;
    if (this.#current?.startTowS !== startTowS) {
      const [telemetry, handover] = this.#header;
      const page = this.#pages.get(pageOf(startTowS));
      const body = page?.hour === Math.floor(startTowS / CUTOVER_S) ? page.subframe.slice(2) : [];
      const words = [telemetry, handoverWord(startTowS) | handover & HANDOVER_FLAGS, ...body];
      this.#current = { startTowS, bits: subframeBits(words).subarray(0, words.length * SUBFRAME_BITS / 10) };
    }
    return this.#current.bits[index % SUBFRAME_BITS];
  }
}
