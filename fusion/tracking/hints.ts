import { L1_WAVELENGTH_M, RAD_PER_DEG } from "../../gnss/constants.ts";
import { ecefToEnu, enuAxes, type Geodetic, geodeticToEcef, lookAngles } from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { identityOf, satelliteOf } from "../../gnss/satellite.ts";
import { sight } from "../../gnss/sight.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { SearchHint } from "../../proto/messages.ts";

/** Where the satellites are, from a rough place and time. */
export function searchHints(
  orbits: Ephemeris[],
  time: GpsTime,
  near: Geodetic,
): SearchHint[] {
  const [antennaEcefM, axes] = [geodeticToEcef(near), enuAxes(near)];
  return orbits.map((orbit) => {
    const { rateMps, directionEcef } = sight(orbit, time, antennaEcefM);
    const { elevationRad } = lookAngles(ecefToEnu(axes, directionEcef));
    return {
      ...identityOf(satelliteOf(orbit)),
      dopplerHz: -rateMps / L1_WAVELENGTH_M,
      elevationDeg: elevationRad / RAD_PER_DEG,
    };
  });
}
