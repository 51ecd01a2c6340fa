/** A snapshot's first look: every code phase of the GPS satellites in view, with one oscillator offset for all. */
import { satelliteOf } from "../../gnss/satellite.ts";
import { CELLS, FftSearch } from "../acquisition/fft_search.ts";
import { Room } from "../correlator/kernels.ts";
import type { SampleTable } from "../correlator/table.ts";
import { signalOf } from "../signals/signals.ts";
import { sigmasAboveNoise, vertex } from "../statistics.ts";

/** A crystal 6 ppm off. */
const OSCILLATOR_HZ = 10_000;
/** Covers the car's speed, 100 km and a minute. */
export const PREDICTION_HZ = 250;
const MOST_BLOCKS = 5;
/** About the highest that noise reaches within one satellite's span of Dopplers. */
const NOISE_PEAK_SIGMAS = 3.8;

export interface Candidate {
  prn: number;
  /** When a code period starts, from the first sample. */
  startMs: number;
  /** How far its peak stands above the highest of noise, in squared sigmas. */
  evidence: number;
  /** Its Doppler less the prediction. */
  offsetHz: number;
}

/** The highest cell of each row of Dopplers, from the lowest offset up. */
function peaksOfRows(powers: Float32Array, blocks: number): { cell: number; evidence: number }[] {
  return Array.from({ length: powers.length / CELLS }, (_, index) => {
    const row = powers.subarray(index * CELLS, (index + 1) * CELLS);
    let total = 0;
    let top = 0;
    for (let cell = 0; cell < CELLS; cell++) {
      total += row[cell];
      if (row[cell] > row[top]) top = cell;
    }
    const sigmas = sigmasAboveNoise(row[top] * CELLS / total, 1, 1 / blocks);
    return {
      cell: top + vertex(row[(top + CELLS - 1) % CELLS], row[top], row[(top + 1) % CELLS]),
      evidence: sigmas > NOISE_PEAK_SIGMAS ? sigmas ** 2 - NOISE_PEAK_SIGMAS ** 2 : 0,
    };
  });
}

function strongest<Item extends { evidence: number }>(items: Item[]): Item {
  return items.reduce((a, b) => b.evidence > a.evidence ? b : a);
}

export class CoarseSearch {
  readonly #table: SampleTable;
  readonly #search: FftSearch;
  readonly #powers: Room;

  constructor(table: SampleTable) {
    this.#table = table;
    this.#search = new FftSearch(table);
    this.#powers = new Room(table.kernels);
  }

  /**
   * Each satellite's best peak, strongest first; the last may be noise. Real samples at an IF that aliases to zero
   * show every satellite at both signs of its Doppler, but only the true ones share an offset.
   */
  candidates(expected: { prn: number; dopplerHz: number }[]): Candidate[] {
    if (expected.length === 0) return [];
    this.#search.forget();
    const stepHz = 500 / this.#coherentMs;
    const rows = expected.map(({ prn, dopplerHz }) => this.#rows(prn, dopplerHz, stepHz));
    const reach = Math.round(PREDICTION_HZ / stepHz);
    const choices = rows[0].map((_, middle) => {
      const picks = rows.map((own) => strongest(own.slice(Math.max(0, middle - reach), middle + reach + 1)));
      return { picks, evidence: picks.reduce((sum, { evidence }) => sum + evidence, 0) };
    });
    return strongest(choices).picks.filter(({ evidence }) => evidence > 0)
      .sort((a, b) => b.evidence - a.evidence);
  }

  /** A data bit that changes within a block can cancel it, so there are always several. */
  get #coherentMs(): number {
    return this.#table.durationMs < 11.99 ? 2 : 4;
  }

  #rows(prn: number, dopplerHz: number, stepHz: number): Candidate[] {
    const middle = Math.round(dopplerHz / stepHz);
    const reach = Math.round(OSCILLATOR_HZ / stepHz);
    const plan = {
      lowestHz: (middle - reach) * stepHz,
      highestHz: (middle + reach) * stepHz,
      coherentMs: this.#coherentMs,
      blocks: MOST_BLOCKS,
    };
    const tally = { powers: this.#powers, blocks: 0, elapsedMs: 0 };
    this.#search.look(signalOf(satelliteOf({ prn })), plan, tally);
    const { kernels, samplesPerMs } = this.#table;
    const { index } = this.#powers;
    const powers = kernels.floats.subarray(index, index + (2 * reach + 1) * CELLS);
    return peaksOfRows(powers, tally.blocks).map(({ cell, evidence }, row) => ({
      prn,
      startMs: cell / CELLS - 0.5 / samplesPerMs,
      evidence,
      offsetHz: plan.lowestHz + row * stepHz - dopplerHz,
    }));
  }
}
