/**
 * Notices an IMU that has been knocked, or one of whose axes has jumped. The filter must then keep tilting the car back,
 * or holding it on the road, far harder than a sound IMU ever needs.
 */
import { RAD_PER_DEG } from "../../../gnss/constants.ts";
import type { State } from "../../filter/states.ts";

const WATCHED = ["pitchRad", "rollRad", "climbMps"] as const;

export interface Watchdog {
  ageS: number;
  /** In the order of `WATCHED`: where the IMU last left each, and its recent corrections, summed. */
  carried?: number[];
  corrections: number[];
}

const MOST = [3.5 * RAD_PER_DEG, 3.5 * RAD_PER_DEG, 2];
const MEMORY_S = 3;
/** At first the tilt and the mount are still being found. */
const SETTLING_S = 8;
/** So they are after readings were this far out of step. */
const OUT_OF_STEP_S = 0.15;

export function newWatchdog(): Watchdog {
  return { ageS: 0, corrections: WATCHED.map(() => 0) };
}

/** Just after the IMU has carried the state through a step. */
export function noteCarried(watchdog: Watchdog, state: State): void {
  watchdog.carried = WATCHED.map((name) => state[name]);
}

/** Just before the next step. */
export function isOverruled(watchdog: Watchdog, state: State, stepS: number): boolean {
  const { carried, corrections } = watchdog;
  if (Math.abs(state.sensorLagS) + Math.abs(state.speedLagS) > OUT_OF_STEP_S) watchdog.ageS = 0;
  if ((watchdog.ageS += stepS) < SETTLING_S || !carried) return false;
  WATCHED.forEach((name, at) =>
    corrections[at] += state[name] - carried[at] - corrections[at] * stepS / MEMORY_S
  );
  return corrections.some((correction, at) => Math.abs(correction) > MOST[at]);
}
