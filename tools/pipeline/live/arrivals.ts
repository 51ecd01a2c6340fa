/** All that arrives during a live run, as the pipeline's source. */
import type { Recording } from "../../../datasets/recording.ts";
import { withinLimits } from "../../../datasets/sensor_limits.ts";
import type { ReceiverStream } from "../../../datasets/streams/receiver.ts";
import type { ArrivedReadings } from "../../../datasets/streams/sensors.ts";
import type { Gga } from "../../../datasets/streams/ntrip.ts";
import type { Chunk, Notice } from "../../../datasets/streams/stream.ts";
import { mergedNavigation } from "../../../gnss/message.ts";
import { addSeconds, type GpsTime, secondsBetween } from "../../../gnss/time.ts";
import { aidingSpan } from "../../../kernel/aiding.ts";
import type { Source } from "../../../kernel/receiver.ts";
import type { FullSettings } from "../../../proto/defaults.ts";
import { type EpochResult, Event, type Navigation } from "../../../proto/messages.ts";
import { type MarkedEpoch, timeOf } from "../marked_epoch.ts";
import type { RunControl } from "../run.ts";
import { sourceOf } from "../source.ts";
import type { Span } from "../span.ts";
import type { Stage } from "../stage.ts";
import { type BaseRules, LiveBase } from "./base.ts";
import { EpochQueue } from "./epoch_queue.ts";
import { mergedEpochs, SensorFeed } from "./merge.ts";
import { ScaleWatch } from "./scale_watch.ts";
import type { SensorClockName } from "./sensor_clock.ts";
import { SensorQueue } from "./sensor_queue.ts";

const MOST_WARNINGS = 20;
const MOST_UNREPORTED = 1000;
/** Every satellite repeats its ephemeris within half of this. */
const EPHEMERIS_DUE_S = 60;

export interface LiveRules {
  /** How long an epoch waits for its sensor readings, and for its base. */
  waitS: number;
  giveUpS: number;
  follow?: boolean;
  baud?: number;
  /** False keeps the position from a caster. */
  sendsGga?: boolean;
  sensorClock?: SensorClockName;
  /** Ends the streams, after which the run ends as it would with a file. */
  signal?: AbortSignal;
  /** Hears of each event at once. It comes again with the next result, which may be a long wait. */
  onNotice?(notice: Notice): void;
}

export class Arrivals {
  readonly signal: AbortSignal;
  warnings: string[] = [];
  /** The input may be connected again. */
  mayBreak = false;
  readonly #rules: LiveRules;
  readonly #closing = new AbortController();
  readonly #notices: Notice[] = [];
  readonly #warned = new Set<string>();
  /** Decoded from the stream: not yet given to the receiver, and not yet in a result. */
  readonly #navigation = { ungiven: [] as Navigation[], unreported: [] as Navigation[] };
  #epochs?: EpochQueue;
  #sensors?: SensorQueue;
  #sensorsName?: string;
  #base?: LiveBase;
  #fault?: { error: unknown };
  #samplesAtS?: number;
  #blocksToFreshStart = Infinity;

  constructor(rules: LiveRules) {
    this.#rules = rules;
    this.signal = AbortSignal.any([this.#closing.signal, ...rules.signal ? [rules.signal] : []]);
    this.signal.addEventListener("abort", () => {
      this.#sensors?.end();
      this.#epochs?.end();
    });
  }

  readonly notify = (notice: Notice): void => {
    this.#rules.onNotice?.(notice);
    // The wait before the first byte is no part of the drive.
    if (notice.kind !== "stream-awaited" && this.#notices.length < MOST_UNREPORTED) {
      this.#notices.push(notice);
    }
  };

  /** A reader says the same of piece after piece, with other numbers. */
  readonly warn = (message: string): void => {
    const gist = message.replace(/[\d.-]+|"[^"]*"(?=\.)| That record was left out.*/g, "");
    if (this.#warned.has(gist) || this.#warned.size >= MOST_WARNINGS) return;
    this.#warned.add(gist);
    this.warnings.push(message);
  };

  warnInto(warnings: string[]): void {
    if (warnings !== this.warnings) warnings.push(...this.warnings);
    this.warnings = warnings;
  }

  /** Resolves once the stream's head has been read, well or not. */
  takeSensors(name: string, opened: Promise<AsyncIterable<ArrivedReadings>>): Promise<void> {
    const queue = this.#sensorQueue(name);
    this.#pump(queue, async () => {
      for await (const arrived of await opened) {
        queue.add(arrived);
        await queue.room();
      }
    });
    return opened.then(() => {}, (error) => this.#fail(error));
  }

  takeEpochs(name: string, { arrivals, hasSensors }: ReceiverStream): void {
    const own = hasSensors ? this.#sensorQueue(name) : undefined;
    const queue = this.#epochs = new EpochQueue(
      name,
      this.notify,
      ({ time, atS }) => this.#sensors?.clock.noteEpoch(time, atS),
    );
    this.#pump(queue, async () => {
      for await (const arrival of arrivals) {
        const { readings, navigation, atS } = arrival;
        if (readings) own?.add({ readings, atS });
        if (navigation) this.#navigation.ungiven.push(navigation);
        queue.add(arrival);
        await queue.room();
      }
      own?.end();
    });
  }

  /** Resolves once the stream has been opened, well or not. */
  takeBase(
    rules: Pick<BaseRules, "name" | "position" | "isInputLive">,
    open: (gga?: Gga) => AsyncIterable<Chunk>,
  ): Promise<void> {
    const { signal, notify, warn } = this;
    // An input that is a file has brought its own.
    const onNavigation = (news: Navigation): void =>
      void (this.#epochs && this.#navigation.ungiven.push(news));
    const base = this.#base = new LiveBase({
      ...rules,
      waitS: this.#rules.waitS,
      signal,
      notify,
      warn,
      onNavigation,
    });
    const chunks = open(this.#rules.sendsGga === false ? undefined : base.gga);
    return new Promise((resolve) =>
      base.read(chunks, resolve).catch((error) => this.#fail(error)).finally(resolve)
    );
  }

  noteSamples({ atS, afterBreak }: Chunk): void {
    this.#samplesAtS = atS;
    // The block in hand holds both sides of the break.
    if (afterBreak) this.#blocksToFreshStart = 2;
  }

  throwIfFailed(): void {
    if (this.#fault) throw this.#fault.error;
  }

  close(): void {
    this.#closing.abort();
  }

  /** What `runRecording` needs to run on these streams. */
  controlFor(recording: Recording, settings: FullSettings, span: Span): RunControl & { stages: Stage[] } {
    const files = sourceOf(recording, settings);
    if (settings.coupling === "none") this.#sensors?.end();
    const feed = this.#sensors && settings.coupling !== "none"
      ? new SensorFeed(this.#sensors, settings.vehicle.sensorTimeOffsetS)
      : undefined;
    const epochs = this.#epochs
      ? this.#withNavigation(within(span, mergedEpochs(this.#epochs, feed, this.notify)), recording)
      : files.epochs;
    const name = this.#sensorsName ?? "the sensors";
    const scales = settings.samples || settings.coupling === "none"
      ? undefined
      : new ScaleWatch(name, settings.vehicle, this.notify);
    const arrivedUntil: Source["aidingUntil"] = async (time, since) => {
      const aiding = await files.aidingUntil(time, since);
      if (!feed) return aiding;
      // The kernel asks beyond the epoch's end. That is given if it is there, but not waited for.
      const end = addSeconds(time, secondsBetween(time, aidingSpan(time, settings).until));
      if (this.#samplesAtS !== undefined) feed.queue.clock.noteEpoch(end, this.#samplesAtS);
      if (this.#samplesAtS !== undefined) await feed.awaitReadingsTo(end);
      else if (!this.#epochs) await feed.queue.awaitReadingsTo(time);
      return { ...aiding, sensors: feed.deliverUntil(time) };
    };
    // Their scale is put right first, or 150 km/h taken for m/s would be left out as beyond any car.
    const aidingUntil: Source["aidingUntil"] = async (time, since) => {
      const { sensors, ...others } = await arrivedUntil(time, since);
      const warnings: string[] = [];
      const checked = [...withinLimits(() => scales?.mend(sensors) ?? sensors, name, warnings)()];
      warnings.forEach(this.warn);
      return { ...others, sensors: checked };
    };
    const conclude = (): Promise<object> => {
      if (feed?.queue.taken === 0) {
        this.warn("No sensor reading came for the time of the run, so it used none.");
      }
      return Promise.resolve({});
    };
    return {
      arriving: {
        epochs: this.#checked(epochs, scales),
        aidingUntil,
        fillsGaps: Boolean(this.#epochs && feed),
        mayStartAfresh: settings.samples ? this.mayBreak : scales !== undefined,
      },
      stages: [(source) => ({ source, review: (result) => this.#report(result), conclude })],
      arrivingBase: this.#base?.stage(settings),
      lockStep: true,
    };
  }

  #sensorQueue(name: string): SensorQueue {
    const { sensorClock: clock = "auto", waitS } = this.#rules;
    this.#sensorsName = name;
    return this.#sensors = new SensorQueue({ name, clock, waitS, notify: this.notify });
  }

  #pump(queue: { end(): void }, fill: () => Promise<void>): void {
    fill().catch((error) => this.#fail(error)).finally(() => queue.end());
  }

  #fail(error: unknown): void {
    // A stream that was closed before its first byte is not at fault.
    if (!this.signal.aborted) this.#fault = { error };
    this.close();
  }

  async *#checked(epochs: AsyncIterable<MarkedEpoch>, scales?: ScaleWatch): AsyncIterable<MarkedEpoch> {
    for await (const epoch of epochs) {
      this.throwIfFailed();
      // What the filter has learned from a sensor in the wrong unit is best forgotten.
      const isRescaled = scales?.noteEpoch(epoch);
      yield --this.#blocksToFreshStart === 0 || isRescaled ? { ...epoch, afresh: true } : epoch;
    }
    this.throwIfFailed();
  }

  async *#withNavigation(
    epochs: AsyncIterable<MarkedEpoch>,
    { navigation: given, observations, origin }: Recording,
  ): AsyncIterable<MarkedEpoch> {
    let needsEphemeris = Boolean(observations);
    let first: GpsTime | undefined;
    for await (const epoch of epochs) {
      const decoded = this.#navigation.ungiven.splice(0);
      this.#navigation.unreported.push(...decoded);
      const news = [...given && !first ? [given] : [], ...decoded];
      const time = timeOf(epoch);
      first ??= time;
      needsEphemeris &&= !news.some(({ ephemerides }) => ephemerides.length);
      if (needsEphemeris && time && first && secondsBetween(time, first) > EPHEMERIS_DUE_S) {
        needsEphemeris = false;
        const message =
          `${origin} has sent no ephemeris in ${EPHEMERIS_DUE_S} s. Turn on RXM-SFRBX, or give --nav.`;
        this.notify({ kind: "ephemeris-awaited", message, warning: true });
      }
      yield news.length ? { ...epoch, navigation: mergedNavigation(news) } : epoch;
    }
  }

  #report(result: EpochResult): void {
    for (const notice of this.#notices.splice(0)) {
      result.events.push(Event.create({ ...notice, inputS: result.inputS }));
    }
    const decoded = this.#navigation.unreported.splice(0);
    if (decoded.length) result.navigation = mergedNavigation(decoded);
  }
}

async function* within({ fromS, toS }: Span, epochs: AsyncIterable<MarkedEpoch>): AsyncIterable<MarkedEpoch> {
  let first: GpsTime | undefined;
  for await (const epoch of epochs) {
    const time = timeOf(epoch);
    first ??= time;
    const sinceS = time && first ? secondsBetween(time, first) : 0;
    if (sinceS > toS) return;
    if (sinceS >= fromS) yield epoch;
  }
}
