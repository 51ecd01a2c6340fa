/** A stream of bytes that tells when it stalls or drops, and connects again. */
import { setTimeout as sleep } from "node:timers/promises";
import { abortable } from "@std/async/abortable";
import { InputError } from "../../proto/errors.ts";
import { fileError } from "../text/file_error.ts";
import type { Gga } from "./ntrip.ts";
import { bytesFrom, type Transport } from "./transports.ts";

const TICK_S = 0.25;
export const STALL_S = 3;
/** A host that has lost power never closes its connections. */
const DEAD_S = 10;
const RETRY_S = 0.5;
/** Casters ban a client that keeps on knocking, so the pause doubles up to this. */
const LONGEST_RETRY_S = 30;

const CAUSES: Record<string, string> = {
  ECONNREFUSED: "nothing listens there",
  ECONNRESET: "the other side reset it",
  ENOTFOUND: "there is no such host",
  EAI_AGAIN: "the host's name cannot be looked up",
  EHOSTUNREACH: "the host cannot be reached",
  ENETUNREACH: "the network cannot be reached",
  EIO: "the device is gone",
};

export interface Chunk {
  bytes: Uint8Array;
  /** When it arrived, by `steadyS`. */
  atS: number;
  /** It is the first of a new connection, so it does not follow on from the one before. */
  afterBreak?: boolean;
}

export interface Notice {
  kind: string;
  message: string;
  warning: boolean;
}

export interface StreamRules {
  /** Wait for a server that is not up yet. */
  follow?: boolean;
  /** The end of a FIFO is a drop, after which another writer may come. */
  reopensFifo?: boolean;
  /** What can be connected again ends after this long with no data. */
  giveUpS: number;
  baud?: number;
  gga?: Gga;
  /** For a stream that may be silent for longer than a receiver is. */
  patience?: { stallS: number; deadS: number };
  /** Ends the stream as its own end would. */
  signal: AbortSignal;
  notify(notice: Notice): void;
}

/** A clock that is never set. */
export function steadyS(): number {
  return performance.now() / 1000;
}

export function nameOf(address: string): string {
  return address === "-" ? "standard input" : address;
}

function causeOf(error: unknown): string {
  const { code = "", message } = error as Error & { code?: string };
  return CAUSES[code] ?? message.replace(/\.$/, "");
}

export class ByteStream {
  /** For messages. */
  readonly name: string;
  readonly transport: Transport;
  readonly reconnects: boolean;
  readonly #address: string;
  readonly #rules: StreamRules;
  #connection = new AbortController();
  /** Counted in ticks of waiting, so that neither a busy reader nor a busy process looks like silence. */
  #silentS = 0;
  #isWaiting = true;
  #hasSpoken = false;
  #isBroken = false;
  #retryS = RETRY_S;
  #trouble?: "stalled" | "dropped";

  constructor(address: string, transport: Transport, rules: StreamRules) {
    this.name = nameOf(address);
    this.transport = transport;
    this.reconnects = transport === "fifo" ? Boolean(rules.reopensFifo) : transport !== "pipe";
    this.#address = address;
    this.#rules = rules;
  }

  async *chunks(): AsyncGenerator<Chunk> {
    const watchdog = setInterval(() => this.#tick(), 1000 * TICK_S);
    const disconnect = (): void => this.#connection.abort();
    this.#rules.signal.addEventListener("abort", disconnect);
    try {
      while (!this.#isOver) {
        const cause = yield* this.#connect();
        if (!this.reconnects || this.#isOver) break;
        if (this.#hasSpoken && this.#trouble !== "dropped") {
          this.#trouble = "dropped";
          this.#tell("stream-dropped", `dropped: ${cause}. Trying to connect again.`);
        }
        this.#isBroken = this.#hasSpoken;
        if (this.transport !== "fifo") {
          await sleep(1000 * this.#retryS, undefined, { signal: this.#rules.signal }).catch(() => {});
        }
        if (this.transport === "ntrip") this.#retryS = Math.min(2 * this.#retryS, LONGEST_RETRY_S);
      }
      if (this.#hasGivenUp) {
        this.#tell("stream-ended", `has sent nothing for ${this.#rules.giveUpS} s, and is given up.`);
      }
    } finally {
      clearInterval(watchdog);
      this.#rules.signal.removeEventListener("abort", disconnect);
    }
  }

  get #hasGivenUp(): boolean {
    return this.reconnects && this.#silentS >= this.#rules.giveUpS;
  }

  get #isServer(): boolean {
    return this.transport === "tcp" || this.transport === "ntrip";
  }

  get #isOver(): boolean {
    return this.#rules.signal.aborted || this.#hasGivenUp;
  }

  /** Returns why the connection ended. */
  async *#connect(): AsyncGenerator<Chunk, string> {
    const connection = this.#connection = new AbortController();
    const reads = bytesFrom(this.#address, this.transport, connection.signal, this.#rules)
      [Symbol.asyncIterator]();
    try {
      for (;;) {
        connection.signal.throwIfAborted();
        const { done, value: bytes } = await abortable(reads.next(), connection.signal);
        if (done) return this.transport === "file" ? "it was replaced" : "the other side closed it";
        if (this.#trouble && this.#hasSpoken) {
          this.#tell("stream-resumed", `is back after ${this.#silentS.toFixed(1)} s.`, false);
        }
        const chunk = { bytes, atS: steadyS(), afterBreak: this.#isBroken };
        this.#trouble = undefined;
        this.#isBroken = false;
        this.#hasSpoken = true;
        this.#silentS = 0;
        if (bytes.length) this.#retryS = RETRY_S;
        this.#isWaiting = false;
        yield chunk;
        this.#isWaiting = true;
      }
    } catch (error) {
      const isRefused = error instanceof InputError;
      const mayPass = this.reconnects &&
        (this.#hasSpoken || this.#rules.follow && this.#isServer && !isRefused);
      if (mayPass || connection.signal.aborted) return causeOf(error);
      if (!this.#isServer) throw fileError(this.name, "read", error);
      if (isRefused) throw new InputError(`${this.name}: ${error.message}`);
      throw new InputError(
        `cannot connect to ${this.name}: ${causeOf(error)}. With --follow, the run waits for it.`,
      );
    } finally {
      connection.abort();
      // Not awaited: a pipe may never speak again.
      reads.return?.().catch(() => {});
    }
  }

  #tick(): void {
    if (!this.#isWaiting) return;
    const { stallS = STALL_S, deadS = DEAD_S } = this.#rules.patience ?? {};
    this.#silentS += TICK_S;
    if (this.#silentS >= stallS && !this.#trouble) {
      this.#trouble = "stalled";
      if (this.#hasSpoken) this.#tell("stream-stalled", `has sent nothing for ${stallS} s.`);
      else this.#tell("stream-awaited", "has sent nothing yet.");
    }
    const mayBeDead = (this.#isServer || this.transport === "serial") && this.#silentS % deadS === 0;
    if (mayBeDead || this.#hasGivenUp) this.#connection.abort(new Error(`it was silent for ${deadS} s`));
  }

  #tell(kind: string, predicate: string, warning = true): void {
    this.#rules.notify({ kind, message: `${this.name} ${predicate}`, warning });
  }
}
