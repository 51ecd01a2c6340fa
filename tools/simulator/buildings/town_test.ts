import assert from "node:assert/strict";
import fc from "fast-check";
import { assertNear } from "../../../tests/near.ts";
import { Origin, parkedCar } from "../car.ts";
import { Random } from "../random.ts";
import { blockOf, blockShadowDb } from "./block.ts";
import { Grid } from "./grid.ts";
import { Town } from "./town.ts";
import { DEAF_DB } from "./tracer.ts";

const ORIGIN = new Origin({ week: 2370, towS: 0 }, { latDeg: 52.5, lonDeg: 13.4, heightM: 75 });
const ANTENNA_M = [0, 0, 0];
/** Due east, 45° up. */
const EAST = [Math.SQRT1_2, 0, Math.SQRT1_2];

const box = (
  west,
  east,
  south = -100,
  north = 100,
) => [[west, south], [east, south], [east, north], [west, north]];
const building = (heightM, ...rings) => ({ unit: "metres", rings, heightM });

function trace(footprints, warnings = []) {
  const warn = (kind) => warnings.push(kind);
  const town = new Town(ORIGIN, { seed: 1, unknownHeightM: 10, antennaHeightM: 0, warn });
  town.add(footprints, ORIGIN);
  return town.trace(parkedCar(0))(1, EAST);
}

Deno.test("a mapped roof below the line of sight costs nothing, one on it 6 dB, and one far above it all", () => {
  assert.equal(trace([building(12, box(20, 40))]).directLossDb, 0);
  assertNear(trace([building(20, box(20, 40))]).directLossDb, 6, 0.2);
  assert.equal(trace([building(35, box(20, 40))]).directLossDb, Infinity);
});

Deno.test("the far wall adds twice its foreshortened distance, whichever way its outline runs", () => {
  for (const outline of [box(-35, -15), box(-35, -15).toReversed()]) {
    const [ray, ...others] = trace([building(35, box(20, 40)), building(40, outline)]).reflections;
    assert.deepEqual(others, []);
    assertNear(ray.excessM(ANTENNA_M, EAST), 2 * 15 * Math.SQRT1_2, 1e-6);
  }
});

Deno.test("in a courtyard, a building blocks its own reflections, and the ray comes off both sides", () => {
  const { directLossDb, reflections } = trace([building(80, box(-50, 50, -120, 120), box(-15, 20))]);
  assert.equal(directLossDb, Infinity);
  assert.deepEqual(reflections.map((ray) => Math.round(ray.excessM(ANTENNA_M, EAST))), [49]);
});

Deno.test("no ray slips between two houses of a terrace, and one passes through a lane", () => {
  const pair = (gapM) => [building(40, box(20, 40, -30, -gapM)), building(40, box(20, 40, gapM, 30))];
  assert.equal(trace(pair(0)).directLossDb, Infinity);
  assert.equal(trace(pair(4)).directLossDb, 0);
});

Deno.test("corners in degrees stand where those in metres do", () => {
  const rings = [
    box(20, 40).map((corner) => ORIGIN.spotAt([...corner, 0]).place).map((at) => [at.lonDeg, at.latDeg]),
  ];
  assertNear(trace([{ unit: "degrees", rings, heightM: 20 }]).directLossDb, 6, 0.2);
});

Deno.test("a car inside a building, or far from all, is told so", () => {
  const warnings = [];
  assert.equal(trace([building(3, box(-5, 5))], warnings).directLossDb, Infinity);
  assert.equal(trace([building(30, box(5000, 5050))], warnings).directLossDb, 0);
  assert.deepEqual(warnings, ["inside-building", "no-buildings"]);
});

Deno.test("buildings that are stacked on one spot are refused", () => {
  assert.throws(() => trace(Array(6000).fill(building(9, box(9, 19, 9, 19)))), /too crowded/);
});

Deno.test("the index finds the shadow that a search of every block finds", () => {
  const random = new Random(1, "test");
  const blocks = Array.from({ length: 300 }, () => {
    const [x, y] = [random.uniform(-400, 400), random.uniform(-400, 400)];
    const ring = [0, 1, 2, 3, 4].map((
      at,
    ) => [x + random.uniform(4, 20) * Math.cos(at * 1.25), y + 15 * Math.sin(at * 1.25)]);
    return blockOf([ring], random.uniform(5, 60), random);
  });
  const grid = new Grid();
  for (const block of blocks) grid.add(block);
  const agree = (x, y, azimuthDeg, elevationDeg) => {
    const [wayX, wayY] = [Math.sin, Math.cos].map((of) => of(azimuthDeg * Math.PI / 180));
    const [rise, flat] = [Math.sin, Math.cos].map((of) => of(elevationDeg * Math.PI / 180));
    const ray = { fromM: [x, y, 1.5], wayX, wayY, rise, flat, reachM: 1000 };
    const all = Math.max(...blocks.map((block) => blockShadowDb(block, ray, false)));
    const found = grid.shadowDb(ray.fromM, [wayX * flat, wayY * flat, rise], Infinity, []);
    // The index passes over edges that are missed by 3 m, which far away cost up to 3 dB.
    assertNear(Math.min(found, DEAF_DB), Math.min(all, DEAF_DB), all < 3 ? 3 : 1e-6);
  };
  const between = (min, max) => fc.integer({ min, max });
  fc.assert(fc.property(between(-300, 300), between(-300, 300), between(0, 359), between(5, 85), agree), {
    seed: 1,
    numRuns: 1000,
  });
});
