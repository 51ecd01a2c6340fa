/** The start of a stream, which tells what it is and what it holds. */
import { concat } from "@std/bytes/concat";
import { InputError } from "../../proto/errors.ts";
import type { ByteStream, Chunk } from "./stream.ts";

/** Time for each of a receiver's or a car's periodic messages to come. */
export const HEAD_S = 2;
const HEAD_BYTES = 1 << 19;

export interface Head {
  chunks: Chunk[];
  bytes: Uint8Array;
  /** All that follows. */
  rest: AsyncIterable<Chunk>;
}

export async function headOfStream(stream: ByteStream): Promise<Head> {
  const all = stream.chunks();
  const chunks: Chunk[] = [];
  const timeUp = Promise.withResolvers<undefined>();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let pending = all.next();
  for (let size = 0; size < HEAD_BYTES;) {
    const next = await Promise.race([pending, timeUp.promise]);
    if (!next || next.done) break;
    chunks.push(next.value);
    size += next.value.bytes.length;
    timer ??= setTimeout(() => timeUp.resolve(undefined), 1000 * HEAD_S);
    pending = all.next();
  }
  clearTimeout(timer);
  // Its fault is for whoever reads the rest.
  pending.catch(() => {});
  if (!chunks.length) throw new InputError(`${stream.name} is empty: it ended before its first byte.`);
  async function* rest(): AsyncIterable<Chunk> {
    const next = await pending;
    if (next.done) return;
    yield next.value;
    yield* all;
  }
  return { chunks, bytes: concat(chunks.map(({ bytes }) => bytes)), rest: rest() };
}

export async function* wholeOf({ chunks, rest }: Head): AsyncIterable<Chunk> {
  yield* chunks;
  yield* rest;
}
