/** Takes in a keyframe whose verdicts are known from an earlier pass over the drive. */
import { type Filter, inform, loosen, rowOf } from "../filter/filter.ts";
import { judge, pullOf, type Verdict } from "../filter/mixture.ts";
import type { Partials } from "../filter/states.ts";
import type { Keyframe, Range } from "./keyframe.ts";
import { biasM, lengthening, PLACE_STATES, placeOf, type Shift } from "./signals.ts";

export interface KnownKeyframe {
  atS: number;
  surroundings: number;
  /** The track may have jumped by about this much before it. */
  jumpM?: number;
  /** By signal. */
  verdicts: Map<string, Verdict>;
}

/** Takes the place of the window where the verdicts are known: it gives the keyframe that is due, if one is. */
export type Hindsight = (nowS: number) => KnownKeyframe | undefined;

/** A verdict may pull as if its range were this far off, and no further. */
const MOST_LEVER_M = 10;

/**
 * Some verdicts only pull, and hold nothing in place. Taken in turn, those would throw a vague estimate far off
 * before the rest arrived, so they get just enough precision not to.
 */
function anchored({ verdict, errorM }: Range): Verdict {
  const pull = pullOf(verdict, errorM);
  const precision = Math.max(verdict.precision, Math.abs(pull) / MOST_LEVER_M);
  return { ...verdict, precision, information: precision * errorM - pull };
}

export function knownOf({ atS, surroundings, jumpM, ranges }: Keyframe): KnownKeyframe {
  return { atS, surroundings, jumpM, verdicts: new Map(ranges.map((range) => [range.key, anchored(range)])) };
}

function partialsOf({ direction: [east, north, up], biases }: Range): Partials {
  return { eastM: -east, northM: -north, upM: -up, clockBiasM: 1, ...biases };
}

/** A range's error by the present estimate, which is `shift` from the odometry. */
export function errorOf({ residualM, direction, biases }: Range, { state }: Filter, shift: Shift): number {
  return residualM - lengthening(direction, shift) - biasM(state, biases);
}

/** `shift` is kept up to date. */
export function applyKnown(
  filter: Filter,
  shift: Shift,
  keyframe: Keyframe,
  { verdicts, jumpM = 0, surroundings }: KnownKeyframe,
): void {
  const { ranges } = keyframe;
  const before = placeOf(filter.state);
  const errorsM = ranges.map((range) => errorOf(range, filter, shift));
  for (const name of PLACE_STATES) loosen(filter, name, jumpM);
  keyframe.surroundings = surroundings;
  inform(filter, ranges.map((range) => rowOf(filter, partialsOf(range))), (index, moved, variance) => {
    const range = ranges[index];
    const errorM = errorsM[index] - moved;
    range.verdict = verdicts.get(range.key) ?? judge(range.errors, errorM, variance);
    return [range.verdict.precision, pullOf(range.verdict, errorM)];
  });
  placeOf(filter.state).forEach((part, axis) => shift[axis] += part - before[axis]);
}
