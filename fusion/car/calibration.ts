/** The slow states: what is known of each at switch-on, how it drifts, and how it is shown. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Calibration, Vehicle } from "../../proto/messages.ts";
import { addState, type Filter, holds, loosen, sigmaOf } from "../filter/filter.ts";
import type { KeyedName, Partials, StateName } from "../filter/states.ts";

interface Slow {
  /** With its unit. */
  shownAs: string;
  /** How much of the state one of that unit is. The figures below are in it too. */
  unit: number;
  value?(vehicle: Vehicle): number;
  sigma(vehicle: Vehicle): number;
  /** Its random walk in a hundred seconds. */
  drift: number;
}

const PERCENT = 0.01;

function percent(shownAs: string, sigma: number, drift: number, value = 0): Slow {
  return { shownAs, unit: PERCENT, value: () => value, sigma: () => sigma, drift };
}

function accelBias(shownAs: string): Slow {
  return { shownAs, unit: 1, sigma: (vehicle) => vehicle.accelBiasMps2, drift: 0.02 };
}

function perAcceleration(shownAs: string, value: number, sigma: number): Slow {
  return { shownAs, unit: RAD_PER_DEG, value: () => value, sigma: () => sigma, drift: 0.005 };
}

function gyroBias(shownAs: string): Slow {
  return { shownAs, unit: RAD_PER_DEG, sigma: (vehicle) => vehicle.gyroBiasDps, drift: 0.015 };
}

const SLOW = {
  sideslipRadPerMps2: perAcceleration("sideslip_deg_per_mps2", 0.2, 0.2),
  diveRadPerMps2: perAcceleration("dive_deg_per_mps2", 0.15, 0.3),
  antennaForwardM: {
    shownAs: "antenna_forward_m",
    unit: 1,
    value: (vehicle) => vehicle.antennaForwardM,
    // No antenna sits on the axle itself, so a lever arm of nothing is one that was not measured.
    sigma: ({ antennaForwardM, antennaUpM }) => antennaForwardM || antennaUpM ? 0.1 : 0.8,
    drift: 0,
  },
  sensorLagS: { shownAs: "sensor_lag_s", unit: 1, sigma: () => 0.06, drift: 0.005 },
  speedLagS: { shownAs: "speed_lag_s", unit: 1, sigma: () => 0.04, drift: 0.005 },
  speedScale: {
    shownAs: "speed_scale_percent",
    unit: PERCENT,
    sigma: (vehicle) => vehicle.wheelScaleError / PERCENT,
    drift: 0.05,
  },
  speedometerScale: percent("speedometer_scale_percent", 1, 0),
  wheelFlScale: percent("wheel_fl_scale_percent", 0.3, 0.005),
  wheelFrScale: percent("wheel_fr_scale_percent", 0.3, 0.005),
  wheelRlScale: percent("wheel_rl_scale_percent", 0.3, 0.005),
  wheelRrScale: percent("wheel_rr_scale_percent", 0.3, 0.005),
  trackScale: percent("track_scale_percent", 5, 0.1),
  frontSlipPerMps2: percent("front_slip_percent_per_mps2", 0.4, 0.02, 0.3),
  rearSlipPerMps2: percent("rear_slip_percent_per_mps2", 0.3, 0.02, 0.1),
  brakeSlipPerMps2: percent("brake_slip_percent_per_mps2", 0.2, 0.02, 0.2),
  steeringOffsetRad: { shownAs: "steering_offset_deg", unit: RAD_PER_DEG, sigma: () => 4, drift: 0.3 },
  steeringScale: percent("steering_scale_percent", 15, 0.5),
  understeerRadPerMps2: perAcceleration("understeer_deg_per_mps2", 0.2, 0.2),
  gyroBiasRadS: gyroBias("gyro_bias_dps"),
  gyroScale: percent("gyro_scale_percent", 1.5, 0.02),
  accelForwardBiasMps2: accelBias("accel_forward_bias_mps2"),
  accelLeftBiasMps2: accelBias("accel_left_bias_mps2"),
  accelForwardScale: percent("accel_forward_scale_percent", 2, 0.02),
  // This takes in the body's lean on its springs.
  accelLeftScale: percent("accel_left_scale_percent", 8, 0.1),
  // The level ones' drift also takes up what the tilt does to them.
  accelUpBiasMps2: { ...accelBias("accel_up_bias_mps2"), drift: 0.005 },
  rollGyroBiasRadS: gyroBias("roll_gyro_bias_dps"),
  pitchGyroBiasRadS: gyroBias("pitch_gyro_bias_dps"),
  fixVelocityLagS: { shownAs: "fix_velocity_lag_s", unit: 1, sigma: () => 0.15, drift: 0 },
  imuForwardM: { shownAs: "imu_forward_m", unit: 1, sigma: () => 1, drift: 0 },
  imuLeftM: { shownAs: "imu_left_m", unit: 1, sigma: () => 0.4, drift: 0 },
  antennaAboveImuM: { shownAs: "antenna_above_imu_m", unit: 1, sigma: () => 0.7, drift: 0 },
} satisfies Partial<Record<StateName, Slow>>;

export type SlowName = keyof typeof SLOW | KeyedName;
const SLOW_STATES = Object.entries(SLOW) as [SlowName, Slow][];
const BY_NAME = Object.fromEntries(SLOW_STATES);

/** One of a user's sensor. */
export function defineCalibration(name: KeyedName, slow: Slow): void {
  SLOW_STATES.push([name, BY_NAME[name] = slow]);
}

/** Forgets what was learned of it. */
export function resetCalibration(filter: Filter, name: SlowName, vehicle: Vehicle): void {
  const { value, sigma, unit } = BY_NAME[name];
  addState(filter, name, (value?.(vehicle) ?? 0) * unit, sigma(vehicle) * unit);
}

export function needCalibrations(filter: Filter, names: readonly SlowName[], vehicle: Vehicle): void {
  for (const name of names) if (!holds(filter, name)) resetCalibration(filter, name, vehicle);
}

/** Those that the filter holds. In the thesis's inertial models the upward bias is the road's heave, and none. */
function heldBy(filter: Filter): [SlowName, Slow][] {
  return SLOW_STATES.filter(([name]) => holds(filter, name === "accelUpBiasMps2" ? "mountYawRad" : name));
}

export function driftCalibrations(filter: Filter, stepS: number): void {
  const share = Math.sqrt(stepS / 100);
  for (const [name, { drift, unit }] of heldBy(filter)) loosen(filter, name, drift * unit * share);
}

/** The lags include what has been taken off the readings' times. */
export function calibrationsOf(filter: Filter, lagsS: { speeds: number; others: number }): Calibration[] {
  const taken: Partials = { sensorLagS: lagsS.others, speedLagS: lagsS.speeds - lagsS.others };
  return heldBy(filter).map(([name, { shownAs, unit }]) => ({
    name: shownAs,
    value: (filter.state[name] + (taken[name] ?? 0)) / unit,
    sigma: sigmaOf(filter, name) / unit,
  }));
}
