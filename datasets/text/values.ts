/** The kinds of value that options take. Each reads the command line's text as well as the typed value. */
import { meaningsOf, parseTime } from "./dates.ts";
import { plainNumber } from "./numbers.ts";
import { didYouMean, listOf } from "./spelling.ts";
import { WEEK_S } from "../../gnss/constants.ts";
import { isNearGround } from "../../gnss/frames.ts";
import { parseSatellite, SATELLITE_RANGES, selectionOf, type System, SYSTEMS } from "../../gnss/satellite.ts";
import { InputError } from "../../proto/errors.ts";
import type { Ecef, Geodetic, Outage } from "../../proto/messages.ts";

/** Throws an `InputError` that says what it expected. */
export type Reader<Value> = (given: unknown) => Value;

/** Puts the flag's name before the reader's complaint. */
export function readFlag<Value>(flag: string, read: Reader<Value>, given: unknown): Value {
  try {
    return read(given);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${flag}: ${error.message}`) : error;
  }
}

function toNumber(value: unknown): number {
  if (typeof value === "number") return value;
  return typeof value === "string" ? plainNumber(value.trim()) : NaN;
}

function toNumbers(value: unknown): number[] {
  return (Array.isArray(value) ? value : String(value).split(",")).map(toNumber);
}

/** A reader from a function that gives `undefined` for what it cannot read. */
function reading<Value>(
  expected: string,
  read: (given: unknown) => Value | undefined,
  hint = (_given: string): string => "",
): Reader<Value> {
  return (given) => {
    const value = read(given);
    if (value !== undefined) return value;
    const found = typeof given === "number" ? String(given) : JSON.stringify(given);
    throw new InputError(`expected ${expected}, found ${found}.${hint(String(given))}`);
  };
}

function numberThat(expected: string, holds: (value: number) => boolean): Reader<number> {
  return reading(expected, (given) => {
    const value = toNumber(given);
    return Number.isFinite(value) && holds(value) ? value : undefined;
  });
}

export const anyNumber = numberThat("a number", () => true);
export const positive = numberThat("a number above zero", (value) => value > 0);
export const notNegative = numberThat("a number of zero or more", (value) => value >= 0);

export function wholeNumber(least: number, most: number): Reader<number> {
  return numberThat(
    `a whole number from ${least} to ${most}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  );
}

export const text = reading("a name", (given) => typeof given === "string" && given ? given : undefined);
export const yesOrNo = reading("true or false", (given) => typeof given === "boolean" ? given : undefined);

export function oneOf<Name extends string>(names: readonly Name[]): Reader<Name> {
  return reading(
    listOf(names),
    (given) => names.find((name) => name === String(given).toLowerCase()),
    (given) => didYouMean(given, names),
  );
}

export function oneOrMore<Value>(item: Reader<Value>): Reader<Value[]> {
  return (given) => [given].flat().map(item);
}

export const frequencyHz = reading("hertz, such as 2.6e6 or 2.6M", (given) => {
  const [, digits, prefix] = /^(.*?)\s*([kM]?)(?:Hz|sps|S\/s)?$/is.exec(String(given))!;
  const value = toNumber(prefix ? `${digits}e${prefix.toLowerCase() === "k" ? 3 : 6}` : digits);
  return Number.isFinite(value) ? value : undefined;
});

export const integers = reading("whole numbers with commas between", (given) => {
  const values = toNumbers(given);
  return values.every(Number.isInteger) ? values : undefined;
});

function isRecord(given: unknown): given is Record<string, unknown> {
  return typeof given === "object" && given !== null && !Array.isArray(given) && !(given instanceof Date);
}

export const place = reading("LAT,LON,H in degrees and metres", (given): Geodetic | undefined => {
  const parts = toNumbers(isRecord(given) ? [given.latDeg, given.lonDeg, given.heightM] : given);
  const [latDeg, lonDeg, heightM = 0] = parts;
  const valid = parts.length <= 3 && Math.abs(latDeg) <= 90 && Math.abs(lonDeg) <= 360 &&
    Math.abs(heightM) <= 1e5;
  return valid ? { latDeg, lonDeg, heightM } : undefined;
});

export const ecef = reading(
  "X,Y,Z in metres from the Earth's centre, of a place on the ground",
  (given): Ecef | undefined => {
    // A RINEX header parts them by spaces.
    const listed = typeof given === "string" && !given.includes(",") ? given.trim().split(/\s+/) : given;
    const parts = toNumbers(isRecord(given) ? [given.xM, given.yM, given.zM] : listed);
    const [xM, yM, zM] = parts;
    return parts.length === 3 && isNearGround([xM, yM, zM]) ? { xM, yM, zM } : undefined;
  },
  (given) =>
    toNumbers(given).slice(0, 2).every((part) => Math.abs(part) <= 360)
      ? " Latitude and longitude must be converted to ECEF first."
      : "",
);

export const time = reading(
  "a time such as 2022-01-01T02:00:00Z, or WEEK:SECONDS",
  (given) => {
    const written = given instanceof Date ? given.toISOString() : String(given).trim();
    const parts = isRecord(given) ? [given.week, given.towS] : written.split(/[:,]/);
    const [week, towS] = toNumbers(parts);
    const read = parts.length === 2 && Number.isInteger(week) ? { week, towS } : parseTime(written, "utc");
    return read && read.week >= 0 && read.week < 8192 && read.towS >= 0 && read.towS < WEEK_S
      ? read
      : undefined;
  },
  (given) =>
    meaningsOf(given, "utc").length > 1
      ? " Day and month could be either way round: put the year first, or name the month."
      : "",
);

/** A list, or text with commas, spaces or semicolons between. */
function items(given: unknown): string[] {
  return [given].flat().flatMap((each) => String(each).trim().split(/\s*[,;]\s*|(?<=\d|[a-z]{4}|gps)\s+/i));
}

export const satellite = reading(
  `a GPS PRN, or a satellite of ${SATELLITE_RANGES}`,
  (given) => parseSatellite(String(given)),
);

export const systems: Reader<System[]> = (given) => {
  const names = items(given).map(oneOf(SYSTEMS));
  return SYSTEMS.filter((system) => names.includes(system));
};

export const outage = reading(
  "FROM:TO in seconds with FROM before TO, or with satellites, such as 10:20:5,E11",
  (given): Outage | undefined => {
    const parts = isRecord(given)
      ? [given.fromS, given.toS, [given.prns ?? [], given.satellites ?? []].flat()]
      : String(given).split(":");
    const [fromS, toS] = parts.map(toNumber);
    if (parts.length > 3 || !(fromS >= 0 && toS > fromS)) return undefined;
    return { fromS, toS, ...selectionOf(items(parts[2] ?? []).map(satellite)) };
  },
);

function typed(written: string): unknown {
  try {
    return JSON.parse(written);
  } catch {
    return written;
  }
}

/** A table of values, or a list of KEY=VALUE. */
export const assignments = reading("KEY=VALUE", (given): Record<string, unknown> | undefined => {
  if (isRecord(given)) return given;
  const pairs = [given].flat().map((pair) => /^([^=]+)=(.+)$/.exec(String(pair)));
  if (!pairs.every((pair) => pair !== null)) return undefined;
  return Object.fromEntries(pairs.map(([, key, value]) => [key.trim(), typed(value)]));
});
