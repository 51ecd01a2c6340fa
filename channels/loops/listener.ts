/** A block tracker on a pilot hears no message. Now and then, a loop runs beside it until it has read an ephemeris. */
import type { SatelliteSteering } from "../../proto/messages.ts";
import { Replica } from "../correlator/replica.ts";
import type { Reader, Signal } from "../signals/signal.ts";
import { fromDecibels } from "../statistics.ts";
import type { Epoch, Tracked } from "../tracker.ts";
import { LoopTracker } from "./loop_tracker.ts";

/** Galileo renews its ephemeris no more often. */
const REST_MS = 600_000;
/** Weaker than this, few pages can be read. */
const READABLE_DBHZ = 31;

export class Listener {
  #restMs = REST_MS;
  #loop?: LoopTracker;
  readonly #signal: Signal;
  readonly #reader: Reader;

  constructor(signal: Signal, reader: Reader) {
    this.#signal = signal;
    this.#reader = reader;
  }

  /** An ephemeris has been read. */
  rest(): void {
    this.#restMs = REST_MS;
    this.stop();
  }

  stop(): void {
    this.#loop = undefined;
  }

  listen(epoch: Epoch, steering: SatelliteSteering, { status, measurement }: Tracked): void {
    this.#restMs -= epoch.durationMs;
    if (this.#restMs > 0) return;
    const signal = this.#signal;
    if (!this.#loop && measurement && status.cn0Dbhz! > READABLE_DBHZ) {
      const replica = Replica.from(steering.code!, status.dopplerHz!);
      const snrPerMs = fromDecibels(status.cn0Dbhz! - signal.family.wholeDb) / 1000;
      this.#reader.restart(true);
      this.#loop = new LoopTracker({ signal, replica, snrPerMs, reader: this.#reader });
    }
    this.#loop?.track(epoch);
    if (this.#loop?.lost) this.stop();
  }
}
