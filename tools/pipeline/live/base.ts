/** A base station that sends as the run goes. It gets the rover's time, its GLONASS channels and its position. */
import { abortable } from "@std/async/abortable";
import { nmeaSentences } from "../../../datasets/nmea/write.ts";
import { BaseStream } from "../../../datasets/streams/base.ts";
import type { Warn } from "../../../datasets/streams/cutting.ts";
import { type Chunk, type Notice, steadyS } from "../../../datasets/streams/stream.ts";
import { addSeconds, type GpsTime, secondsBetween } from "../../../gnss/time.ts";
import { aidingSpan } from "../../../kernel/aiding.ts";
import type { Aiding, Source, SourceEpoch } from "../../../kernel/receiver.ts";
import type { FullSettings } from "../../../proto/defaults.ts";
import type { Ecef, Ephemeris, EpochResult, Navigation, Solution } from "../../../proto/messages.ts";
import type { Stage } from "../stage.ts";
import { BaseQueue } from "./base_queue.ts";

/** The slowest stations send an epoch every 30 s. */
const MEASUREMENTS_DUE_S = 35;

export interface BaseRules {
  name: string;
  waitS: number;
  position?: Ecef;
  /** A file can wait for all that a base's file would give it. */
  isInputLive: boolean;
  signal: AbortSignal;
  notify(notice: Notice): void;
  warn: Warn;
  onNavigation(navigation: Navigation): void;
}

export class LiveBase {
  readonly #rules: BaseRules;
  readonly #queue: BaseQueue;
  readonly #roverTime = Promise.withResolvers<GpsTime>();
  readonly #roverOrbits: Ephemeris[] = [];
  #stream?: BaseStream;
  #latest?: Solution;
  #given = 0;

  constructor(rules: BaseRules) {
    this.#rules = rules;
    this.#queue = new BaseQueue(rules.name, rules.waitS, rules.notify);
    rules.signal.addEventListener("abort", () => this.#queue.end());
  }

  /** For a caster. */
  readonly gga = (): string | undefined => this.#latest && /^.*\r\n/.exec(nmeaSentences(this.#latest))?.[0];

  /** To the stream's end. `onHeard` tells that it could be opened. */
  async read(chunks: AsyncIterable<Chunk>, onHeard: () => void): Promise<void> {
    const { name, warn, position, signal } = this.#rules;
    let lackAtS: number | undefined;
    try {
      for await (const chunk of chunks) {
        onHeard();
        if (!chunk.bytes.length && !chunk.afterBreak) continue;
        this.#stream ??= new BaseStream(
          name,
          await abortable(this.#roverTime.promise, signal),
          warn,
          position,
        );
        this.#stream.rtcm.decoder.learnChannels(this.#roverOrbits.splice(0));
        this.#decode(this.#stream, chunk);
        if (steadyS() > (lackAtS ??= steadyS() + MEASUREMENTS_DUE_S)) {
          this.#tellLack();
          lackAtS = Infinity;
        }
        await this.#queue.room();
      }
      if (this.#stream) this.#decode(this.#stream);
      if (lackAtS !== Infinity) this.#tellLack();
    } finally {
      this.#queue.end();
    }
  }

  stage(settings: FullSettings): Stage {
    return (source) => ({
      source: {
        epochs: this.#noting(source.epochs),
        aidingUntil: (time, since) => this.#aidingUntil(source, settings, time, since),
      },
      review: ({ solution }: EpochResult): void => {
        // Casters refuse a position of dead reckoning.
        if (solution?.position && !solution.deadReckoning) this.#latest = solution;
      },
      conclude: (): Promise<object> => {
        const { name, warn } = this.#rules;
        if (!this.#given) {
          warn(
            this.#stream?.lack ??
              `${name} sent no epoch with a position for the time of the run, so it used no base.`,
          );
        }
        return Promise.resolve({});
      },
    });
  }

  #decode(stream: BaseStream, chunk?: Chunk): void {
    const { epochs, navigation } = stream.newsIn(chunk);
    if (navigation) this.#rules.onNavigation(navigation);
    for (const epoch of epochs) this.#queue.add(epoch);
  }

  #tellLack(): void {
    const message = this.#stream?.lack;
    if (message && !this.#rules.signal.aborted) {
      this.#rules.notify({ kind: "base-unread", message, warning: true });
    }
  }

  async *#noting(epochs: AsyncIterable<SourceEpoch>): AsyncIterable<SourceEpoch> {
    for await (const epoch of epochs) {
      const orbits = epoch.navigation?.ephemerides.filter(({ glonass }) => glonass) ?? [];
      if (this.#stream) this.#stream.rtcm.decoder.learnChannels(orbits);
      else for (const orbit of orbits) this.#roverOrbits.push(orbit);
      yield epoch;
    }
  }

  /** The kernel asks beyond the epoch's end. A live input gets that if it is there, but does not wait for it. */
  async #aidingUntil(
    source: Source,
    settings: FullSettings,
    time: GpsTime,
    since?: GpsTime,
  ): Promise<Aiding> {
    const end = addSeconds(time, secondsBetween(time, aidingSpan(time, settings).until));
    this.#roverTime.resolve(end);
    const [aiding] = await Promise.all([
      source.aidingUntil(time, since),
      this.#queue.awaitEpochsTo(this.#rules.isInputLive ? end : time),
    ]);
    const base = this.#queue.takeUntil(time);
    this.#given += base.length;
    return { ...aiding, base };
  }
}
