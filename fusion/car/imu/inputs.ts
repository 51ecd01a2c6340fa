/** The full inertial model's six inputs. Each is a state for one step, and so carries its noise and its calibrations. */
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../../gnss/constants.ts";
import { IMU_KEYS } from "../../../proto/defaults.ts";
import type { Vehicle } from "../../../proto/messages.ts";
import { deriveState, type Filter } from "../../filter/filter.ts";
import { clearOf, type Partials, type StateName } from "../../filter/states.ts";
import { CLEAR_MPS2 } from "../../motion/road.ts";
import { type Health, isSound } from "../health.ts";
import type { Means } from "../readings.ts";
import { SENSORS } from "../sensors.ts";
import type { Imu } from "./imu.ts";

/** In the order of `IMU_KEYS`. */
export const INPUTS: { name: StateName; bias: StateName; scale?: StateName }[] = [
  { name: "forceForwardMps2", bias: "accelForwardBiasMps2", scale: "accelForwardScale" },
  { name: "forceLeftMps2", bias: "accelLeftBiasMps2", scale: "accelLeftScale" },
  { name: "forceUpMps2", bias: "accelUpBiasMps2" },
  { name: "rollRateRadS", bias: "rollGyroBiasRadS" },
  { name: "pitchRateRadS", bias: "pitchGyroBiasRadS" },
  { name: "yawRateRadS", bias: "gyroBiasRadS", scale: "gyroScale" },
];
export const MOUNT_STATES = ["mountRollRad", "mountPitchRad", "mountYawRad"] as const;

/**
 * `floor` is the noise that scatter does not show, over a second. `shaking` is the share of the scatter beyond the
 * sensor's grade that does not cancel. `change` is how fast the truth moves while it goes unread, and `doubted` how
 * far off a reading may be that other sensors contradict.
 */
const ACCELEROMETERS = {
  floor: 0.01,
  shaking: 0.1,
  change: 3,
  doubted: 2,
  clear: CLEAR_MPS2,
};
const GYROS = {
  floor: 0.015 * RAD_PER_DEG,
  shaking: 0.45,
  change: 0.2,
  doubted: 0.1,
  clear: RAD_PER_DEG,
};

export function takeImuInputs(
  { filter, health }: { filter: Filter; health: Health },
  { shakes, unreadS }: Imu,
  means: Means,
  vehicle: Vehicle,
  stepS: number,
): void {
  const { state } = filter;
  const values = INPUTS.map(({ bias }, at) => means.get(IMU_KEYS[at])!.value - state[bias]);
  INPUTS.forEach(({ name, bias, scale }, at) => {
    const key = IMU_KEYS[at];
    const kind = at < 3 ? ACCELEROMETERS : GYROS;
    // A small turn m of the mount adds m × v to a vector.
    const [next, last] = [(at + 1) % 3, (at + 2) % 3];
    const first = at - at % 3;
    const partials: Partials = {
      [bias]: -1,
      [MOUNT_STATES[next]]: values[first + last],
      [MOUNT_STATES[last]]: -values[first + next],
    };
    const scaled = clearOf(values[at], kind.clear).value;
    if (scale) partials[scale] = -scaled;
    const gradeVariance = SENSORS[key].noise(vehicle) ** 2 / means.get(key)!.count;
    const scatter = shakes[at].variance;
    const variance = Math.min(scatter, gradeVariance) + kind.shaking ** 2 * scatter +
      (kind.floor ** 2 + kind.change ** 2 * unreadS ** 3) / stepS +
      (isSound(health, key) ? 0 : kind.doubted ** 2);
    deriveState(
      filter,
      name,
      { value: values[at] - (scale ? state[scale] * scaled : 0), partials },
      Math.sqrt(variance),
    );
  });
  const [sine, cosine] = [Math.sin(state.pitchRad), Math.cos(state.pitchRad)];
  deriveState(filter, "accelMps2", {
    value: state.forceForwardMps2 - GRAVITY_MPS2 * sine,
    partials: { forceForwardMps2: 1, pitchRad: -GRAVITY_MPS2 * cosine },
  });
}
