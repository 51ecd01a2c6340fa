import fc from "fast-check";
import { assertAtMost, assertNear } from "../tests/near.ts";
import { sampleOrbit } from "../tests/sample_files.ts";
import { norm, scale, subtract } from "./frames.ts";
import { satelliteState } from "./orbit.ts";

const ORBIT = sampleOrbit();

Deno.test("a satellite's velocity and clock rate are the derivatives of its position and clock", () => {
  fc.assert(
    fc.property(fc.integer({ min: -14_400, max: 14_400 }), (ageS) => {
      const [before, now, after] = [-0.1, 0, 0.1].map((stepS) =>
        satelliteState(ORBIT, ORBIT.toe, ageS + stepS)
      );
      const velocityMps = scale(subtract(after.positionEcefM, before.positionEcefM), 5);
      assertAtMost(norm(subtract(velocityMps, now.velocityEcefMps)), 1e-5);
      assertNear(now.clockRate, 5 * (after.clockS - before.clockS), 1e-17);
    }),
    { seed: 1 },
  );
});

Deno.test("a satellite does not jump at the end of the week", () => {
  const before = satelliteState(ORBIT, { week: 2190, towS: 604_799.999 });
  const after = satelliteState(ORBIT, { week: 2191, towS: 0 });
  assertNear(
    norm(subtract(after.positionEcefM, before.positionEcefM)),
    norm(after.velocityEcefMps) / 1000,
    1e-4,
  );
});

Deno.test("group delay makes the L1 signal leave late", () => {
  const clockS = (tgdS) => satelliteState({ ...ORBIT, tgdS }, ORBIT.toe).clockS;
  assertNear(clockS(1e-8) - clockS(0), -1e-8, 1e-18);
});
