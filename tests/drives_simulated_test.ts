/** Fusion on simulated drives, where the truth is exact and anything can be made to go wrong. */
import assert from "node:assert/strict";
import { Fusion } from "../fusion/fusion.ts";
import { Navigator } from "../fusion/navigator.ts";
import { L1_WAVELENGTH_M, LIGHT_MPS } from "../gnss/constants.ts";
import { satelliteOf } from "../gnss/satellite.ts";
import { addSeconds } from "../gnss/time.ts";
import { MODELS } from "../proto/defaults.ts";
import { compare } from "../tools/analysis/compare.ts";
import {
  calibration,
  errorAt,
  feed,
  fuse,
  intoS,
  settingsFor,
  simulated,
  spoiled,
  startsOf,
  withSatellites,
} from "./drives.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";

// The car sets off due north after 2 s, and turns from 24 to 29 s and from 39 to 44 s.
const DRIVE = simulated("open-sky", { duration_s: 60, "route.heading_deg": 0 });
const WHEELS = ["wheelFlMps", "wheelFrMps", "wheelRlMps", "wheelRrMps"];
const gone = () => undefined;

Deno.test("every model follows the car in loose and tight coupling, with no false alarm", () => {
  for (const model of MODELS) {
    for (const coupling of ["loose", "tight"]) {
      const run = fuse(DRIVE, { model, coupling, untilS: 45 });
      const score = run.score(10);
      const what = `${model}, ${coupling}`;
      assert.deepEqual(run.warnings, [], what);
      assertAtMost(score.rmsHorizontalM, 1.5, what);
      assertAtMost(score.rmsVelocityMps, 0.1, what);
      assertAtMost(score.rmsHeadingDeg, 1, what);
    }
  }
});

Deno.test("sine and cosine find the heading from any guess, where the small-angle model cannot", () => {
  for (const model of ["wss-sas-2a1g", "ins-pseudo"]) {
    const errorDeg = (settings) =>
      Math.abs(errorAt(DRIVE, fuse(DRIVE, { model, untilS: 17, ...settings }).solutions.at(-1)).headingDeg);
    for (const initialHeadingDeg of [undefined, 0, 10, 90, 180]) {
      assertAtMost(errorDeg({ initialHeadingDeg }), 1, `${model} from ${initialHeadingDeg}°`);
    }
    assertAtMost(errorDeg({ alignment: "small-angle", initialHeadingDeg: 10 }), 1, model);
    assertAtLeast(errorDeg({ alignment: "small-angle", initialHeadingDeg: 180 }), 5, model);
  }
});

Deno.test("a standstill calibrates the gyro, holds the place without GPS, and shows no heading", () => {
  const parked = simulated("open-sky", {
    duration_s: 20,
    "route.legs": [{ stop_s: 30 }, { straight_m: 100 }],
  });
  const run = fuse(parked, { outages: [{ fromS: 5, toS: 99, prns: [] }] });
  const meanDps = parked.readings.reduce((sum, { yawRateDps }) => sum + yawRateDps, 0) /
    parked.readings.length;
  assertNear(calibration(run, "gyro_bias_dps").value, meanDps, 0.02, "gyro bias");
  const [before, after] = [60, -1].map((at) => errorAt(parked, run.solutions.at(at)).positionM);
  assertAtMost(Math.hypot(after[0] - before[0], after[1] - before[1]), 0.02, "creep");
  assert.equal(run.solutions.at(-1).headingDeg, undefined);
});

Deno.test("reversing is followed from a gear, a sign, the accelerometer, or GPS", () => {
  const legs = [{ stop_s: 2 }, { straight_m: 60 }, { reverse_m: 15 }, { straight_m: 200 }];
  const drive = simulated("open-sky", { duration_s: 40, "route.legs": legs });
  assert.ok(drive.readings.some(({ reverse }) => reverse));
  const readings = drive.readings.map((reading) => ({
    ...reading,
    ...Object.fromEntries(WHEELS.map((key) => [key, reading.reverse ? -reading[key] : reading[key]])),
  }));
  const blind = { outages: [{ fromS: 10, toS: 99, prns: [] }] };
  const runs = {
    gear: fuse(drive, blind),
    sign: fuse(spoiled({ ...drive, readings }, ["reverse", "accelForwardMps2"], gone), blind),
    accelerometer: fuse(spoiled(drive, ["reverse"], gone), blind),
    gps: fuse(spoiled(drive, ["reverse", "accelForwardMps2"], gone)),
  };
  // Taken as forwards, the 15 m would leave an error of 30 m.
  for (const [how, run] of Object.entries(runs)) assertAtMost(run.score(10, 30).maxHorizontalM, 4, how);
});

const FAULTS = {
  sticks: (_, first) => first,
  dies: gone,
  jumps: (value, _, __, size) => value + size,
};
const JUMPS = {
  yawRateDps: 4,
  wheelRlMps: 1,
  wheelFrMps: 1,
  steeringWheelDeg: 30,
  accelForwardMps2: 1.5,
  accelLeftMps2: 2,
};

for (const [fault, misread] of Object.entries(FAULTS)) {
  Deno.test(`a sensor that ${fault} is named within 2 s, left out, and taken back`, () => {
    for (const [key, size] of Object.entries(JUMPS)) {
      const drive = spoiled(DRIVE, [key], (...args) => misread(...args, size), 27, 35);
      const apart = drive.readings.find((reading, at) =>
        !(Math.abs(reading[key] - DRIVE.readings[at][key]) < size / 2)
      );
      const disagreesS = apart ? intoS(drive, apart.time) : 27;
      const run = fuse(drive, { untilS: 42 });
      const column = key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
      assert.deepEqual(run.warnings.map(({ message }) => message.split(" ")[0]), [column], key);
      assertAtLeast(run.warnings[0].inputS, 27, key);
      assertAtMost(run.warnings[0].inputS, disagreesS + 2, key);
      assert.ok(
        run.events.some(({ kind, message }) => kind === "sensor-back" && message.includes(column)),
        key,
      );
      assertAtMost(run.score(27).maxHorizontalM, 2, key);
    }
  });
}

Deno.test("a drifting gyro is named, and a wheel that spins for a moment is passed over in silence", () => {
  const drifting = fuse(spoiled(DRIVE, ["yawRateDps"], (value, _, sinceS) => value + sinceS / 2, 10), {
    untilS: 20,
  });
  assert.match(drifting.warnings.find(({ kind }) => kind === "sensor-fault").message, /^yaw_rate_dps/);
  const spinning = fuse(spoiled(DRIVE, ["wheelFlMps"], (value) => value + 3, 15, 15.2), { untilS: 20 });
  assert.deepEqual(spinning.warnings, []);
  assertAtMost(spinning.score(15, 17).rmsVelocityMps, 0.05, "velocity");
});

Deno.test("a sensor of the opposite sign is named and negated", () => {
  for (const key of ["yawRateDps", "steeringWheelDeg", "accelLeftMps2", "accelForwardMps2"]) {
    const run = fuse(spoiled(DRIVE, [key], (value) => -value), { untilS: 45 });
    assert.equal(run.warnings.filter(({ kind }) => kind === "sensor-sign").length, 1, key);
    assert.deepEqual(run.warnings.filter(({ inputS }) => inputS > 30), [], key);
    assertAtMost(run.score(32).rmsHeadingDeg, 1, key);
  }
});

Deno.test("missing speeds are not a standstill, and GPS carries on through a gap in all the sensors", () => {
  for (const keys of [WHEELS, [...WHEELS, ...Object.keys(JUMPS)]]) {
    const score = fuse(spoiled(DRIVE, keys, gone, 20, 38)).score(20);
    assertAtMost(score.maxHorizontalM, 1.5, "position");
    assertAtMost(score.rmsVelocityMps, 0.1, "velocity");
  }
});

Deno.test("one speed a second in whole km/h, with a gyro, is enough", () => {
  const readings = DRIVE.readings.map(({ time, yawRateDps, wheelRlMps, wheelRrMps }, index) => ({
    time,
    yawRateDps,
    speedMps: index % 50 ? undefined : Math.round(1.8 * (wheelRlMps + wheelRrMps)) / 3.6,
  }));
  const run = fuse({ ...DRIVE, readings }, { outages: [{ fromS: 45, toS: 99, prns: [] }] });
  assert.deepEqual(run.warnings, []);
  assertAtMost(run.score(10).maxHorizontalM, 5, "after 200 m without GPS");
});

Deno.test("the sensors' time offset is taken as given, and what is left of it is estimated", () => {
  const late = (byS) => ({
    ...DRIVE,
    readings: DRIVE.readings.map((each) => ({ ...each, time: addSeconds(each.time, byS) })),
  });
  const given = fuse(late(-18), { vehicle: { ...DRIVE.vehicle, sensorTimeOffsetS: 18 } });
  assertNear(calibration(given, "sensor_lag_s").value, 0, 0.02, "lag left");
  assertNear(calibration(fuse(late(0.15)), "sensor_lag_s").value, 0.15, 0.03, "lag");
});

Deno.test("a lever arm that is not given is estimated", () => {
  const run = fuse(DRIVE, { vehicle: {} });
  assertNear(calibration(run, "antenna_forward_m").value, DRIVE.vehicle.antennaForwardM, 0.2, "lever arm");
});

Deno.test("a receiver's clock may jump by a millisecond", () => {
  const epochs = DRIVE.epochs.map((epoch) =>
    intoS(DRIVE, epoch.time) < 20 ? epoch : { ...epoch, time: addSeconds(epoch.time, 1e-3) }
  );
  const drive = withSatellites(
    { ...DRIVE, epochs },
    ({ pseudorangeM }, atS) => ({ pseudorangeM: pseudorangeM + (atS < 20 ? 0 : LIGHT_MPS / 1000) }),
  );
  for (const coupling of ["none", "loose", "tight"]) {
    const run = fuse(drive, { coupling, untilS: 25 });
    assert.deepEqual(run.events.filter(({ kind }) => kind === "clock-jump").length, 1, coupling);
    assertAtMost(run.score(19).maxHorizontalM, 1.5, coupling);
  }
});

Deno.test("an outage is flagged as dead reckoning, stays under the protection level, and is closed by smoothing", () => {
  const run = fuse(DRIVE, { smooth: true, model: "rwss", outages: [{ fromS: 10, toS: 50, prns: [] }] });
  for (const { inputS, solution } of run.results) {
    if (inputS < 10 || inputS > 50.1) assert.equal(solution.deadReckoning, false, `at ${inputS} s`);
    else if (inputS > 12.2 && inputS < 50) {
      assert.deepEqual([solution.deadReckoning, solution.satellites], [true, 0]);
    }
  }
  const smoothed = compare(run.smoothed, DRIVE.poses, { fromS: 10 });
  assert.deepEqual([run.score().protectionExceededShare, smoothed.protectionExceededShare], [0, 0]);
  assertAtMost(smoothed.maxHorizontalM, run.score(10).maxHorizontalM / 2, "smoothed");
});

/** Runs the navigator itself, so that `meddle` can reach it before each epoch's update. */
function navigate(drive, given, meddle) {
  const settings = settingsFor(drive, given);
  const navigator = new Navigator(settings);
  navigator.addNavigation(drive.navigation);
  return startsOf(drive, settings).map(({ observations: { time, satellites }, sensors }) => {
    navigator.advance(time, sensors, 6);
    return navigator.update(meddle(navigator, satellites, intoS(drive, time)) ?? satellites).solution;
  });
}

Deno.test("a filter thrown off recovers, even when the channels then flag every signal as reflected", () => {
  for (
    const [name, by] of [["eastM", 80], ["northM", -2000], ["headingRad", 0.7], ["speedScale", 0.15], [
      "clockDriftMps",
      5,
    ]]
  ) {
    let thrown = false;
    const solutions = navigate(DRIVE, { coupling: "ultra" }, (navigator, satellites, atS) => {
      if (atS >= 20 && !thrown) navigator.memory.car.filter.state[name] += by;
      thrown = atS >= 20;
      return satellites.map((each) => ({
        ...each,
        reflected: Math.abs(each.dopplerHz - navigator.predict(satelliteOf(each))?.dopplerHz.at(-1)) > 4 &&
          atS > 10,
      }));
    });
    const worstM = compare(solutions, DRIVE.poses, { fromS: 20 }).maxHorizontalM;
    if (name !== "clockDriftMps") assertAtLeast(worstM, 1, `the harm done by ${name}`);
    const score = compare(solutions, DRIVE.poses, { fromS: 45 });
    assertAtMost(score.maxHorizontalM, 2, name);
    assertAtMost(score.rmsVelocityMps, 0.1, name);
  }
});

Deno.test("ultra-tight predictions follow the signals through turns without GPS, within their sigmas", () => {
  const misses = [];
  navigate(DRIVE, { coupling: "ultra" }, (navigator, satellites, atS) => {
    // Each second's first epoch keeps the clock in hand; the other nine are predicted from the sensors.
    if (atS < 20 || atS % 1 < 0.05 || atS % 1 > 0.95) return satellites;
    assert.ok(navigator.sensorAided);
    const { prn, dopplerHz, dopplerSigmaHz, pseudorangeM } = satellites.reduce((a, b) =>
      a.cn0Dbhz > b.cn0Dbhz ? a : b
    );
    const predicted = navigator.predict(satelliteOf({ prn }));
    const endHz = predicted.dopplerHz.at(-1);
    const endM = predicted.pseudorangeM - 0.1 * L1_WAVELENGTH_M * predicted.dopplerHz[2];
    const rateMps = (dopplerHz - endHz) * L1_WAVELENGTH_M;
    misses.push([
      rateMps,
      rateMps / Math.hypot(predicted.rateSigmaMps, dopplerSigmaHz * L1_WAVELENGTH_M),
      pseudorangeM - endM,
    ]);
    return [];
  });
  const [rateMps, sigmas, rangeM] = [0, 1, 2].map((at) =>
    Math.hypot(...misses.map((miss) => miss[at])) / Math.sqrt(misses.length)
  );
  assertAtMost(rateMps, 0.05, "range rate");
  assertNear(sigmas, 0.8, 0.5, "range rate in sigmas");
  assertAtMost(rangeM, 1.5, "range");
});

Deno.test("a run resumed from a checkpoint gives the same results, smoothed ones too", () => {
  const drive = spoiled(DRIVE, ["yawRateDps"], (value) => value + 5, 11, 14);
  for (const coupling of ["none", "loose", "tight"]) {
    const settings = settingsFor(drive, { coupling, smooth: true });
    const starts = startsOf(drive, settings).slice(0, 200);
    const dir = Deno.makeTempDirSync({ prefix: "tightrope-test-" });
    const rest = (
      fusion,
    ) => [feed(fusion, starts.slice(123)).map((result) => ({ ...result, timing: undefined })), [
      ...fusion.smoothed(),
    ]];
    const whole = new Fusion(settings, dir);
    feed(whole, starts.slice(0, 123));
    const checkpoint = whole.checkpoint();
    const expected = rest(whole);
    assert.deepEqual(rest(new Fusion(settings, dir, checkpoint)), expected, coupling);
    Deno.removeSync(dir, { recursive: true });
  }
});

Deno.test("values that are not numbers, and repeated epochs, do no harm", () => {
  const junk = [NaN, Infinity, -1e30];
  const drive = withSatellites(
    spoiled(DRIVE, [...WHEELS, "yawRateDps"], (_, __, sinceS) => junk[Math.round(sinceS * 50) % 3], 12, 12.5),
    ({ prn }, atS) =>
      atS > 14 && atS < 15
        ? {
          [["pseudorangeM", "dopplerHz", "cn0Dbhz", "pseudorangeSigmaM"][prn % 4]]:
            junk[Math.round(atS * 10) % 3],
        }
        : {},
  );
  drive.epochs.splice(170, 0, drive.epochs[169]);
  assertAtMost(fuse(drive, { untilS: 25 }).score(10).maxHorizontalM, 1.5, "position");
});

Deno.test("an ionosphere that arrives late is taken up within seconds", () => {
  const byDay = simulated("open-sky", { duration_s: 25, seed: 2 });
  const without = { ...byDay, navigation: { ...byDay.navigation, ionosphere: undefined } };
  const heightsM = (solutions) => [190, 240].map((at) => solutions[at].position.heightM);
  const late = heightsM(navigate(without, {}, (navigator, _, atS) => {
    if (atS >= 20) navigator.addNavigation({ ephemerides: [], ionosphere: byDay.navigation.ionosphere });
  }));
  const always = heightsM(fuse(byDay).solutions);
  assertAtLeast(Math.abs(late[0] - always[0]), 1.5, "the height's error without it");
  assertNear(late[1], always[1], 1, "the height 4 s after it");
});
