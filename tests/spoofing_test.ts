/** A simulated spoofer and repeater against the car's sensors, and sound drives that must raise no alarm. */
import assert from "node:assert/strict";
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { WHEEL_KEYS } from "../fusion/car/sensors.ts";
import { ecefToEnu, enuAxes, geodeticToEcef, subtract } from "../gnss/frames.ts";
import { compare } from "../tools/analysis/compare.ts";
import { placeOf, sightingsOf, storeOf } from "../tools/pipeline/point_fix.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { errorAt, eventsOf, fuse, intoS, simulated, spoiled } from "./drives.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { resultsOf } from "./short_drive.ts";

const [FROM_S, TO_S] = [45, 80];

function spoofed(spoofer) {
  return simulated("open-sky", {
    duration_s: 95,
    observation_rate_hz: 2,
    spoofer: { from_s: FROM_S, to_s: TO_S, ...spoofer },
  });
}

function withSpeedAndGyro(drive) {
  const readings = drive.readings.map(({ time, wheelRlMps, wheelRrMps, yawRateDps }) => ({
    time,
    speedMps: (wheelRlMps + wheelRrMps) / 2,
    yawRateDps,
  }));
  return { ...drive, readings };
}

Deno.test("the ranges alone put the antenna where the spoofer or the repeater would have it", () => {
  const placedM = (spoofer, truthS) => {
    const { epochs, navigation, poses } = spoofed({ ...spoofer, jamming_db: 60 });
    const { time, satellites } = epochs[2 * (TO_S - 1)];
    const ecefM = placeOf(sightingsOf(satellites, time, storeOf(navigation)), time);
    const { position } = poses[10 * truthS];
    return ecefToEnu(enuAxes(position), subtract(ecefM, geodeticToEcef(position)));
  };
  for (
    const [spoofer, truthS, eastM, northM] of [
      [{ kind: "jump" }, TO_S - 1, 200, 0],
      [{ kind: "drag", drag_s: 68, towards_deg: 0 }, TO_S - 1, 0, 100],
      [{ kind: "repeater", towards_deg: 270 }, FROM_S, -200, 0],
    ]
  ) {
    const [east, north] = placedM(spoofer, truthS);
    assertAtMost(Math.hypot(east - eastM, north - northM), 5, spoofer.kind);
  }
});

for (
  const [what, driveOf, withinS, given] of [
    ["a jump", () => spoofed({ kind: "jump" }), 3, { smooth: true }],
    ["a jump, against a speed and a gyro alone", () => withSpeedAndGyro(spoofed({ kind: "jump" })), 3],
    ["a repeater", () => spoofed({ kind: "repeater" }), 3],
    ["a repeater beside the road", () => spoofed({ kind: "repeater", distance_m: 10 }), 10],
    ["a drag-off", () => spoofed({ kind: "drag", drag_s: 60 }), 25],
    ["a drag-off, in loose coupling", () => spoofed({ kind: "drag", drag_s: 60 }), 25, { coupling: "loose" }],
  ]
) {
  Deno.test(`${what} is named, the car is dead reckoned through it, and the true signals are taken back`, () => {
    const drive = driveOf();
    const run = fuse(drive, given);
    const [[found, ...again], [gone]] = ["spoofing", "spoofing-gone"].map((kind) => eventsOf(run, kind));
    assert.deepEqual(again, []);
    assertNear(found.inputS, FROM_S + withinS / 2, withinS / 2, "found");
    assertNear(gone.inputS, TO_S + 3, 3, "gone");
    for (const solution of run.solutions) {
      const atS = intoS(drive, solution.time);
      if (atS < found.inputS + 0.1 || atS > TO_S) continue;
      assert.ok(solution.deadReckoning, `at ${atS} s`);
      const [eastM, northM] = errorAt(drive, solution).positionM;
      // About 2 % of the distance since the spoofing began.
      assertAtMost(Math.hypot(eastM, northM), Math.min(10, solution.protectionLevelM), `at ${atS} s`);
    }
    assertAtMost(run.score(TO_S + 10).rmsHorizontalM, 1.5);
    if (given?.smooth) assertAtMost(compare(run.smoothed, drive.poses, { fromS: 15 }).maxHorizontalM, 10);
  });
}

Deno.test("a gyro that drifts off is not taken for a drag-off, with or without the wheels to check it", () => {
  const drive = spoiled(spoofed({ kind: "none" }), ["yawRateDps"], (dps) => dps + 1, FROM_S);
  for (const each of [drive, withSpeedAndGyro(drive)]) assert.deepEqual(eventsOf(fuse(each), "spoofing"), []);
});

Deno.test("wheels that all begin to read high at once are not taken for a drag-off", () => {
  const drive = spoiled(spoofed({ kind: "none" }), WHEEL_KEYS, (mps) => 1.1 * mps, FROM_S);
  assert.deepEqual(eventsOf(fuse(drive), "spoofing"), []);
});

for (
  const [what, durationS, spoofer] of [
    ["drags the channels off", 50, { kind: "drag", drag_s: 40, jamming_db: 40, power_db: 0 }],
    ["jumps, and beats against the true signals,", 38, { kind: "jump" }],
  ]
) {
  Deno.test(`on samples, a spoofer that ${what} is named`, async () => {
    const recording = simulate(builtInScenario("open-sky", {
      duration_s: durationS,
      front_end: { format: "ci1", rate_hz: 2.6e6 },
      "sky.max_satellites": 8,
      "assistance.ephemeris": true,
      spoofer: { from_s: 32, ...spoofer },
    }));
    const results = await resultsOf({ recording, settings: chooseSettings(recording, {}) });
    const [found] = results.flatMap(({ events }) => events).filter(({ kind }) => kind === "spoofing");
    assertAtLeast(found.inputS, 32);
    const solutions = results.flatMap(({ solution }) => solution ?? []);
    assertAtMost(compare(solutions, recording.reference(), { fromS: found.inputS + 0.1 }).maxHorizontalM, 10);
  });
}
