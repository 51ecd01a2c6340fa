import assert from "node:assert/strict";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../gnss/constants.ts";
import { wrapRad } from "../../gnss/frames.ts";
import { assertAtLeast, assertAtMost } from "../../tests/near.ts";
import { simulate } from "./simulate.ts";

function rowsOf(overrides) {
  const vehicle = { antenna_forward_m: 0, antenna_up_m: 0, wheel_scale_error: 1e-6 };
  const drive = simulate(
    loadScenario("canyon", { duration_s: 130, vehicle, "route.grade_percent": 0, ...overrides }),
  );
  const readings = [...drive.sensors()];
  return [...drive.reference()].map(({ velocityMps: { east, north }, headingDeg }, at) => ({
    ...readings[5 * at],
    east,
    north,
    speedMps: Math.hypot(east, north),
    slideRad: Math.abs(wrapRad(Math.atan2(east, north) - headingDeg * RAD_PER_DEG)),
  }));
}

const most = (rows, of) => Math.max(...rows.filter(({ speedMps }) => speedMps > 3).map(of));

Deno.test("on ice the car stays within its grip, while its wheels spin and lock and its tail slides", () => {
  const rows = rowsOf({ "route.friction": 0.2 });
  const pullsMps2 = rows.slice(1).map((row, at) =>
    10 * Math.hypot(row.east - rows[at].east, row.north - rows[at].north)
  );
  assertAtMost(Math.max(...pullsMps2), 0.2 * GRAVITY_MPS2);
  assertAtLeast(most(rows, (row) => row.wheelFlMps - row.speedMps), 3, "spin");
  assertAtMost(most(rows, (row) => row.wheelRlMps - row.speedMps), 0.6, "the rear wheels are not driven");
  assert.ok(rows.some((row) => row.speedMps > 3 && row.wheelRlMps === 0), "no wheel locks");
  assertAtLeast(most(rows, (row) => row.slideRad), 8 * RAD_PER_DEG, "slide");
});

Deno.test("a wet road gives all that this driver asks", () => {
  assert.deepEqual(rowsOf({ "route.friction": 0.5 }), rowsOf({}));
});

Deno.test("a leg's own friction holds on that leg alone", () => {
  const legs = [{ straight_m: 100 }, { stop_s: 1 }, { straight_m: 1000, friction: 0.15 }];
  const spins = rowsOf({ "route.legs": legs, duration_s: 30 }).map((row) =>
    row.wheelFlMps - row.speedMps > 1
  );
  assert.ok(!spins.slice(0, 150).includes(true) && spins.slice(200).includes(true));
});
