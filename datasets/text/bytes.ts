/** A file's bytes as a stream, unpacked if it is gzip. Every reader starts here. */
import { closeSync, openSync, readSync } from "node:fs";
import { Inflate } from "pako";
import { fileError } from "./file_error.ts";
import { InputError } from "../../proto/errors.ts";

const CHUNK_BYTES = 1 << 16;
/** Deflate expands at most 1032 times, so one step stays under 9 MB. */
const PACKED_STEP_BYTES = 1 << 13;
/** Real logs pack 3 to 30 times. Past the allowance, more than this is a file that would never end. */
const MAX_EXPANSION = 200;
const EXPANSION_ALLOWANCE_BYTES = 8e6;

function* storedChunks(path: string): Generator<Uint8Array> {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    for (;;) {
      const chunk = new Uint8Array(CHUNK_BYTES);
      const length = readSync(descriptor, chunk, 0, CHUNK_BYTES, null);
      if (!length) return;
      yield chunk.subarray(0, length);
    }
  } catch (error) {
    throw fileError(path, "read", error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function startsGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b && bytes[2] === 8 && bytes[3] < 32;
}

export function isGzip(path: string): boolean {
  for (const chunk of storedChunks(path)) return startsGzip(chunk);
  return false;
}

function* unpackedChunks(path: string): Generator<Uint8Array> {
  const ready: Uint8Array[] = [];
  let inflater: Inflate | undefined;
  let allowedBytes = EXPANSION_ALLOWANCE_BYTES;
  for (const chunk of storedChunks(path)) {
    for (let at = 0; at < chunk.length; at += PACKED_STEP_BYTES) {
      const step = chunk.subarray(at, at + PACKED_STEP_BYTES);
      if (!inflater || inflater.ended && step[0] !== 0) {
        inflater = new Inflate();
        inflater.onData = (bytes) => ready.push(bytes);
      }
      if (!inflater.push(step)) {
        throw new InputError(`${path}: the gzip data is damaged (${inflater.msg}). Copy the file again.`);
      }
      allowedBytes += ready.reduce((sum, bytes) => sum - bytes.length, MAX_EXPANSION * step.length);
      if (allowedBytes < 0) {
        throw new InputError(
          `${path}: it unpacks to over ${MAX_EXPANSION} times its size, which is the limit. ` +
            "If it is a real recording, unpack it with gunzip first.",
        );
      }
      yield* ready.splice(0);
    }
  }
  if (!inflater?.ended) {
    throw new InputError(
      `${path}: the gzip data is cut off. Copy it again, or save what is there with zcat.`,
    );
  }
}

/** Each chunk is the caller's to keep. */
export function chunksOf(path: string): Generator<Uint8Array> {
  return isGzip(path) ? unpackedChunks(path) : storedChunks(path);
}

/** Up to the first 64 kB. */
export function headOf(path: string): Uint8Array {
  for (const chunk of chunksOf(path)) return chunk;
  return new Uint8Array();
}

export function joinBytes(first: Uint8Array, second: Uint8Array): Uint8Array {
  if (!first.length) return second;
  const joined = new Uint8Array(first.length + second.length);
  joined.set(first);
  joined.set(second, first.length);
  return joined;
}
