/** Merges a receiver's epochs with the car's sensors, by time, as both arrive. */
import { type Notice, steadyS } from "../../../datasets/streams/stream.ts";
import { addSeconds, type GpsTime, secondsBetween } from "../../../gnss/time.ts";
import type { SensorReading } from "../../../proto/messages.ts";
import { LiveGaps } from "../live_gaps.ts";
import type { MarkedEpoch } from "../marked_epoch.ts";
import type { EpochQueue } from "./epoch_queue.ts";
import type { SensorQueue } from "./sensor_queue.ts";

const TICK_S = 0.1;

/** Takes the first readings off the list. */
export function takeUntil(readings: SensorReading[], stamp: GpsTime): SensorReading[] {
  const later = readings.findIndex(({ time = stamp }) => secondsBetween(time, stamp) > 0);
  return readings.splice(0, later < 0 ? Infinity : later);
}

/** Shows the readings to the search for gaps and gives them to the receiver, each at its own pace. */
export class SensorFeed {
  readonly queue: SensorQueue;
  /** Added to a reading's time, it gives GPS time. */
  readonly offsetS: number;
  readonly #undelivered: SensorReading[] = [];
  #unseen?: SensorReading[];

  constructor(queue: SensorQueue, offsetS: number) {
    this.queue = queue;
    this.offsetS = offsetS;
  }

  awaitReadingsTo(time: GpsTime): Promise<void> {
    return this.queue.awaitReadingsTo(addSeconds(time, -this.offsetS));
  }

  /** Those that have not been shown yet. */
  showUntil(time: GpsTime): SensorReading[] {
    const unseen = this.#unseen ??= [];
    const stamp = addSeconds(time, -this.offsetS);
    this.#release(stamp);
    return takeUntil(unseen, stamp);
  }

  deliverUntil(stamp: GpsTime): SensorReading[] {
    this.#release(stamp);
    return takeUntil(this.#undelivered, stamp);
  }

  #release(stamp: GpsTime): void {
    for (const reading of this.queue.takeUntil(stamp)) {
      this.#undelivered.push(reading);
      this.#unseen?.push(reading);
    }
  }
}

/**
 * With sensors, epochs are inserted while the receiver is silent. That goes no faster than time passes, so sensors
 * that are merely read ahead, as from a log, cannot run off without the receiver.
 */
export async function* mergedEpochs(
  epochs: EpochQueue,
  sensors: SensorFeed | undefined,
  notify: (notice: Notice) => void,
): AsyncIterable<MarkedEpoch> {
  let wasLate = false;
  const gaps = sensors && new LiveGaps(sensors.offsetS, (lateS) => {
    const message = `An epoch is left out: dead reckoning was ${
      lateS.toFixed(1)
    } s past its time when it came.`;
    if (!wasLate) notify({ kind: "epoch-late", message, warning: true });
    wasLate = true;
  });
  let now: GpsTime | undefined;
  let nowAtS = 0;
  for (;;) {
    const epoch = epochs.take();
    if (epoch) {
      const { observations, fix, time } = epoch;
      await sensors?.awaitReadingsTo(time);
      const passed = gaps?.pass([{ observations, fix }], sensors?.showUntil(time) ?? []) ??
        [{ observations, fix }];
      wasLate &&= !passed.length;
      yield* passed;
      [now, nowAtS] = [time, steadyS()];
    } else if (epochs.hasEnded) return;
    else {
      await epochs.changes.next(TICK_S);
      if (!gaps || !sensors || !now) continue;
      // A process that was held up has yet to read what came meanwhile, so it catches up by steps.
      const stepS = Math.min(steadyS() - nowAtS, 2 * TICK_S);
      [now, nowAtS] = [addSeconds(now, stepS), nowAtS + stepS];
      yield* gaps.pass([], sensors.showUntil(now));
    }
  }
}
