/** A scratch file of records that can be read in either direction, so that memory does not grow with the drive. */
import { closeSync, constants, openSync, readSync, writeSync } from "node:fs";

/** Each record has its length before it and after it. */
const LENGTH_BYTES = 4;

function using<Result>(path: string, flags: number, work: (file: number) => Result): Result {
  const file = openSync(path, flags, 0o600);
  try {
    return work(file);
  } finally {
    closeSync(file);
  }
}

/** Writes a record at `end`, over whatever is there, and gives the new end. */
export function append(path: string, end: number, body: Uint8Array): number {
  const bytes = new Uint8Array(body.length + 2 * LENGTH_BYTES);
  bytes.set(body, LENGTH_BYTES);
  for (const at of [0, LENGTH_BYTES + body.length]) new DataView(bytes.buffer).setUint32(at, body.length);
  using(path, constants.O_WRONLY | constants.O_CREAT, (file) => {
    for (let done = 0; done < bytes.length;) {
      done += writeSync(file, bytes, done, bytes.length - done, end + done);
    }
  });
  return end + bytes.length;
}

/** The record next to `from` on the way to `to`, which may lie before it, and the place beyond that record. */
export function readTowards(
  path: string,
  from: number,
  to: number,
): { body: Uint8Array; next: number } | undefined {
  if (from === to) return undefined;
  return using(path, constants.O_RDONLY, (file) => {
    const read = (skipped: number, length: number): Uint8Array => {
      const bytes = new Uint8Array(length);
      const at = to > from ? from + skipped : from - skipped - length;
      if (readSync(file, bytes, 0, length, at) < length) throw new Error(`${path} was cut short`);
      return bytes;
    };
    const body = read(LENGTH_BYTES, new DataView(read(0, LENGTH_BYTES).buffer).getUint32(0));
    return { body, next: from + Math.sign(to - from) * (body.length + 2 * LENGTH_BYTES) };
  });
}

export function* recordsBetween(path: string, from: number, to: number): Generator<Uint8Array> {
  for (let record = readTowards(path, from, to); record; record = readTowards(path, record.next, to)) {
    yield record.body;
  }
}
