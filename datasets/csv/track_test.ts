import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Solution } from "../../proto/messages.ts";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { assertNear } from "../../tests/near.ts";
import { writeAll } from "../text/output.ts";
import { csvLine } from "./line.ts";
import { readTrackCsv } from "./track.ts";
import { solutionCsvWriter } from "./writers.ts";

const BARE = Solution.fromPartial({
  time: { week: 2190, towS: 7.5 },
  position: { latDeg: -33.123456789, lonDeg: 151.2, heightM: 12.5 },
});

function written(solution) {
  const path = newPath();
  writeAll(solutionCsvWriter(path), [solution]);
  return path;
}

Deno.test("a solution reads back with its covariance, protection level and flags", () => {
  const solution = Solution.fromPartial({
    ...BARE,
    velocityMps: { east: 1, north: -2, up: 0.25 },
    headingDeg: 153.4,
    pitchDeg: 1,
    rollDeg: -2,
    positionCovarianceM2: [4, 1, 2, 1, 9, 3, 2, 3, 16],
    velocitySigmaMps: { east: 0.1, north: 0.2, up: 0.3 },
    headingSigmaDeg: 0.5,
    satellites: 7,
    clockBiasM: 100,
    clockDriftMps: -3,
    protectionLevelM: 20,
    deadReckoning: true,
  });
  assert.deepEqual([...readTrackCsv(written(solution))()], [solution]);
});

Deno.test("what a solution does not know is empty, and the week's last instant becomes the next week", () => {
  const row =
    readFileSync(written({ ...BARE, time: { week: 1, towS: 604_799.9999999 } }), "utf8").split("\n")[1];
  assert.equal(row, "2,0.000000,-33.123456789,151.200000000,12.5000,,,,,,,,,,0,,,,,,,,,0,,,");
});

Deno.test("a reference may be in ECEF, but not in a local frame or without its height", async () => {
  const read = (text) => [...readTrackCsv(saved(text))()];
  const [{ position }] = read("gps_week,tow_s,x_m,y_m,z_m\n1,2,0,6378147,0\n");
  assertNear(position.lonDeg, 90, 1e-12);
  assertNear(position.heightM, 10, 1e-6);
  await assertRefused(() => read("gps_week,tow_s,x_m,y_m,z_m\n1,2,10,20,0\n"), /:2: .* not a place on Earth/);
  await assertRefused(() => read("gps_week,tow_s,lat,lon,height\n1,2,10,20,\n"), /:2: .* height empty/);
});

Deno.test("text in a cell stays text in a spreadsheet", () => {
  assert.equal(csvLine(["=1+1", 'a,"b"', "-1.5", NaN, undefined, true]), `'=1+1,"a,""b""",-1.5,,,1\n`);
});

Deno.test("one row at the centre of the Earth, as a receiver writes for no fix, costs itself alone", () => {
  const warnings = [];
  const text = "gps_week,tow_s,x_m,y_m,z_m\n1,1,0,0,0\n1,2,0,6378147,0\n1,3,0,6378147,0\n";
  assert.equal([...readTrackCsv(saved(text), warnings)()].length, 2);
  assert.match(warnings[0], /:2: .* not a place on Earth.* left out/);
});
