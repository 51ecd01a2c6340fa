/** The GPS ephemerides, ionosphere and UTC terms of a RINEX 2, 3 or 4 navigation file. */
import { MAX_PRN } from "../../gnss/constants.ts";
import { fullWeek, type GpsTime, leapSeconds, nearestWithTow, toUnixUtc } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Ephemeris, Navigation, UtcTerms } from "../../proto/messages.ts";
import { NavigationSet } from "../navigation.ts";
import { warn } from "../text/lines.ts";
import { Cursor, CutOff, labelOf } from "./cursor.ts";
import { NUMBER_COLUMNS, ORBIT_FIELDS, type OrbitFields } from "./orbit_fields.ts";

const MAY_BE_BLANK = ["l2Codes", "week", "l2Flag", "accuracyM", "sentS", "fitIntervalH"];

/** Reads on from the second field of the present line. `indent` is where a line's first field starts. */
function recordNumbers(cursor: Cursor, names: readonly string[], indent: number): number[] {
  return names.map((name, index) => {
    const place = (index + 1) % 4;
    if (!place && cursor.need(true).slice(0, indent - 1).trim()) {
      throw cursor.fault("a further line of the record", cursor.line.text);
    }
    const from = indent + place * NUMBER_COLUMNS;
    const value = cursor.number(from, NUMBER_COLUMNS, "a number");
    // A field that is shifted or cut loses the end of its exponent, and would still be a number.
    const field = cursor.line.text.slice(from, from + NUMBER_COLUMNS);
    if (value === undefined ? MAY_BE_BLANK.includes(name) : !/[de][+-]?\d? *$/i.test(field)) {
      return value ?? 0;
    }
    throw cursor.fault(`a number that ends in column ${from + NUMBER_COLUMNS}`, field);
  });
}

function readEphemeris(cursor: Cursor, major: number): Ephemeris {
  const indent = major === 2 ? 3 : 4;
  const prn = cursor.number(indent - 3, 2, "a PRN") ?? 0;
  const toc = cursor.time(cursor.line.text.slice(indent - 1, indent + NUMBER_COLUMNS));
  const numbers = recordNumbers(cursor, ORBIT_FIELDS, indent);
  const fields = Object.fromEntries(ORBIT_FIELDS.map((name, at) => [name, numbers[at]])) as OrbitFields;
  const { toeS, fitIntervalH, l2Codes: _codes, l2Flag: _flag, week: _week, sentS: _sent, ...orbit } = fields;
  // Writers differ on the week's meaning and modulus, and some put a flag for the fit interval.
  return { ...orbit, prn, toc, toe: nearestWithTow(toeS, toc), fitIntervalH: Math.max(fitIntervalH, 4) };
}

function isPossible({ prn, sqrtA, eccentricity, af0S, iode, iodc, health, toe }: Ephemeris): boolean {
  return [prn, iode, iodc, health].every((count) => Number.isInteger(count) && count >= 0 && count < 1024) &&
    prn >= 1 && sqrtA > 4000 && sqrtA < 6000 && eccentricity >= 0 && eccentricity < 0.5 &&
    Math.abs(af0S) < 0.01 && toe!.towS >= 0 && toe!.towS <= 604_800;
}

interface HeaderTerms {
  alpha?: number[];
  beta?: number[];
  /** A0, A1, and their reference time's seconds and week. */
  utc?: number[];
  leapS?: number;
}

function readHeader(cursor: Cursor): HeaderTerms {
  const terms: HeaderTerms = {};
  const numbers = (from: number, ...widths: number[]): number[] =>
    widths.map((width) => cursor.number((from += width) - width, width, "a number") ?? 0);
  cursor.header((label, text) => {
    const name = /^(IONOSPHERIC|TIME SYSTEM) CORR$/.test(label) ? text.slice(0, 4).toUpperCase() : label;
    if (name === "ION ALPHA") terms.alpha = numbers(2, 12, 12, 12, 12);
    else if (name === "ION BETA") terms.beta = numbers(2, 12, 12, 12, 12);
    else if (name === "GPSA") terms.alpha ??= numbers(5, 12, 12, 12, 12);
    else if (name === "GPSB") terms.beta ??= numbers(5, 12, 12, 12, 12);
    else if (name === "DELTA-UTC: A0,A1,T,W") terms.utc = numbers(3, 19, 19, 9, 9);
    else if (name === "GPUT") terms.utc = numbers(5, 17, 16, 7, 5);
    else if (name === "LEAP SECONDS" && !text.includes("BDS")) [terms.leapS] = numbers(0, 6);
  });
  return terms;
}

/** Version 4 moved these terms from the header into records. */
function readTerms(cursor: Cursor, kind: string, terms: HeaderTerms): void {
  const text = cursor.need(true);
  if (kind === "ION") {
    const numbers = recordNumbers(cursor, Array(8).fill("coefficient"), 4);
    terms.alpha ??= numbers.slice(0, 4);
    terms.beta ??= numbers.slice(4);
  } else if (kind === "STO" && text.includes("GPUT")) {
    const { week, towS } = cursor.time(text.slice(0, 23));
    cursor.need(true);
    terms.utc ??= [...recordNumbers(cursor, ["a0", "a1"], 4), towS, week];
  }
}

function* readRecords(cursor: Cursor, terms: HeaderTerms): Generator<Ephemeris> {
  let major = 0;
  for (let text = cursor.nextFilled(); text !== undefined; text = cursor.nextFilled()) {
    if (!major || labelOf(text) === "RINEX VERSION / TYPE") {
      cursor.putBack();
      const version = cursor.version();
      if (version.type !== "N") throw cursor.error("this RINEX file does not hold GPS navigation data.");
      major = version.major;
      Object.assign(terms, readHeader(cursor));
    } else if (major === 4) {
      const kind = /^> (\w+) G[ \d]{2} LNAV/i.exec(text)?.[1].toUpperCase();
      if (kind === "EPH" && cursor.need(true)) yield readEphemeris(cursor, major);
      else if (kind) readTerms(cursor, kind, terms);
    } else if (major === 2 || /^G/i.test(text)) yield readEphemeris(cursor, major);
  }
}

function utcOf({ utc, leapS }: HeaderTerms, near: GpsTime): UtcTerms | undefined {
  if (!utc && !leapS) return undefined;
  const [a0S, a1SPerS, towS, week] = utc ?? [0, 0, near.towS, near.week];
  const reference = { week: fullWeek(Math.round(week), near.week, 256), towS };
  return { a0S, a1SPerS, reference, leapS: Math.round(leapS || leapSeconds(toUnixUtc(near))) };
}

export function readRinexNavigation(path: string, warnings: string[] = []): Navigation {
  using cursor = new Cursor(path);
  const set = new NavigationSet(path);
  const terms: HeaderTerms = {};
  try {
    for (const ephemeris of readRecords(cursor, terms)) {
      if (ephemeris.prn > MAX_PRN) continue;
      if (isPossible(ephemeris)) set.add({ ephemerides: [ephemeris] });
      else warn(warnings, `${path}:${cursor.line.number}: this record is no GPS orbit, and was left out.`);
    }
  } catch (error) {
    if (!(error instanceof CutOff)) throw error;
    warn(warnings, `${path}:${cursor.line.number}: the last record is cut off, and was left out.`);
  }
  const { ephemerides } = set.whole();
  if (!ephemerides.length) throw new InputError(`${path} holds no GPS ephemeris. Use a GPS or a mixed file.`);
  const { alpha, beta } = terms;
  // Some writers fill the lines with zeros when they have no terms.
  const ionosphere = alpha && beta?.some(Boolean) ? { alpha, beta } : undefined;
  return { ephemerides, ionosphere, utc: utcOf(terms, ephemerides[0].toe!) };
}
