import assert from "node:assert/strict";
import { loadScenario } from "../../../datasets/scenarios/load.ts";
import { assertAtLeast, assertAtMost, assertNear } from "../../../tests/near.ts";
import { canyon } from "./canyon.ts";
import { simulate } from "../simulate.ts";

/** A long block that runs north, with its street front `frontM` east of the origin. */
function block(frontM, roofM) {
  const side = Math.sign(frontM);
  const building = {
    xM: frontM + 10 * side,
    yM: 0,
    alongX: 0,
    alongY: 1,
    halfFrontM: 100,
    halfDepthM: 10,
    roofM,
  };
  const front = {
    building,
    xM: frontM,
    yM: 0,
    normalX: -side,
    normalY: 0,
    halfWidthM: 100,
    lossDb: 3,
    cycles: 0,
  };
  return Object.assign(building, { walls: [front] });
}

const ANTENNA_M = [0, 0, 0];
/** Due east, 45° up. */
const EAST = [Math.SQRT1_2, 0, Math.SQRT1_2];

function trace(...buildings) {
  const city = { around: () => buildings.map((building) => ({ building, distanceM: 20 })) };
  return canyon(city)({ positionM: ANTENNA_M })(1, EAST);
}

Deno.test("a roof well below the line of sight costs nothing, one on it 6 dB, and one far above it all", () => {
  assert.equal(trace(block(20, 12)).directLossDb, 0);
  assertNear(trace(block(20, 20)).directLossDb, 6, 0.2);
  assert.equal(trace(block(20, 35)).directLossDb, Infinity);
});

Deno.test("the far side of the street adds twice its distance, foreshortened by the elevation", () => {
  const [ray, ...others] = trace(block(20, 35), block(-15, 40)).reflections;
  assert.deepEqual(others, []);
  assertNear(ray.excessM(ANTENNA_M, EAST), 2 * 15 * Math.SQRT1_2, 1e-9);
  // Driving along the wall leaves the Doppler alone; driving towards it shortens the ray.
  assertNear(ray.excessM([0, 5, 0], EAST), ray.excessM(ANTENNA_M, EAST), 1e-9);
  assertNear(ray.excessM([-5, 0, 0], EAST), 2 * 10 * Math.SQRT1_2, 1e-9);
});

Deno.test("deep in a street, a ray comes off both sides and adds twice its width", () => {
  const [ray, ...others] = trace(block(20, 70), block(-15, 80)).reflections;
  assert.deepEqual(others, []);
  assertNear(ray.excessM(ANTENNA_M, EAST), 2 * 35 * Math.SQRT1_2, 1e-9);
});

Deno.test("a wall that is too low for the point of reflection gives none", () => {
  assert.deepEqual(trace(block(-15, 10)).reflections, []);
});

Deno.test("canyon starts under an open sky, and then hides a good part of it", () => {
  const truth = [...simulate(loadScenario("canyon", { duration_s: 120 })).truth()];
  const signals = (fromS, toS) => truth.slice(10 * fromS, 10 * toS).flatMap(({ satellites }) => satellites);
  assert.ok(signals(0, 40).every(({ blocked, reflections }) => !blocked && !reflections.length));
  const share = signals(42, 120).filter(({ blocked }) => blocked).length / signals(42, 120).length;
  assertAtLeast(share, 0.4);
  assertAtMost(share, 0.8);
});
