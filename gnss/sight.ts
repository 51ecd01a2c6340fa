/** The path from a satellite to an antenna. */
import { EARTH_RATE_RAD_S, LIGHT_MPS } from "./constants.ts";
import { dot, norm, scale, subtract, type Vector3 } from "./frames.ts";
import { type Ephemeris, satelliteState } from "./orbit.ts";
import type { GpsTime } from "./time.ts";

export interface Sight {
  /** The distance flown less the satellite's clock error: a pseudorange without air or receiver clock. */
  rangeM: number;
  /** Its rate for an antenna at rest. For a moving one, subtract direction · velocity. */
  rateMps: number;
  /** The unit vector from the antenna to the satellite. */
  directionEcef: Vector3;
}

/** Into the Earth-fixed frame of a moment later. The angle is tiny, so its sine is itself. */
function turnWithEarth([x, y, z]: Vector3, angleRad: number): Vector3 {
  const cosine = 1 - angleRad * angleRad / 2;
  return [x * cosine + y * angleRad, y * cosine - x * angleRad, z];
}

/** The signal that reaches the antenna `afterS` seconds after the GPS time `time`. */
export function sight(orbit: Ephemeris, time: GpsTime, antennaEcefM: Vector3, afterS = 0): Sight {
  // A guess within 15 ms leaves the second pass under a millimetre off.
  const guess = satelliteState(orbit, time, afterS - 0.075);
  let flightS = norm(subtract(guess.positionEcefM, antennaEcefM)) / LIGHT_MPS;
  const satellite = satelliteState(orbit, time, afterS - flightS);
  const offsetM = subtract(turnWithEarth(satellite.positionEcefM, EARTH_RATE_RAD_S * flightS), antennaEcefM);
  const distanceM = norm(offsetM);
  const directionEcef = scale(offsetM, 1 / distanceM);
  flightS = distanceM / LIGHT_MPS;

  const recedingMps = dot(
    directionEcef,
    turnWithEarth(satellite.velocityEcefMps, EARTH_RATE_RAD_S * flightS),
  );
  // A growing flight time slows the moment of sending; the speed that counts there is the inertial one.
  const [xM, yM] = satellite.positionEcefM;
  const inertialMps = recedingMps + EARTH_RATE_RAD_S * (directionEcef[1] * xM - directionEcef[0] * yM);
  return {
    rangeM: distanceM - LIGHT_MPS * satellite.clockS,
    rateMps: recedingMps / (1 + inertialMps / LIGHT_MPS) - LIGHT_MPS * satellite.clockRate,
    directionEcef,
  };
}
