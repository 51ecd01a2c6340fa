/** Coherent power at each delay and frequency, over noise, with the data bits that are known wiped. */
import { promptTap } from "../correlator/correlator.ts";
import { BANK_TAPS, type Kernels, Room } from "../correlator/kernels.ts";
import { BIT_SLICES, SLICE_MS, type Slices, type Span } from "./slices.ts";
import type { Window } from "./window.ts";

/** +1 or −1 for a data bit, by its number in the week; 0 where it is unknown. */
export type Signs = (bit: number) => number;

export interface Grid {
  window: Window;
  power: Float32Array;
  /** Coherent blocks added in power. */
  blocks: number;
  /** What noise alone gives in a cell. Both equal `blocks` when every bit is known. */
  noiseMean: number;
  noiseVariance: number;
}

/** Noise in a block whose slices form so many groups of unknown sign. `grid.rs` has the statistic. */
function noiseOf(groups: number): [mean: number, variance: number] {
  // The mean of |Σg²| is √π Γ((m + 1) / 2) / Γ(m / 2), and consecutive ones multiply to πm / 2.
  let aligned = 1;
  for (let count = 1; count < groups; count++) aligned = Math.PI * count / 2 / aligned;
  const mean = (groups + aligned) / 2;
  return [mean, (groups * (groups + 3) + 2 * (groups + 1) * aligned) / 4 - mean ** 2];
}

export function tapOf({ columns, stepTaps }: Window, column: number, banks: number): number {
  return promptTap(banks) + (column - (columns - 1) / 2) * stepTaps;
}

/** What the channels of one process take turns with, so that it stays in the cache. */
class Workspace {
  readonly weights: Room;
  readonly power: Room;
  readonly #cells = new Map<number, Float32Array>();

  constructor(kernels: Kernels) {
    [this.weights, this.power] = [new Room(kernels), new Room(kernels)];
  }

  cells(count: number): Float32Array {
    if (!this.#cells.has(count)) this.#cells.set(count, new Float32Array(count));
    return this.#cells.get(count)!;
  }
}

const workspaces = new WeakMap<Kernels, Workspace>();

export class GridMaker {
  readonly #workspace: Workspace;
  readonly #slices: Slices;

  constructor(slices: Slices) {
    this.#slices = slices;
    const { kernels } = slices.correlator.table;
    this.#workspace = workspaces.get(kernels) ?? new Workspace(kernels);
    workspaces.set(kernels, this.#workspace);
  }

  /** Cuts `span` into coherent blocks and adds their powers, which last until any channel makes another grid. */
  make(span: Span, coherentMs: number, signs: Signs, window: Window, centreHz = 0): Grid {
    const { banks, correlator: { table: { kernels } } } = this.#slices;
    const { rows, columns, stepHz, stepTaps } = window;
    const length = coherentMs / SLICE_MS;
    const power = this.#workspace.power.cleared(rows * banks * BANK_TAPS);
    const grid = {
      window,
      power: this.#workspace.cells(rows * columns),
      blocks: 0,
      noiseMean: 0,
      noiseVariance: 0,
    };
    const stepCycles = stepHz * SLICE_MS / 1000;
    const firstCycles = centreHz * SLICE_MS / 1000 - (rows - 1) / 2 * stepCycles;
    for (let from = span.from; from < span.to; from += length) {
      const [mean, variance] = noiseOf(this.#weigh(from, length, signs));
      const sums = this.#slices.addressOf(from);
      kernels.call.grid_power(
        sums,
        this.#workspace.weights.address,
        length,
        banks,
        firstCycles,
        stepCycles,
        rows,
        power.address,
      );
      grid.blocks++;
      grid.noiseMean += mean;
      grid.noiseVariance += variance;
    }
    const { floats } = kernels;
    for (let row = 0; row < rows; row++) {
      const first = power.index + row * banks * BANK_TAPS + tapOf(window, 0, banks);
      for (let column = 0; column < columns; column++) {
        grid.power[row * columns + column] = floats[first + column * stepTaps];
      }
    }
    return grid;
  }

  /** Lists a block's slices for the kernel: each unknown bit's from the back, the known ones from the front. */
  #weigh(from: number, length: number, signs: Signs): number {
    const { index } = this.#workspace.weights.atLeast(12 * length);
    const { floats } = this.#slices.correlator.table.kernels;
    const put = (place: number, slice: number, weight: number, closes: boolean): void => {
      floats[index + 3 * place] = slice - from;
      floats[index + 3 * place + 1] = weight;
      floats[index + 3 * place + 2] = Number(closes);
    };
    let known = 0;
    let back = length;
    let groups = 0;
    for (let slice = from; slice < from + length;) {
      const bit = Math.floor(slice / BIT_SLICES);
      const sign = signs(bit);
      const end = Math.min((bit + 1) * BIT_SLICES, from + length);
      const weight = 1 / Math.sqrt((end - slice) * SLICE_MS);
      if (sign === 0) groups++;
      for (let last = true; slice < end; slice++, last = false) {
        if (sign === 0) put(--back, slice, weight, last);
        else put(known++, slice, sign, false);
      }
    }
    if (known === 0) return groups;
    for (let place = 0; place < known; place++) floats[index + 3 * place + 1] /= Math.sqrt(known * SLICE_MS);
    floats[index + 3 * known - 1] = 1;
    return groups + 1;
  }
}
