/** Every state that the filter can hold, by name, and quantities that depend on them. */
import { MAX_PRN } from "../../gnss/constants.ts";

export const STATE_NAMES = [
  // The antenna, from the local origin.
  "eastM",
  "northM",
  "upM",
  "eastMps",
  "northMps",
  "upMps",
  "clockBiasM",
  "clockDriftMps",
  // The middle of the rear axle, along the car. The inertial models hold it level, with two more axes.
  "speedMps",
  "leftMps",
  "climbMps",
  "accelMps2",
  // Left is positive, as the sensors have it.
  "yawRateRadS",
  "yawAccelRadS2",
  // What drives the inertial models through one step.
  "forceForwardMps2",
  "forceLeftMps2",
  // Clockwise from north. Until it is roughly known, its sine and cosine stand in for it.
  "headingRad",
  "headingSine",
  "headingCosine",
  // Nose up and right side down are positive.
  "pitchRad",
  "rollRad",
  // The rear axle's slip angle for each m/s² of cornering.
  "sideslipRadPerMps2",
  "antennaForwardM",
  // The car's states are as the sensors tell them, which is this much late.
  "sensorLagS",
  // A scale is the fraction by which a sensor reads high. The wheels' own add to the one that they share.
  "speedScale",
  "speedometerScale",
  "wheelFlScale",
  "wheelFrScale",
  "wheelRlScale",
  "wheelRrScale",
  "trackScale",
  "frontSlipPerMps2",
  "rearSlipPerMps2",
  "brakeSlipPerMps2",
  "steeringOffsetRad",
  "steeringScale",
  "understeerRadPerMps2",
  "gyroBiasRadS",
  "gyroScale",
  "accelForwardBiasMps2",
  "accelForwardScale",
  "accelLeftBiasMps2",
  "accelLeftScale",
  "accelUpBiasMps2",
] as const;

/** The slow error of one satellite's ranges: orbit, clock and what the atmosphere's models leave. */
export type RangeBiasName = `rangeBias${number}M`;
export type StateName = typeof STATE_NAMES[number] | RangeBiasName;

/** Indexed by PRN. */
export const RANGE_BIAS_NAMES = Array.from(
  { length: MAX_PRN + 1 },
  (_, prn): RangeBiasName => `rangeBias${prn}M`,
);

/** A state that the filter does not hold reads zero, so one formula serves the models with and without it. */
export type State = Record<StateName, number>;
export type Partials = Partial<State>;

/** A function of the state, with its first derivatives. */
export interface Quantity {
  value: number;
  partials: Partials;
}

/** A state's rate of change, and the density of the white noise on that rate. */
export interface Rate extends Quantity {
  density?: number;
}

/** A state that is not listed stays as it is. */
export type Dynamics = { [Name in StateName]?: Rate };

/** One reading: what was read less what the state predicts, and the derivatives of that prediction. */
export interface Observation {
  residual: number;
  partials: Partials;
  sigma: number;
}

export function zeroState(): State {
  return Object.fromEntries([...STATE_NAMES, ...RANGE_BIAS_NAMES].map((name) => [name, 0])) as State;
}

/** The chain rule: adds `factor` times `inner` to `partials`, and returns them. */
export function chain(partials: Partials, factor: number, inner: Partials): Partials {
  for (const key in inner) {
    const name = key as StateName;
    partials[name] = (partials[name] ?? 0) + factor * inner[name]!;
  }
  return partials;
}

export function stateQuantity(state: State, name: StateName): Quantity {
  const partials: Partials = {};
  partials[name] = 1;
  return { value: state[name], partials };
}

/** a·x + b·y */
export function blend(a: number, x: Quantity, b: number, y: Quantity): Quantity {
  return { value: a * x.value + b * y.value, partials: chain(chain({}, a, x.partials), b, y.partials) };
}

export function product(x: Quantity, y: Quantity): Quantity {
  return { value: x.value * y.value, partials: chain(chain({}, y.value, x.partials), x.value, y.partials) };
}

export function randomWalk(density: number, value = 0, partials: Partials = {}): Rate {
  return { value, partials, density };
}

/** A first-order Gauss-Markov process that forgets at `ratePerS` and settles at `sigma`. */
export function gaussMarkov(state: State, name: StateName, sigma: number, ratePerS: number): Rate {
  return {
    value: -ratePerS * state[name],
    partials: { [name]: -ratePerS },
    density: 2 * sigma * sigma * ratePerS,
  };
}
