/** Whether the car stands, and which way it rolls: wheel sensors read nothing at a crawl, and no sign. */
import type { State } from "../filter/states.ts";
import type { Means } from "./readings.ts";
import { SPEED_KEYS } from "./sensors.ts";

export interface Rolling {
  /** Since when every wheel has read zero. */
  stalledS?: number;
  /** Inferred, for speeds that come with no sign. */
  backwards: boolean;
  /** Since the wheels last began to turn. */
  sinceS: number;
}

/** A wheel that reads zero may be turning this fast. */
export const CRAWL_MPS = 0.3;
/** A car that brakes to a stop has stopped this long after its wheels fall silent. */
const SETTLE_S = 0.4;
/** Beyond these, a gyro or an accelerometer shows that it is moving off. */
const STIR_MPS2 = 0.35;
const STIR_RAD_S = 0.01;
const BACKING_MPS = 0.12;

export function newRolling(): Rolling {
  return { backwards: false, sinceS: 0 };
}

/** An accelerometer carries the filter's speed through a crawl, sign and all, to within `feltMps`. */
export function followWheels(
  rolling: Rolling,
  means: Means,
  state: State,
  feltMps: number,
  nowS: number,
): void {
  const wheels = SPEED_KEYS.flatMap((key) => means.get(key) ?? []);
  if (wheels.length === 0) return;
  if (wheels.every(({ stalled }) => stalled)) rolling.stalledS ??= nowS;
  else if (rolling.stalledS !== undefined) {
    rolling.backwards = state.speedMps + 0.2 * state.accelMps2 < -BACKING_MPS - feltMps;
    rolling.stalledS = undefined;
    rolling.sinceS = nowS;
  }
}

/** `stirs` are what the gyro and the forward accelerometer read beyond their noise and their rest values. */
export function isStanding(
  { stalledS }: Rolling,
  state: State,
  stirs: { radS: number; mps2: number },
  nowS: number,
): boolean {
  return stalledS !== undefined && nowS - stalledS >= SETTLE_S && Math.abs(state.speedMps) < 2 * CRAWL_MPS &&
    stirs.radS < STIR_RAD_S && stirs.mps2 < STIR_MPS2;
}
