/** Turns a six-axis IMU's readings into the car's axes, so that all else takes them as any car's sensors. */
import { RAD_PER_DEG } from "../../../gnss/constants.ts";
import { IMU_KEYS } from "../../../proto/defaults.ts";
import type { SensorReading, Vehicle } from "../../../proto/messages.ts";
import { type Notice, notice } from "../../notice.ts";
import { type Health, hear, isSound, newHealth } from "../health.ts";
import type { Means } from "../readings.ts";
import { type SensorKey, SENSORS } from "../sensors.ts";
import { inCarAxes, levelMount, type Mount } from "./mount.ts";
import { breakWindow, type MountSearch, newMountSearch, noteMotion } from "./mount_search.ts";
import { newStillness, type Stillness } from "./standstill.ts";
import { gravityIn, newestOf, newStream, type Stream, sweep, vectorsOf } from "./stream.ts";
import { newWatchdog, type Watchdog } from "./watchdog.ts";

/** How one axis's means scatter from step to step, which is its noise and its shaking together. */
interface Shake {
  last?: number;
  change: number;
  variance: number;
}

export interface Imu {
  stream: Stream;
  /** Present once the sensors have shown themselves to be a six-axis IMU. */
  search?: MountSearch;
  mount?: Mount;
  /** As `yawSignOf` should give it, once the satellites or the wheels have shown that. */
  yawSign?: number;
  /** The columns' signs, as last told. */
  signs: number[];
  /** Of the columns as they are given. The car's own record is of the turned axes. */
  health: Health;
  /** In the order of `IMU_KEYS`. */
  shakes: Shake[];
  /** Of the last step, as in a `Sweep`. */
  intervalS: number;
  unreadS: number;
  stillness: Stillness;
  watchdog: Watchdog;
}

/** An axis that has failed spoils those of the car's in which it has a larger share than this. */
const SLIGHT_SHARE = 0.15;
/** A slower IMU misses too much of how the body rocks for the full inertial model. */
export const LONGEST_INTERVAL_S = 0.12;
const SHAKE_STEPS = 20;
/** Of its grade. A sensor that filters its output scatters less than it errs. */
const LEAST_NOISE_SHARE = 0.1;

export function newImu(): Imu {
  return {
    stream: newStream(),
    health: newHealth(),
    shakes: IMU_KEYS.map(() => ({ change: 0, variance: 0 })),
    signs: IMU_KEYS.map(() => 1),
    intervalS: 0,
    unreadS: 0,
    stillness: newStillness(),
    watchdog: newWatchdog(),
  };
}

/** Once the sensors are known to be a six-axis IMU. */
export function mountSoFar({ mount, search, yawSign }: Imu): Mount {
  return mount ?? levelMount(search!.forceMps2, yawSign);
}

/** A row as the search for lags needs it, which is ahead of the filter. */
export function rowInCarAxes(imu: Imu, reading: SensorReading): SensorReading {
  const { stream, search, mount } = imu;
  if (!search) return reading;
  const [forwardMps2, , , , , yawRadS] = inCarAxes(mountSoFar(imu), newestOf(stream));
  return {
    ...reading,
    yawRateDps: reading.yawRateDps === undefined ? undefined : yawRadS / RAD_PER_DEG,
    accelForwardMps2: mount && reading.accelForwardMps2 !== undefined ? forwardMps2 : undefined,
  };
}

/** Second differences hold six times the variance, and little of the car's motion. */
function noteShake(shake: Shake, value: number): void {
  const change = value - (shake.last ?? value);
  shake.variance += ((change - shake.change) ** 2 / 6 - shake.variance) / SHAKE_STEPS;
  [shake.last, shake.change] = [value, change];
}

/** Names a column that falls silent or sticks, and takes it back when it moves. */
function hearColumns({ health }: Imu, means: Means, nowS: number, moving: boolean): Notice[] {
  const own: Means = new Map(IMU_KEYS.flatMap((key) => means.has(key) ? [[key, means.get(key)!]] : []));
  const notices = hear(health, own, nowS, moving);
  for (const [key, condition] of health.sensors) {
    if (!(condition.changedS > (condition.doubt?.sinceS ?? Infinity))) continue;
    condition.doubt = undefined;
    notices.push(notice("sensor-back", `${SENSORS[key].name} is used again.`));
  }
  return notices;
}

function isGiven({ mount }: Imu, key: SensorKey): boolean {
  return mount !== undefined || key === "yawRateDps" || key === "accelForwardMps2";
}

/** Readings that are steps apart are turned as they come. */
function turnSparse(imu: Imu, mount: Mount, means: Means): void {
  const usable = (key: SensorKey): number =>
    isSound(imu.health, key) && means.has(key) ? means.get(key)!.value : NaN;
  inCarAxes(mount, vectorsOf(IMU_KEYS.map(usable))).forEach((value, at) => {
    const key = IMU_KEYS[at];
    if (Number.isNaN(value) || !isGiven(imu, key)) means.delete(key);
    else means.set(key, { ...means.get(key)!, value, last: value });
  });
}

/**
 * Replaces the IMU's means up to `untilS`, which are stamped `lagS` later, by those in the car's axes. While only up is known, that is the yaw rate
 * and a guess of the forward push. Sensors that are no six-axis IMU are left as they are.
 */
export function turnMeans(
  imu: Imu,
  means: Means,
  vehicle: Vehicle,
  untilS: number,
  lagS: number,
  moving: boolean,
): Notice[] {
  const gravityMps2 = imu.search ? undefined : gravityIn(imu.stream);
  if (gravityMps2) imu.search = newMountSearch(gravityMps2);
  const { search } = imu;
  if (!search) return [];
  const notices = hearColumns(imu, means, untilS, moving);
  const { values, rough, spanS, intervalS, unreadS } = sweep(imu.stream, untilS + lagS);
  Object.assign(imu, { intervalS, unreadS });
  const failed = IMU_KEYS.map((key, at) => Number.isNaN(values[at]) || !isSound(imu.health, key));
  const usual = [...search.forceMps2, 0, 0, 0];
  const [vectors, roughVectors] = [values, rough].map((each) =>
    vectorsOf(each.map((value, at) => failed[at] ? usual[at] : value))
  );
  if (failed.includes(true)) breakWindow(search);
  else noteMotion(search, ...vectors, spanS);

  const mount = mountSoFar(imu);
  if (intervalS > LONGEST_INTERVAL_S) {
    turnSparse(imu, mount, means);
    return notices;
  }
  const shaken = inCarAxes(mount, roughVectors);
  inCarAxes(mount, vectors).forEach((value, at) => {
    const key = IMU_KEYS[at];
    const spoilt = mount.axes[at % 3].some((share, axis) =>
      failed[at - at % 3 + axis] && Math.abs(share) > SLIGHT_SHARE
    );
    means.delete(key);
    if (spoilt || !isGiven(imu, key)) return;
    noteShake(imu.shakes[at], shaken[at]);
    const count = spanS / intervalS;
    const noiseShare = Math.max(
      imu.shakes[at].variance * count / SENSORS[key].noise(vehicle) ** 2,
      LEAST_NOISE_SHARE,
    );
    means.set(key, { value, count, atS: untilS - spanS / 2, last: value, stalled: false, noiseShare });
  });
  return notices;
}
