/** Fusion on the real drives at their hardest, with default settings. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { openRecording } from "../datasets/open.ts";
import { readToml } from "../datasets/text/toml.ts";
import { addSeconds, secondsBetween } from "../gnss/time.ts";
import { compare } from "../tools/analysis/compare.ts";
import { errorOf } from "../tools/analysis/track_errors.ts";
import { geodeticToEcef } from "../gnss/frames.ts";
import { replay } from "../tools/mod.ts";
import { planOf } from "../tools/replay/plan.ts";
import { ScriptTable } from "../tools/replay/script.ts";
import { prepare } from "../tools/replay/sharing.ts";
import { inScratch } from "./cli.ts";
import { between, calibration, eventsOf, fuse, inMemory, intoS, withSystems } from "./drives.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { openDrive } from "./real_drives.ts";

const SCRIPTS = join(import.meta.dirname, "../experiments/real");

/** Holds a track to an RMS after the drive's first 15 s, and to its protection level throughout. */
function assertHolds(drive, solutions, limitM, what) {
  const score = compare(solutions.filter(({ time }) => intoS(drive, time) >= 15), drive.poses);
  assertAtMost(score.rmsHorizontalM, limitM, what);
  assert.equal(compare(solutions, drive.poses).protectionExceededShare, 0, what);
  return score;
}

async function gpsOf(name) {
  return withSystems(await openDrive(name), ["gps"]);
}

dataTest("Berlin with no sensors is within 10 m, and 6 m smoothed", async () => {
  const drive = { ...await gpsOf("berlin"), readings: [] };
  const run = fuse(drive, { smooth: true });
  assertAtLeast(assertHolds(drive, run.solutions, 10, "forward").insideEllipseShare, 0.9, "in the ellipse");
  assertHolds(drive, run.smoothed, 6, "smoothed");
});

dataTest(
  "switched on where two signals are direct, Berlin stays inside its protection level and comes right",
  async () => {
    const drive = between(await gpsOf("berlin"), 20, 130);
    const { solutions, warnings } = fuse(drive);
    assert.deepEqual(warnings, []);
    assert.equal(compare(solutions, drive.poses).protectionExceededShare, 0);
    assertAtMost(compare(solutions, drive.poses, { fromS: 90 }).rmsHorizontalM, 4, "after 70 s");
  },
);

dataTest("a phone whose clock steps by 30 m is within 3 m, 25 m at worst, and 2 m smoothed", async () => {
  const drive = await gpsOf("mountain-view");
  const run = fuse(drive, { smooth: true });
  assert.deepEqual(run.warnings, []);
  assertAtMost(assertHolds(drive, run.solutions, 3, "forward").maxHorizontalM, 25, "worst");
  assertHolds(drive, run.smoothed, 2, "smoothed");
});

dataTest("Tokyo's ramps raise no fault, and its speed is found to have been logged 0.64 s late", async () => {
  const drive = between(await gpsOf("tokyo"), 110, 480);
  const readings = drive.readings
    .flatMap(({ speedMps, ...others }) => [others, { time: addSeconds(others.time, 0.64), speedMps }])
    .sort((a, b) => secondsBetween(a.time, b.time));
  const run = fuse({ ...drive, readings });
  assert.deepEqual(run.warnings, []);
  assertNear(
    calibration(run, "sensor_lag_s").value + calibration(run, "speed_lag_s").value,
    0.64,
    0.05,
    "lag",
  );
  assertNear(calibration(run, "accel_forward_scale_percent").value, 2, 3, "the accelerometer's scale");
});

dataTest("Tokyo's clock wanders 443 m in an outage, and the track does not follow it", async () => {
  const drive = between(await gpsOf("tokyo"), 110, 290);
  const [whole, broken] = [[], [{ fromS: 90, toS: 150, prns: [] }]].map((outages) =>
    fuse(drive, { outages }).results
  );
  const apartM = (fromS, toS) =>
    Math.max(...broken.flatMap(({ inputS, solution }, at) => {
      const [east, north] =
        errorOf(solution, { ecefM: geodeticToEcef(whole[at].solution.position) }).positionM;
      return inputS >= fromS && inputS <= toS ? Math.hypot(east, north) : [];
    }));
  assertAtMost(apartM(150, Infinity), apartM(149, 150) + 3, "as the satellites return");
  assertAtMost(apartM(160, Infinity), 3, "10 s later");
});

dataTest("with every system, Berlin, Tokyo and Cardedeu need no sensors for 7, 1.5 and 1.8 m", async () => {
  const drives = [
    [await openDrive("berlin", "BRDC00WRD_U_20161580000_01D_MN.rnx"), 7],
    [await openDrive("tokyo"), 1.5],
    [await openDrive("cardedeu"), 1.8],
  ];
  for (const [drive, limitM] of drives) {
    const score = assertHolds(drive, fuse(drive, { coupling: "none" }).solutions, limitM, `to ${limitM} m`);
    assertAtLeast(score.insideEllipseShare, 0.9, "in the ellipse");
  }
});

dataTest(
  "an antenna at rest whose signals turn to noise gets no position, or one that is bounded",
  async () => {
    const path = dataPath("receivers/ubx/16dBatt_no_interference_coldstart");
    const drive = inMemory(await openRecording(`${path}.obs.gz`, { nav: [`${path}.nav.gz`] }));
    const run = fuse(drive);
    const place = [{
      time: drive.epochs[0].time,
      position: { latDeg: 47.25134, lonDeg: 5.99335, heightM: 360 },
    }];
    const score = compare(run.solutions, place);
    assertAtLeast(run.solutions.length, 1100, "positions while the signals are true");
    assertAtMost(score.maxHorizontalM, 500, "worst");
    assert.equal(score.protectionExceededShare, 0);
    assert.equal(eventsOf(run, "position-lost").length, 1);
    assert.deepEqual(fuse(between(drive, 1200)).solutions, []);
  },
);

dataTest(
  "the scripts of real drives are valid, and centimetre fixes get a protection level under 1 m",
  () =>
    inScratch(async (out) => {
      const inputs = dataPath("drives");
      for (const name of ["fit.toml", "starts.toml"]) {
        await prepare(planOf(readToml(join(SCRIPTS, name), ScriptTable)).runs, inputs, false);
      }
      const only = { variant: ["boulder, fixes, sensors", "kamakura, GPS"] };
      const { passed, rows } = await replay(join(SCRIPTS, "drives.toml"), {
        out,
        inputs,
        only,
        settings: { duration: 90 },
      });
      assert.ok(passed, readFileSync(join(out, "table.md"), "utf8"));
      assertAtMost(
        rows.find(({ labels }) => labels.variant.startsWith("boulder")).figures.level_m,
        1,
        "boulder",
      );
    }),
);
