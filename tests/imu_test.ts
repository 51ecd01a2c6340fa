/** The full inertial model, on real six-axis IMUs and on simulated ones. docs/imu.md quotes what it prints. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { readSensorCsv } from "../datasets/csv/sensors.ts";
import { sensorCsvWriter } from "../datasets/csv/writers.ts";
import { openRecording } from "../datasets/open.ts";
import { writeAll } from "../datasets/text/output.ts";
import { Fusion } from "../fusion/fusion.ts";
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { ecefToEnu, scale } from "../gnss/frames.ts";
import { aidingSpan } from "../kernel/aiding.ts";
import { FORCE_KEYS, IMU_KEYS, RATE_KEYS } from "../proto/defaults.ts";
import { EpochStart } from "../proto/messages.ts";
import { compare, percentile } from "../tools/analysis/compare.ts";
import { openInput } from "../tools/pipeline/input.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { sourceOf } from "../tools/pipeline/source.ts";
import { startServer } from "../tools/serve/client.ts";
import { bodyAxes } from "../tools/simulator/car.ts";
import { inScratch, tightrope } from "./cli.ts";
import {
  between,
  calibration,
  driftsPercent,
  eventsOf,
  feed,
  fuse,
  inMemory,
  intoS,
  settingsFor,
  simulated,
  spoiled,
  startsOf,
} from "./drives.ts";
import { newPath } from "./files.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { openDrive } from "./real_drives.ts";
import { converse } from "./sessions.ts";
import { assertSameResults, resultsOf } from "./short_drive.ts";

const outage = (fromS, toS) => ({ fromS, toS, prns: [], satellites: [] });
const boulder = (name) => dataPath("drives", "boulder", name);
const listed = (values) => values.map((value) => value.toFixed(2)).join(", ");

/** As an IMU would read that is turned by these three angles. */
function turned(readings, anglesDeg) {
  const axes = bodyAxes(scale(anglesDeg, RAD_PER_DEG));
  return readings.map((reading) => {
    const values = [FORCE_KEYS, RATE_KEYS].flatMap((keys) =>
      ecefToEnu(axes, keys.map((key) => reading[key]))
    );
    return { ...reading, ...Object.fromEntries(IMU_KEYS.map((key, at) => [key, values[at]])) };
  });
}

function imuAlone(drive) {
  const own = (reading) => Object.fromEntries(["time", ...IMU_KEYS].map((key) => [key, reading[key]]));
  return { ...drive, readings: drive.readings.map(own) };
}

function sixAxes(durationS, imu = {}, more = {}) {
  return simulated("open-sky", {
    duration_s: durationS,
    observation_rate_hz: 5,
    imu: { six_axes: true, ...imu },
    ...more,
  });
}

function assertMount(run, anglesDeg) {
  ["roll", "pitch", "yaw"].forEach((name, at) => {
    const { value, sigma } = calibration(run, `imu_${name}_deg`);
    assertAtMost(sigma, 1.5, name);
    assertNear(value, anglesDeg[at], 3 * sigma, name);
  });
}

// It turns from 24 to 29 s and from 39 to 44 s, and stands from 90 to 95 s.
const DRIVE = sixAxes(110, {}, { seed: 4 });

dataTest(
  "Boulder's ten outages end within 8 m, with a median of 3 m, however the IMU is turned",
  async () => {
    const recording = await openRecording(boulder("fixes.nmea"), {
      sensors: boulder("imu.csv"),
      reference: boulder("reference.csv"),
    });
    const drive = inMemory(recording);
    const outages = Array.from({ length: 10 }, (_, at) => outage(85 + 45 * at, 100 + 45 * at));
    const settings = settingsFor(drive, { coupling: "loose", outages });
    for (
      const readings of [
        drive.readings,
        turned(drive.readings, [200, 35, 140]),
        turned(drive.readings, [0, 90, 0]),
      ]
    ) {
      const source = sourceOf({ origin: "a test", sensors: () => readings }, settings);
      const starts = [...recording.fixes()].map((fix, epoch) => ({
        ...EpochStart.create({ epoch }),
        fix,
        ...source.aidingUntil(aidingSpan(fix.time, settings).until),
      }));
      const results = feed(new Fusion(settings, ""), starts);
      const solutions = results.map(({ solution }) => solution);
      const worstM = outages.map((span) => compare(solutions, drive.poses, span).maxHorizontalM);
      console.log(`largest errors, m: ${listed(worstM)}`);
      assertAtMost(percentile(worstM, 0.5), 3, "median");
      assertAtMost(Math.max(...worstM), 8, "worst");
      assert.equal(compare(solutions, drive.poses).protectionExceededShare, 0);
      assert.deepEqual(results.flatMap(({ events }) => events).filter(({ warning }) => warning), []);
    }
  },
);

dataTest("outages of a minute through Tokyo drift by a median of at most 0.5 %", async () => {
  // Of the starts at every 30 s of driving, those that have a reference at both ends.
  const startsS = [140, 410, 440, 470, 500, 530, 560, 590, 620, 650, 680, 710, 740];
  const drifts = driftsPercent(await openDrive("tokyo", undefined, "imu.csv"), startsS, 60);
  console.log(`drifts, %: ${listed(drifts)}`);
  assertAtMost(percentile(drifts, 0.5), 0.5, "median drift");
});

dataTest(
  "a turned IMU's units are left alone where they are right, and put right where they are not",
  async () => {
    const readings = turned([...readSensorCsv(boulder("imu.csv"))()].slice(0, 20_000), [
      20,
      80,
      -100,
    ]);
    for (const [perMps2, perDps, warnings] of [[1, 1, 0], [1 / 9.80665, RAD_PER_DEG, 6]]) {
      const sensors = newPath("imu.csv");
      const inUnits = spoiled(
        spoiled({ readings, epochs: readings }, FORCE_KEYS, (value) => value * perMps2),
        RATE_KEYS,
        (value) => value * perDps,
      );
      writeAll(sensorCsvWriter(sensors), inUnits.readings);
      const recording = await openInput(boulder("fixes.nmea"), { sensors });
      const [first] = recording.sensors();
      assert.equal(recording.warnings.length, warnings, recording.warnings.join("\n"));
      for (const key of IMU_KEYS) assertNear(first[key], readings[0][key], 0.005, key);
    }
  },
);

Deno.test("a shaken, late IMU's mount, place and lag are found, with wheels and without", () => {
  const imu = {
    mounting_deg: [170, 40, -100],
    position_m: [1.2, 0.3, 1],
    vibration_mps2: 0.3,
    vibration_dps: 2,
  };
  const drive = sixAxes(90, imu, { faults: { sensor_lag_s: 0.4 } });
  for (const run of [drive, imuAlone(drive)].map((each) => fuse(each))) {
    assert.deepEqual(run.warnings, []);
    assertMount(run, imu.mounting_deg);
    assertNear(calibration(run, "imu_forward_m").value, 1.2, 0.3);
    assertNear(calibration(run, "sensor_lag_s").value, 0.4, 0.03);
    assertAtMost(run.score(60).rmsHeadingDeg, 0.5);
  }
});

Deno.test("with no wheels and no satellites, the IMU brings the car to a stop and holds it there", () => {
  const run = fuse(imuAlone(DRIVE), { outages: [outage(78, 110)] });
  const standing = run.solutions.filter(({ time }) => Math.abs(intoS(DRIVE, time) - 92.5) < 2);
  // Twice the sigma with which it is held. By then the IMU alone would have it creep at 0.2 m/s.
  for (const { velocityMps: { east, north } } of standing) assertAtMost(Math.hypot(east, north), 0.06);
  assertAtMost(run.score(78, 95).maxHorizontalM, 3);
  assert.equal(run.score().protectionExceededShare, 0);
});

Deno.test("a checkpoint of the full inertial model changes nothing, and the smoother closes its outage", () => {
  const drive = between(imuAlone(DRIVE), 0, 75);
  const given = { outages: [outage(35, 65)], smooth: true };
  const run = fuse(drive, given);
  const settings = settingsFor(drive, { ...given, smooth: false });
  const starts = startsOf(drive, settings);
  const first = new Fusion(settings, "");
  feed(first, starts.slice(0, 150));
  const resumed = feed(new Fusion(settings, "", first.checkpoint()), starts.slice(150));
  assert.deepEqual(resumed.at(-1).solution, run.solutions.at(-1));
  const smoothed = compare(run.smoothed, drive.poses, { fromS: 35, toS: 65 });
  assertAtMost(smoothed.maxHorizontalM, run.score(35, 65).maxHorizontalM / 2);
  assert.equal(smoothed.protectionExceededShare, 0);
});

Deno.test("a column that runs the wrong way for right-handed axes is named", () => {
  for (const [key, name] of [["pitchRateDps", "pitch_rate_dps"], ["accelLeftMps2", "accel_left_mps2"]]) {
    const run = fuse(spoiled(DRIVE, [key], (value) => -value), { untilS: 80 });
    assert.deepEqual(eventsOf(run, "sensor-sign").map(({ message }) => message.split(" ")[0]), [name]);
    assertMount(run, [0, 0, 0]);
  }
});

Deno.test("while an axis is silent the car is dead reckoned, and after a knock the mount is found again", () => {
  const silent = fuse(spoiled(DRIVE, ["rollRateDps"], () => undefined, 30, 45), { untilS: 60 });
  assert.deepEqual(silent.warnings.map(({ message }) => message.split(" ")[0]), ["roll_rate_dps"]);
  assertAtMost(silent.score(15).maxHorizontalM, 2);
  // A car that heads 60° is turned by 30° to the left of one that heads east.
  const readings = [...DRIVE.readings.slice(0, 1750), ...turned(DRIVE.readings.slice(1750), [60, 20, 0])];
  const knocked = fuse({ ...DRIVE, readings });
  assertAtLeast(eventsOf(knocked, "sensor-fault").length, 1);
  assertMount(knocked, [0, -20, 30]);
});

Deno.test("a car that backs out first is found to face forwards once it gathers speed", () => {
  const legs = [{ stop_s: 5 }, { reverse_m: 30 }, { turn_deg: 90, radius_m: 9 }, { straight_m: 400 }];
  const run = fuse(imuAlone(sixAxes(55, {}, { seed: 6, route: { legs } })));
  assertMount(run, [0, 0, 0]);
  assertAtMost(run.score(45).rmsHeadingDeg, 1);
});

Deno.test("on ice, spinning wheels and slides are no faults, with wheels and without", () => {
  const drive = sixAxes(60, {}, { seed: 2, route: { friction: 0.15 } });
  for (const run of [drive, imuAlone(drive)].map((each) => fuse(each))) {
    assert.deepEqual(run.warnings, []);
    assert.equal(run.score().protectionExceededShare, 0);
  }
});

Deno.test("a session's six axes bring in the full model, and its archive replays to the same bytes", () =>
  inScratch(async (dir) => {
    await using server = await startServer(["--record", dir]);
    const mountDeg = [170, 40, -100];
    const drive = sixAxes(60, { mounting_deg: mountDeg });
    const requests = startsOf(drive, settingsFor(drive)).flatMap(({ navigation, sensors, observations }) => [
      ...navigation ? [{ navigation }] : [],
      { sensors, observations },
    ]);
    const settings = { vehicle: drive.vehicle };
    const session = await converse(server.address, { settings }, requests, { credits: 8 });
    const results = session.results();
    assertMount({ solutions: results.flatMap(({ solution }) => solution ?? []) }, mountDeg);

    const recording = await openInput(join(dir, session.responses[0].opened.recording), {});
    assertSameResults(await resultsOf({ recording, settings: chooseSettings(recording, {}) }), results);
  }));

Deno.test("--model ins-full says which axes the sensors lack", async () => {
  const { status, stderr } = await tightrope([
    "run",
    "open-sky",
    "--duration",
    "1",
    "--model",
    "ins-full",
    "--out",
    newPath("out"),
  ]);
  assert.equal(status, 2);
  assert.match(stderr, /no accel_up_mps2, roll_rate_dps, pitch_rate_dps/);
});
