/** Correlates replicas with the table of running sums. Every tracker and the search's refinement use it. */
import type { Code } from "../signals/signal.ts";
import { BANK_FLOATS, BANK_TAPS, Room, TAPS_PER_MS } from "./kernels.ts";
import { periodMsAt, type Replica } from "./replica.ts";
import type { SampleTable } from "./table.ts";

export const MOST_BANKS = 8;
/** A period is taken only when the widest window of delays fits behind it. */
const MARGIN_MS = (MOST_BANKS * BANK_TAPS / 2 + 4) / TAPS_PER_MS;
const PERIOD_DOUBLES = 5;
const NO_OVERLAY = Int8Array.of(1);
const MOST_QUEUED = 1024;
/** Periods of all channels. More would save no time. */
const MOST_DEFERRED = 6400;
/** So much of the table stays in a second-level cache of half a megabyte. */
export const CACHED_MS = 20;
/** The middle half of a bank costs little over half as much. */
const HALF_BANK_REACH_TAPS = BANK_TAPS / 4 - 1;
/** Reading the clock would add a twentieth to a loop's correlation. Seven falls on each of a loop's calls in turn. */
const TIMED_EVERY = 7;

/** A run of the queue's periods, and what the kernel is to do with them. `edges` and `sums` are addresses. */
interface Job {
  edges: number;
  gain: number;
  first: number;
  count: number;
  banks: number;
  sums: number;
  slots: number;
}

/** The tap that is in step with the replica. */
export function promptTap(banks: number): number {
  return banks * BANK_TAPS / 2 - 1;
}

export class Correlator {
  /** CPU time is told apart by this, which the owner resets. */
  busyMs = 0;
  readonly #codes = new Map<Code, number>();
  readonly #periods: Room;
  readonly #scratch: Room;
  readonly #deferred: Job[] = [];
  /** The periods that are queued, after those of the deferred jobs. */
  #first = 0;
  #end = 0;
  #peeks = 0;

  constructor(readonly table: SampleTable) {
    this.#periods = new Room(table.kernels).atLeast(8 * PERIOD_DOUBLES * (MOST_DEFERRED + MOST_QUEUED));
    this.#scratch = new Room(table.kernels).atLeast(4 * BANK_FLOATS * MOST_QUEUED);
  }

  /** How many of the replica's next periods lie within the table, start before `untilMs`, and can still be queued. */
  fitting(replica: Replica, untilMs = Infinity): number {
    const lastStartMs = (this.table.taps - this.table.tapAt(1 + MARGIN_MS)) / TAPS_PER_MS;
    const count = Math.ceil((Math.min(untilMs, lastStartMs) - replica.startMs) / replica.periodMs);
    return Math.max(0, Math.min(count, MOST_QUEUED - (this.#end - this.#first)));
  }

  /**
   * Queues the replica's next periods, each for a slot of its own, and steps past them.
   * Its Doppler rises by `rampHz` before each. Returns how late their taps lie in all, being whole, in taps.
   */
  queue(replica: Replica, count: number, rampHz = 0): number {
    return this.#queue(replica, count, rampHz, 1, this.#end - this.#first, 1);
  }

  /** The same, all for one slot. */
  queueInto(slot: number, replica: Replica, count: number, banks: number): number {
    return this.#queue(replica, count, 0, banks, slot, 0);
  }

  #queue(
    replica: Replica,
    count: number,
    rampHz: number,
    banks: number,
    slot: number,
    slotStep: number,
  ): number {
    const { doubles } = this.table.kernels;
    const zeroTap = this.table.tapAt(0);
    const prompt = promptTap(banks);
    const { period, fractionCycles } = replica;
    let { startMs, dopplerHz } = replica;
    let cycles = 0;
    let lateTaps = 0;
    let at = (this.#periods.address >>> 3) + PERIOD_DOUBLES * this.#end;
    for (let index = 0; index < count; index++, at += PERIOD_DOUBLES) {
      dopplerHz += rampHz;
      const periodMs = periodMsAt(dopplerHz);
      const cyclesPerMs = 1e-3 * dopplerHz;
      // The kernel's period lasts exactly 1 ms; centring it shares out the Doppler's stretch.
      const exactTap = zeroTap + (startMs + (periodMs - 1) / 2) * TAPS_PER_MS;
      const tap = Math.floor(exactTap + 0.5);
      doubles[at] = tap - prompt;
      doubles[at + 1] = fractionCycles + cycles;
      doubles[at + 2] = cyclesPerMs;
      doubles[at + 3] = slot + slotStep * index;
      doubles[at + 4] = period + index;
      lateTaps += tap - exactTap;
      startMs += periodMs;
      cycles += cyclesPerMs * periodMs;
    }
    this.#end += count;
    replica.startMs = startMs;
    replica.dopplerHz = dopplerHz;
    replica.period += count;
    replica.turn(cycles);
    return lateTaps;
  }

  /** Each queued period is to be added to its slot of `sums`, scaled to noise of unit power, by the next `flush`. */
  addLater(sums: Room, slots: number, code: Code, banks: number): void {
    this.#deferred.push(this.#job(sums, slots, code, banks));
    this.#first = this.#end;
    if (this.#first > MOST_DEFERRED) this.flush();
  }

  /** All channels go through the epoch together, so that the table comes from memory only once. */
  flush(): void {
    const startMs = performance.now();
    const longest = Math.max(0, ...this.#deferred.map(({ count }) => count));
    for (let from = 0; from < longest; from += CACHED_MS) {
      for (const job of this.#deferred) {
        this.#run(job, from, Math.min(CACHED_MS, job.count - from), false, true);
      }
    }
    this.#deferred.length = this.#first = this.#end = 0;
    this.busyMs += performance.now() - startMs;
  }

  /**
   * One bank for each queued period. Valid until the next call.
   * Taps further than `reachTaps` from the prompt may hold anything.
   */
  takePeriods(code: Code, reachTaps = BANK_TAPS): Float32Array {
    const sums = this.peekPeriods(code, reachTaps);
    this.#end = this.#first;
    return sums;
  }

  /** The same, but the periods stay queued for another code. */
  peekPeriods(code: Code, reachTaps = BANK_TAPS): Float32Array {
    const count = this.#end - this.#first;
    const job = this.#job(this.#scratch, count, code, 1);
    const timed = this.#peeks++ % TIMED_EVERY === 0;
    const startMs = timed ? performance.now() : 0;
    this.#run(job, 0, count, reachTaps <= HALF_BANK_REACH_TAPS, false);
    if (timed) this.busyMs += TIMED_EVERY * (performance.now() - startMs);
    return this.#scratch.floats(count * BANK_FLOATS);
  }

  #job({ address }: Room, slots: number, code: Code, banks: number): Job {
    return {
      edges: this.#edgesOf(code),
      gain: this.table.gainFor(code.family.modulation.levelsPerChip),
      first: this.#first,
      count: this.#end - this.#first,
      banks,
      sums: address,
      slots,
    };
  }

  #run(job: Job, from: number, count: number, halfBank: boolean, adds: boolean): void {
    if (count <= 0) return;
    const { edges, gain, first, banks, sums, slots } = job;
    const { kernels: { call }, address, taps } = this.table;
    const periods = this.#periods.address + 8 * PERIOD_DOUBLES * (first + from);
    call.correlate(address, taps, edges, periods, count, banks, gain, sums, slots, +halfBank, +adds);
  }

  #edgesOf(code: Code): number {
    let edges = this.#codes.get(code);
    if (edges) return edges;
    const { kernels } = this.table;
    const { levels, overlay = NO_OVERLAY, family } = code;
    edges = kernels.call.code_new(
      kernels.lend(levels, overlay),
      levels.length,
      family.periodMs,
      overlay.length,
    );
    this.#codes.set(code, edges);
    return edges;
  }
}
