/** Stored samples as plain numbers, for looking at. The receiver has its own, faster, decoder. */
import { type SampleLayout, sampleLayout } from "../../../datasets/samples/format.ts";

function valueReader(layout: SampleLayout, bytes: Uint8Array): (index: number) => number {
  const { kind, bits, bigEndian, levels } = layout;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (kind === "float") return (index) => view.getFloat32(4 * index, !bigEndian);
  if (bits === 16) {
    return kind === "signed"
      ? (index) => view.getInt16(2 * index, !bigEndian)
      : (index) => view.getUint16(2 * index, !bigEndian);
  }
  if (bits === 8) return kind === "signed" ? (index) => view.getInt8(index) : (index) => bytes[index];
  return (index) => {
    const offset = index * bits % 8;
    return levels[bytes[index * bits >> 3] >> (bigEndian ? 8 - bits - offset : offset) & levels.length - 1];
  };
}

/** I and Q stay interleaved, and unsigned values keep their offset. */
export function decodeValues(format: { name: string; levels?: number[] }, bytes: Uint8Array): Float32Array {
  const layout = sampleLayout(format);
  const read = valueReader(layout, bytes);
  const values = new Float32Array(Math.floor(8 * bytes.length / layout.bits));
  for (let index = 0; index < values.length; index++) values[index] = read(index);
  return values;
}
