/** Gives the receiver a recorded base station's epochs as they fall due, and says so if none ever will. */
import type { Series } from "../../datasets/recording.ts";
import { describeTime, secondsBetween } from "../../gnss/time.ts";
import type { Aiding } from "../../kernel/receiver.ts";
import { type BaseEpoch, type EpochResult, Event, type GpsTime } from "../../proto/messages.ts";
import type { Stage } from "./stage.ts";

/** A base that starts within this of the rover is merely slower. */
const SOON_S = 60;

export function timeOf({ observations }: BaseEpoch): GpsTime {
  return observations!.time!;
}

/** Hands out each epoch once. */
export class BaseEpochs {
  readonly #epochs: Iterator<BaseEpoch>;
  #next?: BaseEpoch;
  #last?: GpsTime;

  constructor(base: Series<BaseEpoch>) {
    this.#epochs = base()[Symbol.iterator]();
    this.#next = this.#epochs.next().value;
  }

  /** Those before `since` are passed over. */
  until(time: GpsTime, since?: GpsTime): BaseEpoch[] {
    const due: BaseEpoch[] = [];
    for (
      ;
      this.#next && secondsBetween(time, timeOf(this.#next)) >= 0;
      this.#next = this.#epochs.next().value
    ) {
      this.#last = timeOf(this.#next);
      if (!since || secondsBetween(this.#last, since) >= 0) due.push(this.#next);
    }
    return due;
  }

  /** Why nothing was due at the run's start, unless something soon will be. */
  absenceAt(start: GpsTime): string | undefined {
    const next = this.#next && timeOf(this.#next);
    if (next && secondsBetween(next, start) <= SOON_S) return undefined;
    const [what, time] = next ? ["begins", next] : ["ends", this.#last];
    return time && `The base station's data ${what} at ${describeTime(time)}, and the rover's begins at ` +
        `${describeTime(start)}. The run goes on without it${next ? " until then" : ""}.`;
  }

  close(): void {
    this.#epochs.return?.();
  }
}

/** It stands before the recorder, which keeps what it adds. */
export function withBase(base: Series<BaseEpoch> | undefined): Stage[] {
  if (!base) return [];
  return [(source) => {
    const epochs = new BaseEpochs(base);
    let message: string | undefined;
    async function aidingUntil(time: GpsTime, since?: GpsTime): Promise<Aiding> {
      const due = epochs.until(time, since);
      if (since && due.length === 0) message = epochs.absenceAt(time);
      return { ...await source.aidingUntil(time, since), base: due };
    }
    function review({ events, inputS, solution }: EpochResult): void {
      if (!message || !solution) return;
      events.push(Event.create({ inputS, kind: "base-other-time", message, warning: true }));
      message = undefined;
    }
    return { source: { epochs: source.epochs, aidingUntil }, review, close: () => epochs.close() };
  }];
}
