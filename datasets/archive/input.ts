/** An archive that is being read. It is opened for each batch of rows, so nobody has to close it. */
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { type Identity, identityFault, identityOf } from "../../gnss/satellite.ts";
import { InputError } from "../../proto/errors.ts";
import type { Series } from "../recording.ts";
import type { Column, Table } from "./columns.ts";
import { causeOf, Dataset, File, library, readAttributes, readRows, withReads } from "./hdf5.ts";
import { type FlatArray, FORMAT, OLDEST_VERSION, type Span, VERSION } from "./layout.ts";
import { isArchive } from "./signature.ts";
import { readGuarded } from "./text_heap.ts";

const BATCH_ROWS = 2048;
const FLAT_BATCH = 65536;

type Member = NonNullable<Dataset["metadata"]["compound_type"]>["members"][number];
type CellReader = (view: DataView, offset: number) => number | string;

const { H5T_INTEGER, H5T_FLOAT, H5T_STRING, H5T_ENUM } = library.H5T_class_t;
const decoder = new TextDecoder();

/** Other programs choose their own widths and byte orders. Undefined for a type that is neither number nor text. */
function cellReader(
  { type, size, signed, littleEndian, vlen }: Omit<Member, "name" | "offset">,
): CellReader | undefined {
  if (type === H5T_STRING.value) {
    if (vlen) return (view, offset) => library.UTF8ToString(view.getUint32(offset, true));
    return (view, offset) => {
      const bytes = new Uint8Array(view.buffer, view.byteOffset + offset, size);
      return decoder.decode(bytes.subarray(0, bytes.includes(0) ? bytes.indexOf(0) : size));
    };
  }
  const whole = type === H5T_INTEGER.value || type === H5T_ENUM.value;
  if (!whole && type !== H5T_FLOAT.value) return undefined;
  const kind = whole ? `${size === 8 ? "Big" : ""}${signed ? "Int" : "Uint"}` : "Float";
  const get = DataView.prototype[`get${kind}${8 * size}` as "getFloat64"];
  return get && ((view, offset) => Number(get.call(view, offset, littleEndian)));
}

function place(fields: Record<string, unknown>, [key, inner]: string[], value: unknown): void {
  if (inner === undefined) fields[key] = value;
  else ((fields[key] ??= /^\d/.test(inner) ? [] : {}) as Record<string, unknown>)[inner] = value;
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export class ArchiveInput {
  readonly path: string;
  readonly attributes: Record<string, unknown>;
  /** Of everything at the top of the file, ours or not. */
  readonly names: string[];
  readonly warnings: string[] = [];

  constructor(path: string) {
    this.path = path;
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    if (size === undefined) throw new InputError(`${path}: no such file`);
    if (!isArchive(path)) throw this.fault(size ? "not an archive: it is no HDF5 file" : "the file is empty");
    // Other programs' attributes may be of types that cannot be read.
    [this.attributes, this.names] = this.use((
      file,
    ) => [file.attrs.format ? readAttributes(file) : {}, file.keys()]);
    const { format, version, unfinished } = this.attributes;
    if (format !== FORMAT && "kind" in this.attributes && "simulated" in this.attributes) {
      throw this.fault("the archive is damaged (its attributes cannot be read)");
    }
    if (format !== FORMAT) {
      const holding = this.names.length > 0 ? `It holds ${this.names.slice(0, 5).join(", ")}` : "It is empty";
      throw this.fault(
        `an HDF5 file, but no Tightrope archive: its root lacks format = "${FORMAT}". ${holding}.`,
      );
    }
    if (typeof version === "number" && version > VERSION) {
      throw this.fault(
        `the archive is version ${version}, and this Tightrope reads up to ${VERSION}: upgrade it`,
      );
    }
    if (!Number.isInteger(version) || Number(version) < OLDEST_VERSION) {
      throw this.fault(
        `expected the root attribute version = ${OLDEST_VERSION} to ${VERSION}, found ${version}`,
      );
    }
    if (unfinished) {
      this.warnings.push(`${path} was not closed by its writer, so it may lack its last seconds`);
    }
  }

  get holdsResults(): boolean {
    return this.attributes.kind === "results";
  }

  fault(message: string): InputError {
    return new InputError(`${this.path}: ${message}`);
  }

  /** Opens the file for the length of one call, and puts the library's errors in plain words. */
  use<T>(read: (file: File) => T, part = "the archive"): T {
    let file: File | undefined;
    try {
      file = new File(resolve(this.path), "r");
      return withReads(file, readGuarded, () => read(file!));
    } catch (error) {
      if (error instanceof InputError) throw error;
      const cause = causeOf(error);
      const [, found, expected] = /truncated file: eof = (\d+).*stored_eof = (\d+)/.exec(cause) ?? [];
      if (found) throw this.fault(`the archive is cut short: expected ${expected} bytes, found ${found}`);
      if (/plugin|not registered/.test(cause)) {
        throw this.fault(`${part} is compressed with something other than gzip`);
      }
      throw this.fault(`${part} is damaged (${cause})`);
    } finally {
      file?.close();
    }
  }

  useDataset<T>(name: string, read: (dataset: Dataset, file: File) => T): T {
    return this.use((file) => {
      const dataset = file.get(name);
      if (!(dataset instanceof Dataset) || !dataset.shape?.length) {
        throw this.fault(`expected /${name} to be a dataset with rows`);
      }
      return read(dataset, file);
    }, `/${name}`);
  }

  rowCount(name: string): number {
    return this.names.includes(name) ? this.useDataset(name, (dataset) => dataset.shape![0]) : 0;
  }

  /** Undefined when the table is absent or empty. Its columns are checked now, and its rows as they are read. */
  series<Row>(table: Table<Row>): Series<Row> | undefined {
    const rowCount = this.rowCount(table.name);
    if (rowCount === 0) return undefined;
    const decode = this.useDataset(table.name, (dataset) => this.#rowDecoder(table, dataset));
    const batch = (first: number): Row[] =>
      this.useDataset(table.name, (dataset) => {
        const count = Math.min(BATCH_ROWS, rowCount - first);
        return readRows(dataset, { first, count, inner: [] }, (bytes) => {
          const view = viewOf(bytes);
          return Array.from({ length: count }, (_, row) =>
            decode(view, row * dataset.metadata.size, first + row));
        });
      });
    return function* (): Iterable<Row> {
      for (let first = 0; first < rowCount; first += BATCH_ROWS) yield* batch(first);
    };
  }

  /** Reads spans of a flat array, ahead of need, since they are asked for in order. */
  spans({ name }: FlatArray): (span: Span) => number[] {
    const length = this.rowCount(name);
    let held = { first: 0, values: [] as number[] };
    return ({ first, count }) => {
      if (!(first >= 0 && count >= 0 && first + count <= length)) {
        throw this.fault(`/${name} has ${length} values, but a row refers to ${count} from ${first}`);
      }
      if (first < held.first || first + count > held.first + held.values.length) {
        const end = Math.min(length, first + Math.max(count, FLAT_BATCH));
        const values = this.useDataset(name, (dataset) => dataset.slice([[first, end]]) as ArrayLike<number>);
        held = { first, values: Array.from(values, Number) };
      }
      return held.values.slice(first - held.first, first - held.first + count);
    };
  }

  #rowDecoder<Row>(
    table: Table<Row>,
    dataset: Dataset,
  ): (view: DataView, offset: number, row: number) => Row {
    const members = dataset.metadata.compound_type?.members;
    if (!members || dataset.shape!.length > 1) {
      throw this.fault(`expected /${table.name} to be a table: one dimension, with named columns`);
    }
    const strangers = members.filter(({ name }) => !table.columns.some((each) => each.name === name));
    if (strangers.length > 0) {
      const names = strangers.map(({ name }) => name).join(", ");
      this.warnings.push(`${this.path}: /${table.name} has columns that are not read: ${names}`);
    }
    const cells = table.columns.flatMap((each) => this.#cell(table.name, each, members));
    return (view, rowOffset, row) => {
      const fields: Partial<Identity> = {};
      for (const { name, offset, read, paths, flag, required } of cells) {
        const value = read(view, rowOffset + offset);
        if (value === "" && !required) continue;
        if (typeof value === "string" || Number.isFinite(value)) {
          for (const path of paths) place(fields, path, flag ? value !== 0 : value);
        } else if (required) {
          throw this.fault(`/${table.name} row ${row}: expected a number in ${name}, found ${value}`);
        }
      }
      if (fields.satellite) {
        const fault = identityFault({ prn: fields.prn ?? 0, satellite: fields.satellite });
        if (fault) throw this.fault(`/${table.name} row ${row}: ${fault}`);
        Object.assign(fields, identityOf(fields.satellite));
      }
      return table.build(fields as never);
    };
  }

  #cell(table: string, column: Column, members: Member[]): (Column & { offset: number; read: CellReader })[] {
    const member = members.find(({ name }) => name === column.name);
    if (!member) {
      if (!column.required) return [];
      const found = members.map(({ name }) => name).join(", ");
      throw this.fault(`/${table} lacks the column ${column.name}; it has ${found}`);
    }
    const read = cellReader(member);
    const text = column.type.startsWith("S");
    if (!read || text !== (member.type === H5T_STRING.value)) {
      throw this.fault(`expected ${text ? "text" : "numbers"} in the column ${column.name} of /${table}`);
    }
    return [{ ...column, offset: member.offset, read }];
  }
}
