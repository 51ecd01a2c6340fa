/**
 * The heading, as an angle or as its sine and cosine. Velocity is linear in those two, so the filter finds
 * them from any start (thesis chapter 4); the angle takes over once it is known to a few degrees.
 */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import {
  addState,
  deriveState,
  type Filter,
  holds,
  observe,
  removeStates,
  varianceOf,
} from "../filter/filter.ts";
import { chain, type Dynamics, type Quantity, type Rate, type State } from "../filter/states.ts";

export const HEADING_STATES = ["headingRad", "headingSine", "headingCosine"] as const;

const HAND_OVER_RAD = 3 * RAD_PER_DEG;
/** A sine and cosine that lie further than this from the unit circle do not yet tell of a heading. */
const OFF_CIRCLE = 0.3;

const FORGETS_PER_M = 0.01;

export function isAligning(filter: Filter): boolean {
  return holds(filter, "headingSine");
}

/** With no guess, the two start at the centre of the circle, which favours no heading. */
export function startAlignment(filter: Filter, guessRad?: number): void {
  removeStates(filter, HEADING_STATES);
  const guessed = guessRad !== undefined;
  const sigma = guessed ? 1 : Math.SQRT1_2;
  addState(filter, "headingSine", guessed ? Math.sin(guessRad) : 0, sigma);
  addState(filter, "headingCosine", guessed ? Math.cos(guessRad) : 0, sigma);
}

export function headingAngle(state: State, aligning: boolean): Quantity {
  if (!aligning) return { value: state.headingRad, partials: { headingRad: 1 } };
  const { headingSine: sine, headingCosine: cosine } = state;
  const square = sine * sine + cosine * cosine;
  // At the very centre any direction will do, with a slope that makes the doubt immense.
  if (square < 1e-6) return { value: 0, partials: { headingSine: 1e3, headingCosine: 0 } };
  return {
    value: Math.atan2(sine, cosine),
    partials: { headingSine: cosine / square, headingCosine: -sine / square },
  };
}

/** Whether it handed over to the small-angle model. */
export function finishAlignment(filter: Filter): boolean {
  const { state } = filter;
  const { headingSine: sine, headingCosine: cosine } = state;
  const radius = Math.hypot(sine, cosine);
  const offCircle = Math.abs(radius - 1);
  const doubt = varianceOf(filter, headingAngle(state, true).partials);
  if (offCircle > OFF_CIRCLE || doubt > HAND_OVER_RAD ** 2) return false;
  // Off the circle they have taken up an error of the speed, which this gives back.
  const partials = { headingSine: sine / radius, headingCosine: cosine / radius };
  const unexplained = Math.max(offCircle - 2 * Math.sqrt(varianceOf(filter, partials)), 0);
  observe(filter, [{ residual: 1 - radius, partials, sigma: 0.01 + unexplained }]);
  // What the covariance missed across the circle, it has missed along it too.
  deriveState(filter, "headingRad", headingAngle(state, true), unexplained);
  removeStates(filter, ["headingSine", "headingCosine"]);
  return true;
}

/** A level vector, from forward and left to east and north. */
export function toEastNorth(
  state: State,
  aligning: boolean,
  forward: Quantity,
  left: Quantity,
): [Quantity, Quantity] {
  const sine = aligning ? state.headingSine : Math.sin(state.headingRad);
  const cosine = aligning ? state.headingCosine : Math.cos(state.headingRad);
  const east = forward.value * sine - left.value * cosine;
  const north = forward.value * cosine + left.value * sine;
  const [byEast, byNorth] = aligning
    ? [
      { headingSine: forward.value, headingCosine: -left.value },
      { headingSine: left.value, headingCosine: forward.value },
    ]
    : [{ headingRad: north }, { headingRad: -east }];
  return [
    { value: east, partials: chain(chain(byEast, sine, forward.partials), -cosine, left.partials) },
    { value: north, partials: chain(chain(byNorth, cosine, forward.partials), sine, left.partials) },
  ];
}

/** Adds the heading's rates, for a turn to the left at `turn`. */
export function addTurn(dynamics: Dynamics, state: State, aligning: boolean, turn: Rate): Dynamics {
  const { value, partials, density } = turn;
  if (!aligning) {
    dynamics.headingRad = { value: -value, partials: chain({}, -1, partials), density };
    return dynamics;
  }
  const { headingSine: sine, headingCosine: cosine } = state;
  // While they lie off the circle they are wrong, and what led them there is soon forgotten.
  const doubt = (density ?? 0) +
    FORGETS_PER_M * (1 - Math.hypot(sine, cosine)) ** 2 * Math.abs(state.speedMps);
  dynamics.headingSine = {
    value: -value * cosine,
    partials: chain({ headingCosine: -value }, -cosine, partials),
    density: doubt,
  };
  dynamics.headingCosine = {
    value: value * sine,
    partials: chain({ headingSine: value }, sine, partials),
    density: doubt,
  };
  return dynamics;
}
