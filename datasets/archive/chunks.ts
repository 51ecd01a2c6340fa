/** Where a dataset's bytes lie in the file, so that channel processes can read samples with no copy between. */
import { resolve } from "node:path";
import type { FileRange } from "../../proto/messages.ts";
import { type Dataset, type File, readRows, withReads } from "./hdf5.ts";
import type { ArchiveInput } from "./input.ts";
import type { Disk } from "./ordered_writes.ts";

/** The library reads nothing else in pieces this large, which is how a chunk is told from an index. */
const LEAST_CHUNK_BYTES = 2 ** 16;
const CHUNKS_A_LOOK = 256;

/** Undefined unless the chunks hold whole rows just as they are read. */
function plainChunkRows({ metadata, shape, filters }: Dataset): number | undefined {
  const { chunks, littleEndian, size, compound_type } = metadata;
  const wholeRows = chunks?.every((extent, axis) => axis === 0 || extent === shape![axis]);
  const sameOrder = size === 1 || littleEndian && !compound_type;
  return wholeRows && sameOrder && filters.length === 0 ? chunks![0] : undefined;
}

/**
 * The wrapper has no call for a chunk's address. So we ask for its first row, and note where the library
 * would have read the chunk. One that was never written has no address.
 */
function addressesOf(
  file: File,
  dataset: Dataset,
  firstRows: number[],
  chunkBytes: number,
): (number | undefined)[] {
  let address: number | undefined;
  function noteChunk(disk: Disk, bytes: Uint8Array, position: number): number {
    if (bytes.length !== chunkBytes) return disk.read(bytes, position);
    address = position;
    return bytes.length;
  }
  const inner = dataset.shape!.slice(1);
  return withReads(file, noteChunk, () =>
    firstRows.map((first) => {
      address = undefined;
      return readRows(dataset, { first, count: 1, inner }, () => address);
    }));
}

/** Gives the one range of the file that holds a span of the dataset's bytes, where there is such a range. */
export function locator(
  input: ArchiveInput,
  name: string,
  rowBytes: number,
): (offsetBytes: number, lengthBytes: number) => FileRange | undefined {
  const [rows, chunkRows = 0] = input.useDataset(
    name,
    (dataset) => [dataset.shape![0], plainChunkRows(dataset)],
  );
  const chunkBytes = chunkRows * rowBytes;
  if (chunkBytes < LEAST_CHUNK_BYTES) return () => undefined;
  const path = resolve(input.path);
  let known = { first: 0, addresses: [] as (number | undefined)[] };

  function addressOf(chunk: number): number | undefined {
    if (chunk < known.first || chunk >= known.first + known.addresses.length) {
      const length = Math.min(CHUNKS_A_LOOK, Math.ceil(rows! / chunkRows) - chunk);
      const firstRows = Array.from({ length }, (_, index) => (chunk + index) * chunkRows);
      const addresses = input.useDataset(
        name,
        (dataset, file) => addressesOf(file, dataset, firstRows, chunkBytes),
      );
      known = { first: chunk, addresses };
    }
    return known.addresses[chunk - known.first];
  }

  return (offsetBytes, lengthBytes) => {
    const first = Math.floor(offsetBytes / chunkBytes);
    const address = addressOf(first);
    if (address === undefined) return undefined;
    for (let chunk = first + 1; chunk * chunkBytes < offsetBytes + lengthBytes; chunk++) {
      if (addressOf(chunk) !== address + (chunk - first) * chunkBytes) return undefined;
    }
    return { path, offsetBytes: address + offsetBytes % chunkBytes, lengthBytes };
  };
}
