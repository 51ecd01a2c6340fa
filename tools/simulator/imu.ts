/** What an IMU feels where a scenario's [imu] mounts it: turned from the car's axes, and shaken. */
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { add, ecefToEnu, scale, type Vector3 } from "../../gnss/frames.ts";
import { bodyAxes } from "./car.ts";
import { Random } from "./random.ts";

/** Shaking grows with the speed, from the engine's share at rest to the stated size at this speed. */
const SHAKING = { idleShare: 0.1, fullAtMps: 10 };
/** The share of it that is aliased as it is sampled, and so does not cancel. */
const ALIASED_SHARE = 0.2;

export interface Felt {
  forceMps2: Vector3;
  turnRadS: Vector3;
}

/** A panel that shakes goes nowhere, so each reading is mostly the change of something that stays small. */
function shaker(random: Random): (size: number) => Vector3 {
  const axes = [0, 1, 2].map(() => {
    let before = 0;
    return (size: number): number => {
      const last = before;
      before = random.normal(size * Math.sqrt((1 - ALIASED_SHARE ** 2) / 2));
      return before - last + random.normal(size * ALIASED_SHARE);
    };
  });
  return (size) => [axes[0](size), axes[1](size), axes[2](size)];
}

/** Gives a function to be called at each tick in turn, with the motion in the car's axes. */
export function mountedImu(
  { mounting_deg: mountingDeg, vibration_mps2: shakeMps2, vibration_dps: shakeDps }: Scenario["imu"],
  seed: number,
): (forceMps2: Vector3, turnRadS: Vector3, speedMps: number) => Felt {
  const [rollRad, pitchRad, yawRad] = scale(mountingDeg, RAD_PER_DEG);
  // As for a car that heads east, where forward, left and up are east, north and up.
  const axes = bodyAxes([Math.PI / 2 - yawRad, -pitchRad, rollRad]);
  const own = (vector: Vector3): Vector3 => mountingDeg.some(Boolean) ? ecefToEnu(axes, vector) : vector;
  const random = new Random(seed, "vibration");
  const [shakeForce, shakeTurn] = [shaker(random), shaker(random)];
  return (forceMps2, turnRadS, speedMps) => {
    const share = SHAKING.idleShare + (1 - SHAKING.idleShare) * Math.abs(speedMps) / SHAKING.fullAtMps;
    return {
      forceMps2: own(shakeMps2 ? add(forceMps2, shakeForce(share * shakeMps2)) : forceMps2),
      turnRadS: own(shakeDps ? add(turnRadS, shakeTurn(share * shakeDps * RAD_PER_DEG)) : turnRadS),
    };
  };
}
