/** A session's responses. Deno never holds back a write, so receipts show whether the client reads them. */
import { status } from "@grpc/grpc-js";
import { SessionResponse } from "../../proto/gen/tightrope/v1/receiver.ts";
import type { SatelliteDirection } from "../../proto/gen/tightrope/v1/simulator.ts";
import type { Event } from "../../proto/messages.ts";
import { Refusal } from "../../proto/rpc.ts";
import { LIMITS } from "./limits.ts";

/** About what Deno holds for a write, beyond its bytes. */
const OVERHEAD_BYTES = 100;

export type Content = Pick<SessionResponse, "opened" | "result" | "smoothed" | "summary" | "localPositionM">;

export class Outbox {
  /** Requests whose results have all been sent. */
  answered = 0;
  /** No more receipts can come, and no more input: what is still to be sent has an end. */
  inputEnded = false;
  /** Goes with the next response. */
  sky: SatelliteDirection[] = [];
  #events: Event[] = [];
  #requests = 0;
  #warnedOfReceipts = false;
  #sentBytes = 0;
  #readBytes = 0;
  /** For each receipt not yet seen again, in order, the bytes sent up to it. */
  readonly #receipts = new Map<number, number>();
  readonly #write: (response: SessionResponse) => void;

  constructor(write: (response: SessionResponse) => void) {
    this.#write = write;
  }

  /** It goes with the next response, which takes one of each kind. */
  warn(kind: string, message: string, inputS: number): void {
    if (this.#events.some((event) => event.kind === kind)) return;
    this.#events.push({ kind, message, inputS, prn: 0, warning: true });
  }

  send(content: Content = {}): void {
    if (this.#sentBytes - this.#readBytes > LIMITS.unreadBytes && !this.inputEnded) {
      throw new Refusal(
        status.RESOURCE_EXHAUSTED,
        `${LIMITS.unreadBytes / 1e6} MB of responses seem unread: read them, copy the latest one's receipt ` +
          `into each request, and keep within ${LIMITS.credits} requests of "answered".`,
      );
    }
    const receipt = Math.ceil(Math.random() * (2 ** 32 - 1));
    const response = {
      ...content,
      answered: this.answered,
      receipt,
      events: this.#events,
      sky: this.sky.splice(0),
    };
    this.#events = [];
    this.#sentBytes += SessionResponse.encode(response).len + OVERHEAD_BYTES;
    if (!this.inputEnded) this.#receipts.set(receipt, this.#sentBytes);
    this.#write(response);
  }

  acknowledge(receipt: number, inputS: number): void {
    this.#readBytes = this.#receipts.get(receipt) ?? this.#readBytes;
    // A client that keeps within its credits has read a response by then.
    const neverEchoed = ++this.#requests > LIMITS.credits + 1 && this.#readBytes === 0;
    const fellBehind = this.#sentBytes - this.#readBytes > LIMITS.unreadBytes / 2;
    if ((neverEchoed || fellBehind) && !this.#warnedOfReceipts) {
      this.#warnedOfReceipts = true;
      const message =
        "Copy the latest response's receipt into each request. Without that, the session ends " +
        `after ${LIMITS.unreadBytes / 1e6} MB of responses, which is a few minutes.`;
      this.warn("no-receipt", message, inputS);
    }
    for (const [earlier, bytes] of this.#receipts) {
      if (bytes > this.#readBytes) return;
      this.#receipts.delete(earlier);
    }
  }
}
