/** A stream, however it is cut into chunks, gives what the same bytes give as a file. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { openRecording } from "../datasets/open.ts";
import { inStrictOrder } from "../datasets/order.ts";
import { receiverStream } from "../datasets/streams/receiver.ts";
import { sensorStream } from "../datasets/streams/sensors.ts";
import { ByteStream } from "../datasets/streams/stream.ts";
import { readVehicle } from "../datasets/vehicle.ts";
import { Random } from "../tools/simulator/random.ts";
import { saved } from "./files.ts";
import { manualSignalMap } from "./sample_files.ts";
import { assertAtLeast } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";

const WISHES = { prefersFixes: false, wantsSensors: true };

function inChunks(content, headBytes = 30_000) {
  const [bytes, random] = [Buffer.from(content), new Random(1, "chunks")];
  async function* rest() {
    for (let at = headBytes; at < bytes.length;) {
      yield { bytes: bytes.subarray(at, at += Math.ceil(random.uniform(0, 300))), atS: at };
    }
  }
  const head = bytes.subarray(0, headBytes);
  return { chunks: [{ bytes: head, atS: 0 }], bytes: head, rest: rest() };
}

async function readingsIn(content, options, warnings = [], headBytes = undefined) {
  const arriving = await sensorStream(
    "port",
    inChunks(content, headBytes),
    options,
    (text) => warnings.push(text),
  );
  return (await Array.fromAsync(arriving)).flatMap(({ readings }) => readings);
}

dataTest("candump and CSV in chunks give the readings of their files", async () => {
  const highway = (name) => dataPath("drives/highway", name);
  const [dbc, vehicle] = [highway("_toyota_2017.dbc"), saved(manualSignalMap())];
  for (const [name, files] of [["can0_candump.log", { dbc, vehicle }], ["sensors.csv", {}]]) {
    const expected = [
      ...(await openRecording(highway("ublox_gps.obs"), { sensors: highway(name), ...files })).sensors(),
    ];
    const options = { dbc: files.dbc, car: files.vehicle && readVehicle(vehicle) };
    assert.equal(
      JSON.stringify(await readingsIn(readFileSync(highway(name)), options)),
      JSON.stringify(expected),
    );
  }
});

dataTest("real receivers' UBX and NMEA in chunks give the epochs of their files", async () => {
  const logs = [
    "ubx/ubx_20080526.ubx",
    "ubx/ublox-neo-m8l.log",
    "nmea/ublox-neo-m9n-nmea.log",
    "nmea/telit-he910.log",
    "nmea/unicore-um621.log",
    "nmea/bundg_zeus_9.log",
  ];
  for (const name of logs) {
    const path = dataPath("receivers", name);
    const file = await openRecording(path);
    const { gives, hasSensors, arrivals } = receiverStream(
      "port",
      inChunks(readFileSync(path)),
      WISHES,
      () => {},
    );
    const all = await Array.fromAsync(arrivals);
    const epochs = all.flatMap(({ observations, fix }) => observations ?? fix ?? []);
    const expected = [...(file.observations ?? file.fixes)()];
    assert.equal(gives, file.observations ? "observations" : "fixes");
    assertAtLeast(expected.length, 10);
    // A stream cannot look ahead for the date that one log's first fix lacks.
    assert.deepEqual(
      [...inStrictOrder(epochs, name, [])],
      expected.slice(Number(name.includes("zeus"))),
      name,
    );
    const ephemerides = all.flatMap(({ navigation }) => navigation?.ephemerides ?? []);
    assert.deepEqual(ephemerides, file.navigation?.ephemerides ?? [], name);
    assert.equal(hasSensors, Boolean(file.sensors));
    assert.equal(
      all.flatMap(({ readings }) => readings ?? []).length,
      [...file.sensors?.() ?? []].length,
      name,
    );
  }
});

Deno.test("a bad row in a stream costs only itself, and is named by its line", async () => {
  const rows = Array.from({ length: 200 }, (_, at) => `2190,${at},${at === 150 ? "fast" : at / 10}\n`);
  const warnings = [];
  const readings = await readingsIn(`gps_week,tow_s,speed_mps\n${rows.join("")}`, {}, warnings, 100);
  assert.deepEqual(readings.map(({ time }) => time.towS), [...rows.keys()].filter((at) => at !== 150));
  assert.match(warnings.join("\n"), /^port:152: column "speed_mps": expected a number, found "fast"/);
});

Deno.test("a sum of two columns holds one of them from chunk to chunk", async () => {
  const rows = Array.from({ length: 400 }, (_, at) => `2190,${at / 100},${at % 2 ? "10," : ",0.5"}\n`);
  const car = readVehicle(saved('[signals]\nsteering_wheel_deg = "coarse [deg] + fine [deg]"\n'));
  const readings = await readingsIn(`gps_week,tow_s,coarse,fine\n${rows.join("")}`, { car }, [], 100);
  assert.deepEqual(readings.map(({ steeringWheelDeg }) => steeringWheelDeg), Array(200).fill(10.5));
});

Deno.test("an NMEA fix is given when its burst ends, not when the next begins", async () => {
  const bursts = ["00", "01", "02", "03"].map((second) =>
    `$GPGGA,1200${second},4700.0,N,00800.0,E,1,8,1.0,400,M,48,M,,\r\n$GPRMC,1200${second},A,4700.0,N,00800.0,E,9,90,010122,,\r\n`
  );
  const head = inChunks(bursts.join(""));
  const neverMore = {
    [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error("it waited")) }),
  };
  const arrivals = receiverStream("port", { ...head, rest: neverMore }, WISHES, assert.fail).arrivals
    [Symbol.asyncIterator]();
  for (const _ of bursts) assertAtLeast((await arrivals.next()).value.fix.velEMps, 4.6);
});

Deno.test("a log that is replaced is followed from its new start, and given up when it stops growing", async () => {
  const path = saved("old");
  const kinds = [];
  const rules = { giveUpS: 2, signal: new AbortController().signal, notify: ({ kind }) => kinds.push(kind) };
  const heard = [];
  for await (const { bytes, afterBreak } of new ByteStream(path, "file", rules).chunks()) {
    if (heard.push([String(Buffer.from(bytes)), afterBreak]) > 1) continue;
    renameSync(path, `${path}.1`);
    writeFileSync(path, "new");
  }
  assert.deepEqual(heard, [["old", false], ["new", true]]);
  assert.deepEqual(kinds, ["stream-dropped", "stream-resumed", "stream-ended"]);
});
