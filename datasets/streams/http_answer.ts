/** Reads a caster's answer. No HTTP client takes version 1's, or lets a GET go on sending. */
import { Buffer } from "node:buffer";
import { joinBytes } from "../text/bytes.ts";

const MOST_LINE_BYTES = 4096;
const MOST_HEADERS = 100;
const STATUS_LINE = /^(ICY|SOURCETABLE|HTTP)(?:\/1\.\d)? +(\d{3})\b/;
const LINE_FEED = 10;

export class HttpAnswer {
  /** Both are empty for what is no answer of these kinds. */
  protocol = "";
  status = 0;
  contentType = "";
  /** The other side closed without a byte. */
  isEmpty = true;
  #isChunked = false;
  #held: Uint8Array = new Uint8Array();
  readonly #reads: AsyncIterator<Uint8Array>;

  constructor(bytes: AsyncIterable<Uint8Array>) {
    this.#reads = bytes[Symbol.asyncIterator]();
  }

  /** Reads up to the body. */
  static async from(bytes: AsyncIterable<Uint8Array>): Promise<HttpAnswer> {
    const answer = new HttpAnswer(bytes);
    await answer.#readHead().catch((error) => {
      if (!answer.isEmpty || error.code !== "ECONNRESET") throw error;
    });
    return answer;
  }

  async *body(): AsyncIterable<Uint8Array> {
    if (!this.#isChunked) return yield* this.#next(Infinity);
    for (let line; (line = await this.#line()) !== undefined;) {
      // A chunk ends in an empty line.
      if (!line) continue;
      const size = /^([\da-f]{1,8}) *(;|$)/i.exec(line)?.[1];
      if (!size) throw new Error("its chunks are out of step");
      if (!parseInt(size, 16)) return;
      yield* this.#next(parseInt(size, 16));
    }
  }

  async #readHead(): Promise<void> {
    const [, protocol = "", status = 0] = STATUS_LINE.exec(await this.#line() ?? "") ?? [];
    [this.protocol, this.status] = [protocol, Number(status)];
    // After "ICY 200 OK" the data may follow at once.
    if (protocol !== "HTTP") return;
    for (let count = 0, line; (line = await this.#line()); count++) {
      if (count === MOST_HEADERS) throw new Error("its headers do not end");
      this.contentType = /^content-type: *([\w/-]+)/i.exec(line)?.[1].toLowerCase() ?? this.contentType;
      this.#isChunked ||= /^transfer-encoding:.*chunked/i.test(line);
    }
  }

  async #fill(): Promise<boolean> {
    const { done, value } = await this.#reads.next();
    if (done) return false;
    this.#held = joinBytes(this.#held, value);
    this.isEmpty = false;
    return true;
  }

  /** Undefined at the end, and for what is too long to be a line. */
  async #line(): Promise<string | undefined> {
    while (!this.#held.includes(LINE_FEED)) {
      if (this.#held.length > MOST_LINE_BYTES || !await this.#fill()) return undefined;
    }
    return Buffer.from(this.#take(this.#held.indexOf(LINE_FEED) + 1)).toString("latin1").trim();
  }

  async *#next(count: number): AsyncIterable<Uint8Array> {
    for (let left = count; left > 0 && (this.#held.length || await this.#fill());) {
      const bytes = this.#take(left);
      left -= bytes.length;
      yield bytes;
    }
  }

  #take(count: number): Uint8Array {
    const bytes = this.#held.subarray(0, count);
    this.#held = this.#held.subarray(bytes.length);
    return bytes;
  }
}
