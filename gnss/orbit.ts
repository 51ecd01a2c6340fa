/** A satellite's position and clock from its broadcast ephemeris (IS-GPS-200 table 20-IV). */
import { EARTH_GM_M3_S2, EARTH_RATE_RAD_S, LIGHT_MPS } from "./constants.ts";
import type { Vector3 } from "./frames.ts";
import { type GpsTime, secondsBetween } from "./time.ts";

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
}

export interface SatelliteState {
  positionEcefM: Vector3;
  velocityEcefMps: Vector3;
  /** The L1 C/A signal's clock less GPS time, with relativity and group delay. */
  clockS: number;
  clockRate: number;
}

const RELATIVITY_S_PER_SQRT_M = -2 * Math.sqrt(EARTH_GM_M3_S2) / LIGHT_MPS ** 2;

/** Whether a message that may lack its reference times has them. */
export function isDated<T extends { toe?: GpsTime; toc?: GpsTime }>(
  ephemeris: T,
): ephemeris is T & { toe: GpsTime; toc: GpsTime } {
  return ephemeris.toe !== undefined && ephemeris.toc !== undefined;
}

function eccentricAnomalyRad(meanRad: number, eccentricity: number): number {
  let anomalyRad = meanRad;
  for (let pass = 0; pass < 8; pass++) {
    const stepRad = (meanRad - anomalyRad + eccentricity * Math.sin(anomalyRad)) /
      (1 - eccentricity * Math.cos(anomalyRad));
    anomalyRad += stepRad;
    if (Math.abs(stepRad) < 1e-8) break; // Newton's next step would be below 1e-16.
  }
  return anomalyRad;
}

/** The state `afterS` seconds after `time`, in the Earth-fixed frame of that moment. */
export function satelliteState(orbit: Ephemeris, time: GpsTime, afterS = 0): SatelliteState {
  const { eccentricity, sqrtA } = orbit;
  const ageS = secondsBetween(time, orbit.toe) + afterS;
  const axisM = sqrtA * sqrtA;
  const motionRadS = Math.sqrt(EARTH_GM_M3_S2) / (axisM * sqrtA) + orbit.deltaNRadS;
  const anomalyRad = eccentricAnomalyRad(orbit.m0Rad + motionRadS * ageS, eccentricity);
  const sinE = Math.sin(anomalyRad);
  const cosE = Math.cos(anomalyRad);
  const radiusRatio = 1 - eccentricity * cosE;
  const anomalyRadS = motionRadS / radiusRatio;
  const minorRatio = Math.sqrt(1 - eccentricity * eccentricity);

  const plainRad = Math.atan2(minorRatio * sinE, cosE - eccentricity) + orbit.perigeeRad;
  const plainRadS = anomalyRadS * minorRatio / radiusRatio;
  const sin2 = Math.sin(2 * plainRad);
  const cos2 = Math.cos(2 * plainRad);
  const harmonic = (sine: number, cosine: number): number => sine * sin2 + cosine * cos2;
  const harmonicRate = (sine: number, cosine: number): number => 2 * plainRadS * harmonic(-cosine, sine);

  const latitudeRad = plainRad + harmonic(orbit.cusRad, orbit.cucRad);
  const latitudeRadS = plainRadS + harmonicRate(orbit.cusRad, orbit.cucRad);
  const radiusM = axisM * radiusRatio + harmonic(orbit.crsM, orbit.crcM);
  const radiusMps = axisM * eccentricity * sinE * anomalyRadS + harmonicRate(orbit.crsM, orbit.crcM);
  const tiltRad = orbit.i0Rad + orbit.iDotRadS * ageS + harmonic(orbit.cisRad, orbit.cicRad);
  const tiltRadS = orbit.iDotRadS + harmonicRate(orbit.cisRad, orbit.cicRad);
  // The node is measured from the start of the week.
  const nodeRadS = orbit.omegaDotRadS - EARTH_RATE_RAD_S;
  const nodeRad = orbit.omega0Rad + nodeRadS * ageS - EARTH_RATE_RAD_S * orbit.toe.towS;

  const sinU = Math.sin(latitudeRad);
  const cosU = Math.cos(latitudeRad);
  const sinI = Math.sin(tiltRad);
  const cosI = Math.cos(tiltRad);
  const sinO = Math.sin(nodeRad);
  const cosO = Math.cos(nodeRad);
  const alongM = radiusM * cosU;
  const acrossM = radiusM * sinU;
  const alongMps = radiusMps * cosU - acrossM * latitudeRadS;
  const acrossMps = radiusMps * sinU + alongM * latitudeRadS;
  const flatMps = acrossMps * cosI - acrossM * sinI * tiltRadS;
  const xM = alongM * cosO - acrossM * cosI * sinO;
  const yM = alongM * sinO + acrossM * cosI * cosO;

  const clockAgeS = secondsBetween(time, orbit.toc) + afterS;
  const relativityS = RELATIVITY_S_PER_SQRT_M * eccentricity * sqrtA;
  return {
    positionEcefM: [xM, yM, acrossM * sinI],
    velocityEcefMps: [
      alongMps * cosO - flatMps * sinO - yM * nodeRadS,
      alongMps * sinO + flatMps * cosO + xM * nodeRadS,
      acrossMps * sinI + acrossM * cosI * tiltRadS,
    ],
    clockS: orbit.af0S + (orbit.af1SPerS + orbit.af2SPerS2 * clockAgeS) * clockAgeS +
      relativityS * sinE - orbit.tgdS,
    clockRate: orbit.af1SPerS + 2 * orbit.af2SPerS2 * clockAgeS + relativityS * cosE * anomalyRadS,
  };
}
