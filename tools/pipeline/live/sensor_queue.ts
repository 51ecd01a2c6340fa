/** Sensor readings from their arrival until the receiver is due them, and the bounded wait for those that lag. */
import type { ArrivedReadings } from "../../../datasets/streams/sensors.ts";
import { type Notice, steadyS } from "../../../datasets/streams/stream.ts";
import { addSeconds, describeTime, type GpsTime, secondsBetween } from "../../../gnss/time.ts";
import type { SensorReading } from "../../../proto/messages.ts";
import { Changes } from "./changes.ts";
import { SensorClock, type SensorClockName } from "./sensor_clock.ts";

/** With more, the stream is not read. */
const MOST_HELD = 200_000;
/** Of no more use to an epoch. */
const STALE_S = 60;
/** Loggers with several sources write their rows up to this far out of order. */
const DISORDER_S = 1;
const FAR_AHEAD_S = 5;
/** After the process has been busy, timers fire before sockets are read. */
const LAST_LOOK_S = 0.01;

interface Row {
  reading: SensorReading;
  stamp: GpsTime;
  leadS: number;
}

export interface QueueRules {
  name: string;
  clock: SensorClockName;
  waitS: number;
  notify(notice: Notice): void;
}

export class SensorQueue {
  readonly clock: SensorClock;
  /** How many readings were taken. */
  taken = 0;
  readonly #rules: QueueRules;
  readonly #changes = new Changes();
  readonly #rows: Row[] = [];
  #latestTaken?: GpsTime;
  #hasEnded = false;
  #isLate = false;
  #saidAhead = false;
  #saidEnded = false;

  constructor(rules: QueueRules) {
    this.#rules = rules;
    this.clock = new SensorClock(rules.clock, (aheadS) =>
      this.#tell(
        "sensors-aligned",
        `is stamped by a clock ${Math.abs(aheadS).toFixed(2)} s ${
          aheadS > 0 ? "ahead of" : "behind"
        } GPS time, ` +
          "so its readings are aligned by when the receiver's epochs arrive.",
      ));
  }

  /** The latest reading's time. */
  get reached(): GpsTime | undefined {
    const last = this.#rows.at(-1);
    return last ? this.#timeOf(last) : this.#latestTaken;
  }

  add({ readings, atS }: ArrivedReadings): void {
    const latest = readings.at(-1)?.time;
    if (!latest || this.#hasEnded) return;
    const leadS = this.clock.noteReadings(latest, atS);
    for (const reading of readings) if (reading.time) this.#insert({ reading, stamp: reading.time, leadS });
    this.#changes.announce();
  }

  async room(): Promise<void> {
    while (this.#rows.length > MOST_HELD && !this.#hasEnded) await this.#changes.next(1);
  }

  end(): void {
    this.#hasEnded = true;
    this.#changes.announce();
  }

  /** Sensors that have once been waited for in vain are not waited for again until they have caught up. */
  async awaitReadingsTo(time: GpsTime): Promise<void> {
    const behindS = (): number => this.reached ? secondsBetween(time, this.reached) : Infinity;
    const { waitS } = this.#rules;
    this.#dropStale(time);
    while (!this.#isLate && behindS() > 0 && !this.#hasEnded) {
      const beforeS = behindS();
      for (const untilS = steadyS() + waitS; behindS() > 0 && !this.#hasEnded && steadyS() < untilS;) {
        await this.#changes.next(untilS - steadyS());
        this.#dropStale(time);
      }
      if (behindS() > 0) await this.#changes.next(LAST_LOOK_S);
      // A backlog is read faster than time passes, and is worth waiting for.
      if (behindS() > 0 && !this.#hasEnded && !(beforeS - behindS() > 2 * waitS + DISORDER_S)) {
        this.#becomeLate(behindS());
      }
    }
    if (this.#isLate && behindS() <= waitS / 2) {
      this.#isLate = false;
      this.#tell("sensors-back", "has caught up with the receiver.", false);
    }
    if (this.#hasEnded && !this.#saidEnded && behindS() > FAR_AHEAD_S) {
      this.#saidEnded = true;
      this.#tell("stream-ended", "has ended, and the run goes on without it.");
    }
    this.#checkNotAhead(time);
  }

  /** In order of time, each once. */
  takeUntil(time: GpsTime): SensorReading[] {
    const later = this.#rows.findIndex((row) => secondsBetween(this.#timeOf(row), time) > 0);
    const readings: SensorReading[] = [];
    for (const row of this.#rows.splice(0, later < 0 ? Infinity : later)) {
      const aligned = this.#timeOf(row);
      if (this.#latestTaken && secondsBetween(aligned, this.#latestTaken) < 0) continue;
      this.#latestTaken = aligned;
      readings.push({ ...row.reading, time: aligned });
    }
    this.taken += readings.filter((each) => secondsBetween(time, each.time ?? time) < STALE_S).length;
    this.#changes.announce();
    return readings;
  }

  #timeOf({ stamp, leadS }: Row): GpsTime {
    return this.clock.timeOf(stamp, leadS);
  }

  /** A stray stamp, or a clock that is set back, must not leave readings of the future in the way. */
  #insert(row: Row): void {
    const rows = this.#rows;
    const laterS = (at: number): number => secondsBetween(this.#timeOf(rows[at - 1]), this.#timeOf(row));
    let at = rows.length;
    if (at > 0 && laterS(at) > DISORDER_S) {
      const isTailStray = at === 1 || laterS(at - 1) <= DISORDER_S;
      if (!isTailStray) return;
      rows.length = --at;
    }
    while (at > 0 && laterS(at) > 0) at--;
    rows.splice(at, 0, row);
  }

  #dropStale(time: GpsTime): void {
    if (this.#rows.length <= MOST_HELD) return;
    const oldest = addSeconds(time, -STALE_S);
    const fresh = this.#rows.findIndex((row) => secondsBetween(this.#timeOf(row), oldest) > 0);
    this.#rows.splice(0, fresh < 0 ? this.#rows.length - 1 : fresh);
    this.#changes.announce();
  }

  #becomeLate(behindS: number): void {
    this.#isLate = true;
    const state = behindS === Infinity
      ? "has given no reading"
      : `is ${behindS.toFixed(1)} s behind the receiver`;
    const advice = behindS > FAR_AHEAD_S && behindS < Infinity
      ? " If its clock is wrong, give --sensor-clock arrival."
      : "";
    this.#tell(
      "sensors-late",
      `${state} after a wait of ${this.#rules.waitS} s, and the run goes on without it.${advice}`,
    );
  }

  #checkNotAhead(time: GpsTime): void {
    const first = this.#rows[0] && this.#timeOf(this.#rows[0]);
    if (this.#latestTaken || this.#saidAhead || !first || secondsBetween(first, time) < FAR_AHEAD_S) return;
    this.#saidAhead = true;
    this.#tell(
      "sensors-ahead",
      `begins at ${describeTime(first)}, and the receiver is at ${describeTime(time)}. ` +
        "If its clock is wrong, give --sensor-clock arrival.",
    );
  }

  #tell(kind: string, predicate: string, warning = true): void {
    this.#rules.notify({ kind, message: `${this.#rules.name} ${predicate}`, warning });
  }
}
