import { assertNear } from "../../tests/near.ts";
import { leastSquares } from "./least_squares.ts";

Deno.test("a fit's covariance is what each equation's error makes of the unknowns", () => {
  const equations = [0, 1, 2, 3, 4, 5, 6].map((at) => ({
    coefficients: [Math.sin(at), Math.cos(2 * at), 1, 700 * Math.sin(3 * at)],
    value: at,
    sigma: 1 + at,
  }));
  const effects = equations.map((erring) =>
    leastSquares(equations.map((each) => ({ ...each, value: each === erring ? each.sigma : 0 }))).unknowns
  );
  const { covariance } = leastSquares(equations);
  for (const i of [0, 1, 2, 3]) {
    for (const j of [0, 1, 2, 3]) {
      const expected = effects.reduce((sum, effect) => sum + effect[i] * effect[j], 0);
      assertNear(covariance[i][j], expected, 1e-9 * Math.abs(expected));
    }
  }
});
