/** The /samples dataset: the front end's own bytes, typed where HDF5 has such a type. */
import type { SampleBlock, SampleFormat } from "../../proto/messages.ts";
import type { SampleStream } from "../recording.ts";
import { bytesOf } from "../samples/bytes.ts";
import { bytesPerSample, sampleLayout } from "../samples/format.ts";
import { locator } from "./chunks.ts";
import { type Dataset, library, readAttributes, readRows, writeAttributes } from "./hdf5.ts";
import type { ArchiveInput } from "./input.ts";
import { GAPS } from "./layout.ts";
import type { ArchiveOutput, GrowingDataset } from "./output.ts";

export const SAMPLES = "samples";

const MAX_CHUNK_BYTES = 2 ** 20;
const DTYPES: Record<string, string> = {
  signed8: "<b",
  unsigned8: "<B",
  signed16: "<h",
  unsigned16: "<H",
  float32: "<f",
};

/** Packed and big-endian formats stay plain bytes. */
function storageOf(format: SampleFormat): { dtype: string; inner: number[]; rowBytes: number } {
  const { kind, bits, complex, bigEndian } = sampleLayout(format);
  if (bits < 8 || (bigEndian && bits > 8)) return { dtype: "<B", inner: [], rowBytes: 1 };
  return { dtype: DTYPES[kind + bits], inner: complex ? [2] : [], rowBytes: bytesPerSample(format) };
}

export class SampleOutput {
  #output: ArchiveOutput;
  #format: SampleFormat;
  #dataset: GrowingDataset;
  #bytesPerSample: number;
  #rowBytes: number;
  #next = 0;
  #committed = 0;

  /** `count` keeps the chunk of a short recording small. */
  constructor(output: ArchiveOutput, format: SampleFormat, count = Infinity) {
    const storage = storageOf(format);
    this.#output = output;
    this.#format = format;
    this.#bytesPerSample = bytesPerSample(format);
    this.#rowBytes = storage.rowBytes;
    const chunkBytes = Math.min(MAX_CHUNK_BYTES, Math.max(count, 8) * this.#bytesPerSample);
    this.#dataset = output.dataset(SAMPLES, () => ({
      ...storage,
      chunkRows: Math.ceil(chunkBytes / storage.rowBytes),
      // A wrong bit is only more noise, and channels read these bytes straight from the file.
      checksum: false,
      attributes: { format: format.name, rate_hz: format.rateHz, if_hz: format.ifHz },
    }));
    writeAttributes(
      this.#dataset.dataset,
      { inverted: format.inverted ? 1 : 0, levels: format.levels },
      "<i",
    );
  }

  add(block: SampleBlock): void {
    const { first, count } = block.range!;
    if (first < this.#next) throw new Error(`expected sample ${this.#next} next, found ${first}`);
    if (first > this.#next) {
      this.#output.add(GAPS, { first: this.#next, count: first - this.#next });
      this.#dataset.skip(Math.floor(first * this.#bytesPerSample / this.#rowBytes) - this.#dataset.rows);
    }
    this.#dataset.append(bytesOf(block).subarray(0, Math.ceil(count * this.#bytesPerSample)));
    this.#next = first + count;
    if (this.#next - this.#committed >= this.#format.rateHz) {
      this.#committed = this.#next;
      this.#output.commit();
    }
  }
}

function formatOf(input: ArchiveInput, dataset: Dataset): SampleFormat {
  const { format: name, rate_hz: rateHz, if_hz: ifHz = 0, inverted, levels = [] } = readAttributes(dataset);
  if (typeof name !== "string") throw input.fault('/samples lacks the attribute format, such as "ci8"');
  if (typeof rateHz !== "number" || !(rateHz > 0)) {
    throw input.fault(`expected a positive number in the attribute rate_hz of /samples, found ${rateHz}`);
  }
  if (typeof ifHz !== "number") throw input.fault("expected a number in the attribute if_hz of /samples");
  const format = { name, rateHz, ifHz, inverted: Boolean(inverted), levels: [levels].flat().map(Number) };
  const { bits, kind } = sampleLayout(format);
  const { size, type, compound_type: compound } = dataset.metadata;
  // NumPy's complex numbers are stored as two named floats.
  const value = compound?.members[0] ?? { size, type };
  const float = value.type === library.H5T_class_t.H5T_FLOAT.value;
  if (value.size > 1 && (8 * value.size !== bits || float !== (kind === "float"))) {
    throw input.fault(
      `/samples says it is ${name}, but holds ${8 * value.size}-bit ${float ? "floats" : "integers"}`,
    );
  }
  // The library gives typed values in this machine's byte order.
  return value.size > 1 ? { ...format, name: name.replace(/be$/, "") } : format;
}

/** Undefined when the archive has no samples. */
export function readSamples(input: ArchiveInput): SampleStream | undefined {
  if (input.rowCount(SAMPLES) === 0) return undefined;
  const { format, shape: [rows, ...inner], size } = input.useDataset(SAMPLES, (dataset) => ({
    format: formatOf(input, dataset),
    shape: dataset.shape!,
    size: dataset.metadata.size,
  }));
  const rowBytes = inner.reduce((product, extent) => product * extent, size);
  const sampleBytes = bytesPerSample(format);
  const count = Math.floor(rows * rowBytes / sampleBytes);
  const gaps = [...input.series(GAPS)?.() ?? []];

  function read(offsetBytes: number, lengthBytes: number): Uint8Array {
    const first = Math.floor(offsetBytes / rowBytes);
    const skipped = offsetBytes - first * rowBytes;
    const span = { first, count: Math.ceil((skipped + lengthBytes) / rowBytes), inner };
    return input.useDataset(
      SAMPLES,
      (dataset) => readRows(dataset, span, (bytes) => bytes.slice(skipped, skipped + lengthBytes)),
    );
  }

  return {
    format,
    count,
    async *blocks(samplesPerBlock): AsyncIterable<SampleBlock> {
      const locate = locator(input, SAMPLES, rowBytes);
      for (let first = 0; first < count; first += samplesPerBlock) {
        const range = { first, count: Math.min(samplesPerBlock, count - first) };
        if (gaps.some((gap) => gap.first <= first && first + range.count <= gap.first + gap.count)) continue;
        const span = [first * sampleBytes, Math.ceil(range.count * sampleBytes)] as const;
        const file = locate(...span);
        yield { range, file, data: file ? new Uint8Array() : read(...span) };
      }
    },
  };
}
