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
/** The slices that are kept move back to the start of their room once in so many epochs. */
const SPARE_EPOCHS = 3;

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
  /** The slice at the start of the sums and the lists. */
  #origin = 0;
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
    return this.#sums.address + 4 * (slice - this.#origin) * this.banks * BANK_FLOATS;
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
    for (let left = correlator.fitting(replica); left > 0;) {
      const slot = Math.floor(replica.period / SLICE_MS) - this.#origin;
      const count = slot < 0 ? 1 : Math.min(left, (this.#origin + slot + 1) * SLICE_MS - replica.period);
      left -= count;
      if (slot < 0) replica.step();
      else {
        if (slot === this.#dopplersHz.length) {
          replica.dopplerHz = steeredDopplerHz(steering, replica.startMs + SLICE_MS / 2, durationMs);
          this.#dopplersHz.push(replica.dopplerHz);
          this.#lateTaps.push(0);
        }
        const lateTaps = correlator.queueInto(slot, replica, count, banks);
        this.#lateTaps[slot] += (lateTaps + count * this.#correctedTaps) / SLICE_MS;
      }
    }
    correlator.addLater(this.#sums, slots, this.code, banks);
    replica.startMs -= durationMs;
    return leapt;
  }

  /** How late a span's prompt tap lay, against the replica as it is now. */
  lateTaps({ from, to }: Span): number {
    let total = 0;
    for (let slice = from; slice < to; slice++) total += this.#lateTaps[slice - this.#origin];
    return total / (to - from) - this.#correctedTaps;
  }

  /** The replica's Doppler over a span, weighted as a coherent frequency estimate weighs the signal's. */
  dopplerHz({ from, to }: Span): number {
    let total = 0;
    let weights = 0;
    for (let slice = from; slice < to; slice++) {
      const weight = (slice + 0.5 - from) * (to - slice - 0.5);
      total += weight * this.#dopplersHz[slice - this.#origin];
      weights += weight;
    }
    return total / weights;
  }

  /** From a span's middle to the end of the epoch just followed. */
  ageS({ from, to }: Span): number {
    return (this.replica.period - (from + to) / 2 * SLICE_MS - this.replica.startMs) / 1000;
  }

  /** Lets go of the oldest slices, clears those that this epoch may fill, and gives how many there are then. */
  #makeRoom(afresh: boolean, banks: number, keep: number, durationMs: number): number {
    if (afresh) {
      this.#dopplersHz.length = this.#lateTaps.length = 0;
      this.#origin = this.first = Math.ceil(this.replica.period / SLICE_MS);
      this.banks = banks;
    }
    const end = this.#origin + this.#dopplersHz.length;
    this.first = Math.max(this.first, end - keep - BIT_SLICES - 1);
    const fresh = Math.ceil(durationMs / SLICE_MS) + 2;
    const sliceFloats = banks * BANK_FLOATS;
    const { kernels } = this.correlator.table;
    if (!this.#sums.holds(4 * (end - this.#origin + fresh) * sliceFloats)) {
      const [from, to] = [this.addressOf(this.first) / 4, this.addressOf(end) / 4];
      const { index } = this.#sums.atLeast(4 * (keep + BIT_SLICES + 1 + SPARE_EPOCHS * fresh) * sliceFloats);
      kernels.floats.copyWithin(index, from, to);
      for (const list of [this.#dopplersHz, this.#lateTaps]) list.splice(0, this.first - this.#origin);
      this.#origin = this.first;
    }
    kernels.floats.fill(0, this.addressOf(end) / 4, this.addressOf(end + fresh) / 4);
    return end - this.#origin + fresh;
  }
}
