/** What the dead-reckoning and inertial models share: the way from the rear axle to the antenna, and the road. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import {
  chain,
  clearOf,
  type Dynamics,
  gaussMarkov,
  type Quantity,
  randomWalk,
  type Rate,
  type State,
  type StateName,
} from "../filter/states.ts";
import { addTurn, headingAngle, toEastNorth } from "./heading.ts";
import type { Motion, Velocity } from "./motion.ts";

/** One way of modelling the middle of the rear axle. */
export interface Axle {
  /** The states that it needs, with their sigmas at the start. */
  states: Partial<Record<StateName, number>>;
  /** How much it misses of the bumps and tilts that move the antenna and the heading. By default, all. */
  unseenShare?: number;
  /** Forward, left and up, in the level frame that turns with the car. */
  levelVelocity(state: State): [Quantity, Quantity, Quantity];
  /** Along the car's own axis, as its wheels roll. */
  speed(state: State): Quantity;
  /** About the vertical, to the left. */
  turn(state: State): Quantity;
  dynamics(state: State): Dynamics;
}

export const GRADE_RAD = 3 * RAD_PER_DEG;
export const CAMBER_RAD = 2 * RAD_PER_DEG;
/** Below this, an estimate of the acceleration is mostly noise. */
export const CLEAR_MPS2 = 0.4;
const GRADE_LASTS_M = 300;
const CAMBER_LASTS_M = 60;
const SLIDE_LASTS_S = 1.5;
/** Bumps and the suspension move the antenna in ways that no sensor sees: m² for each metre driven. */
const WANDER_M2_PER_M = 3e-4;
/** While phases follow the antenna, its sway is held apart in these states, and this share of the wander is left. */
export const SWAY_STATES = ["eastM:sway", "northM:sway", "upM:sway"] as const;
const UNSWAYED_SHARE = 0.07;
const WANDER_AT_REST_M2_PER_S = 1e-5;
/** On a tilted road the gyro's axis is not the vertical: rad² for each metre, and for each radian turned. */
const HEADING_RAD2_PER_M = 2e-8;
const HEADING_RAD2_PER_RAD = 1e-5;

/** Grade and camber change with the distance driven, so they hold at rest. */
export function terrain(state: State): { pitchRad: Rate; rollRad: Rate } {
  const speedMps = Math.abs(state.speedMps);
  const sign = Math.sign(state.speedMps);
  const along = (name: StateName, sigma: number, lastsM: number): Rate => {
    const rate = gaussMarkov(state, name, sigma, (speedMps + 0.01) / lastsM);
    rate.partials.speedMps = -sign * state[name] / lastsM;
    return rate;
  };
  const rollRad = along("rollRad", CAMBER_RAD, CAMBER_LASTS_M);
  // A turn makes a camber of the grade, however slowly the car goes.
  const density = (rollRad.density ?? 0) + GRADE_RAD ** 2 * Math.abs(state.yawRateRadS);
  return { pitchRad: along("pitchRad", GRADE_RAD, GRADE_LASTS_M), rollRad: { ...rollRad, density } };
}

/** In a bend the rear tyres slide outwards, by an angle that grows with the cornering force. */
export function sideslipMps(
  { sideslipRadPerMps2: slip, speedMps: speed, yawRateRadS: yaw, slideMps }: State,
): Quantity {
  const square = speed * speed;
  return {
    value: slideMps - slip * square * yaw,
    partials: {
      slideMps: 1,
      sideslipRadPerMps2: -square * yaw,
      speedMps: -2 * slip * speed * yaw,
      yawRateRadS: -slip * square,
    },
  };
}

export function carMotion(axle: Axle, aligning: boolean, antennaLeftM: number, guided: boolean): Motion {
  function velocity(state: State): Velocity {
    const { speedMps, accelMps2, yawRateRadS, antennaForwardM, sensorLagS } = state;
    const [forward, left, up] = axle.levelVelocity(state);
    // The antenna swings about the axle, and the car has moved on since what its sensors tell.
    const push = clearOf(accelMps2, CLEAR_MPS2);
    forward.value += push.value * sensorLagS - yawRateRadS * antennaLeftM;
    chain(forward.partials, 1, {
      accelMps2: sensorLagS * push.slope,
      sensorLagS: push.value,
      yawRateRadS: -antennaLeftM,
    });
    const aheadM = antennaForwardM + speedMps * sensorLagS;
    left.value += yawRateRadS * aheadM;
    chain(left.partials, 1, {
      yawRateRadS: aheadM,
      antennaForwardM: yawRateRadS,
      speedMps: yawRateRadS * sensorLagS,
      sensorLagS: yawRateRadS * speedMps,
    });
    const [east, north] = toEastNorth(state, aligning, forward, left);
    return [east, north, up];
  }
  return {
    guided,
    velocity,
    heading(state: State): Quantity {
      const { value, partials } = headingAngle(state, aligning);
      const { yawRateRadS, sensorLagS } = state;
      return {
        value: value - yawRateRadS * sensorLagS,
        partials: chain(partials, -1, { yawRateRadS: sensorLagS, sensorLagS: yawRateRadS }),
      };
    },
    dynamics(state: State): Dynamics {
      const dynamics = axle.dynamics(state);
      const speedMps = Math.abs(state.speedMps);
      const unseenShare = axle.unseenShare ?? (SWAY_STATES[0] in state ? UNSWAYED_SHARE : 1);
      const wander = unseenShare * WANDER_M2_PER_M * speedMps + WANDER_AT_REST_M2_PER_S;
      const [east, north, up] = velocity(state);
      const turn = axle.turn(state);
      dynamics.slideMps = gaussMarkov(state, "slideMps", 0, 1 / SLIDE_LASTS_S);
      dynamics.eastM = randomWalk(wander, east.value, east.partials);
      dynamics.northM = randomWalk(wander, north.value, north.partials);
      dynamics.upM = randomWalk(wander, up.value, up.partials);
      const density = HEADING_RAD2_PER_M * speedMps + HEADING_RAD2_PER_RAD * Math.abs(turn.value);
      return addTurn(dynamics, state, aligning, randomWalk(unseenShare * density, turn.value, turn.partials));
    },
  };
}
