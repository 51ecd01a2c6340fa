/**
 * HDF5 keeps text attributes in a heap with no checksum, and the library walks a damaged one for ever.
 * So we walk it first, as it is read (HDF5 file format specification, III.E).
 */
import { Buffer } from "node:buffer";
import type { Disk } from "./ordered_writes.ts";

const SIGNATURE = Buffer.from("GCOL\x01\0\0\0");
/** Of the heap and of each object in it, with the size in the second half. */
const HEADER_BYTES = 16;

function walksToItsEnd(disk: Disk, address: number): boolean {
  const header = Buffer.alloc(HEADER_BYTES);
  const sizeAt = (offset: number): number =>
    disk.read(header, address + offset) === HEADER_BYTES ? Number(header.readBigUInt64LE(8)) : NaN;
  const heapBytes = sizeAt(0);
  for (let offset = HEADER_BYTES; offset + HEADER_BYTES <= heapBytes;) {
    const size = sizeAt(offset);
    // Object 0 is the free space, whose size includes its header.
    const step = header.readUInt16LE(0) === 0 ? size : HEADER_BYTES + 8 * Math.ceil(size / 8);
    if (!(step >= HEADER_BYTES && offset + step <= heapBytes)) return false;
    offset += step;
  }
  return true;
}

/** Reads as the disk does, but a damaged heap loses its signature, so that the library refuses it. */
export function readGuarded(disk: Disk, bytes: Uint8Array, position: number): number {
  const count = disk.read(bytes, position);
  const isHeap = count >= HEADER_BYTES && SIGNATURE.equals(bytes.subarray(0, SIGNATURE.length));
  if (isHeap && !walksToItsEnd(disk, position)) bytes[0] = 0;
  return count;
}
