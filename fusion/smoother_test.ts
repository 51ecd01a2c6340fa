import { assertNear } from "../tests/near.ts";
import { newEstimate } from "./estimate.ts";
import { addState, loosen, observe, propagate, removeStates } from "./filter/filter.ts";
import { leastSquares } from "./filter/least_squares.ts";
import { FREE_MOTION } from "./motion/motion.ts";
import { recordEpoch, smooth } from "./smoother.ts";
import { outputsOf } from "./solution.ts";

Deno.test("smoothing equals least squares over the whole run, as states come and go", () => {
  const readings = [3, 1, 4, 1, 5, 9, 2, 6];
  const count = readings.length;
  const biased = (at) => at >= 2 && at <= 5;
  const estimate = newEstimate([6_378_137, 0, 0], 10, 0);
  const { filter, filter: { state } } = estimate;
  const circumstances = {
    time: { week: 2000, towS: 0 },
    origin: estimate.origin,
    satellites: 0,
    clutter: 0,
    rivalM: 0,
  };
  const dir = Deno.makeTempDirSync({ prefix: "tightrope-test-" });
  filter.steps = [];
  let end = 0;
  readings.forEach((reading, at) => {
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
    end = recordEpoch(dir, end, filter, outputsOf(estimate, FREE_MOTION), circumstances);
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
  const rows = [...smooth(dir, end)];
  Deno.removeSync(dir, { recursive: true });
  assertNear(rows.length, count, 0);
  rows.forEach(({ position, positionCovarianceM2 }, at) => {
    assertNear(position.heightM, leastSquares(equationsFor(readings)).unknowns[at], 1e-6, `height ${at}`);
    // With no bias in it, a reading of its own variance moves its height by that height's variance.
    const unit = leastSquares(equationsFor(readings.map((_, other) => other === at ? 4 : 0))).unknowns[at];
    if (!biased(at)) assertNear(positionCovarianceM2[8], unit, 1e-9, `variance ${at}`);
  });
});
