/** The signals that a DBC file defines, and their values in a frame. */
import { InputError } from "../../proto/errors.ts";
import { lineError, quoted, readText } from "../text/lines.ts";
import { plainNumber } from "../text/numbers.ts";

const MAX_BYTES = 20e6;
const MESSAGE = /^BO_\s+(\d+)\s+(\w+)\s*:/;
const SIGNAL =
  /^SG_\s+(\w+)(?:\s+(M|m\d+M?))?\s*:\s*(\d+)\s*\|\s*(\d+)\s*@\s*([01])\s*([+-])\s*\(([^,)]+),([^)]+)\)\s*\[[^\]]*\]\s*"([^"]*)"/;
const NOTE = /^(VAL_|SIG_VALTYPE_)\s+(\d+)\s+(\w+)/;

export interface Signal {
  name: string;
  message: string;
  /** With bit 31 set for an extended frame. */
  id: number;
  /** Each bit's place in the frame, as 8 × byte + bit, from the most significant. */
  places: number[];
  type: "unsigned" | "signed" | "float";
  factor: number;
  offset: number;
  unit: string;
  /** "M" for a multiplexor, or "m" and the multiplexor's value at which this signal is there. */
  multiplex: string;
  /** Names of raw values, in lower case. */
  labels: Map<string, number>;
}

/** Intel order starts at the lowest bit and counts up. Motorola order starts at the highest and saws down. */
function placesOf(start: number, length: number, isIntel: boolean): number[] {
  return Array.from({ length }, (_, bit) => isIntel ? start + length - 1 - bit : ((start ^ 7) + bit) ^ 7);
}

function signalOf(text: string, id: number, message: string): Signal | undefined {
  const [, name, multiplex = "", start, length, order, sign, ...scaling] = SIGNAL.exec(text) ?? [];
  if (!name || !message || Number(length) > 512) return undefined;
  const [factor, offset] = scaling.map((number) => plainNumber(number.trim()));
  if (Number.isNaN(factor + offset)) return undefined;
  const places = placesOf(Number(start), Number(length), order === "1");
  const type = sign === "-" ? "signed" : "unsigned";
  return { name, message, id, places, type, factor, offset, unit: scaling[2], multiplex, labels: new Map() };
}

export function readDbc(path: string): Signal[] {
  const signals = new Map<string, Signal>();
  let [id, message] = [0, ""];
  let isInComment = false;
  readText(path, MAX_BYTES).split("\n").forEach((line, index) => {
    const text = line.trim().slice(0, 10_000);
    if (isInComment || text.startsWith("CM_ ")) {
      if (text.replaceAll('\\"', "").split('"').length % 2 === 0) isInComment = !isInComment;
    } else if (/^BO_\s/.test(text)) {
      const match = MESSAGE.exec(text);
      if (!match) throw lineError(path, index + 1, `expected BO_ ID NAME: LENGTH, found ${quoted(text)}.`);
      [id, message] = [Number(match[1]), match[2]];
    } else if (/^SG_\s/.test(text)) {
      const signal = signalOf(text, id, message);
      if (signal) signals.set(`${id} ${signal.name}`, signal);
      else {
        const form = 'SG_ NAME : START|BITS@0+ (FACTOR,OFFSET) [MIN|MAX] "UNIT"';
        throw lineError(path, index + 1, `expected ${form} under a BO_ line, found ${quoted(text)}.`);
      }
    } else {
      const [, keyword, noteId, name] = NOTE.exec(text) ?? [];
      const signal = signals.get(`${noteId} ${name}`);
      if (signal && keyword === "SIG_VALTYPE_" && /[12]\s*;/.test(text.slice(-4))) signal.type = "float";
      for (const [, raw, label] of signal ? text.matchAll(/\s(-?\d+)\s+"([^"]*)"/g) : []) {
        signal!.labels.set(label.trim().toLowerCase(), Number(raw));
      }
    }
  });
  if (!signals.size) {
    throw new InputError(`${path} defines no signal: expected a DBC file with BO_ and SG_ lines.`);
  }
  return [...signals.values()];
}

/** Before its factor and offset. NaN if the frame is too short for it. */
export function rawValue({ places, type }: Signal, data: Uint8Array): number {
  if (places.some((place) => place >> 3 >= data.length)) return NaN;
  const whole = (some: number[]): number =>
    some.reduce((sum, at) => 2 * sum + (data[at >> 3] >> (at & 7) & 1), 0);
  if (type === "float") {
    const view = new DataView(new ArrayBuffer(8));
    view.setUint32(0, whole(places.slice(0, 32)));
    view.setUint32(4, whole(places.slice(32)));
    return places.length === 32 ? view.getFloat32(0) : view.getFloat64(0);
  }
  const value = whole(places);
  return type === "signed" && value >= 2 ** (places.length - 1) ? value - 2 ** places.length : value;
}
