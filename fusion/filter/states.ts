/** Every state that the filter can hold, by name, and quantities that depend on them. */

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
  "clockDriftRateMps2",
  // What the model of the ionosphere leaves of the first band's delay: overhead, and its slope across the sky.
  "ionosphereM",
  "ionosphereEastM",
  "ionosphereNorthM",
  // The middle of the rear axle, along the car. The inertial models hold it level, with two more axes.
  "speedMps",
  "leftMps",
  "climbMps",
  "accelMps2",
  // Left is positive, as the sensors have it.
  "yawRateRadS",
  "yawAccelRadS2",
  // The same two, smoothed, for scale errors to multiply. The filter reads these and does not hold them.
  "recentAccelMps2",
  "recentYawRateRadS",
  // What drives the inertial models through one step.
  "forceForwardMps2",
  "forceLeftMps2",
  "forceUpMps2",
  // About the forward and the left axis, right-handed.
  "rollRateRadS",
  "pitchRateRadS",
  // Clockwise from north. Until it is roughly known, its sine and cosine stand in for it.
  "headingRad",
  "headingSine",
  "headingCosine",
  // Nose up and right side down are positive.
  "pitchRad",
  "rollRad",
  // The rear axle's slip angle for each m/s² of cornering.
  "sideslipRadPerMps2",
  // How far the body's nose rises for each m/s² of acceleration.
  "diveRadPerMps2",
  // How much faster than by that angle it moves to the left, on a slippery road.
  "slideMps",
  "antennaForwardM",
  // The car's states are as the sensors tell them, which is this much late.
  "sensorLagS",
  // The speeds are this much later still.
  "speedLagS",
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
  "rollGyroBiasRadS",
  "pitchGyroBiasRadS",
  // How much further a six-axis IMU is turned, about the car's axes, than its readings have been.
  "mountRollRad",
  "mountPitchRad",
  "mountYawRad",
  // Where it sits, from the middle of the rear axle.
  "imuForwardM",
  "imuLeftM",
  "antennaAboveImuM",
  // How much later than its positions another receiver's velocities are.
  "fixVelocityLagS",
] as const;

/** States of which there is one for each satellite, signal or past moment, named as "kind:which". */
export type KeyedName = `${string}:${string}`;
export type StateName = typeof STATE_NAMES[number] | KeyedName;

/**
 * A state that the filter does not hold reads zero, so one formula serves the models with and without it.
 * A keyed one is absent.
 */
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
  return Object.fromEntries(STATE_NAMES.map((name) => [name, 0])) as State;
}

export function clearState(state: State, name: StateName): void {
  if (name.includes(":")) delete state[name];
  else state[name] = 0;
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

/**
 * What a scale error or a lag multiplies: the value itself, fading to nothing below `floor`. An estimate's own noise
 * would otherwise pass for a signal, and drag the scale on a straight road.
 */
export function clearOf(value: number, floor: number): { value: number; slope: number } {
  const share = value * value / (value * value + floor * floor);
  return { value: value * share, slope: share * (3 - 2 * share) };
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
