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
