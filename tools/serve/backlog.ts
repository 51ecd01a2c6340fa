/** The epochs of a session between their arrival and their result. */
import type { MarkedEpoch } from "../pipeline/marked_epoch.ts";
import { LIMITS } from "./limits.ts";

interface Entry {
  /** Absent once the receiver has it. */
  epoch?: MarkedEpoch;
  inputS: number;
  /** How many requests its result will have answered. */
  answers: number;
}

/** Stands for observations or a fix, so that those too are bounded. */
const LEAST_EPOCH_BYTES = 64_000;

export class Backlog {
  readonly #taken: Entry[] = [];
  readonly #waiting: Entry[] = [];
  #ended = false;
  #wake?: () => void;
  #onHunger?: () => void;

  /** False if the request has no result to wait for, of its own or an earlier one's. */
  add(epochs: MarkedEpoch[], request: number, inputS: number): boolean {
    for (const epoch of epochs) this.#waiting.push({ epoch, inputS, answers: request - 1 });
    const last = this.#waiting.at(-1) ?? this.#taken.at(-1);
    if (last) last.answers = request;
    if (epochs.length > 0) this.#rouse();
    return last !== undefined;
  }

  end(): void {
    this.#ended = true;
    this.#rouse();
  }

  /** If too much is waiting, drops all but the newest epoch: one gap does less harm than many. Gives how many. */
  shed(): number {
    const waiting = this.#waiting;
    if (waiting.length < 2) return 0;
    const bytes = waiting.length * Math.max(LEAST_EPOCH_BYTES, waiting[0].epoch!.samples?.data.length ?? 0);
    const tooMuch = waiting.at(-1)!.inputS - waiting[0].inputS > LIMITS.backlogS ||
      bytes > LIMITS.backlogBytes;
    if (!tooMuch) return 0;
    // A teleport must not be lost with its epoch, and only a measured one can carry it.
    const afresh = waiting.some(({ epoch }) => epoch?.afresh);
    const [newest] = waiting.slice(-1);
    if (afresh && newest.epoch?.inserted) return 0;
    if (afresh) newest.epoch = { ...newest.epoch, afresh };
    return waiting.splice(0, waiting.length - 1).length;
  }

  /** Resolves when the receiver asks for an epoch and there is none. */
  async hunger(): Promise<void> {
    if (!this.#wake) await new Promise<void>((resolve) => this.#onHunger = resolve);
  }

  /** Waits for an epoch. False when none will come. */
  async ready(): Promise<boolean> {
    while (this.#waiting.length === 0 && !this.#ended) {
      this.#onHunger?.();
      await new Promise<void>((resolve) => this.#wake = resolve);
    }
    return this.#waiting.length > 0;
  }

  async *epochs(): AsyncIterable<MarkedEpoch> {
    while (await this.ready()) {
      const { epoch, ...entry } = this.#waiting.shift()!;
      this.#taken.push(entry);
      yield epoch!;
    }
  }

  /** The oldest epoch has its result. Gives how many requests are now answered. */
  settle(): number {
    return this.#taken.shift()!.answers;
  }

  #rouse(): void {
    this.#wake?.();
    this.#wake = undefined;
  }
}
