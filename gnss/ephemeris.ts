/** What a satellite broadcasts of its orbit and clock, and what follows from it. */
import type { Vector3 } from "./frames.ts";
import type { GpsTime } from "./time.ts";

/** The same fields as the `GlonassOrbit` message. */
export interface GlonassOrbit {
  channel: number;
  xM: number;
  yM: number;
  zM: number;
  vxMps: number;
  vyMps: number;
  vzMps: number;
  axMps2: number;
  ayMps2: number;
  azMps2: number;
}

/** The same fields as the `Ephemeris` message, so either serves for the other. */
export interface Ephemeris {
  prn: number;
  toe: GpsTime;
  toc: GpsTime;
  iode: number;
  iodc: number;
  health: number;
  accuracyM: number;
  fitIntervalH: number;
  af0S: number;
  af1SPerS: number;
  af2SPerS2: number;
  tgdS: number;
  sqrtA: number;
  eccentricity: number;
  m0Rad: number;
  deltaNRadS: number;
  omega0Rad: number;
  omegaDotRadS: number;
  i0Rad: number;
  iDotRadS: number;
  perigeeRad: number;
  cucRad: number;
  cusRad: number;
  crcM: number;
  crsM: number;
  cicRad: number;
  cisRad: number;
  satellite?: string;
  sent?: GpsTime;
  message?: string;
  tgd2S?: number;
  alert?: boolean;
  glonass?: GlonassOrbit;
}

export interface SatelliteState {
  positionEcefM: Vector3;
  velocityEcefMps: Vector3;
  /** The first band's clock less its system's time, with relativity and group delay. */
  clockS: number;
  clockRate: number;
}

/** For a system that broadcasts no Kepler elements. */
// deno-fmt-ignore
export const NO_ELEMENTS = {
  fitIntervalH: 0, af2SPerS2: 0, tgdS: 0, sqrtA: 0, eccentricity: 0, m0Rad: 0, deltaNRadS: 0, omega0Rad: 0,
  omegaDotRadS: 0, i0Rad: 0, iDotRadS: 0, perigeeRad: 0, cucRad: 0, cusRad: 0, crcM: 0, crsM: 0, cicRad: 0, cisRad: 0,
};
