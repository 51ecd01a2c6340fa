/** What kind of file this is, by its content. It loads no reader. */
import { InputError } from "../proto/errors.ts";
import { isArchive } from "./archive/signature.ts";
import { packingOf } from "./packing/packings.ts";
import { bagFiles, isFolder } from "./ros/files.ts";
import { rtcmFramesIn } from "./rtcm/frames.ts";
import { WAV_MARK } from "./samples/format.ts";
import { headOf, prepare } from "./text/bytes.ts";
import { statInput } from "./text/file_error.ts";
import { COLOUR, encodingOf } from "./text/lines.ts";
import { framesIn } from "./ubx/frames.ts";

/** Each kind, in words for messages. */
export const KINDS = {
  "archive": "an HDF5 archive",
  "rinex-observations": "RINEX observations",
  "rinex-navigation": "RINEX navigation data",
  "rinex-other": "RINEX with neither observations nor navigation data that is read",
  "ubx": "a u-blox log",
  "rtcm": "RTCM 3",
  "android": "a log of Android's GnssLogger",
  "mcap": "a ROS 2 bag",
  "nmea": "an NMEA log",
  "sigmf": "SigMF",
  "ion": "ION sample metadata",
  "wav": "a WAV file",
  "candump": "a CAN log",
  "asc": "a CAN log",
  "blf": "a CAN log",
  "dbc": "a DBC file",
  "pos": "an RTKLIB solution",
  "gpx": "a GPX track",
  "sp3": "precise orbits (SP3)",
  "toml": "TOML",
  "text": "a table or other text",
  "binary": "samples or other binary data",
};

export type Kind = keyof typeof KINDS;

const BINARY_MARKS: [Kind, RegExp][] = [["blf", /^LOGG/], ["mcap", /^\x89MCAP0/], [
  "wav",
  WAV_MARK,
]];
const TEXT_MARKS: [Kind, RegExp][] = [
  ["rinex-observations", /^\s?.{0,9}\d\s+O.{0,60}RINEX VERSION \/ TYPE/im],
  ["rinex-navigation", /^\s?.{0,9}\d\s+[NGELJC].{0,60}RINEX VERSION \/ TYPE/im],
  ["rinex-other", /RINEX VERSION \/ TYPE/i],
  ["android", /^#[ \t]*(Raw,.*FullBiasNanos|Fix,[ \t]*Provider,)/m],
  ["sp3", /^#[a-d][PV]\d{4} /],
  ["sigmf", /"core:datatype"/],
  ["gpx", /<gpx[\s>]/],
  ["ion", /<(\w+:)?metadata[\s>]/],
  ["pos", /^%[ \t]+(GPST|UTC|JST)[ \t,;]+(latitude|x-ecef|e-baseline)/im],
  ["asc", /^[ \t]*base\s+(hex|dec)\b|^[ \t]*\d+\.\d+\s+(\d+\s+\w+\s+[RT]x\s+d|CANFD\s+\d+\s+[RT]x)\s/im],
  [
    "candump",
    /^[ \t]*(\([\d.,: -]+\)[ \t]*)?[^\s,;]+[ \t]+([RT]X +(\S \S +)?)?[\dA-F]{3,8}(#|[ \t]+(\[\d+\]|\{\w\}) )/im,
  ],
  ["dbc", /^[ \t]*BO_\s+\d+\s+\w+\s*:|^NS_ *:/m],
  ["toml", /^[ \t]*(\[{1,2}[\w.-]+\]|(?!sep=)[\w.-]+[ \t]*=)/m],
];
const NMEA_MARK = /\$[A-Z]{2}(GGA|RMC|GNS|GSV|GSA|GLL),[\d,]/;

const CONVERT_FIRST: [RegExp, string][] = [
  [/^7z\xbc\xaf/, "a 7z archive. Unpack it first"],
  [/^SQLite format 3/, "an SQLite database. If it is a ROS 2 bag, make it MCAP with ros2 bag convert"],
  [/^#ROSBAG V/, "a ROS 1 bag. Make it a ROS 2 bag in MCAP with rosbags-convert"],
  [/^\xd0\xcf.\xe0\xa1\xb1/, "an Excel workbook. Save the sheet as CSV"],
  [/^(\xff\xfe\0\0|\0\0\xfe\xff)(.\0\0\0|\0\0\0.){4}/s, "UTF-32 text. Save it as UTF-8"],
];

/** Unsigned samples can all lie among the printable bytes, but they do not fall into lines of words. */
function isText(text: string): boolean {
  const start = text.slice(0, 4096).replace(/\0+$/, "");
  const odd = start.match(/[^\P{Cc}\t\n\r]/gu)?.length ?? 0;
  const plain = start.match(/[\w\s.,;]/g)?.length ?? 0;
  return odd <= 2 + start.length / 50 && plain > start.length / 2 &&
    (text.length < 4096 || /[\n\r]|^\s*<(\?xml|gpx)/.test(text));
}

/** A pipe is left unread, and counts as binary. */
export function recognise(path: string): Kind {
  if (!statInput(path).isFile()) return "binary";
  if (isArchive(path)) return "archive";
  return kindOfHead(headOf(path), path);
}

/** By the first bytes of a file or a stream. */
export function kindOfHead(head: Uint8Array, path: string): Kind {
  const signature = String.fromCharCode(...head.subarray(0, 512));
  const foreign = CONVERT_FIRST.find(([mark]) => mark.test(signature));
  if (foreign) throw new InputError(`${path} is ${foreign[1]}.`);
  const inner = packingOf(head);
  if (inner) {
    throw new InputError(`${path} is packed twice, the second time with ${inner.name}. Unpack it first.`);
  }
  const marked = BINARY_MARKS.find(([, mark]) => mark.test(signature));
  if (marked) return marked[0];
  if (signature.startsWith("ustar", 257)) {
    if (/\.sigmf/.test(path + new TextDecoder().decode(head))) return "sigmf";
    throw new InputError(`${path} is a tar file. Unpack it first.`);
  }
  // By chance, noise holds one good frame in 30 GB.
  if (!framesIn(head, true).next().done) return "ubx";
  const text = new TextDecoder(encodingOf(head)).decode(head).replaceAll("\u00a0", " ").replace(COLOUR, "");
  if (!text.trim() && text.length < 4096) {
    throw new InputError(`${path} is empty: it holds only blank space.`);
  }
  // A serial log may well begin with noise.
  const fallback = NMEA_MARK.test(text) ? "nmea" : undefined;
  // A receiver's NMEA may have a base's corrections echoed in it. Noise holds one good frame in 270 GB.
  if (!fallback && rtcmFramesIn(head).length) return "rtcm";
  if (!isText(text)) return fallback ?? "binary";
  const kind = TEXT_MARKS.find(([, mark]) => mark.test(text))?.[0];
  return kind && kind !== "toml" ? kind : fallback ?? kind ?? "text";
}

/** As `recognise`, for a file in any packing, or a bag's folder. Readers can take it from then on. */
export async function unpackAndRecognise(path: string): Promise<Kind> {
  const members = isFolder(path) ? bagFiles(path) : [];
  for (const member of members) {
    if (await unpackAndRecognise(member) !== "mcap") throw new InputError(`${member} is not MCAP.`);
  }
  if (members.length) return "mcap";
  if (statInput(path).isFile()) await prepare(path);
  return recognise(path);
}
