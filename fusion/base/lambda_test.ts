import assert from "node:assert/strict";
import fc from "fast-check";
import { cellOf, inner, invert, times, zeros } from "../filter/symmetric.ts";
import { decorrelate, nearest } from "./lambda.ts";

function solve(floats, covariance, search) {
  const identity = floats.map((_, i) => Float64Array.from(floats, (_, j) => Number(i === j)));
  const lattice = decorrelate(identity, covariance);
  return nearest(lattice, lattice.combinations.map((each) => inner(each, floats)), search);
}

/** The least distance of any integers within `reach` of the rounded floats. */
function byTryingAll(floats, covariance, reach) {
  const matrix = zeros(floats.length);
  covariance.forEach((row, i) => row.forEach((cell, j) => matrix.cells[cellOf(i, j)] = cell));
  const { inverse } = invert(matrix);
  const least = (misses) => {
    if (misses.length === floats.length) return inner(misses, times(inverse, Float64Array.from(misses)));
    const miss = floats[misses.length] - Math.round(floats[misses.length]);
    return Math.min(
      ...Array.from({ length: 2 * reach + 1 }, (_, at) => least([...misses, miss + at - reach])),
    );
  };
  return least([]);
}

Deno.test("the search finds the nearest integers, however the ambiguities are correlated", () => {
  const vector = (most) =>
    fc.array(fc.integer({ min: -100, max: 100 }).map((n) => n * most / 100), { minLength: 4, maxLength: 4 });
  fc.assert(
    fc.property(vector(50), fc.tuple(vector(1), vector(1), vector(0.3)), (floats, causes) => {
      const covariance = floats.map((_, i) =>
        floats.map((_, j) => causes.reduce((sum, cause) => sum + cause[i] * cause[j], i === j ? 0.02 : 0))
      );
      const expected = byTryingAll(floats, covariance, 5);
      assert.ok(Math.abs(solve(floats, covariance).distance - expected) < 1e-6);
      assert.equal(solve(floats, covariance, { within: expected - 1e-6 }), undefined);
    }),
    { seed: 1, numRuns: 20 },
  );
});

Deno.test("decorrelation keeps the ellipsoid's volume, and puts the surest combination first", () => {
  const covariance = [[25.04, 30], [30, 36.04]];
  const { variances } = decorrelate([Float64Array.of(1, 0), Float64Array.of(0, 1)], covariance);
  assert.ok(Math.abs(variances[0] * variances[1] - (25.04 * 36.04 - 900)) < 1e-9);
  assert.ok(Math.abs(variances[0] - 1.08) < 1e-9, "their difference is the surest combination");
});

Deno.test("a covariance that is not positive definite has no lattice", () => {
  assert.equal(decorrelate([Float64Array.of(1, 0), Float64Array.of(0, 1)], [[1, 2], [2, 1]]), undefined);
});
