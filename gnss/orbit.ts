/** A satellite's position and clock from its broadcast ephemeris, in any system. */
import { WEEK_S } from "./constants.ts";
import type { Ephemeris, SatelliteState } from "./ephemeris.ts";
import { isSatellite, satelliteOf } from "./satellite.ts";
import { modelOf } from "./systems/models.ts";
import type { GpsTime } from "./time.ts";

export type { Ephemeris, SatelliteState };

/** Whether a message that may lack its reference times has them. */
export function isDated<T extends { toe?: GpsTime; toc?: GpsTime }>(
  ephemeris: T,
): ephemeris is T & { toe: GpsTime; toc: GpsTime } {
  return ephemeris.toe !== undefined && ephemeris.toc !== undefined;
}

/** The state `afterS` seconds after `time`, in the Earth-fixed frame of that moment. */
export function satelliteState(orbit: Ephemeris, time: GpsTime, afterS = 0): SatelliteState {
  return modelOf(orbit).state(orbit, time, afterS);
}

/** One sigma of what the broadcast orbit and clock leave in a range. */
export function broadcastSigmaM(orbit: Ephemeris): number {
  return modelOf(orbit).broadcastSigmaM(orbit);
}

/** Whether it is of a known satellite, and could describe one in orbit. */
export function isPossibleEphemeris(orbit: Ephemeris): boolean {
  const counts = [orbit.iode, orbit.iodc, orbit.health];
  return isSatellite(satelliteOf(orbit)) && modelOf(orbit).isOrbit(orbit) && Math.abs(orbit.af0S) < 0.1 &&
    counts.every((count) => Number.isInteger(count) && count >= 0 && count < 2 ** 16) &&
    orbit.toe.towS >= 0 && orbit.toe.towS <= WEEK_S;
}
