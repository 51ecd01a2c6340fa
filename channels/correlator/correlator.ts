/** Correlates replicas with the table of running sums. Every tracker and the search's refinement use it. */
import type { Code } from "../signals/signal.ts";
import { BANK_FLOATS, BANK_TAPS, Room, TAPS_PER_MS } from "./kernels.ts";
import type { Replica } from "./replica.ts";
import type { SampleTable } from "./table.ts";

export const MOST_BANKS = 8;
/** A period is taken only when the widest window of delays fits behind it. */
const MARGIN_MS = (MOST_BANKS * BANK_TAPS / 2 + 4) / TAPS_PER_MS;
const PERIOD_DOUBLES = 5;
const NO_OVERLAY = Int8Array.of(1);
const MOST_QUEUED = 1024;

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
  #queued = 0;

  constructor(readonly table: SampleTable) {
    this.#periods = new Room(table.kernels).atLeast(8 * PERIOD_DOUBLES * MOST_QUEUED);
    this.#scratch = new Room(table.kernels);
  }

  /** Whether the replica's next period lies within the table, and can still be queued. */
  fits(replica: Replica): boolean {
    return this.table.tapAt(replica.startMs + 1 + MARGIN_MS) < this.table.taps && this.#queued < MOST_QUEUED;
  }

  /** Queues the replica's next period and steps past it. Returns how late its taps lie, being whole, in taps. */
  queue(replica: Replica, banks: number, slot: number): number {
    // The kernel's period lasts exactly 1 ms; centring it shares out the Doppler's stretch.
    const exactTap = this.table.tapAt(replica.startMs + (replica.periodMs - 1) / 2);
    const tap = Math.floor(exactTap + 0.5);
    const { doubles } = this.table.kernels;
    const at = this.#periods.address / 8 + PERIOD_DOUBLES * this.#queued++;
    doubles[at] = tap - promptTap(banks);
    doubles[at + 1] = replica.fractionCycles;
    doubles[at + 2] = replica.dopplerHz / 1000;
    doubles[at + 3] = slot;
    doubles[at + 4] = replica.period;
    replica.step();
    return tap - exactTap;
  }

  /** Adds each queued period to its slot of `sums`, scaled to noise of unit power. */
  addTo(sums: Room, slots: number, code: Code, banks: number): void {
    this.#run(sums, slots, code, banks);
    this.#queued = 0;
  }

  /** One bank for each queued period, whose slots must count from zero. Valid until the next call. */
  takePeriods(code: Code): Float32Array {
    const sums = this.peekPeriods(code);
    this.#queued = 0;
    return sums;
  }

  /** The same, but the periods stay queued for another code. */
  peekPeriods(code: Code): Float32Array {
    const count = this.#queued;
    const sums = this.#scratch.cleared(count * BANK_FLOATS);
    this.#run(sums, count, code, 1);
    return this.table.kernels.floats.subarray(sums.index, sums.index + count * BANK_FLOATS);
  }

  #run(sums: Room, slots: number, code: Code, banks: number): void {
    const { kernels, address, taps } = this.table;
    const edges = this.#edgesOf(code);
    const startMs = performance.now();
    kernels.call.correlate(
      address,
      taps,
      edges,
      this.#periods.address,
      this.#queued,
      banks,
      this.table.gainFor(code.family.modulation.levelsPerChip),
      sums.address,
      slots,
    );
    this.busyMs += performance.now() - startMs;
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
