/** A file's bytes as a stream, unpacked if it is packed. Every reader starts here. */
import { closeSync, openSync, readSync } from "node:fs";
import { Inflate } from "pako";
import { InputError } from "../../proto/errors.ts";
import { packingOf } from "../packing/packings.ts";
import { checkExpansion, descriptorOfCopy, makeCopy } from "../packing/unpacked_copy.ts";
import { fileError, statInput } from "./file_error.ts";

const CHUNK_BYTES = 1 << 16;
/** Deflate expands at most 1032 times, so one step stays under 9 MB. */
const PACKED_STEP_BYTES = 1 << 13;

function* chunksIn(descriptor: number, from: number): Generator<Uint8Array> {
  for (let at = from;;) {
    const chunk = new Uint8Array(CHUNK_BYTES);
    const length = readSync(descriptor, chunk, 0, CHUNK_BYTES, at);
    if (!length) return;
    at += length;
    yield chunk.subarray(0, length);
  }
}

function* chunksOnDisk(path: string, from = 0): Generator<Uint8Array> {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    yield* chunksIn(descriptor, from);
  } catch (error) {
    throw fileError(path, "read", error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function firstOf(chunks: Iterable<Uint8Array>): Uint8Array {
  for (const chunk of chunks) return chunk;
  return new Uint8Array();
}

/** Makes a file in any packing but gzip readable. It does nothing for other files. */
export async function prepare(path: string): Promise<void> {
  const packing = packingOf(firstOf(chunksOnDisk(path)));
  if (packing) await makeCopy(path, packing, chunksOnDisk(path));
}

/** They may still be gzip, as in a zip of a gzipped file. */
function storedChunks(path: string, from = 0): Generator<Uint8Array> {
  const packing = packingOf(firstOf(chunksOnDisk(path)));
  if (!packing) return chunksOnDisk(path, from);
  const copy = descriptorOfCopy(path);
  if (copy === undefined) throw new InputError(`${path} is packed with ${packing.name}. Unpack it first.`);
  return chunksIn(copy, from);
}

function startsGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b && bytes[2] === 8 && bytes[3] < 32;
}

function isGzip(path: string): boolean {
  return startsGzip(firstOf(storedChunks(path)));
}

/** The bytes on the disk are not the content. */
export function isPacked(path: string): boolean {
  const head = firstOf(chunksOnDisk(path));
  return startsGzip(head) || packingOf(head) !== undefined;
}

function* unpackedChunks(path: string): Generator<Uint8Array> {
  const ready: Uint8Array[] = [];
  let inflater: Inflate | undefined;
  let packedBytes = 0;
  let unpackedBytes = 0;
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
      for (const bytes of ready) unpackedBytes += bytes.length;
      checkExpansion(path, packedBytes += step.length, unpackedBytes);
      yield* ready.splice(0);
    }
  }
  if (!inflater?.ended) {
    throw new InputError(
      `${path}: the gzip data is cut off. Copy it again, or save what is there with zcat.`,
    );
  }
}

function* unpackedFrom(path: string, from: number): Generator<Uint8Array> {
  let at = 0;
  for (const chunk of unpackedChunks(path)) {
    if (at + chunk.length > from) yield chunk.subarray(Math.max(0, from - at));
    at += chunk.length;
  }
}

/** The content between two places. Each chunk is the caller's to keep. */
export function* chunksOf(path: string, from = 0, to = Infinity): Generator<Uint8Array> {
  let left = to - from;
  for (const chunk of isGzip(path) ? unpackedFrom(path, from) : storedChunks(path, from)) {
    yield left < chunk.length ? chunk.subarray(0, left) : chunk;
    if ((left -= chunk.length) <= 0) return;
  }
}

/** Up to the first 64 kB. */
export function headOf(path: string): Uint8Array {
  return firstOf(chunksOf(path));
}

/** Short at the end of the content. */
export function rangeOf(path: string, from: number, length: number): Uint8Array {
  return chunksOf(path, from, from + length).reduce(joinBytes, new Uint8Array());
}

/** Of the content. For a packed file that takes a pass through it. */
export function sizeOf(path: string): number {
  return isPacked(path) ? chunksOf(path).reduce((sum, { length }) => sum + length, 0) : statInput(path).size;
}

export function joinBytes(first: Uint8Array, second: Uint8Array): Uint8Array {
  if (!first.length) return second;
  const joined = new Uint8Array(first.length + second.length);
  joined.set(first);
  joined.set(second, first.length);
  return joined;
}
