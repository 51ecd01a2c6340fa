/**
 * The full inertial model: three accelerometers and three gyros, turned into the car's axes. Its velocity is the
 * IMU's own, so that no angular acceleration is needed, and the axle's and the antenna's follow from the turn rates.
 */
import { type Filter, varianceOf } from "../filter/filter.ts";
import {
  blend,
  type Observation,
  product,
  type Quantity,
  type State,
  stateQuantity,
} from "../filter/states.ts";
import { bodyVelocity, levelVelocity, mechanise, rotate, sineAndCosine } from "./inertial.ts";
import { type Axle, CAMBER_RAD, sideslipMps } from "./road.ts";

/** How far the axle's velocity strays from the car's axis, for about a second at a time: at any speed, and for each m/s. */
const STRAY = {
  left: { mps: 0.03, rad: 0.002 },
  up: { mps: 0.04, rad: 0.002 },
};
/** In a bend of at least this much, tyres that grip stray by less than this. */
const SLIDING = { fromMps2: 0.8, mps: 0.15, rad: 0.01 };
/** A road's camber is about level over this distance, which alone tells the IMU's roll from the car's. */
const LEVEL_OVER_M = 300;

/** `sum` + `sign` · a · b */
function plusProduct(state: State, sum: Quantity, sign: number, a: keyof State, b: keyof State): Quantity {
  return blend(1, sum, sign, product(stateQuantity(state, a), stateQuantity(state, b)));
}

/** The turn rate about the level axes: to the left, which lowers the nose, and about what is left of up. */
function unrolled(state: State): [Quantity, Quantity] {
  const [pitching, yawing] = [stateQuantity(state, "pitchRateRadS"), stateQuantity(state, "yawRateRadS")];
  return rotate(sineAndCosine(state, "rollRad"), 1, pitching, yawing);
}

function turn(state: State): Quantity {
  const secant = 1 / Math.cos(state.pitchRad);
  return product(unrolled(state)[1], {
    value: secant,
    partials: { pitchRad: secant * Math.tan(state.pitchRad) },
  });
}

const MECHANISED = mechanise({
  measured: true,
  forceUp: (state) => stateQuantity(state, "forceUpMps2"),
  tilt(state: State): { pitchRad: Quantity; rollRad: Quantity } {
    const [sine] = sineAndCosine(state, "pitchRad");
    return {
      pitchRad: product({ value: -1, partials: {} }, unrolled(state)[0]),
      rollRad: blend(1, stateQuantity(state, "rollRateRadS"), -1, product(turn(state), sine)),
    };
  },
  turn,
});

export const STRAPDOWN: Axle = {
  ...MECHANISED,
  unseenShare: 0.1,
  levelVelocity(state: State): [Quantity, Quantity, Quantity] {
    const [ahead, aside, climb] = levelVelocity(state);
    // The turn about the axle is added for every model, but only this one sees the body rock.
    const forward = plusProduct(state, ahead, 1, "yawRateRadS", "imuLeftM");
    const left = plusProduct(state, aside, -1, "yawRateRadS", "imuForwardM");
    const up = plusProduct(state, climb, 1, "pitchRateRadS", "imuForwardM");
    return [
      plusProduct(state, forward, 1, "pitchRateRadS", "antennaAboveImuM"),
      plusProduct(state, left, -1, "rollRateRadS", "antennaAboveImuM"),
      plusProduct(state, up, -1, "pitchRateRadS", "antennaForwardM"),
    ];
  },
  speed: (state) => plusProduct(state, bodyVelocity(state)[0], 1, "yawRateRadS", "imuLeftM"),
};

/** How fast the rear axle moves to the left, beyond its tyres' usual slip. */
function strayLeft(state: State): Quantity {
  return blend(
    1,
    plusProduct(state, bodyVelocity(state)[1], -1, "yawRateRadS", "imuForwardM"),
    -1,
    sideslipMps(state),
  );
}

/** Whether the IMU shows the car sliding out of a bend, as on ice. It needs no wheel to have slipped. */
export function isSliding(filter: Filter): boolean {
  const { speedMps, yawRateRadS } = filter.state;
  if (Math.abs(speedMps * yawRateRadS) < SLIDING.fromMps2) return false;
  const { value, partials } = strayLeft(filter.state);
  const gripsMps = SLIDING.mps + SLIDING.rad * Math.abs(speedMps) +
    3 * Math.sqrt(varianceOf(filter, partials));
  return -value * Math.sign(speedMps * yawRateRadS) > gripsMps;
}

/** A car neither slides nor jumps: its rear axle moves along its own axis, but for the tyres' slip and the body's dive. */
export function observeRoadContact(state: State, stepS: number): Observation[] {
  const pace = Math.abs(state.speedMps);
  const dive = product(stateQuantity(state, "diveRadPerMps2"), stateQuantity(state, "recentAccelMps2"));
  const upward = plusProduct(state, bodyVelocity(state)[2], 1, "pitchRateRadS", "imuForwardM");
  const strayUp = blend(1, upward, 1, product(dive, stateQuantity(state, "speedMps")));
  const zero = ({ value, partials }: Quantity, sigma: number): Observation => ({
    residual: -value,
    partials,
    sigma,
  });
  return [
    zero(strayLeft(state), (STRAY.left.mps + STRAY.left.rad * pace) / Math.sqrt(stepS)),
    zero(strayUp, (STRAY.up.mps + STRAY.up.rad * pace) / Math.sqrt(stepS)),
    zero(stateQuantity(state, "rollRad"), CAMBER_RAD * Math.sqrt(LEVEL_OVER_M / (pace * stepS + 1e-6))),
  ];
}
