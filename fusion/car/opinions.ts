/** What each sensor alone says of the speed, the yaw rate or the acceleration, so that they can be compared. */
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Vehicle } from "../../proto/messages.ts";
import { type Filter, sigmaOf, varianceOf } from "../filter/filter.ts";
import type { Observation } from "../filter/states.ts";
import type { Means } from "./readings.ts";
import { type SensorKey, SPEED_KEYS } from "./sensors.ts";

export type Topic = "speed" | "turn" | "push";

export interface Claim {
  /** A sensor's key, or the name of a pair of wheels. */
  source: string;
  topic: Topic;
  /** The sensors that are to blame if it is wrong. */
  keys: readonly SensorKey[];
  value: number;
  /** With no allowance for the road's tilt, which a sensor of the wrong sign would have falsified. */
  untilted?: number;
  /** How far a sound sensor may be from the truth. */
  tolerance: number;
}

/** The road's tilt over the last seconds. The filter's own would soon explain away an accelerometer's fault. */
export interface Tilt {
  pitchRad: number;
  rollRad: number;
}

const AXLES = { rear: ["wheelRlMps", "wheelRrMps"], front: ["wheelFlMps", "wheelFrMps"] } as const;
const CORNERING_FROM_MPS = 3;
/** What a sudden change of grade or camber puts on an accelerometer. */
const TILT_MPS2 = 0.6;

/** How much one tyre of an axle may be larger than the other, beyond what has been learned. */
function unmatched(filter: Filter, [left]: readonly SensorKey[]): number {
  const partials = left === "wheelRlMps"
    ? { wheelRlScale: 1, wheelRrScale: -1 }
    : { wheelFlScale: 1, wheelFrScale: -1 };
  return Math.sqrt(varianceOf(filter, partials));
}

export function claimsOf(
  filter: Filter,
  vehicle: Vehicle,
  tilt: Tilt,
  means: Means,
  observed: Map<SensorKey, Observation>,
): Claim[] {
  const { state } = filter;
  const claims: Claim[] = [];
  const { speedMps, yawRateRadS } = state;
  const pace = Math.abs(speedMps);
  const claim = (key: SensorKey, topic: Topic, value: number, tolerance: number): void => {
    claims.push({ source: key, topic, keys: [key], value, tolerance });
  };
  for (const key of SPEED_KEYS) {
    const wheel = observed.get(key);
    if (wheel) claim(key, "speed", speedMps + wheel.residual, 0.3 + 0.015 * pace);
  }
  for (const [source, keys] of Object.entries(AXLES)) {
    const left = observed.get(keys[0]);
    const right = observed.get(keys[1]);
    if (!left || !right || pace < 1) continue;
    const value = yawRateRadS + (right.residual - left.residual) / vehicle.trackM;
    const tolerance = (0.04 + pace * (0.001 + 2 * unmatched(filter, keys))) / vehicle.trackM +
      0.12 * Math.abs(value);
    claims.push({ source, topic: "turn", keys, value, tolerance });
  }
  const gyro = observed.get("yawRateDps");
  const steering = observed.get("steeringWheelDeg");
  if (gyro) {
    claim(
      "yawRateDps",
      "turn",
      yawRateRadS + gyro.residual,
      RAD_PER_DEG + 2 * sigmaOf(filter, "gyroBiasRadS"),
    );
  }
  if (steering) {
    const perRad = 1 / Math.abs(steering.partials.yawRateRadS!) * Math.sign(speedMps);
    const value = yawRateRadS + steering.residual * perRad;
    claim("steeringWheelDeg", "turn", value, 8 * RAD_PER_DEG * Math.abs(perRad) + 0.3 * Math.abs(value));
  }
  const forward = means.get("accelForwardMps2");
  const left = means.get("accelLeftMps2");
  if (forward) {
    const untilted = forward.value - state.accelForwardBiasMps2;
    const value = untilted - GRAVITY_MPS2 * tilt.pitchRad;
    const tolerance = TILT_MPS2 + 0.1 * Math.abs(value);
    claims.push({
      source: "accelForwardMps2",
      topic: "push",
      keys: ["accelForwardMps2"],
      value,
      untilted,
      tolerance,
    });
  }
  if (left && pace > CORNERING_FROM_MPS) {
    const value = (left.value - state.accelLeftBiasMps2 - GRAVITY_MPS2 * tilt.rollRad) / speedMps;
    claim("accelLeftMps2", "turn", value, 1.3 * TILT_MPS2 / pace + 0.2 * Math.abs(value));
  }
  return claims;
}
