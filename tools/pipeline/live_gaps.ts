/** Missing epochs in an input that arrives as it runs, where only the sensors tell that time has moved on. */
import { addSeconds, secondsBetween } from "../../gnss/time.ts";
import type { GpsTime, SensorReading } from "../../proto/messages.ts";
import { insertedAt, type MarkedEpoch, timeOf } from "./marked_epoch.ts";
import { Pace, SensedSpans } from "./pace.ts";

/** An epoch may come this much further behind the sensors than any has, before it counts as missing. */
const PATIENCE_S = 1;

export class LiveGaps {
  readonly #pace = new Pace();
  readonly #sensed = new SensedSpans();
  readonly #offsetS: number;
  readonly #onLate: (lateS: number) => void;
  /** The GPS time of the latest reading. */
  #sensedUntil?: GpsTime;
  /** The furthest that the sensors have been ahead of an epoch as it came. */
  #leadS = 0;
  #inserted?: GpsTime;

  /** `offsetS` turns the readings' stamps into GPS time. `onLate` hears of an epoch that came after its stand-in. */
  constructor(offsetS: number, onLate: (lateS: number) => void) {
    this.#offsetS = offsetS;
    this.#onLate = onLate;
  }

  /** The time of the latest epoch that was inserted. */
  get inserted(): GpsTime | undefined {
    return this.#inserted;
  }

  /** Takes the epochs and the readings that have just arrived. Gives the epochs to run. */
  pass(arrived: MarkedEpoch[], readings: readonly SensorReading[]): MarkedEpoch[] {
    // One delivery of readings may be a batch that is sent ahead. It is a second, with still no epoch, that tells.
    const before = this.#sensedUntil;
    this.#sensed.add(readings);
    const stamp = this.#sensed.until;
    if (stamp) this.#sensedUntil = addSeconds(stamp, this.#offsetS);
    if (arrived.length) return arrived.flatMap((epoch) => this.#withMissingBefore(epoch));
    const hasMoved = before && this.#sensedUntil && secondsBetween(this.#sensedUntil, before) > 0;
    return hasMoved ? this.#overdueAt(before) : [];
  }

  /** When the input has ended: a gap runs on to the last reading, but readings that were merely ahead start none. */
  finish(): MarkedEpoch[] {
    if (!this.#sensedUntil) return [];
    const overdue = this.#overdueAt(this.#sensedUntil);
    if (!this.#pace.isInGap) return [];
    return [...overdue, ...this.#insert(this.#pace.missingUntil(this.#sensedUntil))];
  }

  #overdueAt(sensedUntil: GpsTime): MarkedEpoch[] {
    return this.#insert(
      this.#pace.missingBefore(addSeconds(sensedUntil, -this.#leadS - PATIENCE_S)),
    );
  }

  #withMissingBefore(epoch: MarkedEpoch): MarkedEpoch[] {
    const time = timeOf(epoch);
    if (!time) return [epoch];
    if (this.#sensedUntil) this.#leadS = Math.max(this.#leadS, secondsBetween(this.#sensedUntil, time));
    const lateS = this.#inserted ? secondsBetween(this.#inserted, time) : -1;
    if (lateS >= 0) {
      this.#onLate(lateS);
      return [];
    }
    const missing = this.#insert(this.#pace.missingBefore(time));
    this.#pace.note(time);
    return [...missing, epoch];
  }

  #insert(times: Iterable<GpsTime>): MarkedEpoch[] {
    const sensed = [...times].filter((time) => this.#sensed.covers(addSeconds(time, -this.#offsetS)));
    this.#inserted = sensed.at(-1) ?? this.#inserted;
    return sensed.map(insertedAt);
  }
}
