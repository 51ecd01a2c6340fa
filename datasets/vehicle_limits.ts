import type { Vehicle } from "../proto/messages.ts";

/** Wide enough for a model car or a coach, and narrow enough to catch millimetres and percent. */
export const VEHICLE_LIMITS: Record<keyof Vehicle, [least: number, most: number]> = {
  wheelbaseM: [0.1, 15],
  trackM: [0.1, 5],
  steeringRatio: [0.5, 60],
  antennaForwardM: [-30, 30],
  antennaLeftM: [-10, 10],
  antennaUpM: [-10, 10],
  sensorTimeOffsetS: [-1e10, 1e10],
  wheelNoiseMps: [1e-6, 10],
  wheelScaleError: [1e-9, 0.5],
  steeringNoiseDeg: [1e-6, 90],
  gyroNoiseDps: [1e-9, 30],
  gyroBiasDps: [1e-9, 30],
  accelNoiseMps2: [1e-9, 10],
  accelBiasMps2: [1e-9, 10],
};
