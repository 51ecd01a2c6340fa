/**
 * Time moves with any input. Where epochs of observations or fixes are missing and the sensors go on, as most
 * receivers log a tunnel, epochs with no satellites are inserted at the usual rate.
 */
import { addSeconds, secondsBetween } from "../../gnss/time.ts";
import type { Aiding, Source } from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { EpochResult, GpsTime } from "../../proto/messages.ts";
import { insertedAt, type MarkedEpoch, timeOf } from "./marked_epoch.ts";
import { Pace, READINGS_APART_S, SensedSpans } from "./pace.ts";
import type { Stage } from "./stage.ts";

/** A sensor log may go on for hours after the receiver's. Unless the user names an end, it is followed this far. */
export const LONGEST_TAIL_S = 120;
/** Sensors that are silent for this long have stopped with the receiver. */
const STOPPED_S = 60;
/** An input that ends this little before its sensors do has merely been switched off first. */
const LEAST_TAIL_S = 3;

export interface Gaps {
  /** The source inserts the missing epochs itself, as it must where waiting for the next is no way to find them. */
  fillsGaps?: boolean;
  /** Where the user has cut the input off. Known once it has begun. */
  endsAt?(): GpsTime | undefined;
  /** For the user to see after the run. */
  warnings?: string[];
}

/** Looks ahead in a source's aiding, and gives the rows out when they are due, as if it had not. */
class AidingAhead {
  readonly #source: Source;
  readonly #held: Required<Aiding> = { sensors: [], bits: [], base: [] };
  readonly #sensed = new SensedSpans();
  #asked = false;

  constructor(source: Source) {
    this.#source = source;
  }

  async hasSensorsAt(stamp: GpsTime): Promise<boolean> {
    // Before the receiver has asked, all that is long past would pile up here.
    const since = this.#asked ? undefined : addSeconds(stamp, -2 * LONGEST_TAIL_S);
    this.#hold(await this.#fetch(addSeconds(stamp, READINGS_APART_S), since));
    return this.#sensed.covers(stamp);
  }

  async takeUntil(time: GpsTime, since?: GpsTime): Promise<Aiding> {
    this.#asked = true;
    const { sensors, bits, base } = this.#held;
    if (!sensors.length && !bits.length && !base.length) return await this.#fetch(time, since);
    this.#hold(await this.#fetch(time, since));
    const due = <Row>(rows: Row[], stampOf: (row: Row) => GpsTime | undefined): Row[] => {
      const later = rows.findIndex((row) => secondsBetween(stampOf(row) ?? time, time) > 0);
      return rows.splice(0, later < 0 ? rows.length : later);
    };
    return {
      sensors: due(sensors, (row) => row.time),
      bits: due(bits, (row) => row.start),
      base: due(base, (row) => row.observations!.time),
    };
  }

  async #fetch(time: GpsTime, since?: GpsTime): Promise<Aiding> {
    const aiding = await this.#source.aidingUntil(time, since);
    this.#sensed.add(aiding.sensors);
    return aiding;
  }

  #hold({ sensors, bits, base = [] }: Aiding): void {
    for (const reading of sensors) this.#held.sensors.push(reading);
    for (const run of bits) this.#held.bits.push(run);
    for (const epoch of base) this.#held.base.push(epoch);
  }
}

function filled(source: Source, { vehicle }: FullSettings, { endsAt, warnings }: Gaps): Source {
  const pace = new Pace();
  const aiding = new AidingAhead(source);

  const sensorsGoOn = (time: GpsTime): Promise<boolean> =>
    aiding.hasSensorsAt(addSeconds(time, -vehicle.sensorTimeOffsetS));

  async function* sensed(times: Iterable<GpsTime>): AsyncIterable<MarkedEpoch> {
    let heard: GpsTime | undefined;
    for (const time of times) {
      if (await sensorsGoOn(time)) yield insertedAt(heard = time);
      else if (secondsBetween(time, heard ??= time) > STOPPED_S) return;
    }
  }

  async function* tail(last: GpsTime): AsyncIterable<MarkedEpoch> {
    const asked = endsAt?.();
    const end = asked ?? addSeconds(last, LONGEST_TAIL_S);
    const soon = addSeconds(last, Math.min(LEAST_TAIL_S, secondsBetween(end, last)));
    if (!await sensorsGoOn(soon)) return;
    yield* sensed(pace.missingUntil(end));
    if (asked || !await sensorsGoOn(addSeconds(end, LEAST_TAIL_S))) return;
    warnings?.push(
      `The sensors go on, but the track ends ${LONGEST_TAIL_S} s after the last epoch of satellites. ` +
        "Give --to for more dead reckoning.",
    );
  }

  async function* epochs(): AsyncIterable<MarkedEpoch> {
    for await (const epoch of source.epochs) {
      const time = timeOf(epoch);
      if (time) {
        yield* sensed(pace.missingBefore(time));
        pace.note(time);
      }
      yield epoch;
    }
    if (pace.latest) yield* tail(pace.latest);
  }

  return { epochs: epochs(), aidingUntil: (time, since) => aiding.takeUntil(time, since) };
}

/** An inserted epoch's result has no observations, so no file that is written gains an epoch. */
export function missingEpochs(settings: FullSettings, gaps: Gaps): Stage[] {
  if (settings.samples || settings.coupling === "none") return [];
  return [(given) => {
    const awaitingResults: MarkedEpoch[] = [];
    const source = gaps.fillsGaps ? given : filled(given, settings, gaps);
    async function* epochs(all: AsyncIterable<MarkedEpoch>): AsyncIterable<MarkedEpoch> {
      for await (const epoch of all) {
        awaitingResults.push(epoch);
        yield epoch;
      }
    }
    return {
      source: {
        epochs: epochs(source.epochs),
        aidingUntil: (time, since) => source.aidingUntil(time, since),
      },
      review(result: EpochResult): void {
        if (awaitingResults.shift()?.inserted) result.observations = undefined;
      },
    };
  }];
}
