import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Solution } from "../../proto/messages.ts";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { assertAtMost, assertNear } from "../../tests/near.ts";
import { NMEA, nmea } from "../../tests/sample_files.ts";
import { writeAll } from "../text/output.ts";
import { openNmea } from "./read.ts";
import { nmeaWriter } from "./write.ts";

const read = async (
  text,
  warnings = [],
  start = undefined,
) => [...(await openNmea(saved(text), warnings, start))()];

Deno.test("an NMEA fix has GPS time, signed degrees, ellipsoid height, velocity and sigmas", async () => {
  const [{ time, position, sigmaM, velEMps, velNMps }] = await read(NMEA);
  assert.deepEqual(time, { week: 2190, towS: 518_417.5 });
  assert.deepEqual(position, { latDeg: -33.5, lonDeg: -70.25, heightM: 530 });
  assert.deepEqual(sigmaM, { east: 2.5, north: 1.5, up: 3.5 });
  assertNear(velEMps, 5.1444, 1e-4);
  assertNear(velNMps, 0, 1e-9);
});

Deno.test("the date carries over midnight, and a position without a fix is left out", async () => {
  assert.deepEqual((await read(NMEA)).map(({ time }) => time.towS), [518_417.5, 518_418.5]);
});

Deno.test("a sentence with a wrong checksum is left out and reported", async () => {
  const warnings = [];
  assert.equal((await read(NMEA.replace("14.9967", "15.9967"), warnings)).length, 1);
  assert.match(warnings[0], /checksum: 1/);
});

Deno.test("--start dates a log without a date, and mends a missed week rollover", async () => {
  const start = { week: 2190, towS: 518_000 };
  const gga = "GPGGA,235959.50,3330.0000,S,07015.0000,W,1,08,1.0,500.0,M,30.0,M,,";
  await assertRefused(() => read(nmea(gga)), /--start/);
  for (const text of [nmea(gga), nmea(gga, "GPRMC,235959.50,A,,,,,,,170502,,")]) {
    assert.deepEqual((await read(text, [], start))[0].time, { week: 2190, towS: 518_417.5 });
  }
});

Deno.test("written NMEA reads back, within 82 characters and with no 60th minute", async () => {
  const path = newPath();
  const solution = Solution.fromPartial({
    time: { week: 2190, towS: 518_417.9 },
    position: { latDeg: -33.99999999999, lonDeg: -170.123456789, heightM: 1234.567 },
    velocityMps: { east: -30, north: 40 },
    positionCovarianceM2: [9, 0, 0, 0, 4, 0, 0, 0, 25],
    satellites: 11,
  });
  writeAll(nmeaWriter(path), [{ ...solution, hdop: 12.34 }]);
  const text = readFileSync(path, "utf8");
  for (const line of text.split("\r\n")) assertAtMost(line.length + 2, 82, line);
  assert.match(text, /GPGST,235959.900,,3.00,2.00,90.00,2.00,3.00,5.00\*/);
  const [fix] = await read(text);
  assertNear(fix.time.towS, solution.time.towS, 1e-6);
  assert.equal(fix.position.latDeg, -34);
  assertNear(fix.position.lonDeg, solution.position.lonDeg, 1e-8);
  assertNear(fix.velEMps, -30, 0.005);
});

Deno.test("altitude is above sea level, which in Berlin is 40 m above the ellipsoid, both ways", async () => {
  const path = newPath();
  const position = { latDeg: 52.51, lonDeg: 13.38, heightM: 75 };
  writeAll(nmeaWriter(path), [{
    ...Solution.fromPartial({ time: { week: 2190, towS: 100 }, position }),
    hdop: 1.26,
  }]);
  const text = readFileSync(path, "utf8");
  const [hdop, altitudeM, , separationM] = text.split(",").slice(8).map(Number);
  assert.equal(hdop, 1.3);
  assertNear(separationM, 40, 0.7);
  assertNear(altitudeM + separationM, 75, 1e-9);
  const [fix] = await read(text.replace(/\*../g, "").replace(`,${separationM.toFixed(1)},M`, ",,M"));
  assertNear(fix.position.heightM, 75, 0.05);
});

Deno.test("a fix with a stray time or date costs itself alone", async () => {
  const burst = (clock, date) => [
    `GPGGA,${clock},3330.0000,S,07015.0000,W,1,08,1.0,500.0,M,30.0,M,,`,
    ...date ? [`GPRMC,${clock},A,,,,,,,${date},,`] : [],
  ];
  for (const stray of [burst("230001"), burst("100001", "010129"), burst("000001", "010122")]) {
    const rest = ["100002", "100003", "100004"].flatMap((clock) => burst(clock));
    const fixes = await read(nmea(...burst("100000", "010122"), ...stray, ...rest));
    assert.deepEqual(fixes.map(({ time }) => time.towS - 554_418), [0, 2, 3, 4]);
  }
});
