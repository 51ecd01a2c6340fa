/** Another receiver's epochs from their arrival until they are run, in strict order of time. */
import type { Arrival } from "../../../datasets/streams/receiver.ts";
import type { Notice } from "../../../datasets/streams/stream.ts";
import { describeTime, type GpsTime, secondsBetween } from "../../../gnss/time.ts";
import { timeOf } from "../marked_epoch.ts";
import { Changes } from "./changes.ts";

/** With more, the stream is not read. */
const MOST_HELD = 1000;
/** An epoch that is further on than the wait for it explains may have a stray time. The next one tells. */
const SUSPICIOUS_S = 10;
/** One moment may be told twice, by a quick message and a slow one. */
const REPEAT_S = 0.5;

export interface ArrivedEpoch extends Pick<Arrival, "observations" | "fix" | "atS"> {
  time: GpsTime;
}

export class EpochQueue {
  readonly changes = new Changes();
  hasEnded = false;
  readonly #held: ArrivedEpoch[] = [];
  readonly #name: string;
  readonly #notify: (notice: Notice) => void;
  readonly #onKept: (epoch: ArrivedEpoch) => void;
  #latest?: ArrivedEpoch;
  #suspect?: ArrivedEpoch;
  #isBehind = false;

  constructor(name: string, notify: (notice: Notice) => void, onKept: (epoch: ArrivedEpoch) => void) {
    this.#name = name;
    this.#notify = notify;
    this.#onKept = onKept;
  }

  add({ observations, fix, atS }: Arrival): void {
    const time = timeOf({ observations, fix });
    if (!time) return;
    const epoch = { observations, fix, time, atS };
    const suspect = this.#suspect;
    this.#suspect = undefined;
    if (suspect && secondsBetween(time, suspect.time) > 0) this.#keep(suspect);
    else if (suspect && secondsBetween(time, suspect.time) < 0) this.#leaveOut(suspect, "is out of step");
    const latest = this.#latest;
    const stepS = latest ? secondsBetween(time, latest.time) : Infinity;
    if (!latest || stepS > SUSPICIOUS_S + atS - latest.atS) this.#suspect = epoch;
    else if (stepS > 0) this.#keep(epoch);
    else if (stepS < -REPEAT_S) this.#leaveOut(epoch, "goes back in time");
  }

  take(): ArrivedEpoch | undefined {
    const epoch = this.#held.shift();
    if (epoch) this.changes.announce();
    return epoch;
  }

  async room(): Promise<void> {
    while (this.#held.length > MOST_HELD && !this.hasEnded) await this.changes.next(1);
  }

  end(): void {
    if (this.#suspect && !this.#latest) this.#keep(this.#suspect);
    this.hasEnded = true;
    this.changes.announce();
  }

  #keep(epoch: ArrivedEpoch): void {
    this.#isBehind = false;
    this.#held.push(this.#latest = epoch);
    this.#onKept(epoch);
    this.changes.announce();
  }

  #leaveOut({ time }: ArrivedEpoch, cause: string): void {
    if (this.#isBehind) return;
    this.#isBehind = true;
    const message = `${this.#name}: the epoch of ${
      describeTime(time)
    } ${cause}. It is left out, with any like it.`;
    this.#notify({ kind: "epoch-stray", message, warning: true });
  }
}
