/** Moves the car's estimate through one short step with what its sensors read. */
import { GRAVITY_MPS2 } from "../../gnss/constants.ts";
import { type FullSettings, IMU_KEYS } from "../../proto/defaults.ts";
import type { Vehicle } from "../../proto/messages.ts";
import { coast, extendTrail, presentS } from "../estimate.ts";
import { addState, deriveState, holds, loosen, observe, propagate, sigmaOf } from "../filter/filter.ts";
import { learningNoise } from "../filter/noise_scale.ts";
import type { Observation, Partials, Quantity, State, StateName } from "../filter/states.ts";
import { DEAD_RECKONING } from "../motion/dead_reckoning.ts";
import { observeRolling } from "../motion/inertial.ts";
import { CAMBER_RAD } from "../motion/road.ts";
import { isSliding, observeRoadContact } from "../motion/strapdown.ts";
import type { Notice } from "../notice.ts";
import { driftCalibrations, needCalibrations } from "./calibration.ts";
import {
  type Car,
  hasWheels,
  isDriven,
  isStrapdown,
  joinVelocity,
  modelOf,
  motionOf,
  startDriving,
  stopDriving,
} from "./car.ts";
import { hear, isSound, vote } from "./health.ts";
import { turnMeans } from "./imu/imu.ts";
import { takeImuInputs } from "./imu/inputs.ts";
import { chooseModel, refineMount, reviewMount } from "./imu/mounting.ts";
import { seemsToStand } from "./imu/standstill.ts";
import { noteCarried } from "./imu/watchdog.ts";
import { adoptLags, lagDoubtS, retime } from "./lag.ts";
import { allowManoeuvre } from "./manoeuvre.ts";
import { type Model, takesSixAxes } from "./models.ts";
import { claimsOf } from "./opinions.ts";
import { type Mean, type Means, type Readings, takeMeans, willRoll } from "./readings.ts";
import { mendFault } from "./repairs.ts";
import { CRAWL_MPS, followWheels, isStanding } from "./rolling.ts";
import { type SensorKey, SENSORS, SPEED_KEYS, WHEEL_KEYS } from "./sensors.ts";
import { checkTraction } from "./traction.ts";
import { carryWitnesses } from "./witness.ts";

export interface Step {
  /** Its end, on the readings' time scale. */
  endS: number;
  stepS: number;
}

/** The sensors are averaged over steps of about this length. */
const STEP_S = 0.05;
/** A reading further out than this counts for less: it is a bump, a slip, or a fault yet to be found. */
const OUTLIER_SIGMAS = 4;
/** Ramps and humps pitch the car far faster than a road's grade changes. Only an accelerometer can follow them. */
const RAMP_RAD2_PER_M = 2e-4;
const STANDING_MPS = 0.003;
/** With no wheels to say so, a standstill may be the slowest of creeps. */
const SEEMS_STANDING_MPS = 0.03;
const STANDING_RAD_S = 1e-4;
/** The kernel sends readings a little ahead. They tell that a standing car is about to move. */
const LOOK_AHEAD_S = 0.15;
/** An inertial model holds a reading this long when the next is late. */
const HOLD_S = 0.3;
const REVIEW_STEPS = 20;
const SMOOTHING_S = 0.25;
const SCALED_FROM_RAD_S = 0.05;
const INERTIAL_KEYS: readonly SensorKey[] = ["yawRateDps", "accelForwardMps2", "accelLeftMps2"];
/** With no speed sensor, the car's model can start only from a clear velocity. */
const UNDER_WAY = { withGyro: { mps: 3, sigmas: 10 }, withImu: { mps: 0.5, sigmas: 3 } };

function varianceOfMean(key: SensorKey, mean: Mean, state: State, vehicle: Vehicle, spanS: number): number {
  const sensor = SENSORS[key];
  return mean.noiseShare * sensor.noise(vehicle) ** 2 / mean.count +
    sensor.misfit(state, mean.value) ** 2 / Math.min(spanS, 1);
}

/** A mean is of a moment near the step's end, and the speed and the yaw rate have changed since. */
export function expectAged({ value, partials }: Quantity, state: State, ageS: number): Quantity {
  const bySpeed = (partials.speedMps ?? 0) * ageS;
  const byYawRate = (partials.yawRateRadS ?? 0) * ageS;
  if (bySpeed) partials.accelMps2 = (partials.accelMps2 ?? 0) - bySpeed;
  if (byYawRate) partials.yawAccelRadS2 = -byYawRate;
  return { value: value - bySpeed * state.accelMps2 - byYawRate * state.yawAccelRadS2, partials };
}

function observeSensor(
  { filter: { state }, health }: Car,
  { axle }: Model,
  vehicle: Vehicle,
  key: SensorKey,
  mean: Mean,
  { endS, stepS }: Step,
): Observation | undefined {
  const expected = SENSORS[key].expect(state, vehicle, axle.speed(state));
  if (!expected) return undefined;
  const { value, partials } = expectAged(expected, state, endS - mean.atS);
  const spanS = Math.max(health.sensors.get(key)!.intervalS, stepS);
  return {
    residual: mean.value - value,
    partials,
    sigma: Math.sqrt(varianceOfMean(key, mean, state, vehicle, spanS)),
  };
}

/** The inertial models' inputs are states for the length of a step, so that their noise is accounted for. */
function takeInputs(car: Car, vehicle: Vehicle, { endS, stepS }: Step): void {
  const { filter, filter: { state } } = car;
  const input = (name: StateName, key: SensorKey, bias: StateName, absent: [number, number]): void => {
    const mean = car.held.get(key);
    if (!mean || endS - mean.atS > HOLD_S || !isSound(car.health, key)) {
      return addState(filter, name, ...absent);
    }
    // The gyro's scale error is small enough to be taken off at the rate that it reads.
    const value = mean.value - state[bias];
    const partials: Partials = { [bias]: -1 };
    const turning = key === "yawRateDps" && Math.abs(value) > SCALED_FROM_RAD_S;
    if (turning) partials.gyroScale = -value;
    const uses = Math.max(car.health.sensors.get(key)!.intervalS / stepS, 1);
    const sigma = Math.sqrt(varianceOfMean(key, mean, state, vehicle, uses * stepS) * uses);
    deriveState(filter, name, { value: turning ? value * (1 - state.gyroScale) : value, partials }, sigma);
  };
  const [uphillMps2, bankMps2] = [GRAVITY_MPS2 * state.pitchRad, GRAVITY_MPS2 * state.rollRad];
  input("yawRateRadS", "yawRateDps", "gyroBiasRadS", [0.9 * state.yawRateRadS, 0.3]);
  input("forceForwardMps2", "accelForwardMps2", "accelForwardBiasMps2", [uphillMps2, 4]);
  input("forceLeftMps2", "accelLeftMps2", "accelLeftBiasMps2", [
    bankMps2 + state.speedMps * state.yawRateRadS,
    4,
  ]);
  deriveState(filter, "accelMps2", {
    value: state.forceForwardMps2 - uphillMps2,
    partials: { forceForwardMps2: 1, pitchRad: -GRAVITY_MPS2 },
  });
}

/** How far beyond its noise a sound sensor reads from what it would at rest. */
function stir(
  { health, held }: Car,
  vehicle: Vehicle,
  key: SensorKey,
  atRest: number,
  doubt: number,
): number {
  const mean = held.get(key);
  if (!mean || !isSound(health, key)) return 0;
  return Math.abs(mean.value - atRest) -
    3 * Math.hypot(SENSORS[key].noise(vehicle) / Math.sqrt(mean.count), doubt);
}

function pin(state: State, name: StateName, sigma: number): Observation {
  return { residual: -state[name], partials: { [name]: 1 }, sigma };
}

function observeStandstill({ filter, filter: { state } }: Car, sigmaMps: number): Observation[] {
  const velocities = (["speedMps", "leftMps", "climbMps"] as const).filter((name) => holds(filter, name));
  return [...velocities.map((name) => pin(state, name, sigmaMps)), pin(state, "yawRateRadS", STANDING_RAD_S)];
}

/** Wheels that read zero mean a standstill, which calibrates the gyro, or else a crawl. */
function observeStall(car: Car, vehicle: Vehicle, readings: Readings, { endS }: Step): Observation[] {
  const { filter, filter: { state }, health } = car;
  const stirs = {
    radS: stir(car, vehicle, "yawRateDps", state.gyroBiasRadS, sigmaOf(filter, "gyroBiasRadS")),
    mps2: stir(
      car,
      vehicle,
      "accelForwardMps2",
      state.accelForwardBiasMps2 + GRAVITY_MPS2 * state.pitchRad,
      0,
    ),
  };
  const wheels = SPEED_KEYS.filter((key) => isSound(health, key));
  const stands = isStanding(car.rolling, state, stirs, endS) &&
    !willRoll(readings, wheels, endS + LOOK_AHEAD_S);
  if (stands) return observeStandstill(car, STANDING_MPS);
  return [pin(state, "speedMps", CRAWL_MPS), pin(state, "yawRateRadS", CRAWL_MPS / vehicle.wheelbaseM)];
}

/** The step's means, with the signs that have been worked out, and the states that they need. */
function gather(
  car: Car,
  { model: name, vehicle }: FullSettings,
  model: Model,
  readings: Readings,
  untilS: number,
): { means: Means; notices: Notice[] } {
  const { imu, lagsS } = readings;
  const keys = imu.stream.axes.length ? [...new Set([...model.sensors, ...IMU_KEYS])] : model.sensors;
  const means = takeMeans(readings, keys, vehicle, untilS);
  refineMount(car.filter, imu);
  const notices = turnMeans(imu, means, vehicle, untilS, lagsS.others, isMoving(car));
  const sixAxes = imu.search && takesSixAxes(name);
  for (const [key, mean] of means) {
    if (!model.sensors.includes(key) && !sixAxes) {
      means.delete(key);
      continue;
    }
    // Before the mount is found, this push is only a guess. It serves to show a skid, which a wrong one never feigns.
    if (imu.search && !imu.mount && key === "accelForwardMps2") {
      car.held.set(key, mean);
      means.delete(key);
      continue;
    }
    if (car.mirrored.has(key)) mean.value *= -1;
    if (!car.held.has(key)) {
      const inertial = model.axle !== DEAD_RECKONING;
      const names = SENSORS[key].calibrations.filter((name) =>
        !inertial || !/^accel.*Scale$|^dive/.test(name)
      );
      needCalibrations(car.filter, names, vehicle);
    }
    car.held.set(key, mean);
  }
  return { means, notices };
}

function isMoving({ filter }: Car): boolean {
  return Math.abs(filter.state.speedMps) > 1;
}

function soundOnly({ health }: Car, means: Means): Means {
  // The one speed is made from the wheels', so beside them it adds nothing.
  const wheeled = WHEEL_KEYS.some((key) => isSound(health, key));
  return new Map([...means].filter(([key]) => isSound(health, key) && !(wheeled && key === "speedMps")));
}

/** The speed to start the car's model from, once it can start. */
function openingSpeedMps(car: Car, { imu }: Readings, means: Means): number | undefined {
  const wheel = SPEED_KEYS.find((key) => means.has(key) && isSound(car.health, key));
  if (wheel) return means.get(wheel)!.value;
  const { filter } = car;
  const speedMps = Math.hypot(filter.state.eastMps, filter.state.northMps);
  const { mps, sigmas } = imu.mount ? UNDER_WAY.withImu : UNDER_WAY.withGyro;
  const clear = speedMps > mps + sigmas * sigmaOf(filter, "eastMps");
  return clear && isSound(car.health, "yawRateDps") ? speedMps : undefined;
}

function takeReadings(
  car: Car,
  settings: FullSettings,
  readings: Readings,
  means: Means,
  step: Step,
): Notice[] {
  const { filter, filter: { state }, health, rolling } = car;
  const { vehicle } = settings;
  const { endS, stepS } = step;
  const model = modelOf(car, settings);
  const inertial = model.axle !== DEAD_RECKONING;
  const strapdown = isStrapdown(car);
  followWheels(
    rolling,
    soundOnly(car, means),
    state,
    isSound(health, "accelForwardMps2") ? sigmaOf(filter, "speedMps") : Infinity,
    endS,
  );
  if (readings.signed || readings.reverse !== undefined) rolling.backwards = false;
  const observed = new Map<SensorKey, Observation>();
  for (const [key, mean] of means) {
    if (rolling.backwards && SPEED_KEYS.includes(key)) mean.value *= -1;
    const observation = observeSensor(car, model, vehicle, key, mean, step);
    if (observation) observed.set(key, observation);
  }
  if (strapdown && isSliding(filter)) car.traction.skiddedS = endS;
  const traction = checkTraction(car, observed, step);
  for (const key of traction.skidding) {
    observed.delete(key);
    means.delete(key);
  }
  // A locked wheel reads zero too.
  if (car.traction.skid?.isLock) rolling.stalledS = undefined;
  if (!inertial) allowManoeuvre(filter, observed, vehicle.trackM, stepS);
  // Between a gyro and an accelerometer alone, a slide would pass for a fault. The IMU's watchdog judges them instead.
  const claims = claimsOf(filter, vehicle, health.tilt, means, observed)
    .filter(({ source }) => !strapdown || hasWheels(car) || source !== "accelLeftMps2");
  const audited = endS - car.audit.passedS < 2;
  const { faults, notices } = vote(health, claims, state, {
    nowS: endS,
    stepS,
    audited,
    lagS: lagDoubtS(filter, readings),
  });
  for (const fault of faults) mendFault(car, fault);

  const sound = soundOnly(car, means);
  if (sound.has("accelLeftMps2") && !holds(filter, "rollRad")) addState(filter, "rollRad", 0, CAMBER_RAD);
  // Only gripping wheels tell a change of grade from a change of speed.
  const pitching = !strapdown && !car.traction.skid && sound.has("accelForwardMps2") &&
    Math.abs(state.speedMps) > CRAWL_MPS;
  const rampRad2 = RAMP_RAD2_PER_M * car.ramps.factor * Math.abs(state.speedMps) * stepS;
  if (pitching) loosen(filter, "pitchRad", Math.sqrt(rampRad2));
  const wheeled = hasWheels(car);
  const taken = wheeled && rolling.stalledS !== undefined ? observeStall(car, vehicle, readings, step) : [];
  if (strapdown && !wheeled && seemsToStand(readings.imu.stillness, filter, endS)) {
    taken.push(...observeStandstill(car, SEEMS_STANDING_MPS));
  }
  for (const [key, mean] of sound) {
    const observation = observed.get(key);
    if (observation && !mean.stalled && !(inertial && INERTIAL_KEYS.includes(key))) taken.push(observation);
  }
  if (inertial) taken.push(...(strapdown ? observeRoadContact : observeRolling)(state, stepS));
  const correct = (): void => observe(filter, taken, OUTLIER_SIGMAS);
  if (pitching) learningNoise(car.ramps, filter, endS, correct);
  else correct();
  return [...faults.map(({ notice }) => notice), ...notices, ...traction.notices];
}

/**
 * A scale error multiplies the recent motion, not the latest estimate of it. That holds the last reading's noise,
 * and where noise lasts from one reading to the next, it would drag the scale through every turn.
 */
function smoothMotion({ filter: { state }, smoothing }: Car, stepS: number): void {
  const share = Math.min(stepS / SMOOTHING_S, 1);
  state.recentAccelMps2 += share * (smoothing.accelMps2 - state.recentAccelMps2);
  state.recentYawRateRadS += share * (smoothing.yawRateRadS - state.recentYawRateRadS);
  smoothing.accelMps2 += share * (state.accelMps2 - smoothing.accelMps2);
  smoothing.yawRateRadS += share * (state.yawRateRadS - smoothing.yawRateRadS);
}

function stepCar(car: Car, settings: FullSettings, readings: Readings, step: Step): Notice[] {
  const { filter, health } = car;
  const { endS, stepS } = step;
  const { imu } = readings;
  const model = modelOf(car, settings);
  const inertial = model.axle !== DEAD_RECKONING;
  // Measurements are centred on the step's end; inputs are those of the step itself.
  const { means, notices } = gather(
    car,
    settings,
    model,
    readings,
    inertial || imu.search ? endS : endS + stepS / 2,
  );
  notices.push(...hear(health, means, endS, isMoving(car), imu.search && IMU_KEYS));
  notices.push(...chooseModel(car, imu, settings, means, stepS));
  const heard = [...SPEED_KEYS, "yawRateDps" as const].some((key) =>
    health.sensors.get(key)?.silent === false
  );
  if (isDriven(car) && !heard) stopDriving(car, motionOf(car, settings));
  if (isStrapdown(car)) takeImuInputs(car, imu, means, settings.vehicle, stepS);
  else if (isDriven(car) && modelOf(car, settings).axle !== DEAD_RECKONING) {
    takeInputs(car, settings.vehicle, step);
  }
  propagate(filter, motionOf(car, settings).dynamics, stepS);
  if (isStrapdown(car)) noteCarried(imu.watchdog, filter.state);

  const openingMps = isDriven(car) ? undefined : openingSpeedMps(car, readings, means);
  if (openingMps !== undefined) {
    startDriving(car, settings, openingMps);
    if (modelOf(car, settings).axle !== DEAD_RECKONING) takeInputs(car, settings.vehicle, step);
    if (!SPEED_KEYS.some((key) => means.has(key))) addState(filter, "speedMps", openingMps, 0.3);
  }
  if (isDriven(car)) notices.push(...takeReadings(car, settings, readings, means, step));
  const motion = motionOf(car, settings);
  smoothMotion(car, stepS);
  carryWitnesses(car, settings.vehicle, stepS);
  if (openingMps !== undefined) joinVelocity(car, motion);
  extendTrail(car, motion, presentS(car) + stepS);
  return notices;
}

/** Moves the car through a span of any length. */
export function driveCar(
  car: Car,
  settings: FullSettings,
  readings: Readings,
  { endS, stepS: spanS }: Step,
): Notice[] {
  const notices: Notice[] = [];
  const steps = spanS > 0 ? Math.max(Math.round(spanS / STEP_S), 1) : 0;
  const stepS = spanS / steps;
  const aheadS = (readings.waiting.at(-1)?.atS ?? endS) - endS;
  if (isDriven(car)) notices.push(...adoptLags(car, readings, endS, aheadS));
  notices.push(...reviewMount(car, readings, settings));
  for (let left = steps; left > 0; left--) {
    if (!isDriven(car) && !(readings.waiting[0]?.atS <= endS + stepS)) {
      coast(car, left * stepS);
      break;
    }
    // Wheels tell the speed between epochs too, however far apart those are.
    if (left < steps && left % REVIEW_STEPS === 0 && hasWheels(car)) {
      notices.push(...reviewMount(car, readings, settings));
    }
    if (isDriven(car)) retime(car.filter, readings, aheadS, stepS);
    notices.push(...stepCar(car, settings, readings, { endS: endS - (left - 1) * stepS, stepS }));
  }
  driftCalibrations(car.filter, spanS);
  return notices;
}
