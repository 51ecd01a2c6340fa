/** Unix compress (.Z): LZW with codes that grow from 9 bits, lowest bit first. */
import { ByteReader } from "../text/byte_reader.ts";
import type { Decoder } from "./packings.ts";

const CLEAR = 256;
const FIRST_WIDTH = 9;
const TABLE_SIZE = 1 << 16;

/** Codes come in groups of eight. When their width changes, the rest of the group is padding. */
export const decode: Decoder = (chunks, write) => {
  const reader = new ByteReader(chunks);
  const widest = reader.take(3)[2] & 31;
  const prefixes = new Uint16Array(TABLE_SIZE);
  const lengths = new Uint32Array(TABLE_SIZE).fill(1);
  const lastBytes = Uint8Array.from(prefixes, (_, code) => code);
  const firstBytes = lastBytes.slice();
  const output = new Uint8Array(2 * TABLE_SIZE);
  let filled = 0;
  let width = FIRST_WIDTH;
  let free = CLEAR + 1;
  let previous = -1;
  for (let group = reader.take(width); group.length; group = reader.take(width)) {
    for (let bit = 0; bit + width <= 8 * group.length; bit += width) {
      const at = bit >> 3;
      const code = (group[at] | group[at + 1] << 8 | group[at + 2] << 16) >> (bit & 7) & (1 << width) - 1;
      if (code === CLEAR) {
        [width, free, previous] = [FIRST_WIDTH, CLEAR + 1, -1];
        break;
      }
      if (code > free || code === free && previous < 0) throw new Error("a code is not in the table");
      if (previous >= 0 && free < 1 << widest) {
        prefixes[free] = previous;
        lengths[free] = lengths[previous] + 1;
        firstBytes[free] = firstBytes[previous];
        lastBytes[free++] = firstBytes[code];
      }
      for (let left = lengths[code], link = code; left > 0; link = prefixes[link]) {
        output[filled + --left] = lastBytes[link];
      }
      filled += lengths[code];
      previous = code;
      if (filled >= TABLE_SIZE) {
        write(output.subarray(0, filled));
        filled = 0;
      }
      if (free === 1 << width && width < widest) {
        width++;
        break;
      }
    }
  }
  write(output.subarray(0, filled));
};
