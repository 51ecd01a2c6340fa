/** When epochs are due, as learned from those so far, and whether the sensors go on without them. */
import { addSeconds, secondsBetween } from "../../gnss/time.ts";
import type { GpsTime, SensorReading } from "../../proto/messages.ts";

const STEPS_KEPT = 50;
const LEAST_STEPS = 4;
/** A gap is longer than all three: this, the usual step and the longer of the usual steps, each with a margin. */
const LEAST_GAP_S = 0.55;
const MEDIAN_MARGIN = 1.75;
const JITTER_MARGIN = 1.5;
const JITTER_QUANTILE = 0.9;
/** Sensors are running between two readings that are at most this far apart. */
export const READINGS_APART_S = 1.5;
/** Far more than the clock error in an epoch's time tag, and less than a step between readings. */
const SLACK_S = 0.005;

export class Pace {
  readonly #stepsS: number[] = [];
  #latest?: GpsTime;
  /** Of the epochs missing since the latest. */
  #listed = 0;

  /** The latest epoch's time. */
  get latest(): GpsTime | undefined {
    return this.#latest;
  }

  /** An epoch has been found missing since the latest. */
  get isInGap(): boolean {
    return this.#listed > 0;
  }

  note(time: GpsTime): void {
    const stepS = this.#latest ? secondsBetween(time, this.#latest) : 0;
    if (stepS > 0 && this.#stepsS.push(stepS) > STEPS_KEPT) this.#stepsS.shift();
    this.#latest = time;
    this.#listed = 0;
  }

  /** The times of the missing epochs, given that none comes before `next`. Each is listed once. */
  *missingBefore(next: GpsTime): Generator<GpsTime> {
    const latest = this.#latest;
    if (!latest || this.#stepsS.length < LEAST_STEPS) return;
    const gapS = secondsBetween(next, latest);
    if (gapS < LEAST_GAP_S) return;
    const stepsS = this.#stepsS.toSorted((a, b) => a - b);
    const quantileS = (share: number): number => stepsS[Math.floor(share * stepsS.length)];
    const usualS = Math.max(0.001, Math.round(1000 * quantileS(0.5)) / 1000);
    if (gapS < Math.max(MEDIAN_MARGIN * usualS, JITTER_MARGIN * quantileS(JITTER_QUANTILE))) return;
    while ((this.#listed + 1.5) * usualS < gapS) yield addSeconds(latest, ++this.#listed * usualS);
  }

  /** The same for an input that has ended, up to and including `end`. */
  *missingUntil(end: GpsTime): Generator<GpsTime> {
    const stepS = this.#stepsS.toSorted((a, b) => a - b)[this.#stepsS.length >> 1] ?? 0;
    yield* this.missingBefore(addSeconds(end, stepS / 2 + SLACK_S));
  }
}

/** When the sensors were running, by their own stamps. */
export class SensedSpans {
  readonly #spans: { from: GpsTime; to: GpsTime }[] = [];

  /** The latest reading's stamp. */
  get until(): GpsTime | undefined {
    return this.#spans.at(-1)?.to;
  }

  add(readings: readonly SensorReading[]): void {
    for (const { time } of readings) {
      if (!time) continue;
      const last = this.#spans.at(-1);
      if (!last || secondsBetween(time, last.to) > READINGS_APART_S) {
        this.#spans.push({ from: time, to: time });
      } else if (secondsBetween(time, last.to) > 0) last.to = time;
    }
  }

  covers(stamp: GpsTime): boolean {
    const span = this.#spans.findLast(({ from }) => secondsBetween(stamp, from) >= -SLACK_S);
    return span !== undefined && secondsBetween(stamp, span.to) <= SLACK_S;
  }
}
