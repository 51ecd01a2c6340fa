import assert from "node:assert/strict";
import { add, ecefToGeodetic, enuAxes, enuToEcef, geodeticToEcef } from "../../gnss/frames.ts";
import { addSeconds } from "../../gnss/time.ts";
import { Solution } from "../../proto/messages.ts";
import { assertAtMost, assertNear } from "../../tests/near.ts";
import { compare } from "./compare.ts";

const PLACE = { latDeg: 47, lonDeg: 8, heightM: 400 };
/** Five seconds before a week ends. */
const START = { week: 2190, towS: 604_795 };

function at(seconds, enuM, more = {}) {
  const position = ecefToGeodetic(add(geodeticToEcef(PLACE), enuToEcef(enuAxes(PLACE), enuM)));
  return Solution.fromPartial({ time: addSeconds(START, seconds), position, ...more });
}

function every(stepS, count, rowAt) {
  return Array.from({ length: count }, (_, row) => rowAt(row * stepS));
}

Deno.test("a steady offset shows on its own axes, across the end of a week", () => {
  const found = compare(
    every(0.1, 100, (s) => at(s, [10 * s + 3, -4, 12])),
    every(1, 11, (s) => at(s, [10 * s, 0, 0])),
  );
  assert.equal(found.epochs, 100);
  assertNear(found.meanEastM, 3, 1e-3);
  assertNear(found.meanNorthM, -4, 1e-3);
  assertNear(found.rmsHorizontalM, 5, 1e-3);
  assertNear(found.rms3dM, 13, 1e-3);
  assert.equal(found.rmsVelocityMps, undefined);
});

Deno.test("a 1 Hz reference follows a turn, where its chord would be 0.6 m off", () => {
  const round = (s) =>
    at(s, [20 * Math.sin(s / 2), 20 * Math.cos(s / 2), 0], {
      velocityMps: { east: 10 * Math.cos(s / 2), north: -10 * Math.sin(s / 2) },
    });
  assertAtMost(compare(every(0.1, 100, round), every(1, 11, round)).maxHorizontalM, 0.05);
});

Deno.test("headings either side of north are close", () => {
  const reference = [at(0, [0, 0, 0], { headingDeg: 359 }), at(1, [0, 0, 0], { headingDeg: 1 })];
  assertNear(compare([at(0.5, [0, 0, 0], { headingDeg: 358 })], reference).rmsHeadingDeg, 2, 1e-9);
});

Deno.test("nothing is scored in a gap of the reference or beyond its ends", () => {
  const reference = [1, 2, 8, 9].map((s) => at(s, [10 * s, 0, 0]));
  const found = compare([0, 1.5, 5, 8.5, 10].map((s) => at(s, [10 * s, 0, 0])), reference);
  assert.deepEqual([found.epochs, found.unmatchedEpochs], [2, 3]);
});

Deno.test("the 95 % ellipse reaches 2.45 sigmas, and leans with the covariance", () => {
  const share = (enuM, eastNorth = 0) =>
    compare([at(0, enuM, { positionCovarianceM2: [1, eastNorth, 0, eastNorth, 1, 0, 0, 0, 1] })], [
      at(0, [0, 0, 0]),
    ])
      .insideEllipseShare;
  assert.deepEqual([share([2.4, 0, 0]), share([2.5, 0, 0]), share([2, 2, 0], 0.9), share([1, -1, 0], 0.9)], [
    1,
    0,
    1,
    0,
  ]);
});

Deno.test("time limits count from the reference's first row", () => {
  const found = compare(every(1, 8, (s) => at(s + 2, [s + 2, 0, 0])), every(1, 11, (s) => at(s, [0, 0, 0])), {
    fromS: 4,
    toS: 6,
  });
  assertNear(found.meanEastM, 5, 1e-3);
});

Deno.test("tracks of different days are refused, with the times of both", () => {
  const reference = every(1, 3, (s) => at(s + 86_400, [s, 0, 0]));
  assert.throws(
    () => compare([at(0, [0, 0, 0])], reference),
    /solution covers 2022-01-01.*reference 2022-01-02/,
  );
});

Deno.test("a level of centimetres is held against a reference's rows, and not against the chords between them", () => {
  const at = (towS, latDeg) => ({ time: { week: 2000, towS }, position: { latDeg, lonDeg: 0, heightM: 0 } });
  const reference = [at(0, 0), at(2, 2e-4)];
  const exceeded = (towS, protectionLevelM) =>
    compare([{ ...at(towS, 1.2e-4), positionCovarianceM2: [], protectionLevelM }], reference)
      .protectionExceededShare;
  assert.deepEqual([exceeded(0, 0.1), exceeded(1, 0.1), exceeded(1, 1)], [1, undefined, 1]);
});
