import assert from "node:assert/strict";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { assertNear } from "../../tests/near.ts";
import { writeAll } from "../text/output.ts";
import { readSensorCsv } from "./sensors.ts";
import { sensorCsvWriter } from "./writers.ts";

const read = (text, warnings = []) => [...readSensorCsv(saved(text, "s.csv"), warnings)()];
const HEADER = "gps_week,tow_s,speed_mps,yaw_rate_dps\n";
const READINGS = [
  { time: { week: 2190, towS: 525_618.25 }, speedMps: 12.125, yawRateDps: -1.5 },
  { time: { week: 2190, towS: 525_618.5 }, yawRateDps: 0 },
];

const FORMS = {
  "semicolons and decimal commas":
    "gps_week;tow_s;speed_mps;yaw_rate_dps\n2190;525618,25;12,125;-1,5\n2190;525618,5;;0",
  "quoted thousands": `${HEADER}"2,190","525,618.25","12.125","−1.5"\n"2,190","525,618.5","NaN","0"\n`,
  "a title, blank rows and other letter case":
    "Drive 3, week 2190\n\nGPS Week\tTOW (s)\tSpeed [m/s]\tYaw Rate (°/s)\n\t\t\t\n2190\t525618.25\t12.125\t-1.5\n\n" +
    "2190\t525618.5\t\t0\n",
  "a row of units": "week,tow,speed,yaw rate\n-,s,m/s,deg/s\n2190,525618.25,12.125,-1.5\n2190,525618.5,,0\n",
  "UTC times":
    "utc,yaw_rate_dps,speed_mps\n2022-01-01 02:00:00.25,-1.5,12.125\n2022-01-01T03:00:00.5+01:00,0,\n",
  "Unix milliseconds": "unix_ms,speed_mps,yaw_rate_dps\n1641002400250,12.125,-1.5\n1641002400500,,0\n",
  "rows a little out of order and a repeated header":
    `${HEADER}2190,525618.5,,0\n${HEADER}2190,525618.25,12.125,-1.5\n`,
  "a note of two lines": `note,${HEADER}"left,\n""hard""",2190,525618.25,12.125,-1.5\n,2190,525618.5,,0\n`,
};

for (const [form, text] of Object.entries(FORMS)) {
  Deno.test(`sensors with ${form} read like the clean file`, () => assert.deepEqual(read(text), READINGS));
}

Deno.test("a unit in a column's name is converted", () => {
  const [reading] = read(
    "gps_week,tow_s,speed (km/h),wheel_fl_mph,yaw_rate_rad_s,accel_left_g\n1,2,36,10,1,0.5\n",
  );
  assertNear(reading.speedMps, 10, 1e-12);
  assertNear(reading.wheelFlMps, 4.4704, 1e-12);
  assertNear(reading.yawRateDps, 57.29578, 1e-5);
  assertNear(reading.accelLeftMps2, 4.903325, 1e-12);
});

Deno.test("a table that could be misread is refused with its line and cause", async () => {
  const faults = [
    [`${HEADER}2190,1,5,2,5,0,1\n`, /s.csv:2: expected 4 cells .* decimal commas/],
    [`${HEADER}2190,1,2\n2190,2,2,0\n`, /:2: expected 4 cells/],
    [`${HEADER}2190,1,fast,0\n`, /:2: column "speed_mps": expected a number, found "fast"/],
    [`${HEADER}2190,1.5,"1,234",0\n`, /:2: .* expected "\." as in the other numbers/],
    [`${HEADER}2190,1641002400,1,0\n`, /:2: .* seconds of the week/],
    [`${HEADER}2190,9,1,0\n2190,5,1,0\n`, /:3: time runs backwards/],
    [`${HEADER}2190,9,"1,0\n2190,10,1,0\n`, /:2: a quotation mark/],
    ["gps_week,tow_s,speed\n1,2,3\n", /:1: column "speed" gives no unit/],
    ["gps_week,tow_s,speed_mps\n-,s,km/h\n1,2,3\n", /:1: column "speed_mps" has another unit/],
    ["gps_week,tow_s,speed_mps,speed_kmh\n", /:1: columns .* are the same/],
    ["gps_week,tow_s,sped_mps\n", /:1: no column is a sensor.* Did you mean "speed_mps"/],
    ["tow_s,speed_mps\n1,2\n", /:1: the rows have no full time/],
    ["time,speed_mps\n2022-01-01 02:00:00,2\n", /:2: .* a time with its zone/],
    ["2190,1,2,3\n", /:1: expected a header/],
  ];
  for (const [text, message] of faults) await assertRefused(() => read(text), message);
});

Deno.test("a misspelt column and a cut-off last row are reported, and the rest is read", () => {
  const warnings = [];
  assert.equal(read("gps_week,tow_s,speed_mps,yaw_rat_dps\n1,2,3,4\n1,3", warnings).length, 1);
  assert.match(warnings.join("\n"), /Did you mean "yaw_rate_dps"\?\n.*:3: the last row is cut off/);
});

Deno.test("written sensors read back, with absent readings still absent", () => {
  const readings = [...READINGS, { time: { week: 2191, towS: 0 }, reverse: true }];
  const path = newPath();
  writeAll(sensorCsvWriter(path), readings);
  assert.deepEqual([...readSensorCsv(path)()], readings);
});

Deno.test("a row with a stray time, or cut off where files were joined, costs itself alone", () => {
  const rows = (...seconds) => seconds.map((each) => `${1_641_002_400 + each},${each}\n`).join("");
  const header = "unix_s,speed_mps\n";
  for (const odd of ["0,9\n", "1641009999,9\n", "16410\n", `16410${header}`]) {
    const warnings = [];
    const readings = read(header + rows(1, 2) + odd + rows(3, 4), warnings);
    assert.deepEqual(readings.map(({ speedMps }) => speedMps), [1, 2, 3, 4]);
    assert.match(warnings.join(), /:4: .* left out/);
  }
});
