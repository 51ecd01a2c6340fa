import fc from "fast-check";
import { assertAtMost, assertNear } from "../tests/near.ts";
import {
  ecefToEnu,
  ecefToGeodetic,
  enuAxes,
  enuToEcef,
  geodeticToEcef,
  lookAngles,
  norm,
  subtract,
  wrapRad,
} from "./frames.ts";

const within = (min, max) => fc.double({ min, max, noNaN: true });
const PLACE = fc.record({ latDeg: within(-90, 90), lonDeg: within(-180, 180), heightM: within(-500, 2.1e7) });

Deno.test("the equator and the pole lie on the axes of WGS 84", () => {
  assertNear(geodeticToEcef({ latDeg: 0, lonDeg: 90, heightM: 0 })[1], 6_378_137, 1e-6);
  assertNear(geodeticToEcef({ latDeg: -90, lonDeg: 0, heightM: 0 })[2], -6_356_752.3142, 1e-4);
});

Deno.test("any place up to the satellites comes back from ECEF within a tenth of a millimetre", () => {
  fc.assert(
    fc.property(PLACE, (place) => {
      const ecefM = geodeticToEcef(place);
      const back = ecefToGeodetic(ecefM);
      assertNear(back.heightM, place.heightM, 1e-4);
      assertAtMost(norm(subtract(geodeticToEcef(back), ecefM)), 1e-4);
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("longitude grows to the east, latitude to the north and height upwards", () => {
  const place = { latDeg: -33, lonDeg: 151, heightM: 40 };
  const axes = enuAxes(place);
  ["lonDeg", "latDeg", "heightM"].forEach((key, axis) => {
    const stepM = subtract(geodeticToEcef({ ...place, [key]: place[key] + 1e-4 }), geodeticToEcef(place));
    assertNear(ecefToEnu(axes, stepM)[axis] / norm(stepM), 1, 1e-6, key);
    assertAtMost(norm(subtract(enuToEcef(axes, ecefToEnu(axes, stepM)), stepM)), 1e-12);
  });
});

Deno.test("west is at an azimuth of 270°, and angles wrap to the nearer side", () => {
  const { azimuthRad, elevationRad } = lookAngles([-1, 0, 1]);
  assertNear(azimuthRad, 1.5 * Math.PI, 1e-12);
  assertNear(elevationRad, Math.PI / 4, 1e-12);
  assertNear(wrapRad(azimuthRad + 4 * Math.PI), -Math.PI / 2, 1e-12);
});
