/**
 * The filter keeps the place and the clock of some past moments as states, each as its offset from the odometry.
 * A range between two such knots bears on both, so its verdict can still be changed.
 */
import { deriveState, type Filter, loosenTogether, removeStates, varianceOf } from "../filter/filter.ts";
import type { KeyedName, Partials } from "../filter/states.ts";
import { PLACE_STATES, type Shift } from "./signals.ts";

export interface Knot {
  atS: number;
  /** In the order of `PLACE_STATES`. */
  names: KeyedName[];
  /** The odometry may have broken next to it. */
  pinned?: boolean;
}

const LONGEST_SPAN_S = 8.5;
/** A knot stays if the line between its neighbours would miss it by this much. */
const BRIDGE_M = 1.5;
/** No line between knots is exact, and with this their covariance always has an inverse. */
const KNOT_SIGMA_M = 0.05;

/** `shift` is the present's offset from the odometry. */
export function addKnot(filter: Filter, atS: number, shift: Shift): Knot {
  const names = PLACE_STATES.map((name, axis): KeyedName => {
    deriveState(filter, `${name}:${atS}`, { value: shift[axis], partials: { [name]: 1 } }, KNOT_SIGMA_M);
    return `${name}:${atS}`;
  });
  return { atS, names };
}

export function removeKnot(filter: Filter, { names }: Knot): void {
  removeStates(filter, names);
}

/** Whether the knots on either side of one can stand for it. */
export function isBridged(filter: Filter, [before, knot, after]: Knot[]): boolean {
  if (knot.pinned || after.atS - before.atS > LONGEST_SPAN_S) return false;
  const share = (knot.atS - before.atS) / (after.atS - before.atS);
  const missM2 = knot.names.reduce(
    (sum, name, axis) =>
      sum + varianceOf(filter, { [name]: 1, [before.names[axis]]: share - 1, [after.names[axis]]: -share }),
    0,
  );
  return missM2 < BRIDGE_M ** 2;
}

/** The knots on which a moment bears: each one's index and weight. */
export function knotsAt(knots: Knot[], atS: number): [index: number, weight: number][] {
  const after = knots.findIndex((knot) => knot.atS >= atS);
  if (after <= 0) return [[after < 0 ? knots.length - 1 : 0, 1]];
  const share = (atS - knots[after - 1].atS) / (knots[after].atS - knots[after - 1].atS);
  return share === 1 ? [[after, 1]] : [[after - 1, 1 - share], [after, share]];
}

/** Allows that the track and the clock jumped by about `sigmaM` before these knots, which run up to the present. */
export function allowJump(filter: Filter, knots: Knot[], sigmaM: number): void {
  PLACE_STATES.forEach((name, axis) => {
    const together: Partials = { [name]: 1 };
    for (const { names } of knots) together[names[axis]] = 1;
    loosenTogether(filter, together, sigmaM);
  });
}
