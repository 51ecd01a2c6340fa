import assert from "node:assert/strict";
import fc from "fast-check";
import { add, dot, norm, scale, subtract } from "../../../gnss/frames.ts";
import { secondsBetween } from "../../../gnss/time.ts";
import { assertAtMost, assertNear } from "../../../tests/near.ts";
import { posesOf, routePath, steppingPath, trafficPath } from "../../../tests/rough_poses.ts";
import { bodyAxes, Origin, TICK_HZ } from "../car.ts";
import { Follower } from "./follower.ts";

function followed([first, ...poses]) {
  const origin = new Origin(first.time, first.position);
  const warnings = [];
  const follower = new Follower(origin, first, 0.8, (kind) => warnings.push(kind));
  const cars = poses.flatMap((pose) => {
    assert.equal(follower.teleportM(pose), undefined, `at ${secondsBetween(pose.time, first.time)} s`);
    return follower.follow(pose);
  });
  return { cars, warnings };
}

const most = (cars, of) => cars.reduce((best, car, at) => Math.max(best, of(car, at)), 0);
/** Of the rear axle, 0.8 m behind the antenna. */
const slipMps = (car) =>
  Math.abs(dot(car.velocityMps, bodyAxes(car.attitudeRad)[1]) + 0.8 * car.attitudeRadS[0]);

Deno.test("rounded poses at any rate give a car that stays near them, and moves as its velocity says", () => {
  const path = routePath(40);
  const roughness = fc.record({
    rateHz: fc.constantFrom(5, 10, 30, 60, 144, 400),
    gridM: fc.constantFrom(0, 0.001, 0.01, 0.03),
    uneven: fc.boolean(),
    heading: fc.boolean(),
  });
  const near = (rough) => {
    const { cars, warnings } = followed(posesOf(path, 40, rough));
    assertAtMost(most(cars, (car) => norm(subtract(car.positionM, path(car.tick / TICK_HZ).positionM))), 0.5);
    assertAtMost(most(cars, (car) => norm(car.accelerationMps2)), 8, "acceleration");
    const drift = (car, at) =>
      at &&
      norm(
        subtract(
          subtract(car.positionM, cars[at - 1].positionM),
          scale(add(car.velocityMps, cars[at - 1].velocityMps), 0.5 / TICK_HZ),
        ),
      );
    assertAtMost(most(cars, drift), 0.002, "position against velocity");
    assert.deepEqual(warnings, []);
  };
  fc.assert(fc.property(roughness, near), { seed: 1, numRuns: 25 });
});

for (const heading of [false, true]) {
  Deno.test(`a sideways step is driven as a lane change, with${heading ? "" : "out"} a stated heading`, () => {
    const { cars } = followed(posesOf(steppingPath(5, [3.2, 0, 0]), 10, { heading }));
    assertNear(cars[6 * TICK_HZ].positionM[0], 1.6, 0.4, "halfway after a second");
    assertNear(cars[7 * TICK_HZ].positionM[0], 3.2, 0.01);
    // The curve of least jerk peaks at 5.77 times its height over its time squared.
    assertNear(most(cars, (car) => Math.abs(car.accelerationMps2[0])), 5.77 * 3.2 / 2 ** 2, 0.1);
    // A stated heading is believed until it is 2° off, which is 0.42 m/s, and that then fades.
    assertAtMost(most(cars.slice(heading ? 6 * TICK_HZ : 0), slipMps), 0.1, "the rear wheels' slip");
  });
}

Deno.test("a step beyond two lanes is a teleport, whichever way it goes", () => {
  for (const stepM of [[12, 0, 0], [0, -40, 0], [0, 0, 15]]) {
    const [first, ...poses] = posesOf(steppingPath(2, stepM), 2, {});
    const follower = new Follower(new Origin(first.time, first.position), first, 0, assert.fail);
    for (const pose of poses.slice(0, -1)) follower.follow(pose);
    assertNear(follower.teleportM(poses.at(-1)), norm(stepM), 0.01);
  }
});

Deno.test("once a second, 20 m too far is a teleport, and a dead stop from 30 m/s is none", () => {
  const [first, ...poses] = posesOf(steppingPath(4, [0, 20, 0]), 4, { rateHz: 1 });
  const follower = new Follower(new Origin(first.time, first.position), first, 0, assert.fail);
  for (const pose of poses.slice(0, -1)) follower.follow(pose);
  assertNear(follower.teleportM(poses.at(-1)), 20, 0.01);
  followed(posesOf((timeS) => ({ positionM: [0, 30 * Math.min(timeS, 4), 0] }), 8, { rateHz: 1 }));
});

Deno.test("a heading that counts from east is named", () => {
  const path = (timeS) => ({ positionM: [0, 12 * timeS, 0], headingDeg: 90 });
  assert.deepEqual(followed(posesOf(path, 5, { heading: true })).warnings, ["heading-off-course"]);
});

Deno.test("a traffic simulator's corners are driven as tyres allow, and the rear wheels never slide", () => {
  for (const rateHz of [1, 10, 100]) {
    const { cars } = followed(posesOf(trafficPath(40), 40, { rateHz }));
    const corneringMps2 = (car) => dot(car.velocityMps, bodyAxes(car.attitudeRad)[0]) * car.attitudeRadS[0];
    assertAtMost(most(cars, (car) => Math.abs(corneringMps2(car))), 9.81, `cornering at ${rateHz} Hz`);
    assertAtMost(most(cars.slice(2 * TICK_HZ), slipMps), 0.001, `slip at ${rateHz} Hz`);
  }
});
