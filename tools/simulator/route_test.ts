import assert from "node:assert/strict";
import fc from "fast-check";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { dot, norm, subtract } from "../../gnss/frames.ts";
import { assertAtLeast, assertAtMost, assertNear } from "../../tests/near.ts";
import { bodyAxes, TICK_HZ } from "./car.ts";
import { drive } from "./route.ts";

function driven(name, overrides, seconds) {
  return drive(loadScenario(name, overrides).route, [0, 0, 0], 1).take(seconds * TICK_HZ).toArray();
}

for (const name of ["open-sky", "canyon"]) {
  Deno.test(`the ${name} route has turns, stops, hills, banking, slip and a reverse`, () => {
    const cars = driven(name, {}, 300).slice(5 * TICK_HZ);
    const most = (of) => cars.reduce((best, car) => Math.max(best, of(car)), -Infinity);
    const speed = (car, axis) => dot(car.velocityMps, bodyAxes(car.attitudeRad)[axis]);
    assertAtLeast(most((car) => car.attitudeRadS[0]), 20 * RAD_PER_DEG, "turning right");
    assertAtLeast(most((car) => -car.attitudeRadS[0]), 20 * RAD_PER_DEG, "turning left");
    assertAtLeast(cars.filter((car) => norm(car.velocityMps) === 0).length, 6 * TICK_HZ, "ticks at rest");
    assertAtLeast(most((car) => car.positionM[2]) + most((car) => -car.positionM[2]), 2, "climb");
    assertAtLeast(most((car) => Math.abs(car.attitudeRad[2])), 2 * RAD_PER_DEG, "roll");
    assertAtLeast(most((car) => Math.abs(speed(car, 1))), 0.05, "slip");
    assertAtLeast(most((car) => -speed(car, 0)), 1.5, "reverse speed");
    assertAtMost(most((car) => norm(car.accelerationMps2)), 3.6, "acceleration");
  });
}

Deno.test("legs lead where they say: north, then left to the west, then back", () => {
  const legs = [{ straight_m: 100 }, { turn_deg: 90 }, { straight_m: 50 }, { reverse_m: 20 }, {
    stop_s: 600,
  }];
  const cars = driven("open-sky", { route: { heading_deg: 0, grade_percent: 0, legs } }, 90);
  const { positionM: [eastM, northM], attitudeRad } = cars.at(-1);
  assertNear(attitudeRad[0], -Math.PI / 2, 1e-9);
  // The turn goes as far west as north.
  assertNear(-eastM - (50 - 20), northM - 100, 0.01);
});

Deno.test("a speed of zero leaves the car standing", () => {
  assert.ok(driven("canyon", { "route.speed_mps": 0 }, 10).every((car) => norm(car.positionM) === 0));
});

Deno.test("any list of legs gives a drive with no jump in it", () => {
  const between = (min, max) => fc.double({ min, max, noNaN: true });
  const leg = fc.oneof(
    fc.record({ straight_m: between(1, 200), speed_mps: between(0.5, 40) }),
    fc.record({ turn_deg: between(1, 200), radius_m: between(4, 100) }),
    fc.record({ stop_s: between(0.1, 3) }),
    fc.record({ reverse_m: between(1, 20) }),
  );
  const smooth = (legs) => {
    const cars = driven("open-sky", { "route.legs": legs }, 40);
    cars.slice(1).forEach((car, at) => {
      assertAtMost(norm(subtract(car.velocityMps, cars[at].velocityMps)) * TICK_HZ, 8, "acceleration");
    });
  };
  fc.assert(fc.property(fc.array(leg, { minLength: 1, maxLength: 6 }), smooth), { seed: 1, numRuns: 150 });
});
