import { assertNear } from "../../tests/near.ts";
import {
  addState,
  loosen,
  newFilter,
  observe,
  propagate,
  removeStates,
  rowOf,
  sigmaOf,
  spreadOf,
} from "../filter/filter.ts";
import { leastSquares } from "../filter/least_squares.ts";
import { newAdjoint, refinement, undo } from "./backward.ts";

Deno.test("smoothing equals least squares over the whole run, as states come and go", () => {
  const readings = [3, 1, 4, 1, 5, 9, 2, 6];
  const count = readings.length;
  const biased = (at) => at >= 2 && at <= 5;
  const filter = newFilter();
  const { state } = filter;
  addState(filter, "upM", 0, 10);
  addState(filter, "upMps", 0, 2);
  const pages = readings.map((reading, at) => {
    filter.steps = [];
    if (at === 2) addState(filter, "clockBiasM", 0, 3);
    if (at === 3) addState(filter, "clockDriftMps", 0, 1);
    if (at === 6) removeStates(filter, ["clockBiasM"]);
    if (at > 0) {
      propagate(filter, ({ upMps }) => ({ upM: { value: upMps, partials: { upMps: 1 } } }), 1);
      loosen(filter, "upM", 0.5);
    }
    observe(filter, [{
      residual: reading - state.upM - state.clockBiasM,
      partials: { upM: 1, clockBiasM: 1 },
      sigma: 2,
    }]);
    const spread = spreadOf(filter, rowOf(filter, { upM: 1 }));
    return { steps: filter.steps, spread, heightM: state.upM, varianceM2: sigmaOf(filter, "upM") ** 2 };
  });

  // The unknowns are each epoch's height, the rate of climb, and the bias.
  const equation = (terms, value, sigma) => ({
    coefficients: Array.from({ length: count + 2 }, (_, at) => terms[at] ?? 0),
    value,
    sigma,
  });
  const equationsFor = (values) => [
    equation({ 0: 1 }, 0, 10),
    equation({ [count]: 1 }, 0, 2),
    equation({ [count + 1]: 1 }, 0, 3),
    ...values.map((value, at) => equation({ [at]: 1, [count + 1]: Number(biased(at)) }, value, 2)),
    ...values.slice(1).map((_, at) => equation({ [at + 1]: 1, [at]: -1, [count]: -1 }, 0, 0.5)),
  ];
  const adjoint = newAdjoint(filter.names.length);
  const rows = pages.toReversed().map(({ steps, spread, heightM, varianceM2 }) => {
    const { moves, losses } = refinement(adjoint, [spread]);
    for (const step of steps.reverse()) undo(adjoint, step);
    return { heightM: heightM + moves[0], varianceM2: varianceM2 - losses[0][0] };
  }).reverse();
  rows.forEach(({ heightM, varianceM2 }, at) => {
    assertNear(heightM, leastSquares(equationsFor(readings)).unknowns[at], 1e-6, `height ${at}`);
    // With no bias in it, a reading of its own variance moves its height by that height's variance.
    const unit = leastSquares(equationsFor(readings.map((_, other) => other === at ? 4 : 0))).unknowns[at];
    if (!biased(at)) assertNear(varianceM2, unit, 1e-9, `variance ${at}`);
  });
});
