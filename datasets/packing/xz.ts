import { Buffer } from "node:buffer";
import xz from "xz-decompress";
import { ByteReader } from "../text/byte_reader.ts";
import type { Decoder } from "./packings.ts";

const STEP_BYTES = 1 << 16;
const STREAM_MARK = Buffer.from("\xfd7zXZ\0", "latin1");
/** Whole data gives output far sooner. */
const MAX_IDLE_STEPS = 100;

/** Up to where the next of several joined files starts, since the library would stop there without a word. */
function* oneStream(reader: ByteReader): Generator<Uint8Array> {
  for (let from = 1;; from = 0) {
    const ahead = reader.peek(STEP_BYTES + STREAM_MARK.length);
    const next = Buffer.from(ahead).indexOf(STREAM_MARK, from);
    if (!ahead.length || next === 0) return;
    yield reader.take(next > 0 ? next : STEP_BYTES);
  }
}

export const decode: Decoder = async (chunks, write) => {
  const reader = new ByteReader(chunks);
  while (reader.peek(1).length) {
    const pieces = oneStream(reader);
    const packed = new ReadableStream<Uint8Array>({
      pull(controller): void {
        const { done, value } = pieces.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
    }, { highWaterMark: 0 });
    let idleSteps = 0;
    for await (const bytes of new xz.XzReadableStream(packed)) {
      idleSteps = bytes.length ? 0 : idleSteps + 1;
      // On data that is cut off, the library would wait for ever.
      if (idleSteps > MAX_IDLE_STEPS) throw new Error("it ends early");
      write(bytes);
    }
    while (!pieces.next().done);
  }
};
