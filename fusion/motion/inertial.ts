/**
 * Strapdown navigation with two accelerometers and one gyro (thesis 3.2). Velocity is held in the level frame
 * that turns with the car, so that it does not depend on the heading and aligns just as dead reckoning does.
 */
import { GRAVITY_MPS2 } from "../../gnss/constants.ts";
import {
  blend,
  type Dynamics,
  gaussMarkov,
  type Observation,
  product,
  type Quantity,
  randomWalk,
  type Rate,
  type State,
  stateQuantity,
} from "../filter/states.ts";
import { type Axle, CAMBER_RAD, GRADE_RAD, sideslipMps, terrain } from "./road.ts";

type Triple = [Quantity, Quantity, Quantity];

/** The vertical accelerometer and two gyros, or what stands in for them in a car that lacks them. */
interface Missing {
  /** They are there, and all noise and bias comes with the inputs. */
  measured?: boolean;
  forceUp(state: State): Quantity;
  tilt(state: State): { pitchRad: Rate; rollRad: Rate };
  turn(state: State): Quantity;
}

const BOUNCE_M2_S3 = 0.02;
const VIBRATION_M2_S3 = 1e-3;
const HEAVE_MPS2 = 0.1;
const HEAVE_LASTS_S = 5;
/** How far the axle's velocity strays from the car's axis, for about a second at a time. */
const STRAY_MPS = 0.02;
const STRAY_RAD = 0.004;

export function sineAndCosine(state: State, name: "pitchRad" | "rollRad"): [Quantity, Quantity] {
  const sine = Math.sin(state[name]);
  const cosine = Math.cos(state[name]);
  return [{ value: sine, partials: { [name]: cosine } }, { value: cosine, partials: { [name]: -sine } }];
}

/** Turns the pair (x, y) from x towards y, or with a `sense` of −1 the other way. */
export function rotate(
  [sine, cosine]: Quantity[],
  sense: number,
  x: Quantity,
  y: Quantity,
): [Quantity, Quantity] {
  return [
    blend(1, product(x, cosine), -sense, product(y, sine)),
    blend(sense, product(x, sine), 1, product(y, cosine)),
  ];
}

export function levelVelocity(state: State): Triple {
  return [
    stateQuantity(state, "speedMps"),
    stateQuantity(state, "leftMps"),
    stateQuantity(state, "climbMps"),
  ];
}

export function bodyVelocity(state: State): Triple {
  const [ahead, aside, climb] = levelVelocity(state);
  const [forward, raised] = rotate(sineAndCosine(state, "pitchRad"), -1, ahead, climb);
  return [forward, ...rotate(sineAndCosine(state, "rollRad"), -1, aside, raised)];
}

export function mechanise({ forceUp, tilt, turn, measured }: Missing): Axle {
  return {
    states: {
      speedMps: 30,
      leftMps: 0.3,
      climbMps: 1,
      pitchRad: GRADE_RAD,
      rollRad: CAMBER_RAD,
      ...!measured && { accelUpBiasMps2: HEAVE_MPS2 },
    },
    levelVelocity,
    speed: (state) => bodyVelocity(state)[0],
    turn,
    dynamics(state: State): Dynamics {
      const of = stateQuantity.bind(undefined, state);
      const turning = turn(state);
      const upward = measured ? forceUp(state) : blend(1, forceUp(state), -1, of("accelUpBiasMps2"));
      const density = measured ? 0 : VIBRATION_M2_S3;
      const [left, raised] = rotate(sineAndCosine(state, "rollRad"), 1, of("forceLeftMps2"), upward);
      const [forward, up] = rotate(sineAndCosine(state, "pitchRad"), 1, of("forceForwardMps2"), raised);
      return {
        speedMps: { ...blend(1, forward, 1, product(turning, of("leftMps"))), density },
        leftMps: { ...blend(1, left, -1, product(turning, of("speedMps"))), density },
        climbMps: randomWalk(measured ? 0 : BOUNCE_M2_S3, up.value - GRAVITY_MPS2, up.partials),
        ...!measured &&
          { accelUpBiasMps2: gaussMarkov(state, "accelUpBiasMps2", HEAVE_MPS2, 1 / HEAVE_LASTS_S) },
        ...tilt(state),
      };
    },
  };
}

/** The missing sensors read gravity and no turning, with noise, into the full mechanisation (3.2.1). */
export const PSEUDO_SIGNAL: Axle = mechanise({
  forceUp: () => ({ value: GRAVITY_MPS2, partials: {} }),
  tilt(state: State): { pitchRad: Rate; rollRad: Rate } {
    const { yawRateRadS: yaw, pitchRad, rollRad } = state;
    const road = terrain(state);
    const sine = Math.sin(rollRad);
    const cosine = Math.cos(rollRad);
    const slope = Math.tan(pitchRad);
    return {
      pitchRad: randomWalk(road.pitchRad.density! + (yaw * CAMBER_RAD) ** 2, yaw * sine, {
        yawRateRadS: sine,
        rollRad: yaw * cosine,
      }),
      rollRad: randomWalk(road.rollRad.density! + (yaw * GRADE_RAD) ** 2, -yaw * cosine * slope, {
        yawRateRadS: -cosine * slope,
        rollRad: yaw * sine * slope,
        pitchRad: -yaw * cosine * (1 + slope * slope),
      }),
    };
  },
  turn({ yawRateRadS: yaw, pitchRad, rollRad }: State): Quantity {
    const share = Math.cos(rollRad) / Math.cos(pitchRad);
    const value = yaw * share;
    return {
      value,
      partials: {
        yawRateRadS: share,
        pitchRad: value * Math.tan(pitchRad),
        rollRad: -value * Math.tan(rollRad),
      },
    };
  },
});

/** Pitch and roll are the terrain's, as Gauss-Markov processes, and the gyro gives the heading alone (3.2.2). */
export const LOCAL_TERRAIN: Axle = mechanise({
  forceUp({ pitchRad, rollRad }: State): Quantity {
    const value = GRAVITY_MPS2 * Math.cos(pitchRad) * Math.cos(rollRad);
    return {
      value,
      partials: { pitchRad: -value * Math.tan(pitchRad), rollRad: -value * Math.tan(rollRad) },
    };
  },
  tilt: terrain,
  turn: (state) => stateQuantity(state, "yawRateRadS"),
});

/** With the wheels' speed, these make the 3D velocity update: a car neither slides nor leaves the road. */
export function observeRolling(state: State, stepS: number): Observation[] {
  const [, left, up] = bodyVelocity(state);
  const sigma = (STRAY_MPS + STRAY_RAD * Math.abs(state.speedMps)) / Math.sqrt(stepS);
  return [blend(1, left, -1, sideslipMps(state)), up]
    .map(({ value, partials }) => ({ residual: -value, partials, sigma }));
}
