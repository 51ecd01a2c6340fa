/** What each of the car's sensors should read, in SI units. A model is a list of these. */
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../gnss/constants.ts";
import type { AUX_COLUMNS } from "../../proto/defaults.ts";
import type { SensorReading, Vehicle } from "../../proto/messages.ts";
import { chain, clearOf, type Partials, type Quantity, type State } from "../filter/states.ts";
import { CLEAR_MPS2 } from "../motion/road.ts";
import type { SlowName } from "./calibration.ts";

export type SensorKey = Exclude<keyof SensorReading, "time" | "reverse">;

export interface Sensor {
  /** Its column in a sensor file. */
  name: string;
  /** How much one of the file's unit is. */
  unit: number;
  /** In the file's unit, a reading that no car gives: CAN signals mark a fault with their largest value. */
  limit: number;
  calibrations: readonly SlowName[];
  /** `speed` is the rear axle's. Undefined where the sensor says nothing of the motion. */
  expect(state: State, vehicle: Vehicle, speed: Quantity): Quantity | undefined;
  /** Of one reading. */
  noise(vehicle: Vehicle): number;
  /** What the model leaves out, as the sigma of its mean over a second. More readings do not lessen it. */
  misfit(state: State, reading: number): number;
}

/** Below this, the steering angle says little of the yaw rate, and the front wheels' geometry is singular. */
const STEERING_FROM_MPS = 1;

/** Below this, an estimate of the yaw rate is mostly noise. */
const CLEAR_RAD_S = 3 * RAD_PER_DEG;

/**
 * A tyre turns faster than the road passes while it pulls, and slower while it brakes. A hill's pull is left out:
 * the filter would read a grade into every small error of the wheels.
 */
function slip(state: State, driving: "frontSlipPerMps2" | "rearSlipPerMps2"): Quantity {
  const sense = state.speedMps < 0 ? -1 : 1;
  const pullMps2 = sense * state.accelMps2;
  const name = pullMps2 > 0 ? driving : "brakeSlipPerMps2";
  const pull = clearOf(pullMps2, CLEAR_MPS2);
  const slope = sense * state[name] * pull.slope;
  const partials: Partials = { accelMps2: slope };
  partials[name] = pull.value;
  return { value: state[name] * pull.value, partials };
}

/** What a wheel rolled when it was read, which is earlier than its stamp says. */
function lagged({ speedLagS, accelMps2 }: State, { value, partials }: Quantity): Quantity {
  const push = clearOf(accelMps2, CLEAR_MPS2);
  return {
    value: value - speedLagS * push.value,
    partials: chain({ speedLagS: -push.value, accelMps2: -speedLagS * push.slope }, 1, partials),
  };
}

function rolled(state: State, now: Quantity, scale: SlowName, slipping: Quantity): Quantity {
  const ground = lagged(state, now);
  const gain = 1 + state.speedScale + state[scale] + slipping.value;
  const partials = chain(
    chain({ speedScale: ground.value }, gain, ground.partials),
    ground.value,
    slipping.partials,
  );
  partials[scale] = ground.value;
  return { value: gain * ground.value, partials };
}

/** A front wheel points along its own path (Ackermann's geometry), so it rolls the whole of it. */
function steered(forward: Quantity, yawRateRadS: number, wheelbaseM: number): Quantity {
  if (Math.abs(forward.value) < STEERING_FROM_MPS / 4) return forward;
  const value = Math.sign(forward.value) * Math.hypot(forward.value, yawRateRadS * wheelbaseM);
  const byYawRate = { yawRateRadS: yawRateRadS * wheelbaseM * wheelbaseM / value };
  return { value, partials: chain(byYawRate, forward.value / value, forward.partials) };
}

const ROLLING = {
  unit: 1,
  limit: 90,
  noise: (vehicle: Vehicle): number => vehicle.wheelNoiseMps,
  misfit: ({ speedMps, speedLagS }: State): number =>
    0.002 + 0.0004 * Math.abs(speedMps) + 0.3 * speedLagS ** 2,
};

function wheel(name: string, scale: SlowName, front: boolean, right: boolean): Sensor {
  const driving = front ? "frontSlipPerMps2" : "rearSlipPerMps2";
  return {
    ...ROLLING,
    name,
    calibrations: ["speedScale", "speedLagS", scale, "trackScale", driving, "brakeSlipPerMps2"],
    expect(state, { trackM, wheelbaseM }, speed): Quantity {
      const { yawRateRadS, trackScale } = state;
      const outM = (right ? trackM : -trackM) / 2;
      const turn = clearOf(yawRateRadS, CLEAR_RAD_S);
      const partials = { yawRateRadS: outM * (1 + trackScale * turn.slope), trackScale: outM * turn.value };
      const forward = {
        value: speed.value + outM * (yawRateRadS + trackScale * turn.value),
        partials: chain(partials, 1, speed.partials),
      };
      const ground = front ? steered(forward, yawRateRadS, wheelbaseM) : forward;
      return rolled(state, ground, scale, slip(state, driving));
    },
  };
}

const SPEEDOMETER: Sensor = {
  ...ROLLING,
  name: "speed_mps",
  calibrations: ["speedScale", "speedLagS", "speedometerScale", "rearSlipPerMps2", "brakeSlipPerMps2"],
  expect: (state, _, speed) => rolled(state, speed, "speedometerScale", slip(state, "rearSlipPerMps2")),
  // Nothing says which wheels it averages, and in a bend they differ.
  misfit: (state) => ROLLING.misfit(state) + 0.3 * state.yawRateRadS ** 2,
};

/** The single-track model, with the extra angle that a car needs as it corners harder. */
const STEERING: Sensor = {
  name: "steering_wheel_deg",
  unit: RAD_PER_DEG,
  limit: 1500,
  calibrations: ["steeringOffsetRad", "steeringScale", "understeerRadPerMps2"],
  expect(state, { wheelbaseM, steeringRatio }, speed): Quantity | undefined {
    if (Math.abs(speed.value) < STEERING_FROM_MPS) return undefined;
    const { yawRateRadS: yaw, understeerRadPerMps2: understeer } = state;
    const tangent = yaw * wheelbaseM / speed.value;
    const slope = 1 / (1 + tangent * tangent) / speed.value;
    const roadRad = Math.atan(tangent) + understeer * speed.value * yaw;
    const ratio = steeringRatio * (1 + state.steeringScale);
    const partials = {
      steeringOffsetRad: 1,
      steeringScale: steeringRatio * roadRad,
      understeerRadPerMps2: ratio * speed.value * yaw,
      yawRateRadS: ratio * (slope * wheelbaseM + understeer * speed.value),
    };
    return {
      value: ratio * roadRad + state.steeringOffsetRad,
      partials: chain(partials, ratio * (understeer * yaw - slope * tangent), speed.partials),
    };
  },
  noise: (vehicle) => vehicle.steeringNoiseDeg * RAD_PER_DEG,
  // Camber, wind and play; and a ratio that changes with the angle.
  misfit: (_, readingRad) => 2 * RAD_PER_DEG + 0.08 * Math.abs(readingRad),
};

const GYRO: Sensor = {
  name: "yaw_rate_dps",
  unit: RAD_PER_DEG,
  limit: 120,
  calibrations: ["gyroBiasRadS", "gyroScale"],
  expect({ yawRateRadS, recentYawRateRadS, gyroBiasRadS, gyroScale }): Quantity {
    const turn = clearOf(recentYawRateRadS, CLEAR_RAD_S);
    return {
      value: yawRateRadS + gyroScale * turn.value + gyroBiasRadS,
      partials: {
        yawRateRadS: 1,
        recentYawRateRadS: gyroScale * turn.slope,
        gyroScale: turn.value,
        gyroBiasRadS: 1,
      },
    };
  },
  noise: (vehicle) => vehicle.gyroNoiseDps * RAD_PER_DEG,
  misfit: () => 0,
};

const ACCELEROMETER = {
  unit: 1,
  limit: 16,
  noise: (vehicle: Vehicle): number => vehicle.accelNoiseMps2,
  // As the car speeds up or brakes, its body rocks on the springs.
  misfit: ({ speedMps, accelMps2 }: State): number =>
    0.005 + 0.002 * Math.abs(speedMps) + 0.02 * Math.abs(accelMps2),
};

/** What the wheels' acceleration leaves of its reading is gravity: the thesis's pseudo-pitch. */
const ACCEL_FORWARD: Sensor = {
  ...ACCELEROMETER,
  name: "accel_forward_mps2",
  calibrations: ["accelForwardBiasMps2", "accelForwardScale", "diveRadPerMps2"],
  expect(
    { accelMps2, recentAccelMps2, pitchRad, accelForwardBiasMps2, accelForwardScale, diveRadPerMps2 },
  ): Quantity {
    const gain = accelForwardScale + GRAVITY_MPS2 * diveRadPerMps2;
    const push = clearOf(recentAccelMps2, CLEAR_MPS2);
    return {
      value: accelMps2 + gain * push.value + GRAVITY_MPS2 * Math.sin(pitchRad) +
        accelForwardBiasMps2,
      partials: {
        accelMps2: 1,
        recentAccelMps2: gain * push.slope,
        accelForwardScale: push.value,
        diveRadPerMps2: GRAVITY_MPS2 * push.value,
        pitchRad: GRAVITY_MPS2 * Math.cos(pitchRad),
        accelForwardBiasMps2: 1,
      },
    };
  },
};

/** What cornering leaves of its reading is gravity: the thesis's pseudo-roll. */
const ACCEL_LEFT: Sensor = {
  ...ACCELEROMETER,
  name: "accel_left_mps2",
  calibrations: ["accelLeftBiasMps2", "accelLeftScale"],
  expect({ yawRateRadS, pitchRad, rollRad, accelLeftBiasMps2, accelLeftScale }, _, speed): Quantity {
    const corneringMps2 = speed.value * yawRateRadS;
    const cornering = clearOf(corneringMps2, CLEAR_MPS2);
    const gain = 1 + accelLeftScale * cornering.slope;
    const levelMps2 = GRAVITY_MPS2 * Math.cos(pitchRad);
    const partials = {
      yawRateRadS: gain * speed.value,
      accelLeftScale: cornering.value,
      rollRad: levelMps2 * Math.cos(rollRad),
      pitchRad: -GRAVITY_MPS2 * Math.sin(pitchRad) * Math.sin(rollRad),
      accelLeftBiasMps2: 1,
    };
    return {
      value: corneringMps2 + accelLeftScale * cornering.value + levelMps2 * Math.sin(rollRad) +
        accelLeftBiasMps2,
      partials: chain(partials, gain * yawRateRadS, speed.partials),
    };
  },
  // It is seldom at the axle, so it also feels each turn begin and end.
  misfit: (state) => ACCELEROMETER.misfit(state) + 0.5 * Math.abs(state.yawAccelRadS2),
};

/** An axis that only the full inertial model takes, and as an input. */
function furtherAxis(name: string, like: Sensor, limit = like.limit): Sensor {
  return { ...like, name, limit, calibrations: [], expect: () => undefined };
}

const BUILT_IN: Record<Exclude<SensorKey, typeof AUX_COLUMNS[number]>, Sensor> = {
  yawRateDps: GYRO,
  wheelRlMps: wheel("wheel_rl_mps", "wheelRlScale", false, false),
  wheelRrMps: wheel("wheel_rr_mps", "wheelRrScale", false, true),
  speedMps: SPEEDOMETER,
  wheelFlMps: wheel("wheel_fl_mps", "wheelFlScale", true, false),
  wheelFrMps: wheel("wheel_fr_mps", "wheelFrScale", true, true),
  steeringWheelDeg: STEERING,
  accelForwardMps2: ACCEL_FORWARD,
  accelLeftMps2: ACCEL_LEFT,
  accelUpMps2: furtherAxis("accel_up_mps2", ACCEL_FORWARD, 50),
  rollRateDps: furtherAxis("roll_rate_dps", GYRO),
  pitchRateDps: furtherAxis("pitch_rate_dps", GYRO),
};

/** A spare column has an entry, and is in a model's list, only when a user's module has given it a sensor. */
export const SENSORS = BUILT_IN as Record<SensorKey, Sensor>;

export const WHEEL_KEYS: readonly SensorKey[] = ["wheelRlMps", "wheelRrMps", "wheelFlMps", "wheelFrMps"];
export const SPEED_KEYS: readonly SensorKey[] = [...WHEEL_KEYS, "speedMps"];
