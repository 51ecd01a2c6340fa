import Bunzip from "seek-bzip";
import { ByteReader } from "../text/byte_reader.ts";
import type { Decoder } from "./packings.ts";

const STEP_BYTES = 1 << 16;

export const decode: Decoder = (chunks, write) => {
  const reader = new ByteReader(chunks);
  let packed: Uint8Array = new Uint8Array();
  let at = 0;
  const input = Object.assign(new Bunzip.Stream(), {
    readByte(): number {
      if (at === packed.length) [packed, at] = [reader.take(STEP_BYTES), 0];
      if (!packed.length) throw new Error("it ends early");
      return packed[at++];
    },
    eof: (): boolean => at === packed.length && !reader.peek(1).length,
  });
  const unpacked = new Uint8Array(STEP_BYTES);
  let filled = 0;
  const output = {
    writeByte(byte: number): void {
      unpacked[filled++] = byte;
      if (filled < STEP_BYTES) return;
      write(unpacked);
      filled = 0;
    },
  };
  Bunzip.decode(input, output, true);
  write(unpacked.subarray(0, filled));
};
