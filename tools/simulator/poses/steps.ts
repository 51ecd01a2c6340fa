/** Poses that step where no car can: the car makes up for a small step, and a large one is a teleport. */
import { add, dot, norm, scale, subtract, type Vector3 } from "../../../gnss/frames.ts";
import { TICK_HZ } from "../car.ts";
import { FASTEST_MPS } from "./checks.ts";

/** Half a narrow lane. */
const LEAST_STEP_M = 1.5;
/** Two wide lanes. */
const TELEPORT_M = 8;
/** What hard steering or braking adds to the distance from the expected place, for each second squared. */
const STEERING_MPS2 = 1.2;
const BRAKING_MPS2 = 5;
/** Poses this close together show a bend as a bend, so any sideways step in them is one. */
const DENSE_S = 0.3;
const STRAIGHT_M = 0.3;
const SHORT_SHARE = 0.4;
/** A brisk lane change, which peaks at 4.6 m/s² for 3.2 m. A slow car needs the distance instead. */
const LANE_CHANGE_S = 2;
const LANE_CHANGE_M = 8;
const CATCHING_UP_S = 3;

const NONE: Vector3 = [0, 0, 0];

/** A car that crashes falls short by as much as it would have driven. Without a velocity, it may have any. */
export function isTeleport(missM: Vector3, spanS: number, velocityMps?: Vector3): boolean {
  const reachM = TELEPORT_M + BRAKING_MPS2 * spanS ** 2;
  if (!velocityMps) return norm(missM) > reachM + FASTEST_MPS * spanS;
  const shortS = Math.max(
    0,
    Math.min(spanS, -dot(missM, velocityMps) / (dot(velocityMps, velocityMps) || 1)),
  );
  return norm(add(missM, scale(velocityMps, shortS))) > reachM;
}

interface Debt {
  stepM: Vector3;
  /** A sideways step can be made up for only while the car rolls. */
  isSideways: boolean;
  /** From 0 to 1. */
  progress: number;
}

/** How far the car is from the poses' own path, and how that changes. */
export interface Offset {
  positionM: Vector3;
  velocityMps: Vector3;
}

export class Steps {
  #debts: Debt[] = [];
  #lastMissM = 0;
  #lastAsideM = 0;

  /** The part of a pose's distance from its expected place that is a step. The car will make up for it. */
  take(missM: Vector3, spanS: number, left: Vector3, roughnessM: number): Vector3 {
    const asideM = dot(missM, left);
    const restM = subtract(missM, scale(left, asideM));
    const leastM = Math.max(LEAST_STEP_M, 2 * roughnessM);
    // Between sparse poses a corner leads aside as well, but it also falls short.
    const wasStraight = spanS < DENSE_S ||
      Math.abs(this.#lastAsideM) < STRAIGHT_M && norm(restM) < SHORT_SHARE * Math.abs(asideM);
    const debts: Debt[] = [];
    if (wasStraight && Math.abs(asideM) > leastM + STEERING_MPS2 * spanS ** 2) {
      debts.push({ stepM: scale(left, asideM), isSideways: true, progress: 0 });
    }
    // One miss after another is a change of speed.
    if (this.#lastMissM < leastM && norm(restM) > leastM + BRAKING_MPS2 * spanS ** 2) {
      debts.push({ stepM: restM, isSideways: false, progress: 0 });
    }
    this.#lastMissM = norm(restM);
    this.#lastAsideM = asideM;
    this.#debts.push(...debts);
    return debts.reduce((sumM, { stepM }) => add(sumM, stepM), NONE);
  }

  /** To be called at each tick. Each step is made up for along the curve of least jerk. */
  offset(speedMps: number): Offset {
    let positionM = NONE;
    let velocityMps = NONE;
    for (const debt of this.#debts) {
      const perS = debt.isSideways
        ? Math.min(1 / LANE_CHANGE_S, speedMps / LANE_CHANGE_M)
        : 1 / CATCHING_UP_S;
      const done = debt.progress = Math.min(1, debt.progress + perS / TICK_HZ);
      positionM = add(positionM, scale(debt.stepM, done ** 3 * (10 - 15 * done + 6 * done ** 2) - 1));
      velocityMps = add(velocityMps, scale(debt.stepM, 30 * (done * (1 - done)) ** 2 * perS));
    }
    this.#debts = this.#debts.filter(({ progress }) => progress < 1);
    return { positionM, velocityMps };
  }
}
