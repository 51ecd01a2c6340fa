import assert from "node:assert/strict";
import { assertRefused, saved } from "../tests/files.ts";
import { assertNear } from "../tests/near.ts";
import { POS } from "../tests/sample_files.ts";
import { openPos } from "./pos.ts";

const read = async (text) => [...(await openPos(saved(text)))()];

Deno.test("an RTKLIB solution in UTC has GPS time and an east-north-up covariance", async () => {
  const [{ time, positionCovarianceM2, satellites }] = await read(POS);
  assert.deepEqual([time, satellites], [{ week: 2190, towS: 525_618 }, 9]);
  assert.deepEqual(positionCovarianceM2, [4, -1, 0, -1, 9, 4, 0, 4, 16]);
});

Deno.test("minus zero degrees and thirty minutes is south of the equator", async () => {
  const text = POS.replaceAll("(deg)", `(d'")`).replace("-0.500000000", "-0 30 00.0").replace(
    "8.250000000",
    "8 15 00.0",
  );
  assert.deepEqual((await read(text))[0].position, { latDeg: -0.5, lonDeg: 8.25, heightM: 450 });
});

Deno.test("heights above the geoid become the ellipsoid's, and another datum is refused", async () => {
  const text = `% (lat/lon/height=WGS84/geodetic,Q=1:fix)\n${POS}`.replace("-0.500000000", "0").replace(
    "8.250000000",
    "0",
  );
  // EGM96 at 0° N, 0° E.
  assertNear((await read(text))[0].position.heightM, 450 + 17.16, 0.01);
  await assertRefused(() => read(text.replace("WGS84", "Tokyo")), /:1: expected ECEF or WGS 84/);
});
