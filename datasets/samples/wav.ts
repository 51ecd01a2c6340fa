/** WAV and RF64 files of I and Q, as SDR programs record them. */
import { basename } from "node:path";
import { L1_HZ } from "../../gnss/constants.ts";
import { InputError } from "../../proto/errors.ts";
import { type GpsTime, SampleFormat } from "../../proto/messages.ts";
import { viewOf } from "../text/byte_reader.ts";
import { rangeOf, sizeOf } from "../text/bytes.ts";
import { fromUnixCount, systemTime } from "../text/dates.ts";
import { encodingOf, warn } from "../text/lines.ts";
import { type Capture, l1OffsetHz } from "./capture.ts";
import { sampleFile } from "./stream.ts";

const MAX_CHUNKS = 1000;
const MAX_NOTE_BYTES = 1 << 16;
const UNKNOWN_SIZE = 0xffffffff;
const EXTENSIBLE = 0xfffe;
/** By format tag (1 is integers, 3 floats) and bits. Only 8-bit WAV is unsigned. */
const TYPES: Record<string, string> = { "1 8": "u8", "1 16": "i16", "3 32": "f32" };
const HERTZ: Record<string, number> = { "": 1, k: 1e3, m: 1e6, g: 1e9 };

interface Layout {
  /** The start of each chunk but the samples', by its name. */
  notes: Map<string, Uint8Array>;
  startBytes: number;
  /** Infinity if the header does not say. */
  endBytes: number;
}

function nameAt(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes.subarray(0, 4));
}

/** Whether the bytes at the stated end of the samples are a further chunk, and not more samples. */
function isChunk(head: Uint8Array, leftBytes: number): boolean {
  return head.length === 8 && /^[a-z][\w ]{3}$/i.test(nameAt(head)) &&
    8 + viewOf(head).getUint32(4, true) <= leftBytes;
}

/** A recorder that is killed, or passes 4 GB, leaves a wrong size in the header. Then the samples run to the end. */
function layoutOf(path: string, warnings: string[]): Layout {
  const fileBytes = sizeOf(path);
  const notes = new Map<string, Uint8Array>();
  let samples: Omit<Layout, "notes"> | undefined;
  for (let at = 12, count = 0; at + 8 <= fileBytes && count < MAX_CHUNKS; count++) {
    const head = rangeOf(path, at, 8);
    let size = viewOf(head).getUint32(4, true);
    at += 8;
    if (nameAt(head) !== "data" || samples) {
      notes.set(nameAt(head), rangeOf(path, at, Math.min(size, MAX_NOTE_BYTES)));
    } else {
      const wide = notes.get("ds64");
      if (size === UNKNOWN_SIZE) {
        size = wide && wide.length >= 16 ? Number(viewOf(wide).getBigUint64(8, true)) : 0;
      }
      const next = at + size + size % 2;
      if (at + size > fileBytes) warn(warnings, `${path} is cut off: it is shorter than its header says.`);
      else if (next + 8 > fileBytes || isChunk(rangeOf(path, next, 8), fileBytes - next)) {
        samples = { startBytes: at, endBytes: at + size };
      } else if (size) {
        warn(warnings, `${path} is longer than its header says. All of it is read as samples.`);
      }
      if (!samples) return { notes, startBytes: at, endBytes: Infinity };
    }
    at += size + size % 2;
  }
  if (!samples) throw new InputError(`${path}: the WAV file has no samples. Is it cut off?`);
  return { notes, ...samples };
}

function formatIn(path: string, chunk: Uint8Array = new Uint8Array()): Pick<SampleFormat, "name" | "rateHz"> {
  if (chunk.length < 16) throw new InputError(`${path}: the WAV file has no format chunk.`);
  const view = viewOf(chunk);
  const [given, channels, bits] = [0, 2, 14].map((at) => view.getUint16(at, true));
  const tag = given === EXTENSIBLE && chunk.length >= 26 ? view.getUint16(24, true) : given;
  const type = TYPES[`${tag} ${bits}`];
  if (!type) {
    const found = tag === 1 || tag === 3
      ? `${bits}-bit ${tag === 1 ? "integers" : "floats"}`
      : `format ${tag}`;
    throw new InputError(
      `${path}: expected 8-bit, 16-bit or 32-bit float samples, found ${found}. Convert it, as with sox.`,
    );
  }
  if (channels !== 1 && channels !== 2) {
    throw new InputError(`${path} has ${channels} channels: expected I and Q, or one of real samples.`);
  }
  return { name: (channels === 2 ? "c" : "r") + type, rateHz: view.getUint32(4, true) };
}

/** SpectraVue's record, which HDSDR and SDRuno write too, or SDR Console's XML. */
function tuningIn(auxi: Uint8Array = new Uint8Array()): { centreHz?: number; start?: GpsTime } {
  const text = new TextDecoder(encodingOf(auxi)).decode(auxi);
  if (text.startsWith("<")) {
    const [centreHz, unixS] = [/RadioCenterFreq="([\d.]+)"/, /UTCSeconds="([\d.]+)"/]
      .map((attribute) => Number(attribute.exec(text)?.[1]));
    return { centreHz, start: fromUnixCount(unixS) };
  }
  return auxi.length < 36 ? {} : { centreHz: viewOf(auxi).getUint32(32, true), start: systemTime(auxi) };
}

/** SDR#, SDR++ and others put the frequency in the name, as in "baseband_1575420000Hz_12-00-00.wav". */
function centreInName(path: string): number | undefined {
  const stated = [...basename(path).matchAll(/(\d+(?:\.\d+)?) ?([kmg]?)hz/gi)]
    .map(([, number, prefix]) => Number(number) * HERTZ[prefix.toLowerCase()]);
  // A smaller one would be the sample rate.
  return stated.find((hertz) => hertz > 1e9);
}

/** `ifIsGiven` sets the file's own tuning aside, as for a front end behind a converter. */
export function readWav(path: string, warnings: string[], ifIsGiven: boolean): Capture {
  const { notes, startBytes, endBytes } = layoutOf(path, warnings);
  const { name, rateHz } = formatIn(path, notes.get("fmt "));
  const tuning = tuningIn(notes.get("auxi"));
  const centreHz = ifIsGiven ? L1_HZ : tuning.centreHz || centreInName(path);
  if (!centreHz) {
    warn(
      warnings,
      `${path} does not give its frequency, so GPS L1 is taken to be at the centre. If not, give --if.`,
    );
  }
  return {
    format: SampleFormat.fromPartial({
      name,
      rateHz,
      ifHz: l1OffsetHz(path, centreHz ?? L1_HZ, 0, rateHz || Infinity),
    }),
    start: tuning.start,
    open: (format) => sampleFile(path, format, warnings, startBytes, endBytes),
  };
}
