/** Whatever is done to a file, its reader gives finite numbers or an `InputError`. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { zipSync } from "fflate";
import { Solution } from "../proto/messages.ts";
import { newPath, saved } from "../tests/files.ts";
import { hasProgram } from "../tests/outside_data.ts";
import { framed, msm4Message } from "../tests/rtcm_messages.ts";
import * as files from "../tests/sample_files.ts";
import { openNavigation, openRecording, openTrack, withSideFiles } from "./open.ts";
import { bagWriter } from "./ros/write.ts";
import { writeAll } from "./text/output.ts";
import { UBX } from "./ubx/frames.ts";

const RUNS = Number(Deno.env.get("FUZZ_RUNS") ?? 400);
const PIECES = [
  "",
  " ",
  "\n",
  "\r",
  "\0",
  ",",
  ";",
  '"',
  "-",
  ".",
  "&",
  "0",
  "9",
  "99999999999",
  "e999",
  "é",
  "<",
  "G",
];
const EDITS = fc.array(
  fc.tuple(fc.noBias(fc.nat()), fc.constantFrom(0, 1, 1, 2, 7, 90, 1e4), fc.constantFrom(...PIECES)),
  { minLength: 1, maxLength: 3 },
);

function edited(content, edits) {
  return edits.reduce((bytes, [place, removed, piece]) => {
    const at = place % (bytes.length + 1);
    return Buffer.concat([bytes.subarray(0, at), Buffer.from(piece), bytes.subarray(at + removed)]);
  }, Buffer.from(content));
}

function assertFinite(value, where = "result") {
  if (typeof value === "number") assert.ok(Number.isFinite(value), `${where} is ${value}`);
  else if (typeof value === "function") assertFinite([...value()], where);
  else if (typeof value === "object") {
    for (const key in value) {
      assertFinite(value[key], `${where}.${key}`);
    }
  }
}

async function openFully(path) {
  const { samples, ...rest } = await openRecording(path);
  return [rest, samples?.format, samples && await Array.fromAsync(samples.blocks(64))];
}

function fuzz(name, contents, open) {
  Deno.test(`damaged ${name} is read or refused, and never crashes its reader`, async () => {
    const path = saved("", "capture.sigmf-meta");
    for (const data of ["capture.dat", "capture.sigmf-data"]) {
      writeFileSync(join(dirname(path), data), Buffer.alloc(64));
    }
    let read = 0;
    const survives = fc.asyncProperty(contents, async (content) => {
      writeFileSync(path, content);
      try {
        assertFinite(await open(path));
        read++;
      } catch (error) {
        if (error.name !== "InputError") throw error;
      }
    });
    await fc.assert(survives, { seed: 1, numRuns: RUNS });
    assert.ok(read > 0, "no damaged file got past the first check");
  });
}

const [log, dbc, vehicle] = [files.CANDUMP, files.DBC, files.VEHICLE].map((text) => saved(text));
const side = (key) => (path) => withSideFiles({ origin: "" }, { sensors: log, dbc, vehicle, [key]: path });
const STREAM = { ratefactor: 2, quantization: 2, packedbits: 8, format: "IQ", encoding: "TCA" };
const CAPTURE = { "core:frequency": 1575e6, "core:datetime": "2022-01-01T02:00:00Z", "core:header_bytes": 2 };

const columns = saved('[signals]\nunix_s = "t"\nspeed_mps = "SPEED"');

function ownBag() {
  const path = newPath();
  const position = { latDeg: 1, lonDeg: 2, heightM: 3 };
  writeAll(
    bagWriter(path),
    [1, 2, 3].map((towS) => Solution.fromPartial({ time: { week: 2190, towS }, position })),
  );
  return readFileSync(path);
}

const TARGETS = {
  "RINEX 2": [files.RINEX_2, openFully],
  "RINEX 3": [files.RINEX_3, openFully],
  "compact RINEX": [files.COMPACT_3, openFully],
  "gzip": [gzipSync(files.RINEX_3), openFully],
  "RINEX navigation": [files.NAVIGATION, openNavigation],
  "NMEA": [files.NMEA.replace(/\*../g, ""), openFully],
  "RTKLIB output": [files.POS, openTrack],
  "reference CSV": [
    "utc,lat,lon,height,sigma_e_m\n2022-01-01T02:00:00.5Z,47.5,8.5,450,1\n1641002401,47,8,4,\n",
    openTrack,
  ],
  "sensor CSV": ['gps_week;tow_s;speed_kmh;reverse\n2190;1,5;"3,6";1\n2190;2,5;7,2;no\n', side("sensors")],
  "bit CSV": ["gps_week,tow_s,prn,bits\n2190,6.02,3,b0110\n", side("bits")],
  "candump": [files.CANDUMP, side("sensors")],
  "printed candump": [
    " (2022-01-01 02:00:00.25)  can0  RX - -  024   [5]  FE 0A 80 E9 02  '.....'\n".repeat(3),
    side("sensors"),
  ],
  "ASC": [files.ASC, side("sensors")],
  "BLF": [files.blf(), side("sensors")],
  "CSV with [signals]": [
    "t,SPEED (km/h)\n1641002400,3.5\n1641002401,4\n",
    (sensors) => withSideFiles({ origin: "" }, { sensors, vehicle: columns }),
  ],
  "GPX": [files.GPX, openFully],
  "WAV": [
    files.riff("RIFF", files.wavFormat(1, 16), ["auxi", Buffer.alloc(36, 0)], ["data", Buffer.alloc(64, 7)]),
    openFully,
  ],
  "GnssLogger text": [files.GNSS_LOGGER, openFully],
  "MCAP": [ownBag(), openFully],
  "zip": [zipSync({ a: Buffer.from(files.POS) }, { mtime: 1e12 }), openTrack],
  "DBC": [files.DBC, side("dbc")],
  "vehicle TOML": [files.VEHICLE, side("vehicle")],
  "SigMF": [
    JSON.stringify({ global: { "core:datatype": "ci8", "core:sample_rate": 4e6 }, captures: [CAPTURE] }),
    openFully,
  ],
  "ION metadata": [
    files.ionMetadata({ sizeword: 2, countwords: 1 }, ["L1", "L2"].map((band) => ({ ...STREAM, band }))),
    openFully,
  ],
};
for (const [name, [content, open]] of Object.entries(TARGETS)) {
  fuzz(name, EDITS.map((edits) => edited(content, edits)), open);
}

for (
  const program of ["compress", "bzip2", "xz", "zstd"].filter((each) =>
    hasProgram(each) || Deno.env.get("CI")
  )
) {
  const packed = execFileSync("sh", ["-c", `${program} < "$0"`, saved(files.POS + " ".repeat(500))]);
  fuzz(program, EDITS.map((edits) => edited(packed, edits)), openTrack);
}

// Damage would only break a frame's checksum, so these are whole frames with arbitrary payloads.
const BYTE = fc.oneof(fc.constantFrom(0, 0, 1, 3, 7, 0x8b, 0xff), fc.nat(255));
const FRAME = fc.tuple(
  fc.constantFrom(...Object.values(UBX)),
  fc.constantFrom(0, 3, 8, 16, 32, 42, 48, 92),
  fc.array(BYTE, { minLength: 92, maxLength: 92 }),
).map(([type, length, bytes]) =>
  files.ubxFrame(type, length, bytes.slice(0, length).map((byte, at) => ["Uint8", at, byte]))
);
fuzz("UBX", fc.array(FRAME, { minLength: 1 }).map((frames) => Buffer.concat(frames)), openFully);

const SPARSE_BYTES = fc.array(fc.oneof(fc.constant(0), fc.constant(0), fc.constant(0), BYTE), {
  minLength: 20,
  maxLength: 20,
});
const RTCM_FRAME = fc.tuple(
  fc.constantFrom(1005, 1006, 1019, 1020, 1042, 1044, 1045, 1046, 1074, 1085, 1087, 1096, 1107, 1117, 1124),
  fc.constantFrom(2, 18, 22, 40, 64, 220, 220),
  SPARSE_BYTES,
  fc.uint8Array({ minLength: 198, maxLength: 198 }),
).map(([type, length, head, body]) =>
  framed([type >> 4, (type & 15) << 4, ...head, ...body].slice(0, length))
);
const RTCM = Buffer.concat(
  [1000, 2000, 3000].map((stamp) => msm4Message(stamp, [{ prn: 3, pseudorangeM: 2e7 }])),
);
fuzz("RTCM 3", EDITS.map((edits) => edited(RTCM, edits)), openFully);
fuzz(
  "RTCM 3 in whole frames",
  fc.array(RTCM_FRAME, { minLength: 1 }).map((frames) => Buffer.concat(frames)),
  openFully,
);
