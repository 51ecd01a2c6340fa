/** The standard library's assertions, with messages that give both values. */
import assert from "node:assert/strict";
import { assertAlmostEquals } from "@std/assert/almost-equals";
import { assertGreaterOrEqual } from "@std/assert/greater-or-equal";
import { assertLessOrEqual } from "@std/assert/less-or-equal";

export function assertNear(actual, expected, tolerance, what = "value") {
  // `assertAlmostEquals` takes NaN for near NaN, and chooses a tolerance where there is none.
  assert.ok(
    Number.isFinite(actual - expected) && tolerance >= 0,
    `${what}: expected ${expected} ± ${tolerance}, found ${actual}`,
  );
  assertAlmostEquals(actual, expected, tolerance, what);
}

export function assertAtMost(actual, limit, what = "value") {
  assertLessOrEqual(actual, limit, `${what}: expected at most ${limit}, found ${actual}`);
}

export function assertAtLeast(actual, limit, what = "value") {
  assertGreaterOrEqual(actual, limit, `${what}: expected at least ${limit}, found ${actual}`);
}

/** Every number in `expected`, however deep, within the tolerance for its key. */
export function assertAlike(actual, expected, toleranceOf, key = "") {
  if (typeof expected === "number") assertNear(actual, expected, toleranceOf(key, expected), key);
  else if (typeof expected !== "object") assert.equal(actual, expected, key);
  else {
    assert.equal(actual.length, expected.length, key);
    for (const inner in expected) assertAlike(actual[inner], expected[inner], toleranceOf, inner);
  }
}
