/** Fusion against what real receivers, clocks and roads do, as the simulator makes it. */
import assert from "node:assert/strict";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { Fusion } from "../fusion/fusion.ts";
import { L1_WAVELENGTH_M } from "../gnss/constants.ts";
import { SYSTEMS } from "../gnss/satellite.ts";
import { compare } from "../tools/analysis/compare.ts";
import { inScratch } from "./cli.ts";
import {
  calibration,
  eventsOf,
  feed,
  fuse,
  settingsFor,
  simulated,
  startsOf,
  withSatellites,
  withSystems,
} from "./drives.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";

const CRYSTAL = { "front_end.oscillator": "crystal" };
const PLAIN = simulated("open-sky", { duration_s: 40 });

function withoutSensors(drive) {
  return { ...drive, readings: [] };
}

Deno.test("a clock's steps are the clock's, whatever their size, and only large ones are told", () => {
  const steps = [[10, 8], [14, -30], [18, 150], [22, -299_792.458], [26, 6e6]];
  const drive = simulated("open-sky", { duration_s: 32, ...CRYSTAL, "faults.clock_steps": steps });
  for (const run of [fuse(drive), fuse(withoutSensors(drive))]) {
    assert.deepEqual(eventsOf(run, "clock-jump").map(({ inputS }) => Math.round(inputS)), [18, 22, 26]);
    assert.deepEqual(run.warnings, []);
    assertAtMost(run.score(8).maxHorizontalM, 1.5, "position");
  }
});

Deno.test("a crystal that has wandered through an outage does not move the track", () => {
  const drive = simulated("open-sky", { duration_s: 110, ...CRYSTAL, "faults.clock_wander_mps2": 0.3 });
  const run = fuse(drive, { outages: [{ fromS: 35, toS: 95, prns: [] }] });
  assert.deepEqual(run.warnings, []);
  assert.deepEqual([eventsOf(run, "dead-reckoning").length, eventsOf(run, "satellites-back").length], [1, 1]);
  assertAtMost(
    run.score(95).maxHorizontalM,
    run.score(94, 95).maxHorizontalM + 1,
    "as the satellites return",
  );
  assertAtMost(run.score(100).maxHorizontalM, 1.5, "5 s later");
  assert.equal(run.score().protectionExceededShare, 0);
});

Deno.test("a lag of up to a second is found, of the wheels alone or of all sensors, and is no fault", () => {
  for (const [key, lagS] of [["wheel_lag_s", 0.64], ["wheel_lag_s", 1], ["sensor_lag_s", 1]]) {
    const run = fuse(simulated("open-sky", { duration_s: 55, [`faults.${key}`]: lagS }));
    const [allS, speedS] = ["sensor_lag_s", "speed_lag_s"].map((name) => calibration(run, name).value);
    assert.deepEqual(eventsOf(run, "sensor-fault"), [], key);
    assertAtLeast(eventsOf(run, "sensor-lag").length, 1, key);
    assertNear(allS + speedS, lagS, 0.05, key);
    assertNear(allS, key === "sensor_lag_s" ? lagS : 0, 0.15, key);
    assertAtMost(run.score(45).rmsVelocityMps, 0.15, key);
  }
});

Deno.test("ramps and a diving body are no fault of the accelerometer, nor its scale", () => {
  const faults = { "faults.ramps": [[12, 8, 60], [31, -8, 60]], "faults.dive_deg_per_g": 4 };
  const run = fuse(simulated("open-sky", { duration_s: 50, ...faults }));
  assert.deepEqual(run.warnings, []);
  assertNear(calibration(run, "accel_forward_scale_percent").value, 0, 3, "scale");
  assertAtMost(run.score(10).maxHorizontalM, 1.5, "position");
});

Deno.test("Dopplers of the opposite sign are negated, and those in another unit left out, each with a warning", () => {
  for (const [factor, kind] of [[-1, "doppler-sign"], [L1_WAVELENGTH_M, "doppler-scale"]]) {
    const drive = withSatellites(PLAIN, ({ dopplerHz }) => ({ dopplerHz: factor * dopplerHz }));
    for (const run of [fuse(drive, { untilS: 20 }), fuse(withoutSensors(drive), { untilS: 20 })]) {
      assert.deepEqual(run.warnings.map(({ kind }) => kind), [kind]);
      assertAtMost(run.score(5).rmsHorizontalM, 1, kind);
    }
  }
});

Deno.test("signals that are only noise are not followed, and no position is given once it is of no use", () => {
  const strayMps = (prn) => 20 * ((prn * 7) % 11 - 5.3);
  const drive = withSatellites(
    simulated("open-sky", { duration_s: 50, "route.legs": [{ stop_s: 60 }, { straight_m: 100 }] }),
    ({ prn, pseudorangeM, dopplerHz }, atS) =>
      atS < 5 || atS > 45 ? {} : {
        cn0Dbhz: 20,
        pseudorangeM: pseudorangeM + strayMps(prn) * (atS - 5),
        dopplerHz: dopplerHz - strayMps(prn) / L1_WAVELENGTH_M,
      },
  );
  const run = fuse(withoutSensors(drive));
  assert.equal(eventsOf(run, "position-lost").length, 1);
  assert.ok(
    run.results.filter(({ inputS }) => inputS > 40 && inputS < 45).every(({ solution }) => !solution),
  );
  assert.equal(run.score().protectionExceededShare, 0);
  assertAtMost(run.score().maxHorizontalM, 10, "while it is given");
  assertAtMost(run.score(48).maxHorizontalM, 3, "when the signals are back");
});

Deno.test("a start on steady reflections is undone when they end, and the smoother undoes it from the first epoch", () => {
  const late = PLAIN.epochs[0].satellites.map(({ prn }) => prn).filter((_, index) => index % 3 !== 0);
  const drive = withSatellites(PLAIN, ({ prn, pseudorangeM }, atS) => ({
    pseudorangeM: pseudorangeM + (atS < 6 && late.includes(prn) ? 15 + 4 * late.indexOf(prn) : 0),
  }));
  const run = fuse(drive, { smooth: true });
  assertAtLeast(run.score(0, 5).maxHorizontalM, 5, "the harm done");
  assertAtMost(run.score(20).maxHorizontalM, 1.5, "forward");
  assertAtMost(compare(run.smoothed, drive.poses).maxHorizontalM, 1.5, "smoothed");
});

Deno.test("any one system gives a fix, all together a surer one, and one with no ephemeris is named once", () => {
  const drive = simulated("open-sky", {
    duration_s: 12,
    "sky.systems": [...SYSTEMS],
    "sky.second_band": true,
  });
  const all = fuse(drive);
  assertAtLeast(all.solutions.at(-1).satellites, 25, "satellites used");
  assertAtMost(all.score(5).rmsHorizontalM, 1, "all");
  for (const [system, limitM] of [["galileo", 2], ["beidou", 2], ["glonass", 5]]) {
    const run = fuse(withSystems(drive, [system]));
    assertAtMost(run.score(5).rmsHorizontalM, limitM, system);
    assert.equal(run.score().protectionExceededShare, 0, system);
    assertAtLeast(run.score(5).medianProtectionLevelM, all.score(5).medianProtectionLevelM, system);
  }
  const ephemerides = drive.navigation.ephemerides.filter(({ satellite }) => satellite?.[0] !== "E");
  const { warnings } = fuse({ ...drive, navigation: { ...drive.navigation, ephemerides } }, { untilS: 2 });
  assert.deepEqual(warnings.map(({ message }) => message.split(":")[0]), ["Galileo is left out"]);
});

Deno.test("the smoother's scratch files take under 200 MB an hour, with every sensor and ranges at 10 Hz", () =>
  inScratch((dir) => {
    const settings = settingsFor(PLAIN, { smooth: true });
    const fusion = new Fusion(settings, dir);
    feed(fusion, startsOf(PLAIN, settings));
    assert.equal([...fusion.smoothed()].filter(Boolean).length, PLAIN.epochs.length);
    const bytes = readdirSync(dir).reduce((sum, name) => sum + statSync(join(dir, name)).size, 0);
    console.log(`scratch, MB an hour: ${(bytes / 1e6 * 3600 / 40).toFixed(0)}`);
    assertAtMost(bytes * 3600 / 40, 200e6, "bytes an hour");
  }));
