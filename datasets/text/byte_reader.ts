/** Reads records of any length from a stream of chunks. */

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export class ByteReader {
  readonly #chunks: Iterator<Uint8Array>;
  #held: Uint8Array = new Uint8Array();

  constructor(chunks: Iterable<Uint8Array>) {
    this.#chunks = chunks[Symbol.iterator]();
  }

  /** The next bytes, which are fewer than asked for only at the end. */
  peek(length: number): Uint8Array {
    if (this.#held.length >= length) return this.#held.subarray(0, length);
    const parts = [this.#held];
    let total = this.#held.length;
    while (total < length) {
      const { done, value } = this.#chunks.next();
      if (done) break;
      parts.push(value);
      total += value.length;
    }
    this.#held = new Uint8Array(total);
    parts.reduce((at, part) => (this.#held.set(part, at), at + part.length), 0);
    return this.#held.subarray(0, length);
  }

  take(length: number): Uint8Array {
    const bytes = this.peek(length);
    this.#held = this.#held.subarray(bytes.length);
    return bytes;
  }

  /** The next `length` bytes, or all the rest, a chunk at a time. */
  *stream(length = Infinity): Generator<Uint8Array> {
    for (let left = length; left > 0 && this.peek(1).length;) {
      const bytes = this.take(Math.min(left, this.#held.length));
      left -= bytes.length;
      yield bytes;
    }
  }

  /** Gives how many bytes there were to skip. */
  skip(length: number): number {
    let skipped = 0;
    for (const bytes of this.stream(length)) skipped += bytes.length;
    return skipped;
  }

  close(): void {
    this.#chunks.return?.();
  }
}
