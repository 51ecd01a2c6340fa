/** Looks for satellites that rise or come out of cover, a block in each epoch, so that no epoch is held up. */
import { BIT_MS, MAX_PRN } from "../../gnss/constants.ts";
import type { Steering } from "../../proto/messages.ts";
import { type Kernels, Room } from "../correlator/kernels.ts";
import type { FftSearch, SearchPlan, Sighting, Tally } from "./fft_search.ts";

const BLOCKS = 6;
/** Room for the blocks at the longest epoch, so two satellites' turns never overlap. */
const TURN_MS = 600;
/** With so many in track, only one turn in three is taken. */
const PLENTY = 8;

type Span = Omit<SearchPlan, "blocks">;

export class BackgroundSearch {
  readonly #powers: Room;
  #dwell?: Tally & { prn: number; firstEpoch: number; span: Span };
  readonly #search: FftSearch;
  readonly #epochMs: number;

  constructor(search: FftSearch, kernels: Kernels, epochMs: number) {
    this.#search = search;
    this.#epochMs = epochMs;
    this.#powers = new Room(kernels);
  }

  look(prn: number, { epoch, tracked }: Steering, span: () => Span): Sighting | undefined {
    const turn = epoch / Math.round(TURN_MS / this.#epochMs) / (tracked.length < PLENTY ? 1 : 3);
    if (turn % MAX_PRN === prn - 1) {
      this.#dwell = { prn, firstEpoch: epoch, span: span(), powers: this.#powers, blocks: 0, elapsedMs: 0 };
    }
    const dwell = this.#dwell;
    if (dwell?.prn !== prn || dwell.blocks === BLOCKS || dwell.firstEpoch + dwell.blocks !== epoch) {
      return undefined;
    }
    // Epochs are whole data bits, so blocks at one place in them could all straddle an edge.
    const fromMs = dwell.blocks * dwell.span.coherentMs % BIT_MS;
    const sighting = this.#search.look(prn, { ...dwell.span, blocks: 1, fromMs }, dwell);
    return dwell.blocks === BLOCKS ? sighting : undefined;
  }
}
