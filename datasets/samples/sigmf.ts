/** SigMF recordings: a .sigmf-meta file beside its data, or both in a .sigmf tar file. */
import { existsSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { z } from "zod";
import { L1_HZ } from "../../gnss/constants.ts";
import { addSeconds } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import { type GpsTime, SampleFormat } from "../../proto/messages.ts";
import { headOf, rangeOf, sizeOf } from "../text/bytes.ts";
import { parseTime, utcText } from "../text/dates.ts";
import { quoted, readText, warn } from "../text/lines.ts";
import { checkTable } from "../text/toml.ts";
import { type Capture, l1OffsetHz } from "./capture.ts";
import { sampleLayout } from "./format.ts";
import { sampleFile } from "./stream.ts";

const MAX_META_BYTES = 20e6;
const TAR_BLOCK_BYTES = 512;

const count = z.number().int().min(0).optional();
const Meta = z.object({
  global: z.object({
    "core:datatype": z.string(),
    "core:sample_rate": z.number().positive().optional(),
    "core:num_channels": count,
    "core:offset": count,
    "core:dataset": z.string().optional(),
    "core:trailing_bytes": count,
    "tightrope:format": z.string().optional(),
    "tightrope:levels": z.array(z.number().int()).optional(),
    "tightrope:inverted": z.boolean().optional(),
  }),
  captures: z.array(z.object({
    "core:sample_start": count,
    "core:frequency": z.number().optional(),
    "core:datetime": z.string().optional(),
    "core:header_bytes": count,
  })).default([]),
});
type Meta = z.output<typeof Meta>;

interface Member {
  path: string;
  startBytes: number;
  endBytes: number;
}

function parseMeta(text: string, path: string): Meta {
  try {
    return checkTable(JSON.parse(text), path, Meta);
  } catch (error) {
    throw error instanceof SyntaxError
      ? new InputError(`${path} is not valid JSON: ${error.message.replace(/\p{C}+/gu, " ")}.`)
      : error;
  }
}

function readTar(path: string): [Meta, Member] {
  const size = sizeOf(path);
  const read = (from: number, length: number): Uint8Array => rangeOf(path, from, length);
  const decoder = new TextDecoder();
  const members = new Map<string, Member>();
  let longName: string | undefined;
  for (let at = 0; at + TAR_BLOCK_BYTES <= size;) {
    const header = read(at, TAR_BLOCK_BYTES);
    // From 8 GB on, the length is binary instead of octal.
    const length = header[124] & 0x80
      ? header.subarray(125, 136).reduce((sum, byte) => 256 * sum + byte, 0)
      : parseInt(decoder.decode(header.subarray(124, 136)), 8);
    if (!(length >= 0)) break;
    const member = {
      path,
      startBytes: at + TAR_BLOCK_BYTES,
      endBytes: Math.min(at + TAR_BLOCK_BYTES + length, size),
    };
    const isNote = "xL".includes(String.fromCharCode(header[156]));
    const name = decoder.decode(
      isNote
        ? read(member.startBytes, Math.min(member.endBytes - member.startBytes, 4096))
        : header.subarray(0, 100),
    );
    const part = /\.sigmf-(meta|data)/.exec(name)?.[1] ?? longName;
    longName = isNote ? part : undefined;
    if (part && !isNote && !/(^|\/)\._/.test(name)) {
      if (members.has(part)) {
        throw new InputError(`${path} holds several recordings. Unpack it with tar, and name one.`);
      }
      members.set(part, member);
    }
    at = member.startBytes + TAR_BLOCK_BYTES * Math.ceil(length / TAR_BLOCK_BYTES);
  }
  const [meta, data] = [members.get("meta"), members.get("data")];
  if (!meta || !data || meta.endBytes - meta.startBytes > MAX_META_BYTES) {
    throw new InputError(`${path}: expected a .sigmf-data file and a .sigmf-meta file of up to 20 MB in it.`);
  }
  return [parseMeta(decoder.decode(read(meta.startBytes, meta.endBytes - meta.startBytes)), path), data];
}

function readPair(path: string, dataPath?: string): [Meta, Member] {
  const meta = parseMeta(readText(path, MAX_META_BYTES), path);
  const named = meta.global["core:dataset"];
  const usual = `${path.replace(/\.sigmf-meta$/i, "")}.sigmf-data`;
  dataPath ??= named ? join(dirname(path), basename(named)) : usual;
  if (!existsSync(dataPath)) throw new InputError(`${path} describes ${dataPath}, which is missing.`);
  return [meta, { path: dataPath, startBytes: 0, endBytes: sizeOf(dataPath) }];
}

/** A capture's date is that of its own first sample, which need not be the file's. */
function startOf({ global, captures }: Meta): GpsTime | undefined {
  const { "core:offset": offset = 0, "core:sample_rate": rateHz = Infinity } = global;
  for (const { "core:datetime": written = "", "core:sample_start": index = 0 } of captures) {
    const time = parseTime(written, "utc");
    // The standard counts from before `core:offset`, but not every writer does.
    if (time) return addSeconds(time, -(index < offset ? index : index - offset) / rateHz);
  }
}

/** `dataPath` is given when the user named the samples rather than their metadata. */
export function readSigmf(path: string, warnings: string[], dataPath?: string): Capture {
  const isTar = new TextDecoder().decode(headOf(path).subarray(257, 262)) === "ustar";
  const [{ global, captures: [first = {}, ...later] }, data] = isTar
    ? readTar(path)
    : readPair(path, dataPath);
  const name = global["tightrope:format"] ??
    global["core:datatype"].toLowerCase().replace(/_le$|_(?=be$)/, "");
  if (!/^[cr]([iu]8|[iu]16|f32|i[124])(le|be)?$/.test(name)) {
    throw new InputError(
      `${path}: expected 8-bit, 16-bit or f32 samples, found ${quoted(global["core:datatype"])}.`,
    );
  }
  if ((global["core:num_channels"] ?? 1) !== 1) {
    throw new InputError(
      `${path} interleaves ${global["core:num_channels"]} channels. Save one of them by itself.`,
    );
  }
  const centreHz = first["core:frequency"];
  if (later.some((each) => each["core:header_bytes"] || (each["core:frequency"] ?? centreHz) !== centreHz)) {
    throw new InputError(
      `${path} changes frequency, or has headers among its samples. Save one capture by itself.`,
    );
  }
  if (later.length) {
    warn(warnings, `${path} has ${later.length + 1} captures. They are read as one, with no gaps.`);
  }
  if (!centreHz) warn(warnings, `${path} gives no core:frequency, so GPS L1 is taken to be at the centre.`);
  const rateHz = global["core:sample_rate"] ?? 0;
  const ifHz = centreHz ? l1OffsetHz(path, centreHz, 0, rateHz || Infinity) : 0;
  const { "tightrope:levels": levels, "tightrope:inverted": inverted } = global;
  const startBytes = data.startBytes + (first["core:header_bytes"] ?? 0);
  return {
    format: SampleFormat.fromPartial({ name, rateHz, ifHz, levels, inverted }),
    start: startOf({ global, captures: [first, ...later] }),
    open: (format) =>
      sampleFile(
        data.path,
        format,
        warnings,
        startBytes,
        data.endBytes - (global["core:trailing_bytes"] ?? 0),
      ),
  };
}

/** SigMF has no packed types and no mirrored spectrum, so those go in fields of an extension. */
export function writeSigmfMeta(path: string, format: SampleFormat, start?: GpsTime): void {
  const { bits, bigEndian, levels } = sampleLayout(format);
  const isPacked = bits < 8;
  const order = bits > 8 ? bigEndian ? "_be" : "_le" : "";
  const extension = { name: "tightrope", version: "1.0.0", optional: false };
  const meta = {
    global: {
      "core:version": "1.2.0",
      "core:datatype": isPacked ? "ru8" : format.name.replace(/[lb]e$/, "") + order,
      "core:sample_rate": format.rateHz,
      ...(isPacked || format.inverted) && { "core:extensions": [extension] },
      ...isPacked && { "tightrope:format": format.name, "tightrope:levels": levels },
      ...format.inverted && { "tightrope:inverted": true },
    },
    captures: [{
      "core:sample_start": 0,
      "core:frequency": L1_HZ - format.ifHz,
      "core:datetime": start && utcText(start),
    }],
    annotations: [],
  };
  writeFileSync(path, `${JSON.stringify(meta, null, 2)}\n`);
}
