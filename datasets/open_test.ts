import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { assertRefused, saved } from "../tests/files.ts";
import { assertNear } from "../tests/near.ts";
import * as files from "../tests/sample_files.ts";
import { openRecording, openTrack } from "./open.ts";
import { recognise } from "./recognise.ts";

const sensorsAt = (...towS) =>
  saved(`gps_week,tow_s,speed_mps\n${towS.map((each) => `2190,${each},1\n`).join("")}`);

Deno.test("a file is known by its content, under any name, also as gzip or UTF-16", () => {
  const kinds = [
    ["rinex-observations", files.RINEX_2],
    ["rinex-observations", files.COMPACT_3],
    ["rinex-navigation", files.NAVIGATION],
    ["nmea", files.NMEA],
    ["pos", files.POS],
    ["candump", files.CANDUMP],
    ["dbc", files.DBC],
    ["toml", files.VEHICLE],
    ["text", "sep=;\ngps_week;tow_s\n"],
  ];
  for (const [kind, text] of kinds) {
    for (const content of [text, gzipSync(text), Buffer.from(`\ufeff${text}`, "utf16le")]) {
      assert.equal(recognise(saved(content, "samples.bin")), kind);
    }
  }
});

Deno.test("samples are not taken for text, whatever bytes they centre on", () => {
  for (const [centre, spread] of [[0, 1], [0, 7], [127, 3], [127, 60], [100, 20], [10, 3]]) {
    const bytes = Uint8Array.from(
      { length: 70_000 },
      (_, at) => centre + Math.round(spread * Math.sin(at ** 2)),
    );
    assert.equal(recognise(saved(bytes)), "binary", `${centre} ± ${spread}`);
  }
});

Deno.test("a file in the wrong place is told where it goes", async () => {
  const [observations, navigation] = [saved(files.RINEX_3), saved(files.NAVIGATION)];
  await assertRefused(() => openRecording(navigation), /It goes with --nav/);
  await assertRefused(() => openRecording(observations, { nav: [observations] }), /is RINEX observations/);
  await assertRefused(() => openRecording(observations, { sensors: saved(files.CANDUMP) }), /with --dbc/);
  await assertRefused(
    () =>
      openRecording(observations, { sensors: saved(zipSync({ "xl/workbook.xml": Buffer.from("<a/>") })) }),
    /save the sheet as CSV/,
  );
});

Deno.test("sensors of another time are refused, and ones that look like UTC are pointed out", async () => {
  const open = (sensors, vehicle = undefined) => openRecording(saved(files.RINEX_3), { sensors, vehicle });
  await assertRefused(() => open(sensorsAt(100, 200)), /do not overlap/);
  await assertRefused(() => open(sensorsAt(600_000)), /do not overlap/);
  const early = sensorsAt(525_600, 525_630);
  assert.match((await open(early)).warnings[0], /as if its times were UTC.* sensor_time_offset_s = 18/);
  assert.deepEqual((await open(early, saved("sensor_time_offset_s = 18"))).warnings, []);
});

Deno.test("a speed that no car has is left out, with a warning", async () => {
  const sensors = saved("gps_week,tow_s,speed_mps\n2190,525618,3e8\n2190,525619,8\n");
  const recording = await openRecording(saved(files.RINEX_3), { sensors });
  assert.deepEqual([...recording.sensors()].map(({ speedMps }) => speedMps), [undefined, 8]);
  assert.match(recording.warnings[0], /speed_mps reads 300000000, which no car does/);
});

Deno.test("a CAN log on a wall clock takes the zone that fits the recording, and says so", async () => {
  const [dbc, vehicle] = [saved(files.DBC), saved('[signals]\nspeed_mps = "SPEED"')];
  const sensors = saved("(2021-12-31 21:00:00.250000) can0 024 [4] FE 0A 80 E9\n");
  const recording = await openRecording(saved(files.RINEX_3), { sensors, dbc, vehicle });
  assert.deepEqual([...recording.sensors()][0].time, { week: 2190, towS: 525_618.25 });
  assert.match(recording.warnings[0], /taken to be UTC-5/);
});

Deno.test("a track as CSV or .pos is an input, as fixes with their sigmas and without dead reckoning", async () => {
  const header = "gps_week,tow_s,lat_deg,lon_deg,height_msl_m,sigma_e_m,sigma_n_m,sigma_u_m,dead_reckoning";
  const { fixes, warnings } = await openRecording(
    saved(`${header}\n2190,1,0,0,10,1,2,3,0\n2190,2,0,0,10,1,2,3,1\n2190,3,0,0,10,,,,\n`),
  );
  assert.deepEqual([...fixes()].map(({ time, sigmaM }) => [time.towS, sigmaM.north]), [[1, 2], [3, 5]]);
  assertNear([...fixes()][0].position.heightM, 27.16, 0.01);
  assert.match(warnings[0], /without sigmas/);
  assert.deepEqual([...(await openRecording(saved(files.POS))).fixes()][0].sigmaM, {
    east: 2,
    north: 3,
    up: 4,
  });
  await assertRefused(() => openRecording(sensorsAt(1)), /goes with --sensors/);
});

Deno.test("GPX's heights are above sea level, by its own geoid or else by EGM96, on one line of any length", async () => {
  const warnings = [];
  const heights = [...(await openTrack(saved(files.GPX), warnings))()].map(({ position }) =>
    position.heightM.toFixed(2)
  );
  assert.deepEqual(heights, ["27.16", "15.00"]);
  assert.match(warnings[0], /left out .*: 1/);
  const point = (at) =>
    `<trkpt lat="1" lon="2"><ele>${at % 7}</ele><time>${
      new Date(1.6e12 + 1000 * at).toISOString()
    }</time></trkpt>`;
  const long = `<gpx>${Array.from({ length: 5000 }, (_, at) => point(at)).join("")}</gpx>`;
  assert.equal([...(await openTrack(saved(long)))()].length, 5000);
});
