/** The GPS L1 stream of a recording in the ION GNSS SDR Metadata Standard. */
import { existsSync } from "node:fs";
import { dirname, join, win32 } from "node:path";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { L1_HZ } from "../../gnss/constants.ts";
import { InputError } from "../../proto/errors.ts";
import { SampleFormat } from "../../proto/messages.ts";
import { parseTime } from "../text/dates.ts";
import { lineError, quoted, readText, warn } from "../text/lines.ts";
import { plainNumber } from "../text/numbers.ts";
import { type Capture, l1OffsetHz } from "./capture.ts";
import { inlineSamples, sampleFile } from "./stream.ts";
import { directFormat, type Packing, placeOf, unpacked, unpackedName } from "./unpack.ts";

const HERTZ: Record<string, number> = { hz: 1, khz: 1e3, mhz: 1e6, ghz: 1e9 };
const MAX_CHUNK_BYTES = 4096;

/** Children by tag, each a list; attributes after "@"; and "#text". */
type Element = Record<string, unknown>;

function fromGray(code: number): number {
  return code && code ^ fromGray(code >> 1);
}

/** Each encoding as a sign and a magnitude or as a plain number. With "A" after it, the levels are odd. */
function levelOf(encoding: string, code: number, half: number): number | undefined {
  const isAdjusted = encoding.endsWith("A");
  const adjusted = (value: number): number => isAdjusted ? 2 * value + 1 : value;
  const signed = (isNegative: boolean, magnitude: number): number =>
    (isNegative ? -1 : 1) * adjusted(magnitude) || 0;
  if (encoding === "SIGN") return code < half ? 1 : -1;
  if (/^(TCA?|INT8|INT16)$/.test(encoding)) return adjusted(code < half ? code : code - 2 * half);
  if (/^OBA?$/.test(encoding)) return adjusted(code - half);
  if (/^OGA?$/.test(encoding)) return adjusted(fromGray(code) - half);
  if (/^SMA?$/.test(encoding)) return signed(code >= half, code % half);
  if (/^MSA?$/.test(encoding)) return signed(code % 2 === 1, code >> 1);
}

class Metadata {
  readonly root: Element;

  constructor(readonly path: string) {
    const text = readText(path).trimEnd();
    const verdict = XMLValidator.validate(text.trimStart());
    if (verdict !== true) {
      throw lineError(path, verdict.err.line, `this is not valid XML: ${verdict.err.msg}`);
    }
    const parser = new XMLParser({
      ignoreAttributes: false,
      attributeNamePrefix: "@",
      removeNSPrefix: true,
      parseTagValue: false,
      alwaysCreateTextNode: true,
      isArray: (_name, _path, _isLeaf, isAttribute) => !isAttribute,
    });
    try {
      this.root = parser.parse(text).metadata?.[0] ?? {};
    } catch (error) {
      throw this.error(`the XML cannot be read: ${(error as Error).message}.`);
    }
  }

  error(cause: string): InputError {
    return new InputError(`${this.path}: ${cause}`);
  }

  /** An element that holds only an id stands for the one of that id at the top. */
  all(parent: Element | undefined, tag: string): Element[] {
    const listed = (element?: Element): Element[] => (element?.[tag] ?? []) as Element[];
    return listed(parent).map((each) => ({
      ...listed(this.root).find((top) => top["@id"] === each["@id"] && each["@id"]),
      ...each,
    }));
  }

  text(parent: Element | undefined, tag: string): string {
    return String(this.all(parent, tag)[0]?.["#text"] ?? "");
  }

  number(parent: Element | undefined, tag: string, fallback?: number): number {
    const text = this.text(parent, tag);
    const unit = String(this.all(parent, tag)[0]?.["@format"] ?? "hz").toLowerCase();
    const value = text ? plainNumber(text) * HERTZ[unit] : fallback ?? NaN;
    if (Number.isNaN(value)) throw this.error(`expected a number in <${tag}>, found ${quoted(text)}.`);
    return value;
  }

  count(parent: Element | undefined, tag: string, least: number, most: number, fallback?: number): number {
    const value = this.number(parent, tag, fallback);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw this.error(`expected a whole number from ${least} to ${most} in <${tag}>, found ${value}.`);
  }
}

interface Stream {
  file: Element;
  lane: Element;
  /** Among the streams of its lump. */
  index: number;
  band: Element;
}

interface Lump {
  block: Element;
  chunk: Element;
  lump: Element;
  streams: Element[];
}

function lumpsOf(meta: Metadata, lane: Element): Lump[] {
  return meta.all(lane, "block").flatMap((block) =>
    meta.all(block, "chunk").flatMap((chunk) =>
      meta.all(chunk, "lump").map((lump) => ({ block, chunk, lump, streams: meta.all(lump, "stream") }))
    )
  );
}

function l1Streams(meta: Metadata): Stream[] {
  return meta.all(meta.root, "file").flatMap((file) => {
    const [lane] = meta.all(file, "lane");
    return (lumpsOf(meta, lane)[0]?.streams ?? []).flatMap((stream, index) =>
      meta.all(stream, "band").filter((band) => Math.abs(meta.number(band, "centerfreq") - L1_HZ) < 25e6)
        .slice(0, 1).map((band) => ({ file, lane, index, band }))
    );
  });
}

function packingOf(meta: Metadata, { lane, index }: Stream): Packing {
  const [{ block, chunk, lump, streams }, ...others] = lumpsOf(meta, lane);
  if (others.length) {
    throw meta.error("the lane has several kinds of block, chunk or lump. Only one can be read.");
  }
  const stream = streams[index];
  const is = (parent: Element, tag: string, value: string): boolean =>
    meta.text(parent, tag).toLowerCase() === value;
  const wordBytes = meta.count(chunk, "sizeword", 1, 8);
  const words = meta.count(chunk, "countwords", 1, MAX_CHUNK_BYTES / 8);
  const byteAt = (rank: number): number => {
    const [word, byte] = [Math.floor(rank / wordBytes), rank % wordBytes];
    return wordBytes * (is(chunk, "wordshift", "right") ? words - 1 - word : word) +
      (is(chunk, "endian", "big") ? byte : wordBytes - 1 - byte);
  };
  const sum = (counts: number[]): number => counts.reduce((a, b) => a + b, 0);
  const packedBits = streams.map((each) => meta.count(each, "packedbits", 1, 8 * MAX_CHUNK_BYTES));
  const lumps = Math.floor(8 * wordBytes * words / sum(packedBits));
  const complex = !/^IFn?$/i.test(meta.text(stream, "format"));
  const bits = meta.count(stream, "quantization", 1, 16);
  const samples = meta.count(stream, "ratefactor", 1, MAX_CHUNK_BYTES);
  const width = complex ? 2 : 1;
  const spareBits = packedBits[index] - samples * width * bits;
  const firstBit = sum(packedBits.slice(0, index)) + (is(stream, "alignment", "right") ? spareBits : 0) +
    (is(chunk, "padding", "head") ? 8 * wordBytes * words - lumps * sum(packedBits) : 0);
  const places = Array.from({ length: spareBits < 0 ? 0 : lumps * samples * width }, (_, value) => {
    const [turn, sample] = [Math.floor(value / width / samples), Math.floor(value / width) % samples];
    const slot = (is(stream, "shift", "right") ? samples - 1 - sample : sample) * width + value % width;
    const rank = is(lump, "shift", "right") ? lumps - 1 - turn : turn;
    return placeOf(firstBit + rank * sum(packedBits) + slot * bits, bits, byteAt);
  });
  if (!places.length || !places.every((place) => place !== undefined)) {
    throw meta.error("the stream's <quantization> and <packedbits> do not fit its chunk.");
  }
  const encoding = meta.text(stream, "encoding");
  const levels = Array.from(
    { length: 2 ** bits },
    (_, code) => levelOf(encoding.toUpperCase(), code, 2 ** (bits - 1)),
  );
  if (!levels.every((level) => level !== undefined)) {
    throw meta.error(`unknown <encoding> ${quoted(encoding)}.`);
  }
  const [chunksPerBlock, headerBytes, footerBytes] = ["cycles", "sizeheader", "sizefooter"]
    .map((tag) => meta.count(block, tag, 0, 2 ** 40, 0));
  return {
    complex,
    bits,
    levels,
    places,
    chunkBytes: wordBytes * words,
    chunksPerBlock,
    headerBytes,
    footerBytes,
  };
}

/** With `dataPath`, the stream in that file, or nothing if the metadata does not name it. */
export function readIon(path: string, warnings: string[], dataPath?: string): Capture | undefined {
  const meta = new Metadata(path);
  const nameOf = (file: Element): string => win32.basename(meta.text(file, "url"));
  const isWanted = (file: Element): boolean => !dataPath || nameOf(file) === win32.basename(dataPath);
  if (dataPath && !meta.all(meta.root, "file").some(isWanted)) return undefined;
  const [chosen, ...others] = l1Streams(meta).filter(({ file }) => isWanted(file));
  if (!chosen) throw meta.error(`no stream ${dataPath ? `of ${dataPath} ` : ""}is in the GPS L1 band.`);
  const { file, lane, band, index } = chosen;
  if (others.length) {
    warn(warnings, `${path} has several L1 streams. The first, in ${nameOf(file)}, is read.`);
  }
  const samplePath = dataPath ?? join(dirname(path), nameOf(file));
  if (!nameOf(file) || !existsSync(samplePath)) {
    throw meta.error(`it describes ${samplePath}, which is missing.`);
  }

  const stream = lumpsOf(meta, lane)[0].streams[index];
  const order = meta.text(stream, "format").toUpperCase();
  if (!/^(IFN?|IN?QN?|QN?IN?)$/.test(order)) throw meta.error(`unknown <format> ${quoted(order)}.`);
  const packing = packingOf(meta, chosen);
  const [system] = [...meta.all(lane, "system"), ...meta.all(meta.root, "system")];
  const rateHz = meta.number(system, "freqbase") * meta.number(stream, "ratefactor");
  const [centreHz, translatedHz] = [meta.number(band, "centerfreq"), meta.number(band, "translatedfreq", 0)];
  // Some files give the oscillator as the centre and the place of L1 as the translation.
  const appearsAtHz = Math.abs(centreHz + translatedHz - L1_HZ) < 1 ? 0 : translatedHz;
  const isMirrored = /^(true|1)$/i.test(meta.text(band, "inverted"));
  // The IF is L1's place once a mirrored band is turned back, which for real samples leaves it where it was.
  const offsetHz = l1OffsetHz(path, centreHz, isMirrored ? -appearsAtHz : appearsAtHz, rateHz);
  const ifHz = isMirrored && !packing.complex && appearsAtHz ? -offsetHz : offsetHz;
  // Swapping I and Q mirrors the spectrum, and so does negating either.
  const inverted = isMirrored !== (packing.complex && order.startsWith("Q") !== (order.length === 3));
  const direct = directFormat(packing);
  const startBytes = meta.count(file, "offset", 0, 2 ** 40, 0);
  const [session] = [...meta.all(lane, "session"), ...meta.all(meta.root, "session")];
  return {
    format: SampleFormat.fromPartial({ name: unpackedName(packing), ...direct, rateHz, ifHz, inverted }),
    start: parseTime(meta.text(file, "timestamp"), "utc") ?? parseTime(meta.text(session, "toa"), "utc"),
    open: (format) =>
      direct
        ? sampleFile(samplePath, format, warnings, startBytes + packing.headerBytes)
        : inlineSamples(samplePath, format, () => unpacked(samplePath, startBytes, packing), warnings),
  };
}
