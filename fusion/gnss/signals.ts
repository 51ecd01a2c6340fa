/** What the filter expects of a signal's range and range rate. */
import type { Vector3 } from "../../gnss/frames.ts";
import { chain, type Partials, type Quantity, type State, type StateName } from "../filter/states.ts";
import type { Velocity } from "../motion/motion.ts";

/** The states that a range bears on directly: where the antenna is, and when. */
export const PLACE_STATES = ["eastM", "northM", "upM", "clockBiasM"] as const;

/** A move of those four, in metres. */
export type Shift = number[];

export function placeOf(state: State): Shift {
  return PLACE_STATES.map((name) => state[name]);
}

/** How much longer a shift makes a range. `direction` is the unit vector to the satellite: east, north, up. */
export function lengthening([east, north, up]: Vector3, shift: Shift): number {
  return shift[3] - east * shift[0] - north * shift[1] - up * shift[2];
}

export function biasM(state: State, biases: Partials): number {
  let sum = 0;
  for (const name in biases) sum += biases[name as StateName]! * (state[name as StateName] ?? 0);
  return sum;
}

/** `rangeM` is from the origin, and `biases` are the range's partials by its slow errors. */
export function expectRange(state: State, rangeM: number, direction: Vector3, biases: Partials): Quantity {
  const [east, north, up] = direction;
  return {
    value: rangeM + lengthening(direction, placeOf(state)) + biasM(state, biases),
    partials: { eastM: -east, northM: -north, upM: -up, clockBiasM: 1, ...biases },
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
