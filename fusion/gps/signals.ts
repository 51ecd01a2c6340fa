/** What the filter expects of a satellite's range and range rate, and how the receiver's clock behaves. */
import type { ClockNoise } from "../../gnss/constants.ts";
import type { Vector3 } from "../../gnss/frames.ts";
import {
  chain,
  type Dynamics,
  gaussMarkov,
  type Partials,
  type Quantity,
  randomWalk,
  RANGE_BIAS_NAMES,
  type State,
} from "../filter/states.ts";
import type { Velocity } from "../motion/motion.ts";

/** Orbit and atmosphere errors last about as long as a satellite takes to move through ten degrees. */
const RANGE_BIAS_TIME_S = 1200;

/** `rangeM` is from the origin, and `direction` is the unit vector to the satellite: east, north, up. */
export function expectRange(state: State, prn: number, rangeM: number, direction: Vector3): Quantity {
  const [east, north, up] = direction;
  const bias = RANGE_BIAS_NAMES[prn];
  const partials: Partials = { eastM: -east, northM: -north, upM: -up, clockBiasM: 1 };
  partials[bias] = 1;
  return {
    value: rangeM - east * state.eastM - north * state.northM - up * state.upM + state.clockBiasM +
      state[bias],
    partials,
  };
}

/** `rateMps` is for an antenna at rest. */
export function expectRate(state: State, velocity: Velocity, rateMps: number, direction: Vector3): Quantity {
  const rate = { value: rateMps + state.clockDriftMps, partials: { clockDriftMps: 1 } };
  velocity.forEach(({ value, partials }, axis) => {
    rate.value -= direction[axis] * value;
    chain(rate.partials, -direction[axis], partials);
  });
  return rate;
}

/** The receiver's clock, and the range biases of the satellites listed with their sigmas. */
export function signalDynamics(
  state: State,
  clock: ClockNoise,
  satellites: Iterable<[number, { biasSigmaM: number }]>,
): Dynamics {
  const dynamics: Dynamics = {
    clockBiasM: randomWalk(clock.biasM2PerS, state.clockDriftMps, { clockDriftMps: 1 }),
    clockDriftMps: randomWalk(clock.driftM2PerS3),
  };
  for (const [prn, { biasSigmaM }] of satellites) {
    const name = RANGE_BIAS_NAMES[prn];
    dynamics[name] = gaussMarkov(state, name, biasSigmaM, 1 / RANGE_BIAS_TIME_S);
  }
  return dynamics;
}
