/**
 * Decides when and where each missing satellite is searched for. It goes by the epoch and the steering
 * alone, so the outcome is the same however satellites are dealt to processes.
 */
import {
  numberOf,
  type Satellite,
  satelliteOf,
  satellitesOf,
  type System,
  systemOf,
} from "../../gnss/satellite.ts";
import type { Steering } from "../../proto/messages.ts";
import type { SampleTable } from "../correlator/table.ts";
import { impostor } from "../interference.ts";
import type { Signal } from "../signals/signal.ts";
import { decibels } from "../statistics.ts";
import type { Epoch } from "../tracker.ts";
import { AssistedSearch } from "./assisted_search.ts";
import { BackgroundSearch } from "./background_search.ts";
import { FftSearch, type SearchPlan, type Sighting, spanBeside } from "./fft_search.ts";
import { refine, type Refined } from "./refine.ts";

/** With too few in track for a fix, every missing satellite has its turn within so long. */
const URGENT_ROUND_MS = 3200;
/**
 * A long code costs twenty times as much to search for. Its satellites are all tried in the second epoch, when the
 * short codes have narrowed the Dopplers, and then one to an epoch this often, while there are too few for a fix.
 */
const LONG_ROUND_MS = 12_000;
/** With so many in track, the background search takes only one turn in three. */
const PLENTY = 8;
/** A signal lost lately is looked for near its Doppler this often. */
const RETRY_MS = 1000;
const RETRY_HZ = 300;
/** A search picks the cell where noise and other satellites help the most. */
const LUCK_DB = 4;
/** Allows for a rough place and time. */
const HIDDEN_BELOW_DEG = -10;

/** The Dopplers that the signals in hand leave possible. */
function skyOf({ tracked, satellites }: Steering): Omit<SearchPlan, "blocks"> {
  return { ...spanBeside([...tracked, ...satellites].flatMap(({ dopplerHz }) => dopplerHz)), coherentMs: 4 };
}

function around(likelyHz: number): Partial<SearchPlan> {
  return { lowestHz: likelyHz - RETRY_HZ, highestHz: likelyHz + RETRY_HZ };
}

/** A system that is not heard is probably not in the samples, or not over this part of the world. */
function sparsenessOf({ satellite, family }: Signal, { tracked }: Steering): number {
  const heard = tracked.filter((other) => systemOf(satelliteOf(other)) === systemOf(satellite)).length;
  return (heard === 0 || heard >= PLENTY ? 3 : 1) * (family.periodMs > 1 ? 2 : 1);
}

export class Scout {
  busyMs = 0;
  readonly #search: FftSearch;
  readonly #assisted: AssistedSearch;
  readonly #backgrounds = new Map<System, BackgroundSearch>();
  readonly #table: SampleTable;
  readonly #found = new Map<Satellite, Refined | undefined>();
  #epochsSeen = 0;
  readonly #epochMs: number;

  constructor(table: SampleTable, epochMs: number) {
    this.#epochMs = epochMs;
    this.#search = new FftSearch(table);
    this.#assisted = new AssistedSearch(this.#search, table.kernels, epochMs);
    this.#table = table;
  }

  /** The table holds a new epoch. */
  turn(): void {
    this.#search.forget();
    this.#found.clear();
    this.#epochsSeen++;
  }

  /** `likelyHz` is the Doppler at which the satellite was lost, or is predicted. */
  find(signal: Signal, epoch: Epoch, likelyHz?: number): Refined | undefined {
    if (!this.#found.has(signal.satellite)) {
      const startMs = performance.now();
      this.#found.set(signal.satellite, this.#look(signal, epoch, likelyHz));
      this.busyMs += performance.now() - startMs;
    }
    return this.#found.get(signal.satellite);
  }

  #look(
    signal: Signal,
    { steering, correlator, cn0OffsetDb }: Epoch,
    likelyHz?: number,
  ): Refined | undefined {
    const sighting = this.#sight(signal, steering, likelyHz);
    const found = sighting ? refine(correlator, signal, sighting) : this.#assisted.look(signal, steering);
    // The whole epoch must bear out what part of it showed.
    if (!found || sighting && found.snr < sighting.snr / 2) return undefined;
    const cn0Dbhz = decibels(1000 * found.snr) + cn0OffsetDb(signal.family) - LUCK_DB;
    return impostor(signal.satellite, { ...found, cn0Dbhz }, steering.tracked) ? undefined : found;
  }

  #isDue(epoch: number, everyMs: number, share = 0): boolean {
    const epochs = Math.max(1, Math.round(everyMs / this.#epochMs));
    return epoch % epochs === Math.floor(share * epochs);
  }

  #sight(signal: Signal, steering: Steering, likelyHz?: number): Sighting | undefined {
    const { satellite, family } = signal;
    if (
      steering.hints.some((hint) => hint.elevationDeg < HIDDEN_BELOW_DEG && satelliteOf(hint) === satellite)
    ) {
      return undefined;
    }
    const long = family.periodMs > 1;
    const plan = long
      ? this.#planLong(signal, steering, likelyHz)
      : this.#planShort(signal, steering, likelyHz);
    if (plan) return this.#search.look(signal, { ...skyOf(steering), blocks: 6, ...plan });
    if (likelyHz !== undefined || !long && steering.tracked.length < 4) return undefined;
    const span = (): Omit<SearchPlan, "blocks"> => ({ ...skyOf(steering), coarse: long });
    return this.#backgroundOf(systemOf(satellite)).look(
      signal,
      steering.epoch,
      sparsenessOf(signal, steering),
      span,
    );
  }

  #planShort(
    { satellite }: Signal,
    { epoch, tracked }: Steering,
    likelyHz?: number,
  ): Partial<SearchPlan> | undefined {
    if (likelyHz === undefined && this.#epochsSeen === 1) return { coherentMs: 2, blocks: 2 };
    if (likelyHz === undefined && this.#epochsSeen === 2) return { blocks: 8 };
    const share = (numberOf(satellite) - 1) / satellitesOf(systemOf(satellite)).length;
    if (tracked.length < 4 && this.#isDue(epoch, URGENT_ROUND_MS, share)) return {};
    return likelyHz !== undefined && this.#isDue(epoch, RETRY_MS)
      ? { ...around(likelyHz), blocks: 12 }
      : undefined;
  }

  #planLong({ satellite }: Signal, steering: Steering, likelyHz?: number): Partial<SearchPlan> | undefined {
    const { epoch, tracked, satellites } = steering;
    const number = numberOf(satellite);
    if (likelyHz !== undefined) {
      return this.#isDue(epoch + number, 2 * RETRY_MS) ? { ...around(likelyHz), blocks: 4 } : undefined;
    }
    const roundEpochs = Math.round(LONG_ROUND_MS / this.#epochMs);
    const urgent = tracked.length < 4 && satellites.length === 0 && (epoch + number) % roundEpochs === 0;
    return urgent || this.#epochsSeen === 2 ? { blocks: 3, coarse: true } : undefined;
  }

  #backgroundOf(system: System): BackgroundSearch {
    const search = this.#backgrounds.get(system) ??
      new BackgroundSearch(this.#search, this.#table.kernels, this.#epochMs);
    this.#backgrounds.set(system, search);
    return search;
  }
}
