/** Worker processes, each a copy of the program that takes tasks as lines of JSON until its input ends. */
import { type ChildProcessByStdio, spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { InputError } from "../../proto/errors.ts";
import { selfCommand } from "../pipeline/self_command.ts";
import type { Task } from "./tasks.ts";

export const WORKER_FLAG = "--worker";

/** Each run leaves a worker about a megabyte larger, so one that has grown past this makes way for a new one. */
const MOST_IDLE_BYTES = 280e6;

interface Reply {
  values?: (number | null)[];
  error?: string;
  badInput?: boolean;
  grown?: boolean;
}

/** The worker's side. Its input also ends when the replay dies, and then its task is given up. */
export async function serveTasks(interrupt: AbortSignal): Promise<void> {
  const { perform } = await import("./tasks.ts");
  const lines = createInterface({ input: process.stdin });
  const orphaned = new AbortController();
  lines.once("close", () => orphaned.abort());
  const signal = AbortSignal.any([interrupt, orphaned.signal]);
  for await (const line of lines) {
    const reply: Reply = await perform(JSON.parse(line), signal).then(
      (values) => ({
        values: values.map((value) => value ?? null),
        grown: process.memoryUsage().rss > MOST_IDLE_BYTES,
      }),
      (error) => ({ error: error.message, badInput: error instanceof InputError }),
    );
    if (signal.aborted) break;
    console.log(JSON.stringify(reply));
  }
  lines.close();
}

class Worker {
  readonly #child: ChildProcessByStdio<Writable, Readable, null>;
  readonly #replies: AsyncIterator<string>;
  readonly #exited: Promise<unknown>;

  constructor() {
    const [program, ...args] = selfCommand(["replay", "-", "--out", "-", WORKER_FLAG]);
    this.#child = spawn(program, args, { stdio: ["pipe", "pipe", "inherit"] });
    // Its death shows as the end of its replies.
    this.#child.stdin.on("error", () => {});
    this.#replies = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
    this.#exited = once(this.#child, "close");
  }

  async ask(task: Task): Promise<Reply> {
    this.#child.stdin.write(`${JSON.stringify(task)}\n`);
    const { value, done } = await this.#replies.next();
    return done ? { error: "its process was stopped." } : JSON.parse(value);
  }

  async stop(): Promise<void> {
    this.#child.stdin.end();
    await this.#exited;
  }
}

/** Runs at most `size` tasks at once, in the order asked. */
export class Workers {
  readonly #all = new Set<Worker>();
  readonly #idle: Worker[] = [];
  readonly #waiting: (() => void)[] = [];
  readonly #signal?: AbortSignal;
  readonly #onAbort = (): void => void this.stop();
  #free: number;

  constructor(size: number, signal?: AbortSignal) {
    this.#free = size;
    this.#signal = signal;
    signal?.addEventListener("abort", this.#onAbort);
  }

  /** An urgent task goes first, as the last step of a run should. */
  async perform(task: Task, urgent = false): Promise<(number | undefined)[]> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#waiting[urgent ? "unshift" : "push"](resolve));
    try {
      this.#signal?.throwIfAborted();
      const worker = this.#idle.pop() ?? new Worker();
      this.#all.add(worker);
      const { values, error, badInput, grown } = await worker.ask(task);
      // What failed may have left it in any state.
      if (values && !grown) this.#idle.push(worker);
      else await worker.stop();
      if (!values) throw new (badInput ? InputError : Error)(error);
      return values.map((value) => value ?? undefined);
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }

  async stop(): Promise<void> {
    this.#signal?.removeEventListener("abort", this.#onAbort);
    await Promise.all([...this.#all].map((worker) => worker.stop()));
  }
}
