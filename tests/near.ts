import assert from "node:assert/strict";

export function assertNear(actual, expected, tolerance, what = "value") {
  assert.ok(
    Math.abs(actual - expected) <= tolerance,
    `${what}: expected ${expected} ± ${tolerance}, found ${actual}`,
  );
}

export function assertAtMost(actual, limit, what = "value") {
  assert.ok(actual <= limit, `${what}: expected at most ${limit}, found ${actual}`);
}

export function assertAtLeast(actual, limit, what = "value") {
  assert.ok(actual >= limit, `${what}: expected at least ${limit}, found ${actual}`);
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
