/** The ways by which one satellite's signal reaches the antenna. */
import type { Vector3 } from "../../gnss/frames.ts";
import type { Car } from "./car.ts";

export interface Ray {
  /** Against the direct ray under an open sky. */
  lossDb: number;
  /** What a wall or a branch adds to the carrier's phase. */
  cycles: number;
  /** How much longer it is than the direct ray. Its delay, phase and Doppler all follow from this. */
  excessM(antennaM: Vector3, toSatellite: Vector3): number;
}

export interface Paths {
  /** Infinite where nothing gets through. */
  directLossDb: number;
  reflections: Ray[];
}

/** Given the car, a function that traces any satellite to it. */
export type Surroundings = (car: Car) => (prn: number, toSatellite: Vector3) => Paths;

export const CLEAR: Paths = { directLossDb: 0, reflections: [] };

export function directRay(lossDb: number): Ray {
  return { lossDb, cycles: 0, excessM: () => 0 };
}
