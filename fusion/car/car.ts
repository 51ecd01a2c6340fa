/** An estimate that the car's sensors drive. While they give nothing, it moves freely, as GPS alone does. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { RangingEstimate } from "../gnss/ranging_memory.ts";
import { addState, deriveState, holds, observe, removeStates, sigmaOf } from "../filter/filter.ts";
import { newNoiseScale, type NoiseScale } from "../filter/noise_scale.ts";
import type { StateName } from "../filter/states.ts";
import { DEAD_RECKONING } from "../motion/dead_reckoning.ts";
import { HEADING_STATES, isAligning, startAlignment } from "../motion/heading.ts";
import { FREE_MOTION, type Motion, VELOCITY_STATES } from "../motion/motion.ts";
import { carMotion } from "../motion/road.ts";
import { type Audit, newAudit } from "./audit.ts";
import { needCalibrations } from "./calibration.ts";
import { type Health, isSound, newHealth } from "./health.ts";
import { type Model, modelNamed } from "./models.ts";
import type { Means } from "./readings.ts";
import { newRolling, type Rolling } from "./rolling.ts";
import { type SensorKey, SPEED_KEYS } from "./sensors.ts";
import { newTraction, type Traction } from "./traction.ts";
import type { Witness } from "./witness.ts";

export interface Car extends RangingEstimate {
  health: Health;
  audit: Audit;
  rolling: Rolling;
  /** The first of two stages that smooth them. */
  smoothing: { accelMps2: number; yawRateRadS: number };
  traction: Traction;
  witnesses: Witness[];
  /** How much ramps and humps pitch the car on this road. */
  ramps: NoiseScale;
  /** Sensors that were found to have the opposite sign, and are negated. */
  mirrored: Set<SensorKey>;
  /** Each sensor's latest mean. */
  held: Means;
  /** The user's guess of the heading, until it has been used. */
  guessRad?: number;
  /** For how long GPS alone has shown another velocity, counting each moment by how clearly; and until when. */
  dispute: { lastedS: number; atS: number };
}

/** The conventional model takes its first heading to be about right. */
const SMALL_ANGLE_RAD = 10 * RAD_PER_DEG;
/** What is lost in going from one model of the motion to another. */
const JOIN_MPS = 0.1;
const MOTION_STATES: StateName[] = [
  ...HEADING_STATES,
  ...Object.keys(DEAD_RECKONING.states) as StateName[],
  "leftMps",
  "slideMps",
  "climbMps",
  "rollRad",
  "forceForwardMps2",
  "forceLeftMps2",
];

export function newCar(estimate: RangingEstimate, { initialHeadingDeg }: FullSettings): Car {
  return {
    ...estimate,
    health: newHealth(),
    audit: newAudit(),
    rolling: newRolling(),
    smoothing: { accelMps2: 0, yawRateRadS: 0 },
    traction: newTraction(),
    witnesses: [],
    ramps: newNoiseScale({ name: "pitchRad", factor: 0.3, least: 0.003, most: 1, blockS: 0.4 }),
    mirrored: new Set(),
    held: new Map(),
    dispute: { lastedS: 0, atS: -Infinity },
    guessRad: initialHeadingDeg === undefined ? undefined : initialHeadingDeg * RAD_PER_DEG,
  };
}

export function isDriven({ filter }: Car): boolean {
  return holds(filter, "speedMps");
}

/** The full inertial model is running. */
export function isStrapdown({ filter }: Car): boolean {
  return holds(filter, "forceUpMps2");
}

export function modelOf(car: Car, { model }: FullSettings): Model {
  return modelNamed(model, isStrapdown(car));
}

export function hasWheels({ health }: Car): boolean {
  return SPEED_KEYS.some((key) => isSound(health, key));
}

export function isGuided(car: Car): boolean {
  if (isStrapdown(car)) return true;
  const sound = (key: SensorKey): boolean => isSound(car.health, key);
  const turn = sound("yawRateDps") || sound("steeringWheelDeg") || sound("wheelRlMps") && sound("wheelRrMps");
  return turn && hasWheels(car) && isDriven(car);
}

export function motionOf(car: Car, settings: FullSettings): Motion {
  if (!isDriven(car)) return FREE_MOTION;
  return carMotion(
    modelOf(car, settings).axle,
    isAligning(car.filter),
    settings.vehicle.antennaLeftM,
    isGuided(car),
  );
}

/** Adds the car's states beside the free velocity. `joinVelocity` follows, once the sensors have set the speed. */
export function startDriving(car: Car, { model, vehicle, alignment }: FullSettings, speedMps: number): void {
  const { filter } = car;
  const { eastMps, northMps } = filter.state;
  for (const [name, sigma] of Object.entries(modelNamed(model).axle.states)) {
    addState(filter, name as StateName, name === "speedMps" ? speedMps : 0, sigma!);
  }
  needCalibrations(filter, ["sideslipRadPerMps2", "antennaForwardM", "sensorLagS"], vehicle);
  if (alignment !== "small-angle") startAlignment(filter, car.guessRad);
  else addState(filter, "headingRad", car.guessRad ?? Math.atan2(eastMps, northMps), SMALL_ANGLE_RAD);
  car.guessRad = undefined;
}

/** The car takes over what was known of the free velocity. */
export function joinVelocity({ filter }: Car, motion: Motion): void {
  observe(
    filter,
    motion.velocity(filter.state).map(({ value, partials }, axis) => {
      const name = VELOCITY_STATES[axis];
      return { residual: filter.state[name] - value, partials: { ...partials, [name]: -1 }, sigma: JOIN_MPS };
    }),
  );
  removeStates(filter, VELOCITY_STATES);
}

/** Back to free motion. The calibrations are kept for when the sensors return. */
export function stopDriving({ filter }: Car, motion: Motion): void {
  const velocity = motion.velocity(filter.state);
  const doubtMps = JOIN_MPS + sigmaOf(filter, "speedMps");
  VELOCITY_STATES.forEach((name, axis) => deriveState(filter, name, velocity[axis], doubtMps));
  // Where it is a real accelerometer's, the upward bias is a calibration.
  removeStates(filter, holds(filter, "mountYawRad") ? MOTION_STATES : [...MOTION_STATES, "accelUpBiasMps2"]);
}
