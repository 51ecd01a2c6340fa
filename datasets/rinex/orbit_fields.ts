/** The numbers of a GPS navigation record in their order: three on its first line, then four a line. */
// deno-fmt-ignore
export const ORBIT_FIELDS = [
  "af0S", "af1SPerS", "af2SPerS2",
  "iode", "crsM", "deltaNRadS", "m0Rad",
  "cucRad", "eccentricity", "cusRad", "sqrtA",
  "toeS", "cicRad", "omega0Rad", "cisRad",
  "i0Rad", "crcM", "perigeeRad", "omegaDotRadS",
  "iDotRadS", "l2Codes", "week", "l2Flag",
  "accuracyM", "health", "tgdS", "iodc",
  "sentS", "fitIntervalH",
] as const;

export type OrbitFields = Record<typeof ORBIT_FIELDS[number], number>;

export const NUMBER_COLUMNS = 19;
