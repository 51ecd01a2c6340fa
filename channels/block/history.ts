/** A channel's latest grids, to be added in power for as long as a weak signal needs. */
import type { Grid } from "./grid.ts";
import type { Window } from "./window.ts";

const LONGEST_MS = 8000;
/** A strength that is summed to this much is good to half a decibel. */
const ENOUGH_POWER = 150;

/** A cell's signal power. Guessing unknown bits lifts noise more than it lifts signal, which this gives back. */
function signalPower(excess: number, blocks: number, noiseMean: number): number {
  const lift = (Math.sqrt(0.45 * noiseMean / blocks) - 0.67) * 1.3;
  const positive = Math.max(excess / blocks, 0);
  return excess + blocks * Math.max(lift, 0) * positive / (positive + 1);
}

/**
 * The grids lie in a ring of plain numbers: as objects, those of a thousand channels would keep the garbage collector
 * busy. A grid's age is 0 for the newest.
 */
export class History {
  #newest?: Grid;
  #cells = 0;
  #powers = new Float32Array();
  /** For each place in the ring: a grid's blocks, and its noise's mean and variance. */
  readonly #statistics: Float64Array;
  readonly #capacity: number;
  #newestPlace = 0;
  #count = 0;

  constructor(gridMs: number) {
    this.#capacity = Math.floor(LONGEST_MS / gridMs);
    this.#statistics = new Float64Array(3 * this.#capacity);
  }

  /** Gives the copy that it keeps. */
  add({ window, power, blocks, noiseMean, noiseVariance }: Grid): Grid {
    const before = this.#newest?.window;
    if (window.rows !== before?.rows || window.columns !== before.columns) {
      this.#reframe(before ?? window, window);
    }
    this.#count = Math.min(this.#count + 1, this.#capacity);
    const place = this.#newestPlace = (this.#newestPlace + 1) % this.#capacity;
    this.#statistics[3 * place] = blocks;
    this.#statistics[3 * place + 1] = noiseMean;
    this.#statistics[3 * place + 2] = noiseVariance;
    const copy = this.#powers.subarray(place * this.#cells, (place + 1) * this.#cells);
    copy.set(power);
    return this.#newest = { window, power: copy, blocks, noiseMean, noiseVariance };
  }

  /** The same grids in a larger or smaller window. New cells hold plain noise. */
  #reframe({ rows, columns }: Window, window: Window): void {
    const [rowShift, columnShift] = [(rows - window.rows) / 2, (columns - window.columns) / 2];
    const cells = window.rows * window.columns;
    const powers = new Float32Array(this.#capacity * cells);
    for (let age = 0; age < this.#count; age++) {
      for (let cell = 0; cell < cells; cell++) {
        const row = Math.floor(cell / window.columns) + rowShift;
        const column = cell % window.columns + columnShift;
        const inside = row >= 0 && row < rows && column >= 0 && column < columns;
        powers[this.#placeOf(age) * cells + cell] = inside
          ? this.#power(age, row * columns + column)
          : this.#noiseMean(age);
      }
    }
    [this.#cells, this.#powers] = [cells, powers];
  }

  #placeOf(age: number): number {
    return (this.#newestPlace - age + this.#capacity) % this.#capacity;
  }

  /** Not a number outside the window. */
  #power(age: number, cell: number): number {
    return cell >= 0 && cell < this.#cells ? this.#powers[this.#placeOf(age) * this.#cells + cell] : NaN;
  }

  #blocks(age: number): number {
    return this.#statistics[3 * this.#placeOf(age)];
  }

  #noiseMean(age: number): number {
    return this.#statistics[3 * this.#placeOf(age) + 1];
  }

  keepNewest(count: number): void {
    this.#count = Math.min(this.#count, count);
  }

  /** Sums of ever more of the newest grids. Each is overwritten by the next. */
  *sums(): Generator<[count: number, sum: Grid]> {
    const newest = this.#newest;
    if (!newest || this.#count === 0) return;
    yield [1, newest];
    const power = newest.power.slice();
    const sum = { ...newest, power };
    const powers = this.#powers;
    for (let count = 1, next = 2; count < this.#count;) {
      const place = this.#placeOf(count++);
      for (let cell = 0, at = place * power.length; cell < power.length; cell++) power[cell] += powers[at++];
      sum.blocks += this.#statistics[3 * place];
      sum.noiseMean += this.#statistics[3 * place + 1];
      sum.noiseVariance += this.#statistics[3 * place + 2];
      if (count === next || count === this.#count) {
        yield [count, sum];
        next = Math.ceil(count * 1.5);
      }
    }
  }

  /** A cell's signal over noise in one grid, from as few of the newest as give it well. */
  strength(cell: number): number {
    let total = 0;
    let count = 0;
    for (; count < this.#count && total < ENOUGH_POWER; count++) {
      total += this.#power(count, cell) - this.#noiseMean(count);
    }
    let power = 0;
    for (let age = 0; age < count; age++) {
      power += signalPower(total / count, this.#blocks(age), this.#noiseMean(age));
    }
    return power / count;
  }

  /** The log-likelihood that a cell holds a weak signal of this power in each block, rather than none. */
  evidenceFor(cell: number, blockPower: number): number {
    let evidence = 0;
    for (let age = 0; age < this.#count; age++) {
      evidence += blockPower *
        (this.#power(age, cell) - this.#noiseMean(age) - this.#blocks(age) * blockPower / 2);
    }
    return evidence;
  }

  /**
   * Page's test for a signal that has gone: the run of newest grids, within `count`, that most favours noise
   * over the signal seen in all of them, and the log-likelihood by which it does.
   */
  fading(cell: number, count: number): { since: number; evidence: number } {
    const worst = { since: 0, evidence: 0 };
    if (count === 1) return worst;
    let total = 0;
    for (let age = 0; age < count; age++) total = total + this.#power(age, cell) - this.#noiseMean(age);
    const excess = total / count;
    for (let age = 0, evidence = 0; age < count - 1; age++) {
      // The root of a power is near normal, with a deviation of about 0.6 with or without a signal.
      const noiseMean = this.#noiseMean(age);
      const quiet = Math.sqrt(noiseMean - 0.22);
      const loud = Math.sqrt(noiseMean + Math.max(excess - 0.4, excess * 0.8 - 0.22));
      evidence += (loud - quiet) * ((loud + quiet) / 2 - Math.sqrt(this.#power(age, cell))) / 0.36;
      if (evidence > worst.evidence) Object.assign(worst, { since: age + 1, evidence });
    }
    return worst;
  }
}
