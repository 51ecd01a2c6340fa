/** WGS 84: Earth-fixed (ECEF), geodetic and local east-north-up (ENU) coordinates. */
import { RAD_PER_DEG } from "./constants.ts";

export type Vector3 = readonly [number, number, number];

export interface Geodetic {
  latDeg: number;
  lonDeg: number;
  heightM: number;
}

/** The east, north and up unit vectors of one place, in ECEF. */
export type EnuAxes = readonly [Vector3, Vector3, Vector3];

export interface LookAngles {
  azimuthRad: number;
  elevationRad: number;
}

const SEMI_MAJOR_M = 6_378_137;
const FLATTENING = 1 / 298.257223563;
const ECCENTRICITY2 = FLATTENING * (2 - FLATTENING);

export function add(a: Vector3, b: Vector3): Vector3 {
  return [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
}

export function subtract(a: Vector3, b: Vector3): Vector3 {
  return [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
}

export function scale(a: Vector3, factor: number): Vector3 {
  return [a[0] * factor, a[1] * factor, a[2] * factor];
}

export function dot(a: Vector3, b: Vector3): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function cross(a: Vector3, b: Vector3): Vector3 {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

export function norm(a: Vector3): number {
  return Math.sqrt(dot(a, a));
}

export function unit(a: Vector3): Vector3 {
  return scale(a, 1 / norm(a));
}

/** A vector's parts along three axes. */
export function along(axes: readonly Vector3[], vector: Vector3): Vector3 {
  return [dot(axes[0], vector), dot(axes[1], vector), dot(axes[2], vector)];
}

/** The vector that has these parts along three axes. */
export function composed(axes: readonly Vector3[], parts: Vector3): Vector3 {
  return add(add(scale(axes[0], parts[0]), scale(axes[1], parts[1])), scale(axes[2], parts[2]));
}

/** The same angle within ±π. */
export function wrapRad(angleRad: number): number {
  return angleRad - 2 * Math.PI * Math.round(angleRad / (2 * Math.PI));
}

function primeVerticalM(sinLat: number): number {
  return SEMI_MAJOR_M / Math.sqrt(1 - ECCENTRICITY2 * sinLat * sinLat);
}

export function geodeticToEcef(place: Geodetic): Vector3 {
  const up = enuAxes(place)[2];
  const radiusM = primeVerticalM(up[2]);
  return [
    (radiusM + place.heightM) * up[0],
    (radiusM + place.heightM) * up[1],
    (radiusM * (1 - ECCENTRICITY2) + place.heightM) * up[2],
  ];
}

export function ecefToGeodetic([xM, yM, zM]: Vector3): Geodetic {
  const axialM = Math.hypot(xM, yM);
  // Height above the point where the normal meets the polar axis; each pass gains a factor of 150.
  let normalZM = zM;
  let radiusM = SEMI_MAJOR_M;
  for (let pass = 0; pass < 6; pass++) {
    const sinLat = normalZM / (Math.sqrt(axialM * axialM + normalZM * normalZM) || 1);
    radiusM = primeVerticalM(sinLat);
    normalZM = zM + radiusM * ECCENTRICITY2 * sinLat;
  }
  return {
    latDeg: Math.atan2(normalZM, axialM) / RAD_PER_DEG,
    lonDeg: Math.atan2(yM, xM) / RAD_PER_DEG,
    heightM: Math.hypot(axialM, normalZM) - radiusM,
  };
}

/** Whether it is at a height where land is, with room to spare. */
export function isNearGround(ecefM: Vector3): boolean {
  return Math.abs(ecefToGeodetic(ecefM).heightM - 4000) < 6000;
}

export function enuAxes(place: Geodetic): EnuAxes {
  const sinLat = Math.sin(place.latDeg * RAD_PER_DEG);
  const cosLat = Math.cos(place.latDeg * RAD_PER_DEG);
  const sinLon = Math.sin(place.lonDeg * RAD_PER_DEG);
  const cosLon = Math.cos(place.lonDeg * RAD_PER_DEG);
  return [
    [-sinLon, cosLon, 0],
    [-sinLat * cosLon, -sinLat * sinLon, cosLat],
    [cosLat * cosLon, cosLat * sinLon, sinLat],
  ];
}

/** Rotates a difference or a velocity; it does not move the origin. */
export function ecefToEnu(axes: EnuAxes, ecef: Vector3): Vector3 {
  return along(axes, ecef);
}

/** Rotates a difference or a velocity; it does not move the origin. */
export function enuToEcef(axes: EnuAxes, enu: Vector3): Vector3 {
  return composed(axes, enu);
}

/** Azimuth runs clockwise from north, from 0 to 2π. */
export function lookAngles([east, north, up]: Vector3): LookAngles {
  const azimuthRad = Math.atan2(east, north);
  return {
    azimuthRad: azimuthRad < 0 ? azimuthRad + 2 * Math.PI : azimuthRad,
    elevationRad: Math.atan2(up, Math.sqrt(east * east + north * north)),
  };
}
