import assert from "node:assert/strict";
import { builtInScenario } from "../../datasets/scenarios/load.ts";
import { L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import { assertNear } from "../../tests/near.ts";
import { poseAt } from "../../tests/sessions.ts";
import { DrivenSimulation } from "./driven.ts";
import { givenPaths } from "./given_rays.ts";

const ray = (fields) => ({ delayM: 0, powerDb: 0, dopplerHz: 0, ...fields });

Deno.test("a given reflection shows in the range, the Doppler and the C/N0, and runs on with its Doppler", () => {
  const scenario = builtInScenario("open-sky", { output: "observations", "sky.cn0": [[0, 56]] });
  const [open, traced] = [[], [{ rays: [ray({ delayM: 80, powerDb: -1, dopplerHz: 20 })] }]].map((rays) => {
    const simulation = new DrivenSimulation(scenario, poseAt(0));
    const [{ prn }] = simulation.directions();
    simulation.setRays(rays.map((each) => ({ ...each, prn })), poseAt(0).time);
    return simulation.push(poseAt(2)).observations.at(-1).satellites[0];
  });
  // The two share their noise, which the weaker ray scales by 12 %.
  assertNear(traced.pseudorangeM - open.pseudorangeM, 80 - 2 * 20 * L1_WAVELENGTH_M, 0.15);
  assertNear(traced.dopplerHz - open.dopplerHz, 20, 0.02);
  assertNear(traced.cn0Dbhz - open.cn0Dbhz, -1, 1e-9);
});

Deno.test("a stated phase holds, and moves the delay by under half a wavelength", () => {
  const { directLossDb, reflections } = givenPaths([
    ray({ powerDb: -3 }),
    ray({ delayM: 30, phaseCycles: 0.25 }),
  ], 0);
  const excessM = reflections[0].excessM([0, 0, 0], [0, 0, 1], 0);
  assert.equal(directLossDb, 3);
  assertNear(excessM, 30, L1_WAVELENGTH_M / 2);
  assertNear(Math.sin(-2 * Math.PI * excessM / L1_WAVELENGTH_M), 1, 1e-9);
});
