/** Samples in any arrangement of bits: one stream among several, in chunks, between headers and footers. */
import type { SampleFormat } from "../../proto/messages.ts";
import { chunksOf, joinBytes } from "../text/bytes.ts";
import { sampleLayout } from "./format.ts";

/** Where one value lies in a chunk: its lowest bit, in the 16 bits that these two bytes make. */
export interface Place {
  high: number;
  low: number;
  shift: number;
}

export interface Packing {
  complex: boolean;
  bits: number;
  /** The value of each code. */
  levels: number[];
  /** In order of time. */
  places: Place[];
  chunkBytes: number;
  /** Zero when chunks follow each other to the end of the file. */
  chunksPerBlock: number;
  headerBytes: number;
  footerBytes: number;
}

/** Of a value of `bits` that starts `at` bits from the top of a chunk. Nothing if it touches three bytes. */
export function placeOf(at: number, bits: number, byteAt: (rank: number) => number): Place | undefined {
  const [first, last] = [at >> 3, at + bits - 1 >> 3];
  return last - first > 1 ? undefined : { high: byteAt(first), low: byteAt(last), shift: -(at + bits) & 7 };
}

/** The format in which the receiver can read these bytes as they are, if there is one. */
export function directFormat(packing: Packing): Pick<SampleFormat, "name" | "levels"> | undefined {
  const { complex, bits, levels, places, chunkBytes } = packing;
  const isFramed = packing.chunksPerBlock && packing.headerBytes + packing.footerBytes;
  if (isFramed || ![1, 2, 4, 8, 16].includes(bits) || places.length * bits !== 8 * chunkBytes) {
    return undefined;
  }
  const half = 2 ** (bits - 1);
  const isSigned = bits < 8 ||
    levels.every((level, code) => level === (code < half ? code : code - 2 * half));
  if (!isSigned && !levels.every((level, code) => level === code - half)) return undefined;
  const plain = `${complex ? "c" : "r"}${isSigned ? "i" : "u"}${bits}`;
  const name = [plain, `${plain}le`, `${plain}be`].find((name) => {
    const { bigEndian } = sampleLayout({ name });
    return places.every((place, index) => {
      const own = placeOf(index * bits, bits, (rank) => bits === 16 && !bigEndian ? rank ^ 1 : rank)!;
      const shift = bits < 8 && !bigEndian ? 8 - bits - own.shift : own.shift;
      return place.high === own.high && place.low === own.low && place.shift === shift;
    });
  });
  return name ? { name, levels: bits < 8 ? levels : [] } : undefined;
}

/** The format of what `unpacked` gives. */
export function unpackedName({ complex, bits }: Packing): string {
  return `${complex ? "c" : "r"}i${bits < 8 ? 8 : 16}`;
}

export function* unpacked(path: string, startBytes: number, packing: Packing): Generator<Uint8Array> {
  const { bits, places, chunkBytes, chunksPerBlock, headerBytes, footerBytes } = packing;
  const levels = Int16Array.from(packing.levels, (level) => Math.max(-32_768, Math.min(32_767, level)));
  let rest: Uint8Array = new Uint8Array();
  let at = startBytes + headerBytes;
  let chunks = 0;
  for (const piece of chunksOf(path)) {
    const bytes = joinBytes(rest, piece);
    const values = new (bits < 8 ? Int8Array : Int16Array)(
      Math.floor(bytes.length / chunkBytes) * places.length,
    );
    let filled = 0;
    for (; at + chunkBytes <= bytes.length; at += chunkBytes) {
      for (const { high, low, shift } of places) {
        values[filled++] = levels[(bytes[at + high] << 8 | bytes[at + low]) >> shift & levels.length - 1];
      }
      if (++chunks % chunksPerBlock === 0) at += footerBytes + headerBytes;
    }
    rest = bytes.subarray(at);
    at = Math.max(0, at - bytes.length);
    yield new Uint8Array(values.buffer, 0, filled * values.BYTES_PER_ELEMENT);
  }
}
