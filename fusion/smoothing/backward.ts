/** The backward pass, in the modified Bryson-Frazier form, which inverts nothing and lets states come and go. */
import type { Step } from "../filter/filter.ts";
import {
  addCross,
  addRowOuter,
  grow,
  inner,
  swap,
  type Symmetric,
  times,
  transform,
  zeros,
} from "../filter/symmetric.ts";

/** What all that came later says of the state: x + P·pull and P − P·shrink·P are the smoothed moments. */
export interface Adjoint {
  pull: number[];
  shrink: Symmetric;
}

/** For the last epoch, of which nothing later says anything. */
export function newAdjoint(size: number): Adjoint {
  return { pull: new Array(size).fill(0), shrink: zeros(size) };
}

function undoUpdate(
  adjoint: Adjoint,
  { row, spread, pull, shrink }: Extract<Step, { kind: "update" }>,
): void {
  const felt = times(adjoint.shrink, spread);
  const gain = pull - shrink * inner(adjoint.pull, spread);
  for (let at = 0; at < row.length; at += 2) {
    adjoint.pull[row[at]] += row[at + 1] * gain;
    addCross(adjoint.shrink, row[at], felt, -shrink * row[at + 1]);
  }
  addRowOuter(adjoint.shrink, row, shrink + shrink * shrink * inner(felt, spread));
}

/** Takes the adjoint back to before one of the filter's steps. */
export function undo(adjoint: Adjoint, step: Step): void {
  const { pull, shrink } = adjoint;
  if (step.kind === "update") undoUpdate(adjoint, step);
  else if (step.kind === "transform") {
    const { change } = step;
    const later = pull.slice();
    const transposed = [...change];
    for (let at = 0; at < change.length; at += 3) {
      pull[change[at + 1]] += change[at + 2] * later[change[at]];
      [transposed[at], transposed[at + 1]] = [change[at + 1], change[at]];
    }
    transform(shrink, transposed);
  } else if (step.kind === "add") {
    pull.pop();
    shrink.size--;
  } else {
    // A removed state comes back with nothing said of it.
    grow(shrink);
    swap(shrink, step.slot, pull.length);
    pull.push(pull[step.slot] ?? 0);
    pull[step.slot] = 0;
  }
}

/** How far some quantities move, and what their covariance loses. `spreads` are their covariances with the states. */
export function refinement(
  adjoint: Adjoint,
  spreads: Float64Array[],
): { moves: number[]; losses: number[][] } {
  const felt = spreads.map((spread) => times(adjoint.shrink, spread));
  return {
    moves: spreads.map((spread) => inner(adjoint.pull, spread)),
    losses: felt.map((each) => spreads.map((spread) => inner(each, spread))),
  };
}
