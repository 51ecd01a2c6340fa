import assert from "node:assert/strict";
import fc from "fast-check";
import { assertNear } from "../../tests/near.ts";
import { addOuter, cellOf, invert, squared, swap, times, transform, zeros } from "./symmetric.ts";

const SIZE = 5;
const PLACES = [0, 1, 2, 3, 4];
const NUMBER = fc.double({ min: -2, max: 2, noNaN: true });
const PLACE = fc.integer({ min: 0, max: SIZE - 1 });
const VECTOR = fc.array(NUMBER, { minLength: SIZE, maxLength: SIZE });
const POSITIVE = fc.array(VECTOR, { minLength: 3, maxLength: 3 }).map((vectors) => {
  const matrix = zeros(SIZE);
  for (const i of PLACES) matrix.cells[cellOf(i, i)] = 0.1;
  for (const vector of vectors) addOuter(matrix, Float64Array.from(vector), 1);
  return matrix;
});

const full = ({ cells }) => PLACES.map((i) => PLACES.map((j) => cells[cellOf(i, j)]));
const product = (a, b) =>
  a.map((row) => PLACES.map((j) => row.reduce((sum, cell, k) => sum + cell * b[k][j], 0)));
const transposed = (a) => PLACES.map((i) => a.map((row) => row[i]));
const identity = () => PLACES.map((i) => PLACES.map((j) => Number(i === j)));

function assertSame(actual, expected) {
  actual.flat().forEach((cell, at) => assertNear(cell, expected.flat()[at], 1e-9));
}

function check(...property) {
  fc.assert(fc.property(...property), { seed: 1, numRuns: 50 });
}

Deno.test("a sparse change transforms a packed matrix as full products do", () => {
  check(POSITIVE, fc.array(fc.tuple(PLACE, PLACE, NUMBER), { maxLength: 8 }), (matrix, change) => {
    const step = identity();
    for (const [row, column, value] of change) step[row][column] += value;
    const expected = product(product(step, full(matrix)), transposed(step));
    transform(matrix, change.flat());
    assertSame(full(matrix), expected);
  });
});

Deno.test("a packed matrix times its inverse is the identity", () => {
  check(POSITIVE, (matrix) => assertSame(product(full(matrix), full(invert(matrix).inverse)), identity()));
  assertNear(invert({ size: 2, cells: Float64Array.of(4, 1, 1) }).logDeterminant, -Math.log(3), 1e-12);
  assert.equal(invert({ size: 2, cells: Float64Array.of(1, 2, 1) }), undefined);
});

Deno.test("products and exchanges of a packed matrix are those of the full one", () => {
  check(POSITIVE, VECTOR, PLACE, PLACE, (matrix, vector, a, b) => {
    const before = full(matrix);
    const [expected] = product([vector], before);
    assertSame([...times(matrix, Float64Array.from(vector))], expected);
    const square = expected.reduce((sum, part, i) => sum + part * vector[i], 0);
    assertNear(squared(matrix, vector.flatMap((part, i) => [i, part])), square, 1e-9);
    swap(matrix, a, b);
    const moved = (i) => i === a ? b : i === b ? a : i;
    assertSame(full(matrix), PLACES.map((i) => PLACES.map((j) => before[moved(i)][moved(j)])));
  });
});
