/** A channel's latest grids, to be added in power for as long as a weak signal needs. */
import type { Grid } from "./grid.ts";
import type { Window } from "./window.ts";

const LONGEST_MS = 8000;
/** A strength that is summed to this much is good to half a decibel. */
const ENOUGH_POWER = 150;
const SLAB_GRIDS = 10;

/** The same grid in a larger or smaller window. New cells hold plain noise. */
function reframed(grid: Grid, window: Window): Grid {
  const { rows, columns } = grid.window;
  const [rowShift, columnShift] = [(rows - window.rows) / 2, (columns - window.columns) / 2];
  const power = Float32Array.from({ length: window.rows * window.columns }, (_, cell) => {
    const [row, column] = [Math.floor(cell / window.columns) + rowShift, cell % window.columns + columnShift];
    const inside = row >= 0 && row < rows && column >= 0 && column < columns;
    return inside ? grid.power[row * columns + column] : grid.noiseMean;
  });
  return { ...grid, window, power };
}

/** A cell's signal power. Guessing unknown bits lifts noise more than it lifts signal, which this gives back. */
function signalPower(excess: number, { blocks, noiseMean }: Grid): number {
  const lift = (Math.sqrt(0.45 * noiseMean / blocks) - 0.67) * 1.3;
  const positive = Math.max(excess / blocks, 0);
  return excess + blocks * Math.max(lift, 0) * positive / (positive + 1);
}

export class History {
  /** Newest first. */
  #grids: Grid[] = [];
  #slab = new Float32Array();
  #carved = 0;
  readonly #gridMs: number;

  constructor(gridMs: number) {
    this.#gridMs = gridMs;
  }

  /** Gives a copy, which it keeps. Once it is full, that takes the oldest grid's memory, and so makes no garbage. */
  add(grid: Grid): Grid {
    let window = this.#grids[0]?.window ?? grid.window;
    if (window.rows !== grid.window.rows || window.columns !== grid.window.columns) {
      window = grid.window;
      this.#grids = this.#grids.map((older) => reframed(older, window));
    }
    const copy = (this.#grids.length + 1) * this.#gridMs > LONGEST_MS
      ? this.#grids.pop()!
      : { window, power: this.#carve(grid.power.length), blocks: 0, noiseMean: 0, noiseVariance: 0 };
    copy.power.set(grid.power);
    copy.blocks = grid.blocks;
    copy.noiseMean = grid.noiseMean;
    copy.noiseVariance = grid.noiseVariance;
    this.#grids.unshift(copy);
    return copy;
  }

  /** A buffer of its own would cost more than the grid's arithmetic. */
  #carve(length: number): Float32Array {
    if (this.#carved + length > this.#slab.length) {
      this.#slab = new Float32Array(SLAB_GRIDS * length);
      this.#carved = 0;
    }
    return this.#slab.subarray(this.#carved, this.#carved += length);
  }

  keepNewest(count: number): void {
    this.#grids.splice(count);
  }

  /** Sums of ever more of the newest grids. Each is overwritten by the next. */
  *sums(): Generator<[count: number, sum: Grid]> {
    const grids = this.#grids;
    if (grids.length > 0) yield [1, grids[0]];
    const sum = { ...grids[0], power: grids[0]?.power.slice() };
    for (let count = 1, next = 2; count < grids.length;) {
      const { power, blocks, noiseMean, noiseVariance } = grids[count++];
      for (let cell = 0; cell < power.length; cell++) sum.power[cell] += power[cell];
      sum.blocks += blocks;
      sum.noiseMean += noiseMean;
      sum.noiseVariance += noiseVariance;
      if (count === next || count === grids.length) {
        yield [count, sum];
        next = Math.ceil(count * 1.5);
      }
    }
  }

  /** A cell's signal over noise in one grid, from as few of the newest as give it well. */
  strength(cell: number): number {
    let [total, count] = [0, 0];
    while (count < this.#grids.length && total < ENOUGH_POWER) {
      const grid = this.#grids[count++];
      total += grid.power[cell] - grid.noiseMean;
    }
    const mean = total / count;
    return this.#grids.slice(0, count).reduce((sum, grid) => sum + signalPower(mean, grid), 0) / count;
  }

  /** The log-likelihood that a cell holds a weak signal of this power in each block, rather than none. */
  evidenceFor(cell: number, blockPower: number): number {
    return this.#grids.reduce(
      (sum, { power, noiseMean, blocks }) =>
        sum + blockPower * (power[cell] - noiseMean - blocks * blockPower / 2),
      0,
    );
  }

  /**
   * Page's test for a signal that has gone: the run of newest grids, within `count`, that most favours noise
   * over the signal seen in all of them, and the log-likelihood by which it does.
   */
  fading(cell: number, count: number): { since: number; evidence: number } {
    if (count === 1) return { since: 0, evidence: 0 };
    const grids = this.#grids.slice(0, count);
    const excess = grids.reduce((sum, { power, noiseMean }) => sum + power[cell] - noiseMean, 0) / count;
    const worst = { since: 0, evidence: 0 };
    let evidence = 0;
    grids.slice(0, -1).forEach(({ power, noiseMean }, age) => {
      // The root of a power is near normal, with a deviation of about 0.6 with or without a signal.
      const [quiet, loud] = [noiseMean - 0.22, noiseMean + Math.max(excess - 0.4, excess * 0.8 - 0.22)].map(
        Math.sqrt,
      );
      evidence += (loud - quiet) * ((loud + quiet) / 2 - Math.sqrt(power[cell])) / 0.36;
      if (evidence > worst.evidence) Object.assign(worst, { since: age + 1, evidence });
    });
    return worst;
  }
}
