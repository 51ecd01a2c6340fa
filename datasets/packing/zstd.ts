import { Decompress } from "fzstd";
import { InputError } from "../../proto/errors.ts";
import type { Decoder } from "./packings.ts";

/** The zstd program's own limit, unless it is told otherwise. */
const MAX_WINDOW_BYTES = 2 ** 27;

/** RFC 8878 section 3.1.1.1: the window is stated, or else it is the whole content. */
function windowBytesOf(head: Uint8Array): number {
  const [, , , , flags, descriptor] = head;
  if (head[0] !== 0x28) return 0;
  if (!(flags & 0x20)) return 2 ** (10 + (descriptor >> 3));
  const from = 5 + [0, 1, 2, 4][flags & 3];
  return head.subarray(from, from + 2 ** (flags >> 6)).reduceRight((size, byte) => 256 * size + byte, 0);
}

export function checkZstdWindow(frame: Uint8Array): void {
  if (windowBytesOf(frame) > MAX_WINDOW_BYTES) {
    throw new InputError("needs a zstd window of over 128 MB. Unpack it first.");
  }
}

export function decode(chunks: Iterable<Uint8Array>, write: Parameters<Decoder>[1]): void {
  const decompress = new Decompress((bytes) => write(bytes));
  let isFirst = true;
  for (const chunk of chunks) {
    if (isFirst) checkZstdWindow(chunk);
    isFirst = false;
    decompress.push(chunk);
  }
  decompress.push(new Uint8Array(), true);
}
