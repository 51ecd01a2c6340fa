import fc from "fast-check";
import { DEFAULT_VEHICLE } from "../proto/defaults.ts";
import { assertNear } from "../tests/near.ts";
import { SENSORS } from "./car/sensors.ts";
import { expectAged } from "./car/step.ts";
import { STATE_NAMES, zeroState } from "./filter/states.ts";
import { biasDynamics } from "./gnss/biases.ts";
import { clockDynamics, newClockModel } from "./gnss/clock.ts";
import { expectRange, expectRate } from "./gnss/signals.ts";
import { DEAD_RECKONING } from "./motion/dead_reckoning.ts";
import { LOCAL_TERRAIN, observeRolling, PSEUDO_SIGNAL } from "./motion/inertial.ts";
import { FREE_MOTION } from "./motion/motion.ts";
import { carMotion } from "./motion/road.ts";
import { observeRoadContact, STRAPDOWN } from "./motion/strapdown.ts";

const NAMES = [...STATE_NAMES, "satellite:G07"];
const AXLES = {
  "dead reckoning": DEAD_RECKONING,
  "pseudo-signal": PSEUDO_SIGNAL,
  "local terrain": LOCAL_TERRAIN,
  "the full inertial model": STRAPDOWN,
};
const DIRECTION = [0.48, -0.6, 0.64];
const STEP = 1e-6;

/** Of either sign and never near zero, where slip and the direction of travel have their corners. */
const SHARE = fc.tuple(fc.double({ min: 0.2, max: 1, noNaN: true }), fc.constantFrom(-1, 1)).map((
  [size, sign],
) => size * sign);
const STATE = fc.array(SHARE, { minLength: NAMES.length, maxLength: NAMES.length }).map((shares) => {
  const sizes = {
    speedMps: 20,
    accelMps2: 3,
    headingRad: 3,
    headingSine: 1,
    headingCosine: 1,
    yawRateRadS: 0.4,
    antennaForwardM: 2,
  };
  return {
    ...zeroState(),
    ...Object.fromEntries(NAMES.map((name, at) => [name, shares[at] * (sizes[name] ?? 0.1)])),
  };
});

/** `quantitiesAt` gives a record or a list of quantities. Partials that are not listed must be zero. */
function checkPartials(what, quantitiesAt) {
  Deno.test(`the partials of ${what} agree with central differences`, () => {
    const property = fc.property(STATE, (state) => {
      const stated = quantitiesAt(state);
      for (const name of NAMES) {
        const [above, below] = [STEP, -STEP].map((by) =>
          quantitiesAt({ ...state, [name]: state[name] + by })
        );
        for (const [key, { partials }] of Object.entries(stated)) {
          const slope = (above[key].value - below[key].value) / (2 * STEP);
          assertNear(partials[name] ?? 0, slope, 1e-5 * (1 + Math.abs(slope)), `${key} by ${name}`);
        }
      }
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  });
}

for (const [model, axle] of Object.entries(AXLES)) {
  for (const aligning of [false, true]) {
    const motion = carMotion(axle, aligning, 0.4, true);
    checkPartials(`${model}, with the heading as ${aligning ? "sine and cosine" : "an angle"},`, (state) => ({
      ...motion.dynamics(state),
      heading: motion.heading(state),
      rangeRate: expectRate(state, motion.velocity(state), 100, DIRECTION),
    }));
  }
  checkPartials(`every sensor under ${model}`, (state) =>
    Object.fromEntries(
      Object.values(SENSORS).map((
        { name, expect },
      ) => [name, expect(state, DEFAULT_VEHICLE, axle.speed(state))]).filter(([, expected]) => expected),
    ));
}

checkPartials("a reading's age", (state) => [
  expectAged(
    { value: 2 * state.speedMps + 3 * state.yawRateRadS, partials: { speedMps: 2, yawRateRadS: 3 } },
    state,
    0.1,
  ),
]);

checkPartials(
  "the 3D velocity update",
  (state) => observeRolling(state, 0.05).map(({ residual, partials }) => ({ value: -residual, partials })),
);

checkPartials(
  "the road's hold on the car",
  (state) =>
    observeRoadContact(state, 0.05).map(({ residual, partials }) => ({ value: -residual, partials })),
);

checkPartials("free motion, the clock, a range and its rate", (state) => ({
  ...FREE_MOTION.dynamics(state),
  ...clockDynamics(state, newClockModel(), { biasM2PerS: 1, driftM2PerS3: 1 }),
  ...biasDynamics({ states: new Map([["satellite:G07", { sigmaM: 1 }]]) }, state),
  range: expectRange(state, 100, DIRECTION, { "satellite:G07": 1, ionosphereM: 1.4 }),
  rangeRate: expectRate(state, FREE_MOTION.velocity(state), 100, DIRECTION),
}));
