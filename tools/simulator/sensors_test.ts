import assert from "node:assert/strict";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../gnss/constants.ts";
import { wrapRad } from "../../gnss/frames.ts";
import { secondsBetween } from "../../gnss/time.ts";
import { assertAtLeast, assertAtMost, assertNear } from "../../tests/near.ts";
import { simulate } from "./simulate.ts";

const FINE = Object.fromEntries(
  ["wheel_noise_mps", "wheel_scale_error", "steering_noise_deg", "gyro_noise_dps", "gyro_bias_dps"]
    .concat("accel_noise_mps2", "accel_bias_mps2").map((key) => [key, 1e-6]),
);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const sigma = (values, centre = mean(values)) =>
  Math.sqrt(mean(values.map((value) => (value - centre) ** 2)));

Deno.test("in a steady left bend, every sensor says left", () => {
  const legs = [{ turn_deg: 720, radius_m: 40, speed_mps: 10 }];
  const simulation = simulate(loadScenario("open-sky", { vehicle: FINE, route: { legs, grade_percent: 0 } }));
  // Halfway round, where the radius is least.
  const reading = [...simulation.sensors()][53 * 50];
  const { rollDeg } = [...simulation.reference()][530];
  assertNear(reading.yawRateDps, 10 / 40 / RAD_PER_DEG, 0.4);
  assertNear(reading.accelLeftMps2, 10 ** 2 / 40 + GRAVITY_MPS2 * Math.sin(rollDeg * RAD_PER_DEG), 0.1);
  assertNear(reading.wheelRrMps - reading.wheelRlMps, 1.6 * 10 / 40, 0.08);
  assertNear(reading.steeringWheelDeg, 15 * (Math.atan(2.7 / 40) / RAD_PER_DEG + 0.5), 6);
  assertAtLeast(reading.wheelFrMps, reading.wheelFlMps);
});

Deno.test("fine sensors at the axle follow the reference of an antenna that is far from it", () => {
  const vehicle = { ...FINE, antenna_forward_m: 2.5, antenna_left_m: 0.6, antenna_up_m: 1.5 };
  const simulation = simulate(loadScenario("open-sky", { vehicle }));
  const readings = [...simulation.sensors()];
  const poses = [...simulation.reference()];
  assert.ok(readings.some(({ reverse }) => reverse));
  const errors = poses.slice(1, -1).map((pose, at) => {
    const reading = readings[5 * (at + 1)];
    assertNear(secondsBetween(reading.time, pose.time), 0, 1e-9);
    const yawRadS = -wrapRad((poses[at + 2].headingDeg - poses[at].headingDeg) * RAD_PER_DEG) / 0.2;
    const { east, north } = pose.velocityMps;
    const headingRad = pose.headingDeg * RAD_PER_DEG;
    const axleMps = east * Math.sin(headingRad) + north * Math.cos(headingRad) + 0.6 * yawRadS;
    const wheelsMps = (reading.wheelRlMps + reading.wheelRrMps) / (reading.reverse ? -2 : 2);
    return [wheelsMps - axleMps, reading.yawRateDps - yawRadS / RAD_PER_DEG];
  });
  assertAtMost(sigma(errors.map(([speed]) => speed), 0), 0.06, "speed error");
  assertAtMost(sigma(errors.map(([, yaw]) => yaw), 0), 0.2, "yaw rate error");
});

Deno.test("over many seeds, a gyro at rest has the bias and the noise of its grade", () => {
  const runs = Array.from({ length: 60 }, (_, seed) => {
    const { sensors } = simulate(loadScenario("open-sky", { seed, duration_s: 4, "route.speed_mps": 0 }));
    return [...sensors()].map(({ yawRateDps }) => yawRateDps);
  });
  assertNear(sigma(runs.map(mean), 0), 0.5, 0.13, "bias");
  assertNear(mean(runs.map((run) => sigma(run))), 0.29, 0.01, "noise");
});

Deno.test("the sensors' time offset is what must be added to their stamps", () => {
  const { sensors, start } = simulate(loadScenario("open-sky", { "vehicle.sensor_time_offset_s": 0.25 }));
  const [first] = sensors();
  assertNear(secondsBetween(start, first.time), 0.25, 1e-9);
});

Deno.test("in a steady left bend, an IMU on its side reads the turn and gravity on its second axis", () => {
  const route = { legs: [{ turn_deg: 720, radius_m: 40, speed_mps: 10 }], grade_percent: 0 };
  // Rolled right side down, so its second axis points up and its third to the right.
  const imu = { six_axes: true, mounting_deg: [90, 0, 0], position_m: [2, 0, 0] };
  const [plain, turned] = [{}, imu].map((imu) =>
    [...simulate(loadScenario("open-sky", { duration_s: 60, vehicle: FINE, route, imu })).sensors()][53 * 50]
  );
  assertNear(turned.pitchRateDps, 10 / 40 / RAD_PER_DEG, 0.5);
  assertNear(turned.accelLeftMps2, GRAVITY_MPS2, 0.3);
  assertNear(turned.accelUpMps2, -plain.accelLeftMps2, 0.15);
  // Ahead of the axle, it is pulled back towards the centre of the turn.
  assertNear(turned.accelForwardMps2 - plain.accelForwardMps2, -2 * (10 / 40) ** 2, 0.02);
});

Deno.test("six axes leave the other readings as they were, and vibration has its stated size", () => {
  const readingsWith = (
    imu,
  ) => [
    ...simulate(
      loadScenario("open-sky", {
        duration_s: 40,
        route: { speed_mps: 10, legs: [{ straight_m: 1000 }] },
        imu,
      }),
    ).sensors(),
  ];
  const [plain, six, shaken] = [{}, { six_axes: true }, { six_axes: true, vibration_dps: 5 }].map(
    readingsWith,
  );
  assert.deepEqual(six.map(({ accelUpMps2: _, rollRateDps: __, pitchRateDps: ___, ...rest }) => rest), plain);
  const addedDps = shaken.map(({ pitchRateDps }, at) => pitchRateDps - six[at].pitchRateDps).slice(1000);
  assertNear(sigma(addedDps), 5, 0.5);
});
