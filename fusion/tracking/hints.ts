import { L1_WAVELENGTH_M, MAX_PRN, RAD_PER_DEG } from "../../gnss/constants.ts";
import { ecefToEnu, enuAxes, type Geodetic, geodeticToEcef, lookAngles } from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { sight } from "../../gnss/sight.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { SearchHint } from "../../proto/messages.ts";

/** Where the satellites are, from a rough place and time. */
export function searchHints(
  orbitOf: (prn: number) => Ephemeris | undefined,
  time: GpsTime,
  near: Geodetic,
): SearchHint[] {
  const [antennaEcefM, axes] = [geodeticToEcef(near), enuAxes(near)];
  return Array.from({ length: MAX_PRN }, (_, index) => index + 1).flatMap((prn) => {
    const orbit = orbitOf(prn);
    if (!orbit) return [];
    const { rateMps, directionEcef } = sight(orbit, time, antennaEcefM);
    const { elevationRad } = lookAngles(ecefToEnu(axes, directionEcef));
    return { prn, dopplerHz: -rateMps / L1_WAVELENGTH_M, elevationDeg: elevationRad / RAD_PER_DEG };
  });
}
