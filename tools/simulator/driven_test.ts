import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { builtInScenario } from "../../datasets/scenarios/load.ts";
import { addSeconds } from "../../gnss/time.ts";
import { assertAtLeast, assertAtMost, assertNear } from "../../tests/near.ts";
import { DrivenSimulation } from "./driven.ts";
import { simulate } from "./simulate.ts";
import { allBytes } from "./test_correlator.ts";

function redrive(name, overrides, told = (pose) => pose) {
  const scenario = builtInScenario(name, overrides);
  const simulation = simulate(scenario);
  const [first, ...poses] = [...simulation.reference()].map(told);
  const world = new DrivenSimulation(scenario, first);
  return { simulation, steps: poses.map((pose) => world.push(pose)) };
}

function rmsApart(found, expected, key) {
  assert.equal(found.length, expected.length);
  return Math.sqrt(
    found.reduce((sum, row, at) => sum + (row[key] - expected[at][key]) ** 2, 0) / found.length,
  );
}

Deno.test("poses a tenth of a second apart give an epoch each, of the signal that their route gives", async () => {
  const { simulation, steps } = redrive("open-sky", { duration_s: 4 });
  assert.ok(steps.every(({ samples }) => samples.length === 800_000));
  const found = Buffer.concat(steps.map(({ samples }) => samples));
  const expected = await allBytes(simulation);
  assertAtMost(expected.reduce((sum, byte, at) => sum + (byte !== found[at]), 0) / expected.length, 0.02);
});

Deno.test("poses give Galileo's and QZSS's signals too", async () => {
  const keys = { duration_s: 0.5, place: [35.68, 139.77, 40], "sky.systems": ["galileo", "qzss"] };
  const { simulation, steps } = redrive("open-sky", keys);
  const found = Buffer.concat(steps.map(({ samples }) => samples));
  const expected = await allBytes(simulation);
  assertAtMost(expected.reduce((sum, byte, at) => sum + (byte !== found[at]), 0) / expected.length, 0.02);
});

for (
  const [what, told, yawDps, accelMps2] of [
    ["whole poses", (pose) => pose, 0.1, 0.1],
    [
      "positions and headings",
      ({ time, position, headingDeg }) => ({ time, position, headingDeg }),
      0.1,
      0.4,
    ],
    ["positions alone", ({ time, position }) => ({ time, position }), 1.5, 0.4],
  ]
) {
  Deno.test(`${what} give the sensor readings of their route, through its reverse`, () => {
    const vehicle = { antenna_forward_m: 0, antenna_up_m: 0 };
    const { simulation, steps } = redrive(
      "open-sky",
      { output: "observations", duration_s: 180, vehicle },
      told,
    );
    const found = steps.flatMap(({ sensors }) => sensors);
    const expected = [...simulation.sensors()];
    assertAtLeast(found.filter(({ reverse }) => reverse).length, 200);
    assertAtMost(rmsApart(found, expected, "reverse"), 0.05);
    assertAtMost(rmsApart(found, expected, "wheelRlMps"), 0.05);
    assertAtMost(rmsApart(found, expected, "yawRateDps"), yawDps);
    assertAtMost(rmsApart(found, expected, "accelForwardMps2"), accelMps2);
  });
}

Deno.test("a city grows along a road that is not known beforehand, as deep as along a route", () => {
  const { simulation, steps } = redrive("canyon", { output: "observations" });
  const strongShare = (epochs) =>
    epochs.slice(420).flatMap(({ satellites }) => satellites).filter(({ cn0Dbhz }) => cn0Dbhz > 40).length /
    epochs.slice(420).length / epochs[0].satellites.length;
  const driven = strongShare(steps.flatMap(({ observations }) => observations));
  assertNear(driven, strongShare([...simulation.observations()]), 0.12);
});

Deno.test("a pose that makes no sense is refused by name, and the drive goes on", () => {
  const scenario = builtInScenario("open-sky");
  const [first, second] = simulate(scenario).reference();
  const world = new DrivenSimulation(scenario, first);
  for (
    const [change, message] of [
      [{ position: undefined }, /needs a time and a position/],
      [{ headingDeg: NaN }, /heading_deg must be/],
      [{ time: first.time }, /after the one before/],
      [{ time: addSeconds(first.time, 60) }, /after the one before/],
    ]
  ) assert.throws(() => world.push({ ...second, ...change }), { name: "InputError", message });
  assert.deepEqual(world.push(second), new DrivenSimulation(scenario, first).push(second));
});
