/** Adopts the mount that the search finds, refines it with the filter, and goes to and from the full inertial model. */
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../../gnss/constants.ts";
import { along, type Vector3 } from "../../../gnss/frames.ts";
import { FORCE_KEYS, type FullSettings, IMU_KEYS } from "../../../proto/defaults.ts";
import type { Calibration, Vehicle } from "../../../proto/messages.ts";
import { presentS } from "../../estimate.ts";
import {
  addState,
  deriveState,
  type Filter,
  holds,
  loosen,
  negate,
  observe,
  removeStates,
  sigmaOf,
} from "../../filter/filter.ts";
import type { StateName } from "../../filter/states.ts";
import { DEAD_RECKONING } from "../../motion/dead_reckoning.ts";
import { type Notice, notice, warning } from "../../notice.ts";
import { needCalibrations, resetCalibration, type SlowName } from "../calibration.ts";
import { type Car, hasWheels, isDriven, isStrapdown, motionOf, stopDriving } from "../car.ts";
import { rescorePush } from "../lag_search.ts";
import { takesSixAxes } from "../models.ts";
import type { Means, Readings } from "../readings.ts";
import { type SensorKey, SENSORS } from "../sensors.ts";
import { type Imu, LONGEST_INTERVAL_S, mountSoFar } from "./imu.ts";
import { INPUTS, MOUNT_STATES } from "./inputs.ts";
import {
  areAlike,
  describe,
  type Mount,
  rateInCarAxes,
  signed,
  signsOf,
  withYawSign,
  yawSignOf,
} from "./mount.ts";
import { gyroBiasOf, noteSpeed, restartedSearch, searchMount } from "./mount_search.ts";
import { anglesRad, OWN_AXES, turned } from "./rotation.ts";
import { forceAlong, gravityIn } from "./stream.ts";
import { isOverruled, newWatchdog } from "./watchdog.ts";

/** How well the search finds the mount, in the order of `MOUNT_STATES`. Roll and pitch hold the road's own. */
const FOUND_RAD = [2, 4, 6].map((deg) => deg * RAD_PER_DEG);
/** An IMU's axes are askew and unequal by about 1 %, so no one turn fits them all better than this. */
const SKEW_RAD = 0.01;
/** When the search comes to differ from the filter by this much, the IMU has been moved. */
const MOVED_RAD = 20 * RAD_PER_DEG;
const TILT_RAD = 4 * RAD_PER_DEG;
const KNOWN_SPEED = { forS: 2.5, sigmaMps: 1 };
/** How well a gyro's mean shows its bias: at best, and by how far the body may have tilted meanwhile. */
const SHOWN = { radS: 0.02 * RAD_PER_DEG, restingRad: 0.5 * RAD_PER_DEG, drivingRad: 5 * RAD_PER_DEG };
/** A logger may have zeroed the accelerometers at rest, which makes a bias of the tilt. */
const LEVELLED_MPS2 = 0.4;
/** What an IMU may have done to the filter by the time that it is found out. */
const MISLED = { speedMps: 2, speedScale: 0.01, headingRad: 0.3, eastM: 3, northM: 3, upM: 3 };

const GYRO_BIASES = ["rollGyroBiasRadS", "pitchGyroBiasRadS", "gyroBiasRadS"] as const;
/** Calibrations that hold for one mount only. */
const OF_THE_MOUNT: SlowName[] = [
  "accelForwardBiasMps2",
  "accelLeftBiasMps2",
  "accelUpBiasMps2",
  "accelForwardScale",
  "accelLeftScale",
  "rollGyroBiasRadS",
  "pitchGyroBiasRadS",
  "imuForwardM",
  "imuLeftM",
  "antennaAboveImuM",
];
/** What changes its sign when the car is taken to face the other way. */
const FORE_AND_AFT: StateName[] = [
  "leftMps",
  "accelForwardBiasMps2",
  "accelLeftBiasMps2",
  "rollGyroBiasRadS",
  "pitchGyroBiasRadS",
  "mountRollRad",
  "mountPitchRad",
  "imuForwardM",
  "imuLeftM",
];

/** The filter's speed, where wheels or satellites vouch for it. */
function knownSpeedMps(car: Car): number | undefined {
  const { filter, filter: { state } } = car;
  const vouched = presentS(car) - car.correctedS < KNOWN_SPEED.forS || hasWheels(car);
  if (!vouched || sigmaOf(filter, isDriven(car) ? "speedMps" : "eastMps") > KNOWN_SPEED.sigmaMps) {
    return undefined;
  }
  return isDriven(car) ? state.speedMps : Math.hypot(state.eastMps, state.northMps);
}

function forgetMount(car: Car, imu: Imu, vehicle: Vehicle): void {
  if (isStrapdown(car)) leaveStrapdown(car);
  removeStates(car.filter, [...OF_THE_MOUNT, ...MOUNT_STATES, "rollRad"]);
  if (isDriven(car)) addState(car.filter, "pitchRad", 0, TILT_RAD);
  resetCalibration(car.filter, "gyroBiasRadS", vehicle);
  for (const key of IMU_KEYS) {
    car.held.delete(key);
    const condition = car.health.sensors.get(key);
    if (condition && key === "yawRateDps") condition.doubt = undefined;
    else car.health.sensors.delete(key);
    car.health.opinions.delete(key);
  }
  imu.mount = undefined;
}

function adoptMount(car: Car, imu: Imu, mount: Mount, vehicle: Vehicle): Notice[] {
  if (imu.mount || yawSignOf(mount) !== yawSignOf(mountSoFar(imu))) forgetMount(car, imu, vehicle);
  const signs = signsOf(mount);
  const reversals = IMU_KEYS.flatMap((key, at) => {
    if (signs[at] === imu.signs[at]) return [];
    const action = signs[at] < 0 ? "It is negated from here on" : "It is no longer negated";
    return warning(
      "sensor-sign",
      `${SENSORS[key].name} runs opposite to the IMU's other axes, which should be right-handed. ${action}.`,
    );
  });
  car.held.delete("accelForwardMps2");
  Object.assign(imu, { mount, signs });
  return [...reversals, notice("imu-mount", describe(mount))];
}

/** At least once an epoch, just after the satellites have corrected the speed. */
export function reviewMount(car: Car, { imu, lagSearch }: Readings, { vehicle }: FullSettings): Notice[] {
  const { search, mount } = imu;
  if (!search) return [];
  if (car.audit.borneOut.has("yawRateDps")) imu.yawSign ??= yawSignOf(mountSoFar(imu));
  noteSpeed(search, knownSpeedMps(car));
  const fitted = searchMount(search, imu.yawSign);
  const found = fitted && withYawSign(fitted, imu.yawSign);
  if (!found || mount && areAlike(found, mount, MOVED_RAD)) return [];
  if (!mount) rescorePush(lagSearch, forceAlong(imu.stream, signed(found.axes[0], found.forceSigns)));
  return adoptMount(car, imu, found, vehicle);
}

/** The turns have been found to run the other way. Which columns are to blame, the search will show. */
export function reverseYaw(car: Car, imu: Imu, vehicle: Vehicle): void {
  imu.yawSign = -yawSignOf(mountSoFar(imu));
  forgetMount(car, imu, vehicle);
}

/** After the IMU has misled the filter: its mount and its biases are found afresh. */
export function doubtMount(car: Car, imu: Imu, settings: FullSettings): void {
  imu.search = restartedSearch(imu.search!, gravityIn(imu.stream));
  forgetMount(car, imu, settings.vehicle);
  if (!hasWheels(car)) stopDriving(car, motionOf(car, settings));
}

/** The car has been found to face the other way. */
export function turnMountAbout({ filter }: Car, { mount }: Imu, vehicle: Vehicle): void {
  if (!mount) return;
  mount.axes = turned(mount.axes, [0, 0, Math.PI]);
  for (const name of FORE_AND_AFT) negate(filter, name);
  for (const name of ["antennaForwardM", "sideslipRadPerMps2"] as const) {
    resetCalibration(filter, name, vehicle);
  }
}

/** Moves what the filter has learned of the mount into the turn that the readings get. */
export function refineMount({ state }: Filter, { mount }: Imu): void {
  if (!mount) return;
  const turnRad: Vector3 = [-state.mountRollRad, -state.mountPitchRad, -state.mountYawRad];
  mount.axes = turned(mount.axes, turnRad);
  // The biases are the IMU's, and turn with it.
  for (const first of [0, 3]) {
    const [x, y, z] = INPUTS.slice(first).map(({ bias }) => bias);
    [state[x], state[y], state[z]] = along(turned(OWN_AXES, turnRad), [state[x], state[y], state[z]]);
  }
  for (const name of MOUNT_STATES) state[name] = 0;
}

function startCalibrations({ filter }: Car, { search, mount }: Imu, vehicle: Vehicle): void {
  for (const name of OF_THE_MOUNT) resetCalibration(filter, name, vehicle);
  for (const { bias } of INPUTS.slice(0, 3)) loosen(filter, bias, LEVELLED_MPS2);
  needCalibrations(filter, ["gyroBiasRadS", "gyroScale", "diveRadPerMps2"], vehicle);
  MOUNT_STATES.forEach((name, at) => addState(filter, name, 0, FOUND_RAD[at]));
  const { rateRadS, spanS, resting } = gyroBiasOf(search!);
  const sigma = Math.hypot(SHOWN.radS, (resting ? SHOWN.restingRad : SHOWN.drivingRad) / spanS);
  const shown = rateInCarAxes(mount!, rateRadS).slice(0, resting ? 3 : 2).map((radS, at) => {
    const name = GYRO_BIASES[at];
    const residual = radS - filter.state[name];
    // A cheap gyro may be off by far more than its stated grade.
    loosen(filter, name, Math.max(Math.abs(residual) - 2 * sigma, 0));
    return { residual, partials: { [name]: 1 }, sigma };
  });
  observe(filter, shown);
}

function enterStrapdown(car: Car, imu: Imu, vehicle: Vehicle): void {
  const { filter, filter: { state } } = car;
  if (!holds(filter, "mountYawRad")) startCalibrations(car, imu, vehicle);
  imu.watchdog = newWatchdog();
  removeStates(filter, ["yawAccelRadS2"]);
  loosen(filter, "speedMps", 0.1);
  loosen(filter, "pitchRad", TILT_RAD);
  addState(filter, "rollRad", 0, TILT_RAD);
  addState(filter, "leftMps", 0, 0.3);
  const { speedMps, pitchRad } = state;
  deriveState(filter, "climbMps", { value: speedMps * pitchRad, partials: { pitchRad: speedMps } }, 0.3);
  addState(filter, "forceUpMps2", GRAVITY_MPS2, 1);
}

/** To dead reckoning. The calibrations are kept for when the IMU returns. */
function leaveStrapdown({ filter }: Car): void {
  const inputs = INPUTS.map(({ name }) => name).filter((name) => name !== "yawRateRadS");
  removeStates(filter, [...inputs, "leftMps", "climbMps"]);
  for (const name of ["accelMps2", "yawRateRadS", "yawAccelRadS2"] as const) {
    addState(filter, name, filter.state[name], DEAD_RECKONING.states[name]!);
  }
}

/** Before each step. The full inertial model runs while the mount is known and all six axes are sound. */
export function chooseModel(
  car: Car,
  imu: Imu,
  settings: FullSettings,
  means: Means,
  stepS: number,
): Notice[] {
  const { model, vehicle } = settings;
  const isFaulty = (key: SensorKey): boolean =>
    means.has(key) && car.health.sensors.get(key)!.doubt?.named === true;
  // Where other sensors contradict an accelerometer, the tilt may be to blame as well as the accelerometer.
  const contradicted = FORCE_KEYS.some(isFaulty);
  if (isStrapdown(car) && (contradicted || isOverruled(imu.watchdog, car.filter.state, stepS))) {
    for (const key of IMU_KEYS) means.delete(key);
    for (const [name, sigma] of Object.entries(MISLED)) loosen(car.filter, name as StateName, sigma);
    doubtMount(car, imu, settings);
    const message =
      "The IMU no longer fits the car's motion, as if it had been moved or an axis had jumped. " +
      "Its mount and its biases are found afresh.";
    return [warning("sensor-fault", message)];
  }
  const able = imu.mount && takesSixAxes(model) && isDriven(car) && imu.intervalS < LONGEST_INTERVAL_S &&
    IMU_KEYS.every((key) => means.has(key) && !isFaulty(key));
  if (able && !isStrapdown(car)) enterStrapdown(car, imu, vehicle);
  else if (!able && isStrapdown(car)) leaveStrapdown(car);
  return [];
}

/** How the IMU is turned from the car's axes. The sigmas are about the car's. */
export function mountCalibrations(filter: Filter, { mount }: Imu): Calibration[] {
  if (!mount) return [];
  return Object.entries(anglesRad(mount.axes)).map(([name, rad], at) => ({
    name: `imu_${name}_deg`,
    value: rad / RAD_PER_DEG,
    sigma: Math.hypot(sigmaOf(filter, MOUNT_STATES[at]) || FOUND_RAD[at], SKEW_RAD) / RAD_PER_DEG,
  }));
}
