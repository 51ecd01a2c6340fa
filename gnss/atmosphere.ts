/** Delays of the L1 code in the ionosphere and the troposphere. */
import { DAY_S, L1_HZ, LIGHT_MPS, RAD_PER_DEG } from "./constants.ts";
import type { Geodetic, LookAngles } from "./frames.ts";
import { B1I_HZ } from "./systems/beidou.ts";

/** Klobuchar coefficients, four of each, in seconds and semicircles as broadcast. */
export interface Ionosphere {
  alpha: number[];
  beta: number[];
  /** Whose they are, if not GPS's. */
  system?: string;
}

function cubic(terms: number[], x: number): number {
  return terms[0] + x * (terms[1] + x * (terms[2] + x * terms[3]));
}

/** BDS-SIS-ICD-B1I 5.2.4.7: a shell at 375 km, in geographic latitude. The terms are for B1I. */
function beidouDelayM(model: Ionosphere, place: Geodetic, look: LookAngles, towS: number): number {
  const elevationRad = Math.max(look.elevationRad, 0);
  const sinZenith = 6378 / (6378 + 375) * Math.cos(elevationRad);
  const toPierceRad = Math.PI / 2 - elevationRad - Math.asin(sinZenith);
  const ownRad = place.latDeg * RAD_PER_DEG;
  const latRad = Math.asin(
    Math.sin(ownRad) * Math.cos(toPierceRad) +
      Math.cos(ownRad) * Math.sin(toPierceRad) * Math.cos(look.azimuthRad),
  );
  const sinEast = Math.sin(toPierceRad) * Math.sin(look.azimuthRad) / Math.cos(latRad);
  const lon = place.lonDeg / 180 + Math.asin(Math.max(-1, Math.min(1, sinEast))) / Math.PI;
  const localS = ((43_200 * lon + towS) % DAY_S + DAY_S) % DAY_S;
  const lat = Math.abs(latRad) / Math.PI;
  const periodS = Math.max(72_000, Math.min(172_800, cubic(model.beta, lat)));
  const phaseRad = 2 * Math.PI * (localS - 50_400) / periodS;
  const daylight = Math.abs(phaseRad) < Math.PI / 2 ? Math.cos(phaseRad) : 0;
  const zenithS = 5e-9 + Math.max(cubic(model.alpha, lat), 0) * daylight;
  return LIGHT_MPS * zenithS / Math.sqrt(1 - sinZenith ** 2) * (B1I_HZ / L1_HZ) ** 2;
}

/** IS-GPS-200 figure 20-4, whose angles are semicircles. The carrier is advanced by as much. */
export function ionosphereDelayM(model: Ionosphere, place: Geodetic, look: LookAngles, towS: number): number {
  if (model.system === "beidou") return beidouDelayM(model, place, look, towS);
  const elevation = Math.max(look.elevationRad, 0) / Math.PI;
  const toPierce = 0.0137 / (elevation + 0.11) - 0.022;
  const lat = Math.max(-0.416, Math.min(0.416, place.latDeg / 180 + toPierce * Math.cos(look.azimuthRad)));
  const lon = place.lonDeg / 180 + toPierce * Math.sin(look.azimuthRad) / Math.cos(lat * Math.PI);
  const magneticLat = lat + 0.064 * Math.cos((lon - 1.617) * Math.PI);
  const localS = ((43_200 * lon + towS) % DAY_S + DAY_S) % DAY_S;
  const phaseRad = 2 * Math.PI * (localS - 50_400) / Math.max(cubic(model.beta, magneticLat), 72_000);
  const daylight = Math.abs(phaseRad) < 1.57 ? 1 - phaseRad ** 2 / 2 + phaseRad ** 4 / 24 : 0;
  const slant = 1 + 16 * (0.53 - elevation) ** 3;
  return LIGHT_MPS * slant * (5e-9 + Math.max(cubic(model.alpha, magneticLat), 0) * daylight);
}

/** Saastamoinen's zenith delay in a standard atmosphere at 50 % humidity, with Black and Eisner's mapping. */
export function troposphereDelayM(place: Geodetic, elevationRad: number): number {
  const heightM = Math.max(-500, Math.min(11_000, place.heightM));
  const kelvin = 288.15 - 0.0065 * heightM;
  const pressureHpa = 1013.25 * (kelvin / 288.15) ** 5.2559;
  const vapourHpa = 0.5 * 6.112 * Math.exp(17.62 * (kelvin - 273.15) / (kelvin - 30.03));
  const gravityRatio = 1 - 0.00266 * Math.cos(2 * place.latDeg * RAD_PER_DEG) - 2.8e-7 * heightM;
  const zenithM = 0.0022768 * pressureHpa / gravityRatio + 0.002277 * (1255 / kelvin + 0.05) * vapourHpa;
  return zenithM * 1.001 / Math.sqrt(0.002001 + Math.sin(Math.max(elevationRad, 0)) ** 2);
}
