import fc from "fast-check";
import { assertNear } from "../tests/near.ts";
import { sampleOrbit } from "../tests/sample_files.ts";
import { EARTH_RATE_RAD_S, LIGHT_MPS } from "./constants.ts";
import { geodeticToEcef, norm, subtract } from "./frames.ts";
import { satelliteState } from "./orbit.ts";
import { sight } from "./sight.ts";

const ORBIT = sampleOrbit();
const AGE_S = fc.integer({ min: -7200, max: 7200 });
const ANTENNA = fc.record({
  latDeg: fc.integer({ min: -80, max: 80 }),
  lonDeg: fc.integer({ min: -180, max: 180 }),
  heightM: fc.constant(100),
}).map(geodeticToEcef);

Deno.test("a range is the distance at sending plus the Sagnac term, within 2 mm", () => {
  fc.assert(
    fc.property(ANTENNA, AGE_S, (antennaM, ageS) => {
      const { rangeM } = sight(ORBIT, ORBIT.toe, antennaM, ageS);
      const distanceM = rangeM + LIGHT_MPS * satelliteState(ORBIT, ORBIT.toe, ageS).clockS;
      const sentM = satelliteState(ORBIT, ORBIT.toe, ageS - distanceM / LIGHT_MPS).positionEcefM;
      const sagnacM = EARTH_RATE_RAD_S * (sentM[0] * antennaM[1] - sentM[1] * antennaM[0]) / LIGHT_MPS;
      assertNear(distanceM, norm(subtract(sentM, antennaM)) + sagnacM, 2e-3);
    }),
    { seed: 1 },
  );
});

Deno.test("a range's rate is its derivative to a tenth of a millimetre a second", () => {
  fc.assert(
    fc.property(ANTENNA, AGE_S, (antennaM, ageS) => {
      const [before, now, after] = [-0.5, 0, 0.5].map((stepS) =>
        sight(ORBIT, ORBIT.toe, antennaM, ageS + stepS)
      );
      assertNear(now.rateMps, after.rangeM - before.rangeM, 1e-4);
    }),
    { seed: 1 },
  );
});
