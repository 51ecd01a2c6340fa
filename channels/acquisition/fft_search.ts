/** Searches every code phase at once, over a span of Dopplers. */
import { Room } from "../correlator/kernels.ts";
import { periodMsAt } from "../correlator/replica.ts";
import type { SampleTable } from "../correlator/table.ts";
import type { Code, Family, Signal } from "../signals/signal.ts";
import { sigmasAboveNoise, sigmasFor } from "../statistics.ts";

/** The chance that one search of one satellite finds it in noise alone. */
const FALSE_ALARM_PROBABILITY = 1e-4;
/** Covers a crystal 6 ppm off, on top of the satellites' own 5 kHz. */
export const WIDEST_HZ = 15_000;
/** No two satellites' Dopplers differ by more, seen from a car. */
const SKY_SPAN_HZ = 10_500;

/** Code phases in a millisecond, for each level of a chip. */
export const CELLS = 2048;
/** Another satellite's cross-correlation has many peaks alike; the signal has one. */
const LEAD_OVER_RUNNER_UP = 2;

export interface SearchPlan {
  lowestHz: number;
  highestHz: number;
  /** Whole code periods. */
  coherentMs: number;
  /** Dopplers twice as far apart: half the work, for about a decibel. */
  coarse?: boolean;
  /** At most: an epoch may hold fewer. */
  blocks: number;
  /** Whole code periods into the epoch at which the blocks start. */
  fromMs?: number;
}

export interface Sighting {
  dopplerHz: number;
  /** When the first whole code starts, from the epoch's first sample. */
  startMs: number;
  /** Signal over noise in one millisecond of one component. */
  snr: number;
}

/** Powers summed so far for one plan, perhaps over several epochs. */
export interface Tally {
  powers: Room;
  blocks: number;
  elapsedMs: number;
}

/** The Dopplers that signals at these leave possible. */
export function spanBeside(dopplersHz: number[]): Pick<SearchPlan, "lowestHz" | "highestHz"> {
  const lowestHz = Math.max(-WIDEST_HZ, Math.max(...dopplersHz) - SKY_SPAN_HZ);
  const highestHz = Math.min(WIDEST_HZ, Math.min(...dopplersHz) + SKY_SPAN_HZ);
  // Only a false signal among them can leave no span at all.
  return lowestHz < highestHz ? { lowestHz, highestHz } : { lowestHz: -WIDEST_HZ, highestHz: WIDEST_HZ };
}

/** The kernel's search for one family's codes, and which blocks it holds. */
interface Engine {
  address: number;
  loaded: string;
}

export class FftSearch {
  readonly #engines = new Map<Family, Engine>();
  readonly #codes = new Map<Code, number>();
  readonly #peak: Room;
  readonly #scratch: Room;
  readonly #table: SampleTable;

  constructor(table: SampleTable) {
    this.#table = table;
    this.#peak = new Room(table.kernels).cleared(4);
    this.#scratch = new Room(table.kernels);
  }

  /** The table holds new samples. */
  forget(): void {
    for (const engine of this.#engines.values()) engine.loaded = "";
  }

  /** Adds this epoch to `tally`, and says whether the satellite now stands out. */
  look(
    { family, components }: Signal,
    plan: SearchPlan,
    tally: Tally = { powers: this.#scratch, blocks: 0, elapsedMs: 0 },
  ): Sighting | undefined {
    const { kernels, durationMs, samplesPerMs } = this.#table;
    const engine = this.#engineFor(family);
    // Epochs need not be whole milliseconds; the next one's blocks start on the first one's grid.
    const { elapsedMs } = tally;
    const wholeMs = Math.round(elapsedMs);
    const stepHz = (plan.coarse ? 1000 : 500) / plan.coherentMs;
    const shiftMs = Math.abs(elapsedMs - wholeMs) > 1e-4 ? wholeMs - elapsedMs : 0;
    const blocks = this.#load(family, plan, stepHz, shiftMs);
    if (blocks === 0) return undefined;
    const cellsPerMs = CELLS * family.modulation.levelsPerChip;
    const firstBin = Math.floor(plan.lowestHz / stepHz);
    const bins = Math.ceil(plan.highestHz / stepHz) - firstBin + 1;
    const cells = bins * cellsPerMs * family.periodMs;
    if (tally.blocks === 0) tally.powers.cleared(cells);
    for (const code of components) {
      kernels.call.search_bins(
        engine.address,
        this.#spectrumOf(code),
        firstBin,
        bins,
        wholeMs + (plan.fromMs ?? 0),
        tally.powers.address,
        this.#peak.address,
      );
    }
    tally.blocks += blocks;
    tally.elapsedMs += durationMs;

    const [row, cell, power, runnerUp] = kernels.floats.subarray(this.#peak.index);
    const sigmas = sigmasAboveNoise(power, 1, 1 / (tally.blocks * components.length));
    const found = sigmas > sigmasFor(FALSE_ALARM_PROBABILITY / cells) &&
      power - 1 > LEAD_OVER_RUNNER_UP * (runnerUp - 1);
    if (!found) return undefined;
    const dopplerHz = (firstBin + row) * stepHz;
    const codeMs = family.periodMs * periodMsAt(dopplerHz);
    // The cells begin where the first sample's interval does.
    const firstStartMs = cell / cellsPerMs - 0.5 / samplesPerMs;
    return {
      dopplerHz,
      startMs: codeMs - (elapsedMs + codeMs - firstStartMs) % codeMs,
      snr: (power - 1) / plan.coherentMs,
    };
  }

  #engineFor(family: Family): Engine {
    if (!this.#engines.has(family)) {
      const address = this.#table.kernels.call.search_new(family.periodMs, family.modulation.levelsPerChip);
      this.#engines.set(family, { address, loaded: "" });
    }
    return this.#engines.get(family)!;
  }

  #load(family: Family, plan: SearchPlan, stepHz: number, shiftMs: number): number {
    const { coherentMs, blocks: mostBlocks, fromMs = 0 } = plan;
    const { kernels, address, taps, durationMs, samplesPerMs } = this.#table;
    const engine = this.#engineFor(family);
    const blocks = Math.min(mostBlocks, Math.floor(Math.max(0, durationMs - fromMs + 0.01) / coherentMs));
    const key = `${coherentMs} ${stepHz} ${blocks} ${fromMs + shiftMs}`;
    if (blocks > 0 && key !== engine.loaded) {
      const firstTap = this.#table.tapAt(fromMs + shiftMs - 0.5 / samplesPerMs);
      const [folds, binsPerLine] = [
        coherentMs / family.periodMs,
        Math.round(1000 / family.periodMs / stepHz),
      ];
      kernels.call.search_load(engine.address, address, taps, firstTap, folds, binsPerLine, blocks);
      engine.loaded = key;
    }
    return blocks;
  }

  #spectrumOf(code: Code): number {
    const { kernels } = this.#table;
    if (!this.#codes.has(code)) {
      const { address } = this.#engineFor(code.family);
      this.#codes.set(code, kernels.call.search_code(address, kernels.lend(code.levels), code.levels.length));
    }
    return this.#codes.get(code)!;
  }
}
