import assert from "node:assert/strict";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { GRAVITY_MPS2, LIGHT_MPS, RAD_PER_DEG } from "../../gnss/constants.ts";
import { secondsBetween } from "../../gnss/time.ts";
import { assertAtMost, assertNear } from "../../tests/near.ts";
import { TICK_HZ } from "./car.ts";
import { DrivenSimulation } from "./driven.ts";
import { receiverClock } from "./faults.ts";
import { simulate } from "./simulate.ts";

const scenarioWith = (faults, more) =>
  loadScenario("open-sky", { output: "observations", duration_s: 10, faults, ...more });
const simulated = (faults, more) => simulate(scenarioWith(faults, more));
const rms = (values) => Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / values.length);

Deno.test("a clock step moves every range and the time tag alike, and no Doppler", () => {
  const sound = [...simulated({}).observations()];
  const faults = { clock_steps: [[2, 299_792.458], [5, -7]], clock_step_m: 30, clock_step_every_s: 4 };
  const stepped = [...simulated(faults).observations()];
  for (const [at, stepM] of [[19, 0], [20, 299_792.458], [40, 299_822.458], [99, 299_845.458]]) {
    assertNear(secondsBetween(stepped[at].time, sound[at].time), stepM / LIGHT_MPS, 2e-10);
    stepped[at].satellites.forEach(({ pseudorangeM, dopplerHz }, index) => {
      assertNear(pseudorangeM - sound[at].satellites[index].pseudorangeM, stepM, 1e-6);
      assert.equal(dopplerHz, sound[at].satellites[index].dopplerHz);
    });
  }
});

Deno.test("a wandering crystal's drift spreads as an integrated Gauss-Markov process, and its bias follows", () => {
  const [spanS, memoryS, sigmaMps2] = [60, 120, 0.1];
  const scenario = scenarioWith({ clock_wander_mps2: sigmaMps2 });
  const changesMps = Array.from({ length: 200 }, (_, seed) => {
    const clocks = receiverClock({ ...scenario, seed }).take(spanS * TICK_HZ).toArray();
    const sweptM = clocks.slice(1).reduce((sum, { driftMps }, at) => sum + driftMps + clocks[at].driftMps, 0);
    assertNear(clocks.at(-1).biasM, sweptM / 2 / TICK_HZ, 0.01);
    return clocks.at(-1).driftMps - clocks[0].driftMps;
  });
  const ratio = spanS / memoryS;
  const expectedMps = sigmaMps2 * memoryS * Math.sqrt(2 * (ratio - 1 + Math.exp(-ratio)));
  // Three sigma of 200 draws.
  assertNear(rms(changesMps) / expectedMps, 1, 0.15);
});

Deno.test("missing epochs leave the others, and the sensors, as they were", () => {
  const [sound, cut] = [{}, { missing_epochs: [[3, 5]] }].map((faults) => simulated(faults));
  assert.deepEqual([...cut.observations()], [...sound.observations()].toSpliced(30, 20));
  assert.deepEqual([...cut.sensors()], [...sound.sensors()]);
});

Deno.test("a late sensor reads what was true that long ago, and the others are on time", () => {
  const more = { duration_s: 30, "vehicle.wheel_noise_mps": 1e-6 };
  const sound = [...simulated({}, more).sensors()];
  const late = [...simulated({ wheel_lag_s: 0.64 }, more).sensors()];
  const allLate = [...simulated({ sensor_lag_s: 0.01, wheel_lag_s: 0.64 }, more).sensors()];
  for (let at = 200; at < sound.length; at++) {
    assertNear(late[at].wheelRlMps, sound[at - 32].wheelRlMps, 1e-4);
    assertNear(allLate[at].wheelRlMps, (sound[at - 32].wheelRlMps + sound[at - 33].wheelRlMps) / 2, 1e-4);
    assert.deepEqual([late[at].time, late[at].yawRateDps], [sound[at].time, sound[at].yawRateDps]);
  }
  for (const key of ["yawRateDps", "steeringWheelDeg", "accelLeftMps2", "accelForwardMps2"]) {
    assert.notDeepEqual(allLate.map((row) => row[key]), sound.map((row) => row[key]));
  }
});

Deno.test("a ramp lifts the car by its length times the sine, and the accelerometer feels gravity", () => {
  const more = { duration_s: 40, route: { grade_percent: 0, speed_mps: 10, legs: [{ straight_m: 1000 }] } };
  const [flat, ramp] = [{}, { ramps: [[20, 8, 60]] }].map((faults) => simulated(faults, more));
  const poses = [...ramp.reference()];
  const sine = Math.sin(8 * RAD_PER_DEG);
  assertAtMost(Math.abs(poses[199].pitchDeg), 0.01);
  assertNear(poses[221].pitchDeg, 8, 0.01);
  assertNear(poses[399].position.heightM - poses[199].position.heightM, 60 * sine, 0.05);
  const [level, climbing] = [flat, ramp].map(({ sensors }) => [...sensors()][24 * TICK_HZ].accelForwardMps2);
  // The accelerometer's scale is off by 1 %, one sigma.
  assertNear(climbing - level, GRAVITY_MPS2 * sine, 0.05);
});

Deno.test("a soft car dives under braking", () => {
  const route = { grade_percent: 0, legs: [{ straight_m: 150 }, { stop_s: 60 }] };
  const poses = [...simulated({ dive_deg_per_g: 6 }, { duration_s: 25, route }).reference()];
  assertNear(Math.min(...poses.map(({ pitchDeg }) => pitchDeg)), -(2 + 6) * 2.4 / GRAVITY_MPS2, 0.1);
});

Deno.test("a wrong vehicle file changes what the receiver is told, and not the car", () => {
  const [exact, wrong] = [{}, { vehicle_error_percent: 3 }].map((faults) => simulated(faults));
  for (const key of ["wheelbaseM", "trackM", "steeringRatio", "antennaUpM"]) {
    assertNear(Math.abs(wrong.vehicle[key] / exact.vehicle[key] - 1), 0.03, 1e-9);
  }
  assert.deepEqual([...wrong.sensors()], [...exact.sensors()]);
});

Deno.test("a fault that cannot apply is refused by name", () => {
  for (const faults of [{ clock_steps: [[1, 30]] }, { clock_step_m: 30 }, { missing_epochs: [[1, 2]] }]) {
    const message = new RegExp(`faults.${Object.keys(faults)[0]} needs output = "observations"`);
    assert.throws(() => loadScenario("open-sky", { faults }), { name: "InputError", message });
  }
  const [first] = simulated({}).reference();
  assert.throws(() => new DrivenSimulation(scenarioWith({ ramps: [[1, 8, 50]] }), first), /send the pitch/);
});
