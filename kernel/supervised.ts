/** One job in a run, and whichever process holds it at the moment. */
import type { ServerDuplexStream } from "@grpc/grpc-js";
import type { Command, Notice } from "../proto/child.ts";
import { InputError } from "../proto/errors.ts";
import type { AttachRequest, AttachResponse } from "../proto/gen/tightrope/v1/processes.ts";
import { type Child, isStopped } from "./launch.ts";

export type AttachStream = ServerDuplexStream<AttachRequest, AttachResponse>;

/** The kernel's end of a process's stream. */
export interface Connection {
  send(command: Command, sent?: () => void): void;
  listen(hear: (notice: Notice) => void, lost: () => void): void;
  close(): void;
}

export interface Duties {
  launch(): Child;
  /** A process has taken the job, and must be told where the run stands. */
  brief(): void;
  hear(notice: Notice): void;
  /** A process has failed. Throws if no other should be tried. */
  failed(cause: string): void;
  abort(error: unknown): void;
}

export const WATCH_EVERY_MS = 200;

/** Patience is counted in looks, not by the clock, so a kernel that was itself held up blames nobody. */
const LOOKS = {
  stopped: 2,
  /** A silent local process may be deep in a search on a loaded machine. */
  busy: 60_000 / WATCH_EVERY_MS,
  remote: 5_000 / WATCH_EVERY_MS,
};

export function connectionOver(stream: AttachStream): Connection {
  return {
    send: (command, sent) => void stream.write({ command }, sent),
    listen(hear, lost): void {
      stream.on("data", ({ notice }: AttachRequest) => notice && hear(notice)).on("cancelled", lost);
    },
    close: () => void stream.end(),
  };
}

export class Supervised {
  #child?: Child;
  #connection?: Connection;
  #cause?: string;
  #stopping = false;
  #silentLooks = 0;
  #stoppedLooks = 0;
  readonly #duties: Duties;

  constructor(readonly name: string, duties: Duties) {
    this.#duties = duties;
  }

  get attached(): boolean {
    return this.#connection !== undefined;
  }

  get local(): boolean {
    return this.#child !== undefined;
  }

  /** Starts a local process. */
  start(): void {
    this.#silentLooks = this.#stoppedLooks = 0;
    this.#cause = undefined;
    this.#child = this.#duties.launch();
    this.#child.exited.then(({ code, signal }) =>
      this.#replace(this.#cause ?? (signal ? `was killed by ${signal}` : `exited with status ${code}`))
    );
  }

  attach(connection: Connection): void {
    this.#connection = connection;
    this.#silentLooks = 0;
    const current = (): boolean => this.#connection === connection;
    connection.listen(
      (notice) => current() && this.#hear(notice),
      // A local process's exit status says more than its lost connection does.
      () => current() && this.#dismiss(this.local ? undefined : "lost its connection"),
    );
    this.#duties.brief();
  }

  /** Between processes a command is dropped: the next one's briefing makes up for it. */
  send(command: Command, sent?: () => void): void {
    if (this.#connection) this.#connection.send(command, sent);
    else sent?.();
  }

  /** Called at intervals while the run is kept waiting. */
  watch(): void {
    if (this.#silentLooks++ === 0) this.send({ $case: "probe", probe: {} });
    this.#stoppedLooks = this.#child && isStopped(this.#child.pid) ? this.#stoppedLooks + 1 : 0;
    if (this.#stoppedLooks >= LOOKS.stopped) this.#dismiss("was frozen");
    else if (this.#silentLooks > (this.local ? LOOKS.busy : LOOKS.remote)) this.#dismiss("stopped answering");
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    this.#dismiss();
    await this.#child?.exited;
  }

  #hear(notice: Notice): void {
    this.#silentLooks = 0;
    if (notice.$case !== "failure") this.#duties.hear(notice);
    else if (notice.failure.badInput) this.#duties.abort(new InputError(notice.failure.message));
    else this.#dismiss(`failed with ${notice.failure.message}`);
  }

  #dismiss(cause?: string): void {
    this.#cause ??= cause;
    if (this.#child) this.#child.kill();
    else this.#replace(cause!);
    this.#disconnect();
  }

  #disconnect(): void {
    this.#connection?.close();
    this.#connection = undefined;
  }

  #replace(cause: string): void {
    this.#disconnect();
    if (this.#stopping) return;
    try {
      this.#duties.failed(cause);
      this.start();
    } catch (error) {
      this.#stopping = true;
      this.#duties.abort(error);
    }
  }
}
