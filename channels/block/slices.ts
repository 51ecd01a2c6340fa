/** Correlates along fusion's prediction, and keeps the latest sums in slices of 5 ms. */
import { BIT_MS, LIGHT_MPS } from "../../gnss/constants.ts";
import type { SatelliteSteering } from "../../proto/messages.ts";
import type { Correlator } from "../correlator/correlator.ts";
import { BANK_FLOATS, Room, TAPS_PER_MS } from "../correlator/kernels.ts";
import { Replica } from "../correlator/replica.ts";
import type { Code } from "../signals/signal.ts";
import { steeredDopplerHz } from "../tracker.ts";

/** Short enough for frequencies 60 Hz off the prediction. */
export const SLICE_MS = 5;
export const BIT_SLICES = BIT_MS / SLICE_MS;
/** A prediction that leaps further makes what went before worthless. */
const LEAP_MS = 150 / LIGHT_MPS * 1000;

/** Slices are numbered from the start of the week, by the satellite's clock. */
export interface Span {
  from: number;
  to: number;
}

export class Slices {
  replica!: Replica;
  banks = 0;
  /** The earliest slice that is held, and is whole. */
  first = 0;
  readonly #sums: Room;
  readonly #dopplersHz: number[] = [];
  /** How late each slice's taps lay, counting every correction of the prediction up to then. */
  readonly #lateTaps: number[] = [];
  #correctedTaps = 0;

  constructor(readonly code: Code, readonly correlator: Correlator) {
    this.#sums = new Room(correlator.table.kernels);
  }

  /** The slice after the last whole data bit. */
  get end(): number {
    return Math.floor(this.replica.period / BIT_MS) * BIT_SLICES;
  }

  addressOf(slice: number): number {
    return this.#sums.address + 4 * (slice - this.first) * this.banks * BANK_FLOATS;
  }

  /**
   * Works through an epoch, keeping at least `keep` earlier slices. The sums are whole after the correlator's `flush`.
   * Says whether the prediction leapt, so that it had to start afresh.
   */
  follow(steering: SatelliteSteering, durationMs: number, banks: number, keep: number): boolean {
    const lagMs = this.replica?.lagOfMs(steering.code!) ?? Infinity;
    const leapt = Math.abs(lagMs) > LEAP_MS;
    if (leapt) this.replica = Replica.from(steering.code!, steering.dopplerHz[0]);
    else {
      this.replica.delay(lagMs);
      this.#correctedTaps += lagMs * TAPS_PER_MS;
    }
    const { replica, correlator } = this;
    const slots = this.#makeRoom(leapt || banks !== this.banks, banks, keep, durationMs);
    while (correlator.fits(replica)) {
      const slot = Math.floor(replica.period / SLICE_MS) - this.first;
      if (slot < 0) replica.step();
      else {
        if (slot === this.#dopplersHz.length) {
          replica.dopplerHz = steeredDopplerHz(steering, replica.startMs + SLICE_MS / 2, durationMs);
          this.#dopplersHz.push(replica.dopplerHz);
          this.#lateTaps.push(0);
        }
        this.#lateTaps[slot] += (correlator.queue(replica, banks, slot) + this.#correctedTaps) / SLICE_MS;
      }
    }
    correlator.addLater(this.#sums, slots, this.code, banks);
    replica.startMs -= durationMs;
    return leapt;
  }

  /** How late a span's prompt tap lay, against the replica as it is now. */
  lateTaps({ from, to }: Span): number {
    let total = 0;
    for (let slice = from; slice < to; slice++) total += this.#lateTaps[slice - this.first];
    return total / (to - from) - this.#correctedTaps;
  }

  /** The replica's Doppler over a span, weighted as a coherent frequency estimate weighs the signal's. */
  dopplerHz({ from, to }: Span): number {
    let total = 0;
    let weights = 0;
    for (let slice = from; slice < to; slice++) {
      const weight = (slice + 0.5 - from) * (to - slice - 0.5);
      total += weight * this.#dopplersHz[slice - this.first];
      weights += weight;
    }
    return total / weights;
  }

  /** From a span's middle to the end of the epoch just followed. */
  ageS({ from, to }: Span): number {
    return (this.replica.period - (from + to) / 2 * SLICE_MS - this.replica.startMs) / 1000;
  }

  #makeRoom(afresh: boolean, banks: number, keep: number, durationMs: number): number {
    const { kernels } = this.correlator.table;
    const spare = afresh ? Infinity : Math.max(0, this.#dopplersHz.length - keep - BIT_SLICES - 1);
    this.#dopplersHz.splice(0, spare);
    this.#lateTaps.splice(0, spare);
    const sliceFloats = banks * BANK_FLOATS;
    const keptFloats = this.#dopplersHz.length * sliceFloats;
    const source = afresh ? 0 : this.addressOf(this.first + spare) / 4;
    this.first = afresh ? Math.ceil(this.replica.period / SLICE_MS) : this.first + spare;
    this.banks = banks;

    const slots = this.#dopplersHz.length + Math.ceil(durationMs / SLICE_MS) + 2;
    const { index } = this.#sums.atLeast(4 * slots * sliceFloats);
    kernels.floats.copyWithin(index, source, source + keptFloats).fill(
      0,
      index + keptFloats,
      index + slots * sliceFloats,
    );
    return slots;
  }
}
