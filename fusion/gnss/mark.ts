/**
 * The mark is the antenna's place and the clock at the epoch before, held as states, so that a change of phase bears
 * on both of its ends.
 */
import { ecefToEnu, subtract, type Vector3 } from "../../gnss/frames.ts";
import { type Estimate, paceMps, presentS } from "../estimate.ts";
import {
  addState,
  deriveState,
  fade,
  type Filter,
  holds,
  loosen,
  loosenTogether,
  removeStates,
} from "../filter/filter.ts";
import type { KeyedName, Partials, State } from "../filter/states.ts";
import type { Motion } from "../motion/motion.ts";
import { SWAY_STATES } from "../motion/road.ts";
import { PLACE_STATES, type Shift } from "./signals.ts";

export interface Mark {
  atS: number;
  /** The origin of its states. */
  originEcefM: Vector3;
}

type PlaceName = typeof PLACE_STATES[number];

const markOf = (name: PlaceName): KeyedName => `${name}:mark`;
const MARK_STATES = PLACE_STATES.map(markOf);
/** The body rocks on its springs, which the sensors do not tell. Unlike their errors, that does not add up. */
const SWAY = { sigmaM: 0.015, lastsM: 5, atRestMps: 0.1 };
/** A signal that is away for longer starts afresh anyway. */
const WAITS_S = 2;
/** The antenna's place with its sway, and the clock. */
const ANTENNA: Partials[] = PLACE_STATES.map((name, axis) => ({
  [name]: 1,
  ...axis < 3 && { [SWAY_STATES[axis]]: 1 },
}));

/** The partials of the move since the mark: east, north, up and the clock. */
export const MOVE: Partials[] = ANTENNA.map((partials, axis) => ({ ...partials, [MARK_STATES[axis]]: -1 }));

function antennaM(state: State, axis: number): number {
  return state[PLACE_STATES[axis]] + (state[SWAY_STATES[axis]] ?? 0);
}

export function moveSince({ filter: { state }, axes, originEcefM }: Estimate, mark: Mark): Shift {
  const originMovedM = [...ecefToEnu(axes, subtract(originEcefM, mark.originEcefM)), 0];
  return MARK_STATES.map((name, axis) => originMovedM[axis] + antennaM(state, axis) - state[name]);
}

/** At the end of an epoch that had phases. */
export function setMark(estimate: Estimate, motion: Motion): Mark {
  const { filter, originEcefM } = estimate;
  if (!motion.guided) removeStates(filter, SWAY_STATES);
  else if (!holds(filter, SWAY_STATES[0])) {
    for (const name of SWAY_STATES) addState(filter, name, 0, SWAY.sigmaM);
  }
  MARK_STATES.forEach((name, axis) =>
    deriveState(filter, name, { value: antennaM(filter.state, axis), partials: ANTENNA[axis] })
  );
  return { atS: presentS(estimate), originEcefM };
}

/** Through epochs with no signals. */
export function canWait(mark: Mark | undefined, nowS: number): boolean {
  return mark !== undefined && nowS - mark.atS < WAITS_S;
}

export function swaySince(estimate: Estimate, motion: Motion, mark: Mark): void {
  const drivenM = (paceMps(estimate, motion) + SWAY.atRestMps) * (presentS(estimate) - mark.atS);
  for (const name of SWAY_STATES) fade(estimate.filter, name, Math.exp(-drivenM / SWAY.lastsM), SWAY.sigmaM);
}

/** The sway stays for as long as marks follow one another. */
export function clearMark(filter: Filter, followed: boolean): void {
  removeStates(filter, followed ? MARK_STATES : [...MARK_STATES, ...SWAY_STATES]);
}

/** Allows that the carriers' clock has stepped by about `sigmaM` since the mark, whatever the ranges' has done. */
export function allowCarrierStep(filter: Filter, sigmaM: number): void {
  loosen(filter, markOf("clockBiasM"), sigmaM);
}

/** Allows that the place or the clock is off by about `sigmaM` in a way that no change of phase shows. */
export function loosenWithMark(filter: Filter, name: PlaceName, sigmaM: number): void {
  loosenTogether(filter, { [name]: 1, [markOf(name)]: 1 }, sigmaM);
}
