/** Looks for satellites that rise or come out of cover, a block in each epoch, so that no epoch is held up. */
import { BIT_MS } from "../../gnss/constants.ts";
import { numberOf, satellitesOf, systemOf } from "../../gnss/satellite.ts";
import { type Kernels, Room } from "../correlator/kernels.ts";
import type { Signal } from "../signals/signal.ts";
import type { FftSearch, SearchPlan, Sighting, Tally } from "./fft_search.ts";

const BLOCKS = 6;
/** Room for the blocks at the longest epoch, so two satellites' turns never overlap. */
const TURN_MS = 600;

type Span = Omit<SearchPlan, "blocks">;

/** For one system. */
export class BackgroundSearch {
  readonly #powers: Room;
  #dwell?: Tally & { signal: Signal; firstEpoch: number; span: Span };
  readonly #search: FftSearch;
  readonly #epochMs: number;

  constructor(search: FftSearch, kernels: Kernels, epochMs: number) {
    this.#search = search;
    this.#epochMs = epochMs;
    this.#powers = new Room(kernels);
  }

  /** It takes one turn in `sparseness`. */
  look(signal: Signal, epoch: number, sparseness: number, span: () => Span): Sighting | undefined {
    const { satellite } = signal;
    const turn = epoch / Math.round(TURN_MS / this.#epochMs) / sparseness;
    if (turn % satellitesOf(systemOf(satellite)).length === numberOf(satellite) - 1) {
      this.#dwell = {
        signal,
        firstEpoch: epoch,
        span: span(),
        powers: this.#powers,
        blocks: 0,
        elapsedMs: 0,
      };
    }
    const dwell = this.#dwell;
    if (dwell?.signal !== signal || dwell.blocks === BLOCKS || dwell.firstEpoch + dwell.blocks !== epoch) {
      return undefined;
    }
    // Epochs are whole data bits, so blocks at one place in them could all straddle an edge.
    const fromMs = dwell.blocks * dwell.span.coherentMs % BIT_MS;
    const sighting = this.#search.look(signal, { ...dwell.span, blocks: 1, fromMs }, dwell);
    return dwell.blocks === BLOCKS ? sighting : undefined;
  }
}
