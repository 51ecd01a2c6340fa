/** A base station's epochs from their arrival until the receiver asks for them, in strict order of time. */
import { type Notice, steadyS } from "../../../datasets/streams/stream.ts";
import { describeTime, type GpsTime, secondsBetween } from "../../../gnss/time.ts";
import type { BaseEpoch } from "../../../proto/messages.ts";
import { timeOf } from "../base.ts";
import { Changes } from "./changes.ts";

/** With more, the stream is not read. */
const MOST_HELD = 200;
/** Two receivers' clocks may differ by some milliseconds, and their epochs still be of one moment. */
const SAME_MOMENT_S = 0.025;
/** Further from the rover's time than this, a base is not slow or early, but of another time. */
const OTHER_TIME_S = 120;
/** A station says where it is every 5 to 30 s. Its epochs are of no use until then, and after this the run says so. */
const POSITION_DUE_S = 60;
/** The shortest of so many steps is the base's interval. */
const STEPS_KEPT = 5;
/** A process that was held up has yet to read what came meanwhile. */
const LAST_LOOK_S = 0.02;

export class BaseQueue {
  readonly #name: string;
  readonly #waitS: number;
  readonly #notify: (notice: Notice) => void;
  readonly #changes = new Changes();
  readonly #held: BaseEpoch[] = [];
  readonly #told = new Set<string>();
  #stepsS: number[] = [];
  #first?: GpsTime;
  #reached?: GpsTime;
  #given?: GpsTime;
  #asked?: GpsTime;
  /** Since when an epoch has been due, by `steadyS`. */
  #dueAtS?: number;
  #isLate = false;
  #saidLate = false;
  #hasEnded = false;

  constructor(name: string, waitS: number, notify: (notice: Notice) => void) {
    this.#name = name;
    this.#waitS = waitS;
    this.#notify = notify;
  }

  add(epoch: BaseEpoch): void {
    const time = timeOf(epoch);
    if (this.#hasEnded || this.#given && secondsBetween(time, this.#given) <= 0) return;
    // What lies ahead of it had a stray time, and must not hold up all that follows.
    while (this.#held.length && secondsBetween(timeOf(this.#held.at(-1)!), time) > OTHER_TIME_S) {
      this.#held.pop();
      this.#reached = this.#held.length ? timeOf(this.#held.at(-1)!) : this.#given;
    }
    const stepS = this.#reached && secondsBetween(time, this.#reached);
    if (stepS !== undefined && stepS <= 0) return;
    if (stepS) this.#stepsS = [...this.#stepsS.slice(1 - STEPS_KEPT), stepS];
    this.#reached = time;
    this.#first ??= time;
    const isOld = this.#asked && secondsBetween(this.#asked, time) > OTHER_TIME_S;
    if (!isOld && (epoch.position || secondsBetween(time, this.#first) > POSITION_DUE_S)) {
      this.#held.push(epoch);
    }
    if (!this.#asked || !this.#isDue(this.#asked)) this.#noteCaughtUp();
    this.#changes.announce();
  }

  async room(): Promise<void> {
    while (this.#held.length > MOST_HELD && !this.#hasEnded) await this.#changes.next(1);
  }

  end(): void {
    this.#hasEnded = true;
    this.#changes.announce();
  }

  /** Waits only where the base's interval says that an epoch is due. One that was late is not waited for. */
  async awaitEpochsTo(time: GpsTime): Promise<void> {
    this.#asked = time;
    const firstKept = this.#held.findIndex((epoch) => secondsBetween(time, timeOf(epoch)) <= OTHER_TIME_S);
    if (this.#held.splice(0, firstKept < 0 ? Infinity : firstKept).length) this.#changes.announce();
    const awaits = (): boolean => this.#isDue(time) && !this.#hasEnded;
    if (awaits()) this.#dueAtS ??= steadyS();
    while (!this.#isLate && awaits()) {
      const before = this.#reached ?? this.#first;
      for (const untilS = steadyS() + this.#waitS; awaits() && steadyS() < untilS;) {
        await this.#changes.next(untilS - steadyS());
      }
      if (awaits()) await this.#changes.next(LAST_LOOK_S);
      // A backlog is read faster than time passes, and is worth waiting for.
      const gainS = this.#reached ? secondsBetween(this.#reached, before ?? this.#first!) : 0;
      this.#isLate = awaits() && !(gainS > 2 * (this.#waitS + this.#intervalS));
    }
    this.#tellHowItStands(time);
  }

  takeUntil(time: GpsTime): BaseEpoch[] {
    const due = this.#held.splice(
      0,
      this.#held.findLastIndex((epoch) => secondsBetween(timeOf(epoch), time) <= 0) + 1,
    );
    if (!due.length) return due;
    this.#given = timeOf(due.at(-1)!);
    this.#changes.announce();
    return due;
  }

  get #intervalS(): number {
    return this.#stepsS.length ? Math.min(...this.#stepsS) : 0;
  }

  #isDue(time: GpsTime): boolean {
    return !this.#reached ||
      secondsBetween(time, this.#reached) > Math.max(this.#intervalS - SAME_MOMENT_S, SAME_MOMENT_S);
  }

  /** With room to spare, so that a base whose delay is near the wait is not late and back by turns. */
  #noteCaughtUp(): void {
    const delayS = steadyS() - (this.#dueAtS ?? steadyS());
    this.#dueAtS = undefined;
    if (delayS <= this.#waitS / 2) this.#isLate = false;
  }

  #tellHowItStands(time: GpsTime): void {
    if (!this.#reached) return;
    const behindS = secondsBetween(time, this.#reached);
    const next = this.#held.length ? timeOf(this.#held[0]) : undefined;
    const other = behindS > OTHER_TIME_S
      ? this.#reached
      : next && secondsBetween(next, time) > OTHER_TIME_S
      ? next
      : undefined;
    if (other && !this.#given) {
      const times = `is at ${describeTime(other)}, and the rover at ${describeTime(time)}.`;
      this.#tellOnce("base-other-time", `${times} The run goes on without it.`);
    } else if (this.#hasEnded) {
      if (behindS > 2 * this.#intervalS + 1) {
        this.#tellOnce("stream-ended", "has ended, and the run goes on without it.");
      }
    } else if (this.#isLate !== this.#saidLate) {
      this.#saidLate = this.#isLate;
      const [kind, predicate] = this.#isLate
        ? [
          "base-late",
          `comes over ${this.#waitS} s after the receiver, so each epoch uses its latest and does not wait.`,
        ]
        : ["base-back", "has caught up with the receiver."];
      this.#notify({ kind, message: `${this.#name} ${predicate}`, warning: false });
    }
  }

  #tellOnce(kind: string, predicate: string): void {
    if (!this.#told.has(kind)) this.#notify({ kind, message: `${this.#name} ${predicate}`, warning: true });
    this.#told.add(kind);
  }
}
