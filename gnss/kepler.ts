/** The orbit and clock that every system but GLONASS broadcasts (IS-GPS-200 table 20-IV). */
import { LIGHT_MPS, WEEK_S } from "./constants.ts";
import type { Ephemeris, SatelliteState } from "./ephemeris.ts";
import { type GpsTime, secondsBetween } from "./time.ts";

/** What a system's elements are to be used with. Another system's constants would cost metres. */
export interface KeplerFrame {
  gmM3S2: number;
  earthRateRadS: number;
  /** The system's time, and so its week, is this far behind GPS's. */
  behindGpsS: number;
  /** The elements are in the Earth-fixed frame as it stood at `toe`, and so is the result. */
  frozenAtToe?: boolean;
}

/** Whether the elements could be those of a navigation satellite. */
export function isKeplerOrbit({ sqrtA, eccentricity }: Ephemeris): boolean {
  return sqrtA > 4000 && sqrtA < 7000 && eccentricity >= 0 && eccentricity < 0.5;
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

/** `groupDelayS` is that of the first band. */
export function keplerState(
  frame: KeplerFrame,
  orbit: Ephemeris,
  time: GpsTime,
  afterS: number,
  groupDelayS: number,
): SatelliteState {
  const { gmM3S2, earthRateRadS } = frame;
  const { eccentricity, sqrtA } = orbit;
  const ageS = secondsBetween(time, orbit.toe) + afterS;
  const axisM = sqrtA * sqrtA;
  const motionRadS = Math.sqrt(gmM3S2) / (axisM * sqrtA) + orbit.deltaNRadS;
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
  const nodeRadS = orbit.omegaDotRadS - (frame.frozenAtToe ? 0 : earthRateRadS);
  const toeS = (orbit.toe.towS - frame.behindGpsS + WEEK_S) % WEEK_S;
  const nodeRad = orbit.omega0Rad + nodeRadS * ageS - earthRateRadS * toeS;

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
  const relativityS = -2 * Math.sqrt(gmM3S2) / LIGHT_MPS ** 2 * eccentricity * sqrtA;
  return {
    positionEcefM: [xM, yM, acrossM * sinI],
    velocityEcefMps: [
      alongMps * cosO - flatMps * sinO - yM * nodeRadS,
      alongMps * sinO + flatMps * cosO + xM * nodeRadS,
      acrossMps * sinI + acrossM * cosI * tiltRadS,
    ],
    clockS: orbit.af0S + (orbit.af1SPerS + orbit.af2SPerS2 * clockAgeS) * clockAgeS +
      relativityS * sinE - groupDelayS,
    clockRate: orbit.af1SPerS + 2 * orbit.af2SPerS2 * clockAgeS + relativityS * cosE * anomalyRadS,
  };
}
