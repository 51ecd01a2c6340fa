/** One signal of a DBC file, and its value in a frame. */
import type { InputError } from "../../proto/errors.ts";

export interface Signal {
  name: string;
  message: string;
  /** With bit 31 set for an extended frame. */
  id: number;
  isJ1939: boolean;
  /** Each bit's place in the frame, as 8 × byte + bit, from the most significant. */
  places: number[];
  type: "unsigned" | "signed" | "float";
  factor: number;
  offset: number;
  /** As the file states it, in the signal's unit. */
  range: [least: number, most: number];
  unit: string;
  /** The signal is there only when this multiplexor is, and has a value in one of these ranges. */
  selector?: { multiplexor: Signal; pages: [first: number, last: number][] };
  /** Names of raw values, in lower case. */
  labels: Map<string, number>;
  /** Why it cannot be read. That matters only if it is asked for. */
  fault?: InputError;
}

const NO_READING = /^(sna|n\/?a|init\w*|fehler)$|invalid|not[ _]?(available|valid)|unavailable|error|fault\b/;

/** Intel order starts at the lowest bit and counts up. Motorola order starts at the highest and saws down. */
export function placesOf(start: number, length: number, isIntel: boolean): number[] {
  return Array.from({ length }, (_, bit) => isIntel ? start + length - 1 - bit : ((start ^ 7) + bit) ^ 7);
}

/** Before its factor and offset. NaN if the frame is too short for it, or is another page. */
export function rawValue({ places, type, selector }: Signal, data: Uint8Array): number {
  if (selector) {
    const page = rawValue(selector.multiplexor, data);
    if (!selector.pages.some(([first, last]) => page >= first && page <= last)) return NaN;
  }
  if (places.some((place) => place >> 3 >= data.length)) return NaN;
  const whole = (some: number[], flip = 0): number =>
    some.reduce((sum, at) => 2 * sum + (data[at >> 3] >> (at & 7) & 1 ^ flip), 0);
  if (type === "float") {
    const view = new DataView(new ArrayBuffer(8));
    view.setUint32(0, whole(places.slice(0, 32)));
    view.setUint32(4, whole(places.slice(32)));
    return places.length === 32 ? view.getFloat32(0) : view.getFloat64(0);
  }
  // By the complement, so that a small negative number of 64 bits stays exact.
  return type === "signed" && whole(places.slice(0, 1)) ? -1 - whole(places, 1) : whole(places);
}

/** Editors fill in [0|0], [0|1] or the span of some raw integer where the author gave no range. */
function statedRange(
  { range: [least, most], factor, offset, places, type }: Signal,
): [number, number] | undefined {
  const isRawSpan = Number.isInteger(Math.log2(most + 1)) || most === 65_536;
  const isUnscaled = factor === 1 && offset === 0 && type === "unsigned";
  const isFiller = least === 0 && isRawSpan && (most < 127 || most > 255) &&
    !(isUnscaled && most > 1 && places.length <= 4);
  return most > least && !isFiller ? [least, most] : undefined;
}

/**
 * A test of raw values, which fails those that stand for "no reading": by the stated range, by their label or by
 * J1939's rule. `eitherWay` is for a quantity such as a turn, for which a range that starts at zero is a slip.
 */
export function validityOf(signal: Signal, eitherWay: boolean): (raw: number) => boolean {
  const { factor, offset, places, type, labels, isJ1939 } = signal;
  const [least, most] = statedRange(signal) ?? [-Infinity, Infinity];
  const lowest = eitherWay && least === 0 ? -Infinity : least;
  const highest = lowest < least && most === 255 ? Infinity : most;
  // Ranges are written rounded.
  const slack = type === "float" ? 0 : Math.abs(factor) / 2;
  const marks = new Set([...labels].filter(([label]) => NO_READING.test(label)).map(([, raw]) => raw));
  // SAE J1939-71: a top byte above FA, or a short field's two highest codes, is an error or "not available".
  const firstMark = !isJ1939 || type !== "unsigned" || places.length < 2
    ? Infinity
    : places.length < 8
    ? 2 ** places.length - 2
    : 0xfb * 2 ** (places.length - 8);
  return (raw) => {
    const value = raw * factor + offset;
    return value >= lowest - slack && value <= highest + slack && raw < firstMark && !marks.has(raw);
  };
}
