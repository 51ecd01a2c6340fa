/** What a motion model gives the filter, and the one model that needs no sensors. */
import { type Dynamics, gaussMarkov, type Quantity, randomWalk, type State } from "../filter/states.ts";

/** East, north, up. */
export type Velocity = readonly [Quantity, Quantity, Quantity];

export interface Motion {
  /** Sensors tell both the speed and the turn, so the velocity holds without GPS. */
  guided: boolean;
  /** Of the antenna. */
  velocity(state: State): Velocity;
  dynamics(state: State): Dynamics;
  /** Absent from a model that knows nothing of the car. */
  heading?(state: State): Quantity;
}

export const POSITION_STATES = ["eastM", "northM", "upM"] as const;
export const VELOCITY_STATES = ["eastMps", "northMps", "upMps"] as const;

/** A car changes its velocity by a metre or two a second in a second. */
export const FREE_LEVEL_M2_S3 = 2;
/** It climbs at its speed times the road's grade. */
const CLIMB = { leastMps: 0.05, grade: 0.04, lastsS: 10 };

function velocityStates(state: State): Velocity {
  return [
    { value: state.eastMps, partials: { eastMps: 1 } },
    { value: state.northMps, partials: { northMps: 1 } },
    { value: state.upMps, partials: { upMps: 1 } },
  ];
}

/** Velocity as a random walk. With the clock, these are the eight states of the thesis's section 2.3.3. */
export const FREE_MOTION: Motion = {
  guided: false,
  velocity: velocityStates,
  dynamics(state: State): Dynamics {
    const [eastM, northM, upM] = velocityStates(state);
    const climbMps = CLIMB.leastMps + CLIMB.grade * Math.hypot(state.eastMps, state.northMps);
    return {
      eastM,
      northM,
      upM,
      eastMps: randomWalk(FREE_LEVEL_M2_S3),
      northMps: randomWalk(FREE_LEVEL_M2_S3),
      upMps: gaussMarkov(state, "upMps", climbMps, 1 / CLIMB.lastsS),
    };
  },
};
