import assert from "node:assert/strict";
import { assertNear } from "../tests/near.ts";
import { horizontalDilution } from "./dilution.ts";

const ring = (count, elevationDeg) =>
  Array.from({ length: count }, (_, at) => ({ azimuthDeg: 17 + 360 * at / count, elevationDeg }));

Deno.test("one satellite overhead and n in a ring give an HDOP of 2 / (√n cos elevation)", () => {
  assertNear(horizontalDilution([...ring(1, 90), ...ring(3, 0)]), 2 / Math.sqrt(3), 1e-9);
  assertNear(horizontalDilution([...ring(1, 90), ...ring(4, 60)]), 2, 1e-9);
});

Deno.test("three satellites, or a ring alone, have no HDOP", () => {
  assert.equal(horizontalDilution([...ring(1, 90), ...ring(2, 10)]), undefined);
  assert.equal(horizontalDilution(ring(6, 30)), undefined);
});
