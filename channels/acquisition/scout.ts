/**
 * Decides when and where each missing satellite is searched for. It goes by the epoch and the steering
 * alone, so the outcome is the same however satellites are dealt to processes.
 */
import { MAX_PRN } from "../../gnss/constants.ts";
import type { Steering } from "../../proto/messages.ts";
import type { SampleTable } from "../correlator/table.ts";
import { impostor } from "../interference.ts";
import { decibels } from "../statistics.ts";
import type { Epoch } from "../tracker.ts";
import { AssistedSearch } from "./assisted_search.ts";
import { BackgroundSearch } from "./background_search.ts";
import { FftSearch, type SearchPlan, type Sighting, WIDEST_HZ } from "./fft_search.ts";
import { refine, type Refined } from "./refine.ts";

/** No two satellites' Dopplers differ by more, seen from a car. */
const SKY_SPAN_HZ = 10_500;
/** With too few in track for a fix, every missing satellite has its turn within so long. */
const URGENT_ROUND_MS = 3200;
/** A signal lost lately is looked for near its Doppler this often. */
const RETRY_MS = 1000;
const RETRY_HZ = 300;
/** A search picks the cell where noise and other satellites help the most. */
const LUCK_DB = 4;
/** Allows for a rough place and time. */
const HIDDEN_BELOW_DEG = -10;

/** The Dopplers that the signals in hand leave possible. */
function skyOf({ tracked, satellites }: Steering): Omit<SearchPlan, "blocks"> {
  const dopplersHz = [...tracked, ...satellites].flatMap(({ dopplerHz }) => dopplerHz);
  const lowestHz = Math.max(-WIDEST_HZ, Math.max(...dopplersHz) - SKY_SPAN_HZ);
  const highestHz = Math.min(WIDEST_HZ, Math.min(...dopplersHz) + SKY_SPAN_HZ);
  // Only a false signal among the tracked can leave no span at all.
  const span = lowestHz < highestHz
    ? { lowestHz, highestHz }
    : { lowestHz: -WIDEST_HZ, highestHz: WIDEST_HZ };
  return { ...span, coherentMs: 4 };
}

export class Scout {
  busyMs = 0;
  readonly #search: FftSearch;
  readonly #assisted: AssistedSearch;
  readonly #background: BackgroundSearch;
  readonly #found = new Map<number, Refined | undefined>();
  #epochsSeen = 0;
  readonly #epochMs: number;

  constructor(table: SampleTable, epochMs: number) {
    this.#epochMs = epochMs;
    this.#search = new FftSearch(table);
    this.#assisted = new AssistedSearch(this.#search, table.kernels, epochMs);
    this.#background = new BackgroundSearch(this.#search, table.kernels, epochMs);
  }

  /** The table holds a new epoch. */
  turn(): void {
    this.#search.forget();
    this.#found.clear();
    this.#epochsSeen++;
  }

  /** `likelyHz` is the Doppler at which the satellite was lost, or is predicted. */
  find(prn: number, epoch: Epoch, likelyHz?: number): Refined | undefined {
    if (!this.#found.has(prn)) {
      const startMs = performance.now();
      this.#found.set(prn, this.#look(prn, epoch, likelyHz));
      this.busyMs += performance.now() - startMs;
    }
    return this.#found.get(prn);
  }

  #look(prn: number, { steering, correlator, crowdingDb }: Epoch, likelyHz?: number): Refined | undefined {
    const sighting = this.#sight(prn, steering, likelyHz);
    const found = sighting ? refine(correlator, prn, sighting) : this.#assisted.look(prn, steering);
    // The whole epoch must bear out what part of it showed.
    if (!found || sighting && found.snr < sighting.snr / 2) return undefined;
    const cn0Dbhz = decibels(1000 * found.snr) + crowdingDb - LUCK_DB;
    return impostor({ prn, dopplerHz: found.dopplerHz, cn0Dbhz }, steering.tracked) ? undefined : found;
  }

  #isDue(epoch: number, everyMs: number, share = 0): boolean {
    const epochs = Math.max(1, Math.round(everyMs / this.#epochMs));
    return epoch % epochs === Math.floor(share * epochs);
  }

  #sight(prn: number, steering: Steering, likelyHz?: number): Sighting | undefined {
    const { epoch, tracked, hints } = steering;
    if (hints.some((hint) => hint.prn === prn && hint.elevationDeg < HIDDEN_BELOW_DEG)) return undefined;
    const look = (plan: Partial<SearchPlan>): Sighting | undefined =>
      this.#search.look(prn, { ...skyOf(steering), blocks: 6, ...plan });
    if (likelyHz === undefined) {
      if (this.#epochsSeen === 1) return look({ coherentMs: 2, blocks: 3 });
      if (this.#epochsSeen === 2) return look({ blocks: 8 });
      if (tracked.length >= 4) return this.#background.look(prn, steering, () => skyOf(steering));
    }
    if (tracked.length < 4 && this.#isDue(epoch, URGENT_ROUND_MS, (prn - 1) / MAX_PRN)) return look({});
    if (likelyHz === undefined || !this.#isDue(epoch, RETRY_MS)) return undefined;
    return look({ lowestHz: likelyHz - RETRY_HZ, highestHz: likelyHz + RETRY_HZ, blocks: 12 });
  }
}
