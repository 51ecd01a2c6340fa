import assert from "node:assert/strict";
import { assertRefused, saved } from "../tests/files.ts";
import { POS } from "../tests/sample_files.ts";
import { readPos } from "./pos.ts";

const read = (text) => [...readPos(saved(text))()];

Deno.test("an RTKLIB solution in UTC has GPS time and an east-north-up covariance", () => {
  const [{ time, positionCovarianceM2, satellites }] = read(POS);
  assert.deepEqual([time, satellites], [{ week: 2190, towS: 525_618 }, 9]);
  assert.deepEqual(positionCovarianceM2, [4, -1, 0, -1, 9, 4, 0, 4, 16]);
});

Deno.test("minus zero degrees and thirty minutes is south of the equator", () => {
  const text = POS.replaceAll("(deg)", `(d'")`).replace("-0.500000000", "-0 30 00.0").replace(
    "8.250000000",
    "8 15 00.0",
  );
  assert.deepEqual(read(text)[0].position, { latDeg: -0.5, lonDeg: 8.25, heightM: 450 });
});

Deno.test("heights above the geoid are refused, not taken for the ellipsoid's", () =>
  assertRefused(
    () => read(`% (lat/lon/height=WGS84/geodetic,Q=1:fix)\n${POS}`),
    /:1: .* ellipsoidal height/,
  ));
