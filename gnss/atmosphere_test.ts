import { assertNear } from "../tests/near.ts";
import { ionosphereDelayM, troposphereDelayM } from "./atmosphere.ts";
import { LIGHT_MPS, RAD_PER_DEG } from "./constants.ts";

const ZENITH = { azimuthRad: 0, elevationRad: Math.PI / 2 };
const FLAT = { alpha: [2e-8, 0, 0, 0], beta: [72_000, 0, 0, 0] };

Deno.test("the ionosphere delays by 5 ns at night, and most at 14:00 local time", () => {
  const delayS = (hour) =>
    ionosphereDelayM(FLAT, { latDeg: 40, lonDeg: -90, heightM: 0 }, ZENITH, 3600 * hour) / LIGHT_MPS;
  assertNear(delayS(8), 5e-9, 2e-11);
  assertNear(delayS(20), 25e-9, 2e-11);
  assertNear(delayS(17), delayS(23), 1e-12);
});

Deno.test("the troposphere delays by 2.4 m overhead at sea level, ten times that at 5°, and less on a mountain", () => {
  const delayM = (heightM, elevationDeg) =>
    troposphereDelayM({ latDeg: 45, lonDeg: 0, heightM }, elevationDeg * RAD_PER_DEG);
  assertNear(delayM(0, 90), 2.4, 0.03);
  assertNear(delayM(0, 5) / delayM(0, 90), 10.2, 0.1);
  // The standard atmosphere has 701 hPa at 3000 m, and little water.
  assertNear(delayM(3000, 90), 1.62, 0.02);
});
