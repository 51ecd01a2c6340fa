/**
 * Keeps an HDF5 file readable whenever its writer stops.
 *
 * The library rewrites its indexes in place, in no safe order, and a full disk leaves them pointing at data
 * that never arrived. So writes past the committed end, which nothing refers to yet, go straight to disk,
 * and the rest wait in memory until `commit` applies them, each after whatever it refers to.
 */
import { ftruncateSync, readSync, writeSync } from "node:fs";

export interface Disk {
  read(bytes: Uint8Array, position: number): number;
  write(bytes: Uint8Array, position: number): void;
  truncate(length: number): void;
}

export function diskOf(descriptor: number): Disk {
  return {
    read: (bytes, position) => readSync(descriptor, bytes, 0, bytes.length, position),
    write(bytes, position): void {
      for (let done = 0; done < bytes.length;) {
        done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
      }
    },
    truncate: (length) => ftruncateSync(descriptor, length),
  };
}

interface Write {
  position: number;
  bytes: Uint8Array;
}

/** What the library puts first in the structures that refer to others, and their place in the order. */
const RANKS: Record<string, number> = { "\x89HDF": 1, TREE: 2, BTLF: 3, FHDB: 3, OCHK: 4, OHDR: 5 };

export class OrderedWrites {
  /** The first write that the disk refused. Nothing reaches it afterwards. */
  failure?: Error;
  #disk: Disk;
  #held: Write[] = [];
  #committedLength = 0;
  #length = 0;

  constructor(disk: Disk) {
    this.#disk = disk;
  }

  read(bytes: Uint8Array, position: number): number {
    bytes.fill(0, this.#disk.read(bytes, position));
    for (const write of this.#held) copyOverlap(write, { position, bytes });
    return bytes.length;
  }

  /** Never throws: an exception in the middle of a call would leave the library in disarray. */
  write(bytes: Uint8Array, position: number): number {
    this.#length = Math.max(this.#length, position + bytes.length);
    // Held writes must agree where they overlap, since they are applied in another order.
    for (const earlier of this.#held) copyOverlap({ position, bytes }, earlier);
    const unreferenced = position >= this.#committedLength;
    if (unreferenced) this.#attempt(() => this.#disk.write(bytes, position));
    if (!unreferenced || this.failure) this.#held.push({ position, bytes: bytes.slice() });
    return bytes.length;
  }

  /** A file may be longer than its superblock says but never shorter, so it only grows. */
  truncate(length: number): void {
    if (length <= this.#length) return;
    this.#length = length;
    this.#attempt(() => this.#disk.truncate(length));
  }

  /** Call it after the library has flushed. */
  commit(): void {
    const ranked = this.#held.map((write) => ({ ...write, rank: this.#rankAt(write.position) }));
    for (const { bytes, position } of ranked.sort((a, b) => a.rank - b.rank)) {
      this.#attempt(() => this.#disk.write(bytes, position));
    }
    if (this.failure) return;
    this.#held = [];
    this.#committedLength = this.#length;
  }

  /** Data first, then the file's length, then the indexes, and last the headers that say how many rows there are. */
  #rankAt(position: number): number {
    const old = new Uint8Array(6);
    this.#disk.read(old, position);
    const signature = String.fromCharCode(...old.subarray(0, 4));
    // When a B-tree node splits, its parent must learn of the new half before the old one lets go of it.
    const treeLevel = signature === "TREE" ? old[5] : 0;
    return (RANKS[signature] ?? 0) - treeLevel / 256;
  }

  #attempt(change: () => void): void {
    if (this.failure) return;
    try {
      change();
    } catch (error) {
      this.failure = error as Error;
    }
  }
}

function copyOverlap(from: Write, to: Write): void {
  const start = Math.max(from.position, to.position);
  const end = Math.min(from.position + from.bytes.length, to.position + to.bytes.length);
  if (start >= end) return;
  to.bytes.set(from.bytes.subarray(start - from.position, end - from.position), start - to.position);
}
