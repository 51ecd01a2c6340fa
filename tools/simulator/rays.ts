/** The ways by which one satellite's signal reaches the antenna. */
import type { Vector3 } from "../../gnss/frames.ts";
import type { Car } from "./car.ts";

export interface Ray {
  /** Against the direct ray under an open sky. */
  lossDb: number;
  /** What a wall or a branch adds to the carrier's phase. */
  cycles: number;
  /** How much longer it is than the direct ray. Its delay, phase and Doppler all follow from this. */
  excessM(antennaM: Vector3, toSatellite: Vector3, timeS: number): number;
}

export interface Paths {
  /** Infinite where nothing gets through. */
  directLossDb: number;
  reflections: Ray[];
}

export type Tracer = (prn: number, toSatellite: Vector3) => Paths;

/** Given the car, a function that traces any satellite to it. */
export type Surroundings = (car: Car) => Tracer;

/** Tells the user of something odd, which the simulation survives. */
export type Warn = (kind: string, message: string) => void;

export function onceEach(warn: Warn): Warn {
  const said = new Set<string>();
  return (kind, message) => {
    if (!said.has(kind)) warn(kind, message);
    said.add(kind);
  };
}

export const CLEAR: Paths = { directLossDb: 0, reflections: [] };

export function directRay(lossDb: number): Ray {
  return { lossDb, cycles: 0, excessM: () => 0 };
}
