/** The car rolls along its own axis, and every sensor is a measurement of that motion (thesis 3.1). */
import { type Dynamics, gaussMarkov, type Quantity, randomWalk, type State } from "../filter/states.ts";
import { type Axle, GRADE_RAD, sideslipMps, terrain } from "./road.ts";

const ACCEL_MPS2 = 1.5;
const ACCEL_LASTS_S = 4;
/** The yaw rate is smooth between readings; a plain random walk would spoil the heading that it sums to. */
const YAW_ACCEL_RAD_S2 = 0.2;
const YAW_ACCEL_LASTS_S = 0.7;
/** With nothing to measure it, a turn dies away. */
const TURN_LASTS_S = 5;

export const DEAD_RECKONING: Axle = {
  states: {
    speedMps: 30,
    accelMps2: ACCEL_MPS2,
    yawRateRadS: 0.3,
    yawAccelRadS2: YAW_ACCEL_RAD_S2,
    pitchRad: GRADE_RAD,
  },
  levelVelocity(state: State): [Quantity, Quantity, Quantity] {
    const { speedMps, pitchRad } = state;
    const sine = Math.sin(pitchRad);
    const cosine = Math.cos(pitchRad);
    return [
      { value: speedMps * cosine, partials: { speedMps: cosine, pitchRad: -speedMps * sine } },
      sideslipMps(state),
      { value: speedMps * sine, partials: { speedMps: sine, pitchRad: speedMps * cosine } },
    ];
  },
  speed: (state) => ({ value: state.speedMps, partials: { speedMps: 1 } }),
  turn: (state) => ({ value: state.yawRateRadS, partials: { yawRateRadS: 1 } }),
  dynamics(state: State): Dynamics {
    const { pitchRad, rollRad } = terrain(state);
    return {
      pitchRad,
      rollRad,
      speedMps: randomWalk(1e-4, state.accelMps2, { accelMps2: 1 }),
      accelMps2: gaussMarkov(state, "accelMps2", ACCEL_MPS2, 1 / ACCEL_LASTS_S),
      yawRateRadS: {
        value: state.yawAccelRadS2 - state.yawRateRadS / TURN_LASTS_S,
        partials: { yawAccelRadS2: 1, yawRateRadS: -1 / TURN_LASTS_S },
      },
      yawAccelRadS2: gaussMarkov(state, "yawAccelRadS2", YAW_ACCEL_RAD_S2, 1 / YAW_ACCEL_LASTS_S),
    };
  },
};
