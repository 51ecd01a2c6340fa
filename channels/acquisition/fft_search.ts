/** Searches every code phase at once, over a span of Dopplers. */
import { caCode } from "../../gnss/ca_code.ts";
import { L1_HZ } from "../../gnss/constants.ts";
import { Room } from "../correlator/kernels.ts";
import type { SampleTable } from "../correlator/table.ts";
import { sigmasAboveNoise, sigmasFor } from "../statistics.ts";

/** The chance that one search of one satellite finds it in noise alone. */
const FALSE_ALARM_PROBABILITY = 1e-4;
/** Covers a crystal 6 ppm off, on top of the satellites' own 5 kHz. */
export const WIDEST_HZ = 15_000;

export const CELLS = 2048;
/** Another satellite's cross-correlation has many peaks alike; the signal has one. */
const LEAD_OVER_RUNNER_UP = 2;

export interface SearchPlan {
  lowestHz: number;
  highestHz: number;
  coherentMs: number;
  /** At most: an epoch may hold fewer. */
  blocks: number;
  /** Whole milliseconds into the epoch at which the blocks start. */
  fromMs?: number;
}

export interface Sighting {
  dopplerHz: number;
  /** When a code period starts, from the epoch's first sample. */
  startMs: number;
  /** Signal over noise in one millisecond. */
  snr: number;
}

/** Powers summed so far for one plan, perhaps over several epochs. */
export interface Tally {
  powers: Room;
  blocks: number;
  elapsedMs: number;
}

export class FftSearch {
  readonly #search: number;
  readonly #codes = new Map<number, number>();
  readonly #peak: Room;
  readonly #scratch: Room;
  #loaded = "";
  readonly #table: SampleTable;

  constructor(table: SampleTable) {
    this.#table = table;
    this.#search = table.kernels.call.search_new();
    this.#peak = new Room(table.kernels).cleared(4);
    this.#scratch = new Room(table.kernels);
  }

  /** The table holds new samples. */
  forget(): void {
    this.#loaded = "";
  }

  /** Adds this epoch to `tally`, and says whether the satellite now stands out. */
  look(
    prn: number,
    plan: SearchPlan,
    tally: Tally = { powers: this.#scratch, blocks: 0, elapsedMs: 0 },
  ): Sighting | undefined {
    const { kernels, durationMs, samplesPerMs } = this.#table;
    // Epochs need not be whole milliseconds; the next one's blocks start on the first one's grid.
    const { elapsedMs } = tally;
    const wholeMs = Math.round(elapsedMs);
    const blocks = this.#load(plan, Math.abs(elapsedMs - wholeMs) > 1e-4 ? wholeMs - elapsedMs : 0);
    if (blocks === 0) return undefined;
    const stepHz = 500 / plan.coherentMs;
    const firstBin = Math.floor(plan.lowestHz / stepHz);
    const bins = Math.ceil(plan.highestHz / stepHz) - firstBin + 1;
    if (tally.blocks === 0) tally.powers.cleared(bins * CELLS);
    const code = this.#code(prn);
    kernels.call.search_bins(
      this.#search,
      code,
      firstBin,
      bins,
      wholeMs + (plan.fromMs ?? 0),
      tally.powers.address,
      this.#peak.address,
    );
    tally.blocks += blocks;
    tally.elapsedMs += durationMs;

    const [row, cell, power, runnerUp] = kernels.floats.subarray(this.#peak.index);
    const sigmas = sigmasAboveNoise(power, 1, 1 / tally.blocks);
    const found = sigmas > sigmasFor(FALSE_ALARM_PROBABILITY / (bins * CELLS)) &&
      power - 1 > LEAD_OVER_RUNNER_UP * (runnerUp - 1);
    if (!found) return undefined;
    const dopplerHz = (firstBin + row) * stepHz;
    const periodMs = L1_HZ / (L1_HZ + dopplerHz);
    // The cells begin where the first sample's interval does.
    const firstStartMs = cell / CELLS - 0.5 / samplesPerMs;
    return {
      dopplerHz,
      startMs: periodMs - (elapsedMs + periodMs - firstStartMs) % periodMs,
      snr: (power - 1) / plan.coherentMs,
    };
  }

  #load({ coherentMs, blocks: mostBlocks, fromMs = 0 }: SearchPlan, shiftMs: number): number {
    const { kernels, address, taps, durationMs, samplesPerMs } = this.#table;
    const blocks = Math.min(mostBlocks, Math.floor(Math.max(0, durationMs - fromMs + 0.01) / coherentMs));
    const key = `${coherentMs} ${blocks} ${fromMs + shiftMs}`;
    if (blocks > 0 && key !== this.#loaded) {
      const firstTap = this.#table.tapAt(fromMs + shiftMs - 0.5 / samplesPerMs);
      kernels.call.search_load(this.#search, address, taps, firstTap, coherentMs, blocks);
      this.#loaded = key;
    }
    return blocks;
  }

  #code(prn: number): number {
    const { kernels } = this.#table;
    if (!this.#codes.has(prn)) {
      this.#codes.set(prn, kernels.call.search_code(this.#search, kernels.lend(caCode(prn))));
    }
    return this.#codes.get(prn)!;
  }
}
