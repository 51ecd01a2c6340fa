/** The converter, for every sample format. */
import type { SampleLayout } from "../../datasets/samples/format.ts";

/** For packed types, whose steps are 2 wide, these lose the least. Wider ones leave room for five sigma. */
const NOISE_LEVELS: Record<number, number> = { 1: 1, 2: 2, 4: 6, 8: 20, 16: 1000, 32: 0.1 };

/** The gain control's target: the noise's standard deviation in each of I and Q, in the format's own units. */
export function noiseLevel({ bits }: SampleLayout): number {
  return NOISE_LEVELS[bits];
}

type Store = (index: number, value: number) => void;

function packedStore({ bits, bigEndian, levels }: SampleLayout, output: Uint8Array): Store {
  const top = levels.length - 1;
  const codes = levels.map((_, rank) => levels.indexOf(2 * rank - top));
  output.fill(0);
  return (index, value) => {
    const code = codes[Math.max(0, Math.min(top, Math.floor((value + top + 1) / 2)))];
    const shift = index * bits & 7;
    output[index * bits >> 3] |= code << (bigEndian ? 8 - bits - shift : shift);
  };
}

function wideStore({ bits, bigEndian, kind }: SampleLayout, output: Uint8Array): Store {
  const view = new DataView(output.buffer, output.byteOffset, output.byteLength);
  if (kind === "float") return (index, value) => view.setFloat32(4 * index, value, !bigEndian);
  const half = 2 ** (bits - 1);
  const offset = kind === "unsigned" ? half : 0;
  const code = (value: number): number =>
    offset + Math.max(-half, Math.min(half - 1, Math.floor(value + 0.5)));
  if (bits === 8) return (index, value) => view.setUint8(index, code(value));
  return (index, value) => view.setUint16(2 * index, code(value), !bigEndian);
}

/** Fills `output` from pairs of I and Q. A real format keeps only I. */
export function quantise(
  pairs: Float32Array,
  layout: SampleLayout,
  inverted: boolean,
  output: Uint8Array,
): void {
  const store = (layout.bits < 8 ? packedStore : wideStore)(layout, output);
  const sign = inverted ? -1 : 1;
  for (let at = 0; at < pairs.length; at += 2) {
    store(layout.complex ? at : at / 2, pairs[at]);
    if (layout.complex) store(at + 1, sign * pairs[at + 1]);
  }
}
