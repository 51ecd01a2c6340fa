/** The HDF5 library, and the few places where we go beneath its JavaScript wrapper. */
import * as h5 from "h5wasm/node";
import { type Disk, diskOf } from "./ordered_writes.ts";

export { Dataset, File, Group } from "h5wasm/node";

/** Emscripten's open file. Reads and writes go to `stream_ops` where that is set. */
export interface Stream {
  path: string;
  nfd: number;
  stream_ops?: {
    read(stream: Stream, heap: Int8Array, offset: number, length: number, position: number): number;
    write?(stream: Stream, heap: Int8Array, offset: number, length: number, position: number): number;
    truncate?(length: number): void;
  };
}

interface FileSystem {
  streams: (Stream | null)[];
  ftruncate(descriptor: number, length: number): void;
}

export const library = await h5.ready;
library.activate_throwing_error_handler();

const fileSystem = library.FS as unknown as FileSystem;
const truncate = fileSystem.ftruncate;
fileSystem.ftruncate = (descriptor, length) => {
  const own = fileSystem.streams[descriptor]?.stream_ops?.truncate;
  if (own) own(length);
  else truncate(descriptor, length);
};

/** The stream beneath a file that was opened by this name. */
export function streamOf(file: h5.File): Stream | undefined {
  return fileSystem.streams.findLast((stream) => stream?.path === file.filename) ?? undefined;
}

/** Runs `use` while the library's reads of this file go through `read`. */
export function withReads<T>(
  file: h5.File,
  read: (disk: Disk, bytes: Uint8Array, position: number) => number,
  use: () => T,
): T {
  const stream = streamOf(file)!;
  const disk = diskOf(stream.nfd);
  const before = stream.stream_ops;
  stream.stream_ops = {
    read: (_, heap, offset, length, position) => read(disk, heapBytes(heap, offset, length), position),
  };
  try {
    return use();
  } finally {
    stream.stream_ops = before;
  }
}

export function heapBytes(heap: Int8Array, offset: number, length: number): Uint8Array {
  return new Uint8Array(heap.buffer, offset, length);
}

/** Whole rows of a dataset: a span of its first dimension. */
export interface RowSpan {
  first: number;
  count: number;
  /** The other dimensions. */
  inner: number[];
}

function hyperslab({ first, count, inner }: RowSpan): [count: bigint[], offset: bigint[], strides: bigint[]] {
  const counts = [count, ...inner].map(BigInt);
  return [counts, [first, ...inner.map(() => 0)].map(BigInt), counts.map(() => 1n)];
}

function withHeap<T>(byteCount: number, use: (pointer: number) => T): T {
  const pointer = library._malloc(byteCount);
  if (!pointer) throw new Error(`HDF5 cannot allocate ${byteCount} bytes`);
  try {
    return use(pointer);
  } finally {
    library._free(pointer);
  }
}

/** The wrapper's own `slice` makes an array for every cell of a table. The bytes given to `use` do not last. */
export function readRows<T>(dataset: h5.Dataset, span: RowSpan, use: (bytes: Uint8Array) => T): T {
  const { size, compound_type: compound } = dataset.metadata;
  const byteCount = span.inner.reduce((product, extent) => product * extent, size * span.count);
  return withHeap(byteCount, (pointer) => {
    const slab = hyperslab(span);
    library.get_dataset_data(dataset.file_id, dataset.path, ...slab, BigInt(pointer));
    try {
      return use(library.HEAPU8.subarray(pointer, pointer + byteCount));
    } finally {
      if (compound?.members.some((member) => member.vlen)) {
        library.reclaim_vlen_memory_count(dataset.file_id, dataset.path, "", BigInt(pointer), slab[0]);
      }
    }
  });
}

/** Grows the dataset to end with these rows. */
export function writeRows(dataset: h5.Dataset, span: RowSpan, bytes: Uint8Array): void {
  dataset.resize([span.first + span.count, ...span.inner]);
  withHeap(bytes.length, (pointer) => {
    library.HEAPU8.set(bytes, pointer);
    library.set_dataset_data(dataset.file_id, dataset.path, ...hyperslab(span), BigInt(pointer));
  });
}

export type Attributes = Record<string, string | number | string[] | number[] | undefined>;

/** Numbers are written as float64, unless `dtype` says otherwise. Undefined values and empty lists are left out. */
export function writeAttributes(owner: h5.Group | h5.Dataset, attributes: Attributes, dtype = "<d"): void {
  for (const [name, value] of Object.entries(attributes)) {
    const [first] = [value].flat();
    if (first !== undefined) {
      owner.create_attribute(name, value!, null, typeof first === "string" ? "S" : dtype);
    }
  }
}

export function readAttributes(owner: h5.Group | h5.Dataset): Record<string, unknown> {
  return Object.fromEntries(Object.entries(owner.attrs).map(([name, { json_value }]) => [name, json_value]));
}

/** The innermost cause in the library's error stack, which is all that a user can act on. */
export function causeOf(error: unknown): string {
  const text = error instanceof Error ? error.message : String(error);
  return [...text.matchAll(/#\d+: .* in \w+\(\): (.*)/g)].at(-1)?.[1] ?? text.split("\n")[0];
}
