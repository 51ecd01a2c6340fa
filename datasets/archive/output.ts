/** An archive that is being written: datasets that grow a chunk at a time, and commits that survive a crash. */
import { closeSync, mkdirSync, openSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { clearInterval, setInterval } from "node:timers";
import { InputError } from "../../proto/errors.ts";
import { TIGHTROPE_VERSION } from "../../proto/version.ts";
import { fileError } from "../text/file_error.ts";
import { type Column, type Table, unitOf } from "./columns.ts";
import {
  type Attributes,
  type Dataset,
  File,
  heapBytes,
  library,
  streamOf,
  writeAttributes,
  writeRows,
} from "./hdf5.ts";
import { type FlatArray, FORMAT, type Span, VERSION } from "./layout.ts";
import { type Disk, diskOf, OrderedWrites } from "./ordered_writes.ts";

const COMMIT_EVERY_MS = 1000;
/** Small, since every commit writes each table's last chunk again. */
const TABLE_CHUNK_BYTES = 4096;
const LEAST_BATCH_BYTES = 2 ** 16;
/** More than an archive with no rows takes. */
const FIRST_COMMIT_BYTES = 2 ** 15;

const NUMBERS = {
  float64: { dtype: "<d", bytes: 8, set: DataView.prototype.setFloat64 },
  float32: { dtype: "<f", bytes: 4, set: DataView.prototype.setFloat32 },
  int32: { dtype: "<i", bytes: 4, set: DataView.prototype.setInt32 },
  uint32: { dtype: "<I", bytes: 4, set: DataView.prototype.setUint32 },
  uint8: { dtype: "<B", bytes: 1, set: DataView.prototype.setUint8 },
};

const encoder = new TextEncoder();

interface Storage {
  dtype: string;
  bytes: number;
  put(view: DataView, offset: number, value: unknown): void;
}

function storageOf({ type }: Column): Storage {
  if (type in NUMBERS) {
    const { dtype, bytes, set } = NUMBERS[type as keyof typeof NUMBERS];
    return { dtype, bytes, put: (view, offset, value) => set.call(view, offset, Number(value ?? NaN), true) };
  }
  const bytes = Number(type.slice(1));
  return {
    dtype: `A${bytes}`,
    bytes,
    put(view, offset, value): void {
      // The last byte stays zero, to end the text.
      encoder.encodeInto(String(value ?? ""), new Uint8Array(view.buffer, offset, bytes - 1).fill(0));
    },
  };
}

export interface DatasetShape {
  name: string;
  dtype: string | [string, string][];
  rowBytes: number;
  /** Dimensions after the first. */
  inner: number[];
  chunkRows: number;
  checksum: boolean;
  attributes: Attributes;
}

/** Gathers rows into batches of whole chunks, since each call into the library costs as much as a thousand rows. */
export class GrowingDataset {
  readonly dataset: Dataset;
  #shape: DatasetShape;
  #batchRows: number;
  #pending: Uint8Array;
  #pendingRows = 0;
  #storedRows = 0;

  constructor(file: File, shape: DatasetShape) {
    const { name, dtype, inner, chunkRows } = shape;
    this.dataset = file.create_dataset({
      name,
      dtype,
      data: typeof dtype === "string" ? [] : new Map(dtype.map(([member]) => [member, []])),
      shape: [0, ...inner],
      maxshape: [null, ...inner],
      chunks: [chunkRows, ...inner],
      ...shape.checksum && { compression: library.H5Z_FILTER_FLETCHER32, compression_opts: [] },
    });
    writeAttributes(this.dataset, shape.attributes);
    this.#shape = shape;
    this.#batchRows = chunkRows * Math.ceil(LEAST_BATCH_BYTES / (chunkRows * shape.rowBytes));
    this.#pending = new Uint8Array(this.#batchRows * shape.rowBytes);
  }

  get rows(): number {
    return this.#storedRows + this.#pendingRows;
  }

  append(bytes: Uint8Array): void {
    const { rowBytes } = this.#shape;
    for (let done = 0; done < bytes.length;) {
      const piece = bytes.subarray(done, done + (this.#batchRows - this.rows % this.#batchRows) * rowBytes);
      this.#pending.set(piece, this.#pendingRows * rowBytes);
      this.#pendingRows += piece.length / rowBytes;
      done += piece.length;
      if (this.rows % this.#batchRows === 0) this.store();
    }
  }

  /** The rows skipped take no room, and read as zeros. */
  skip(rows: number): void {
    this.store();
    this.#storedRows += rows;
  }

  store(): void {
    if (this.#pendingRows === 0) return;
    const span = { first: this.#storedRows, count: this.#pendingRows, inner: this.#shape.inner };
    writeRows(this.dataset, span, this.#pending.subarray(0, span.count * this.#shape.rowBytes));
    this.#storedRows += span.count;
    this.#pendingRows = 0;
  }
}

export interface OutputOptions {
  /** Where the data came from, in words for people. */
  origin: string;
  simulated?: boolean;
  /** Replace a file that is already there. */
  overwrite?: boolean;
  /** Stands between the archive and its file, so that a test can make the disk fail. */
  wrapDisk?(disk: Disk): Disk;
}

/** Takes the name and tries the room, since the library's own errors do not say what is wrong with either. */
function claim(path: string, overwrite: boolean): void {
  let claimed = false;
  try {
    mkdirSync(dirname(path), { recursive: true });
    const found = statSync(path, { throwIfNoEntry: false });
    if (found?.isFile() === false) throw new InputError(`cannot write ${path}: it is not a plain file.`);
    if (found && !overwrite) {
      throw new InputError(`${path} already exists: choose another name, or add --force to replace it`);
    }
    if (found) rmSync(path);
    closeSync(openSync(path, "wx"));
    claimed = true;
    writeFileSync(path, new Uint8Array(FIRST_COMMIT_BYTES));
  } catch (error) {
    if (claimed) rmSync(path);
    throw fileError(path, "write", error);
  }
}

/** The disk refused a write, and the archive is as its last commit left it. */
export class WriteFailure extends Error {
  constructor(path: string, readonly reason: string) {
    super(`cannot write ${path}: ${reason}. It keeps all but its last seconds.`);
  }
}

export class ArchiveOutput {
  readonly file: File;
  #path: string;
  #origin: string;
  #descriptor: number;
  #writes: OrderedWrites;
  #datasets = new Map<string, GrowingDataset>();
  #encoders = new Map<string, (row: unknown) => Uint8Array>();
  #timer: ReturnType<typeof setInterval>;
  #committedAtMs = 0;
  #closed = false;

  constructor(path: string, { origin, simulated, overwrite = false, wrapDisk }: OutputOptions) {
    claim(path, overwrite);
    this.#path = path;
    this.#origin = origin;
    // The 1.8 format has checksums on its headers, and no "open for writing" mark to outlive a crash.
    this.file = new File(resolve(path), "w", { libver: "v108" });
    const stream = streamOf(this.file)!;
    this.#descriptor = stream.nfd;
    const disk = diskOf(stream.nfd);
    const writes = this.#writes = new OrderedWrites(wrapDisk?.(disk) ?? disk);
    stream.stream_ops = {
      read: (_, heap, offset, length, position) => writes.read(heapBytes(heap, offset, length), position),
      write: (_, heap, offset, length, position) => writes.write(heapBytes(heap, offset, length), position),
      truncate: (length) => writes.truncate(length),
    };
    writeAttributes(this.file, { format: FORMAT, origin, tightrope_version: TIGHTROPE_VERSION });
    writeAttributes(this.file, { version: VERSION, simulated: simulated ? 1 : 0, unfinished: 1 }, "<i");
    this.#commit();
    // A source that stalls must not hold back what it has already given.
    this.#timer = setInterval(() => this.#commit(), COMMIT_EVERY_MS);
    this.#timer.unref();
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Made on first use, so that a part with no rows is absent. */
  dataset(name: string, shape: () => Omit<DatasetShape, "name">): GrowingDataset {
    this.#check();
    if (!this.#datasets.has(name)) {
      const { attributes, ...rest } = shape();
      const whole = { ...rest, name, attributes: { ...attributes, origin: this.#origin } };
      this.#datasets.set(name, new GrowingDataset(this.file, whole));
    }
    return this.#datasets.get(name)!;
  }

  add<Row>(table: Table<Row>, row: Row): void {
    const { name, description, columns } = table;
    if (!this.#encoders.has(name)) this.#encoders.set(name, rowEncoder(columns));
    const bytes = this.#encoders.get(name)!(row);
    this.dataset(name, () => ({
      ...tableChunks(bytes.length),
      dtype: columns.map((each) => [each.name, storageOf(each).dtype]),
      attributes: { description, units: columns.map((each) => unitOf(each.name)) },
    })).append(bytes);
  }

  extend({ name, description, type }: FlatArray, values: Uint8Array | Float32Array): Span {
    const { dtype, bytes } = NUMBERS[type];
    const dataset = this.dataset(name, () => ({ ...tableChunks(bytes), dtype, attributes: { description } }));
    const first = dataset.rows;
    dataset.append(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
    return { first, count: values.length };
  }

  /** Everything so far now survives a crash. */
  commit(): void {
    this.#commit();
    this.#check();
  }

  /** For writers that never pause long enough for the timer to run. */
  commitIfDue(): void {
    if (performance.now() - this.#committedAtMs >= COMMIT_EVERY_MS) this.commit();
  }

  /** An archive that is not `finished` says so to its readers. Closing twice is harmless. */
  close(finished = true): void {
    if (this.#closed) return;
    this.#closed = true;
    clearInterval(this.#timer);
    this.#commit();
    if (finished) this.file.delete_attribute("unfinished");
    this.file.close();
    this.#writes.commit();
    closeSync(this.#descriptor);
    this.#throwFailure();
  }

  #commit(): void {
    for (const dataset of this.#datasets.values()) dataset.store();
    this.file.flush();
    this.#writes.commit();
    this.#committedAtMs = performance.now();
  }

  #check(): void {
    if (this.#closed && !this.#writes.failure) throw new Error(`${this.#path} is closed`);
    if (!this.#writes.failure) return;
    this.close(false);
    this.#throwFailure();
  }

  #throwFailure(): void {
    const failure = this.#writes.failure as NodeJS.ErrnoException | undefined;
    if (!failure) return;
    const cause = ["ENOSPC", "EDQUOT"].includes(failure.code ?? "") ? "the disk is full" : failure.message;
    throw new WriteFailure(this.#path, cause);
  }
}

function tableChunks(rowBytes: number): Omit<DatasetShape, "name" | "dtype" | "attributes"> {
  return { rowBytes, inner: [], chunkRows: Math.floor(TABLE_CHUNK_BYTES / rowBytes), checksum: true };
}

/** The encoder returns the same buffer each time. */
function rowEncoder(columns: Column[]): (row: unknown) => Uint8Array {
  const cells = columns.map((each) => ({ path: each.paths[0], ...storageOf(each) }));
  const bytes = new Uint8Array(cells.reduce((sum, cell) => sum + cell.bytes, 0));
  const view = new DataView(bytes.buffer);
  return (row) => {
    let offset = 0;
    for (const { path, bytes, put } of cells) {
      let value = row;
      for (const key of path) value = (value as Record<string, unknown> | undefined)?.[key];
      put(view, offset, value);
      offset += bytes;
    }
    return bytes;
  };
}
