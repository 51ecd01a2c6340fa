/** How a phone sits in the car, from its own IMU. Up is against gravity, and a left turn pushes it to the left. */
import { GRAVITY_MPS2 } from "../../gnss/constants.ts";
import { add, cross, dot, norm, scale, subtract, unit, type Vector3 } from "../../gnss/frames.ts";

/** A phone that is held moves by more than slopes and hard braking explain, which is 25°. */
const MIN_STEADY_COSINE = 0.9;
const MAX_UNSTEADY_SHARE = 0.05;
/** A turn through 60° at 10 °/s. */
const MIN_TURNING_RAD2_S = 0.18;
const MIN_CORRELATION = 0.6;

/** The means of one second, in the phone's axes. */
export interface Second {
  accelMps2: Vector3;
  gyroRadS: Vector3;
}

/** The car's axes in the phone's. Without turns only up is known, and the filter has yet to find forward. */
export interface Mount {
  forward: Vector3;
  left: Vector3;
  up: Vector3;
}

export function meanOf(vectors: Vector3[]): Vector3 {
  return scale(vectors.reduce(add, [0, 0, 0]), 1 / vectors.length);
}

/** Nothing if the phone does not stay put. */
export function mountOf(seconds: Second[]): Mount | undefined {
  const gravity = meanOf(seconds.map(({ accelMps2 }) => accelMps2));
  const up = unit(gravity);
  const unsteady = seconds.filter(({ accelMps2 }) => !(dot(unit(accelMps2), up) > MIN_STEADY_COSINE));
  if (
    !(Math.abs(norm(gravity) - GRAVITY_MPS2) < 2) || unsteady.length > MAX_UNSTEADY_SHARE * seconds.length
  ) return undefined;

  const meanRadS = dot(meanOf(seconds.map(({ gyroRadS }) => gyroRadS)), up);
  const turns = seconds.map(({ gyroRadS }) => dot(gyroRadS, up) - meanRadS);
  const pushes = seconds.map(({ accelMps2 }) => subtract(accelMps2, scale(up, dot(accelMps2, up))));
  const together = pushes.map((push, at) => scale(push, turns[at])).reduce(add);
  const left = unit(together);
  const turning = turns.reduce((sum, turn) => sum + turn ** 2, 0);
  const pushing = pushes.reduce((sum, push) => sum + dot(push, left) ** 2, 0);
  const shown = turning >= MIN_TURNING_RAD2_S &&
    norm(together) > MIN_CORRELATION * Math.sqrt(turning * pushing);
  const aside = shown ? left : unit(cross(up, Math.abs(up[1]) < 0.7 ? [0, 1, 0] : [0, 0, -1]));
  return { forward: cross(aside, up), left: aside, up };
}
