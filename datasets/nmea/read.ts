/** Another receiver's fixes, from NMEA 0183: GGA or GNS, with RMC, ZDA, VTG and GST where there are any. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { addSeconds, fromUnixUtc, type GpsTime, toUnixUtc } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Enu, PositionFix } from "../../proto/messages.ts";
import type { Geoid } from "../geoid.ts";
import { inStrictOrder, type TimedRow } from "../order.ts";
import type { Series } from "../recording.ts";
import { calendarTime } from "../text/dates.ts";
import { linesOf, warn } from "../text/lines.ts";
import { plainNumber } from "../text/numbers.ts";
import { ASSUMED_SIGMA_M, isOnEarth } from "../tracks.ts";
import { KNOT_MPS } from "../units.ts";
import { checksumOf } from "./checksum.ts";

const SENTENCE = /\$([A-OQ-Z][A-Z](GGA|GNS|RMC|ZDA|VTG|GST),[^$*]{0,200})(?:\*([\dA-F]{2}))?/gi;
const DAY_S = 86_400;
const ERA_S = 1024 * 7 * DAY_S;
/** Without GST: each horizontal axis is off by this much for each unit of HDOP, and the height by twice that. */
const SIGMA_PER_HDOP_M = 2.5;

/** The sentences of one moment. Each one's fields are counted from 1, as in the standard. */
interface Burst {
  dayS: number;
  sentences: Partial<Record<string, string[]>>;
}

function* sentencesOf(path: string, warnings: string[]): Generator<[type: string, fields: string[]]> {
  let usesChecksums = false;
  let damaged = 0;
  for (const { text, open } of linesOf(path)) {
    for (const [, body, type, checksum] of text.startsWith("#") ? [] : text.matchAll(SENTENCE)) {
      usesChecksums ||= checksum !== undefined;
      if (checksum ? checksum.toUpperCase() !== checksumOf(body) : usesChecksums || open) damaged++;
      else yield [type.toUpperCase(), body.trim().toUpperCase().split(",")];
    }
  }
  if (damaged) {
    warn(warnings, `${path}: NMEA sentences left out for a wrong or missing checksum: ${damaged}.`);
  }
}

function* burstsOf(path: string, warnings: string[]): Generator<Burst> {
  let burst: Burst | undefined;
  for (const [type, fields] of sentencesOf(path, warnings)) {
    if (type !== "VTG") {
      const [, hour, minute, second] = /^([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d*)?)$/.exec(fields[1]) ?? [];
      const dayS = 3600 * Number(hour) + 60 * Number(minute) + Number(second);
      if (burst && burst.dayS !== dayS) yield burst;
      if (burst?.dayS !== dayS) burst = hour ? { dayS, sentences: {} } : undefined;
    }
    if (burst) burst.sentences[type] ??= fields;
  }
  if (burst) yield burst;
}

/** Unix seconds. A receiver without a fix may give any date, so only that of a fix counts. */
function statedTime({ dayS, sentences: { RMC, ZDA, GGA } }: Burst): number | undefined {
  const short = RMC?.[2] === "A" ? /^(\d\d)(\d\d)(\d\d)$/.exec(RMC[9]) : undefined;
  const long = RMC?.[2] === "A" || Number(GGA?.[6]) > 0 || !RMC && !GGA ? ZDA?.slice(2, 5) : undefined;
  const [day, month, year] = (short?.slice(1) ?? long ?? []).map(plainNumber);
  const fullYear = year < 80 ? year + 2000 : year < 100 ? year + 1900 : year;
  const midnight = calendarTime([fullYear, month, day, 0, 0, 0], "utc");
  return midnight && toUnixUtc(midnight) + dayS;
}

function degrees(field = "", side = "", sides: string): number {
  const [, whole, minutes] = /^(\d{0,3})([0-5]\d(?:\.\d*)?)$/.exec(field) ?? [];
  const sign = side === sides[0] ? 1 : side === sides[1] ? -1 : NaN;
  return sign * (Number(whole) + Number(minutes) / 60);
}

function sigmaOf(hdop: number, GST: string[] = []): Enu {
  const [north, east, up] = GST.slice(6, 9).map(plainNumber);
  if (north > 0 && east > 0 && up > 0) return { east, north, up };
  const sigmaM = SIGMA_PER_HDOP_M * hdop;
  return hdop > 0 ? { east: sigmaM, north: sigmaM, up: 2 * sigmaM } : ASSUMED_SIGMA_M;
}

function velocityOf({ RMC, VTG }: Burst["sentences"]): Pick<PositionFix, "velEMps" | "velNMps"> {
  const given = RMC?.[2] === "A" ? [RMC[7], RMC[8]] : VTG?.[6] === "N" ? [VTG[5], VTG[1]] : [];
  const [knots, courseDeg] = given.map(plainNumber);
  // At rest many receivers leave the course empty.
  if (!(knots >= 0) || Number.isNaN(courseDeg)) return knots < 0.2 ? { velEMps: 0, velNMps: 0 } : {};
  const courseRad = courseDeg * RAD_PER_DEG;
  return { velEMps: knots * KNOT_MPS * Math.sin(courseRad), velNMps: knots * KNOT_MPS * Math.cos(courseRad) };
}

/** From the ellipsoid up to sea level, above which the altitude is given. */
function separationOf({ GGA, GNS }: Burst["sentences"]): number {
  return plainNumber((GGA ? GGA[11] : GNS?.[10]) ?? "");
}

/** Nothing for no fix, or for one that the receiver only estimated or was told. */
function fixOf({ sentences }: Burst, time: GpsTime, geoid?: Geoid): PositionFix | undefined {
  const { GGA, GNS, GST } = sentences;
  const fields = GGA ?? GNS;
  if (!fields || !(GGA ? /^[1-589]$/ : /[ADPRFS]/).test(fields[6] ?? "")) return undefined;
  const position = {
    latDeg: degrees(fields[2], fields[3], "NS"),
    lonDeg: degrees(fields[4], fields[5], "EW"),
    heightM: plainNumber(fields[9]),
  };
  if (!isOnEarth(position)) return undefined;
  const separationM = separationOf(sentences);
  position.heightM += Number.isNaN(separationM) ? geoid?.(position) ?? 0 : separationM;
  const satellites = /^\d{1,3}$/.test(fields[7]) ? Number(fields[7]) : 0;
  return {
    time,
    position,
    sigmaM: sigmaOf(plainNumber(fields[8]), GST),
    ...velocityOf(sentences),
    satellites,
  };
}

/** `start` dates a log that has no date, and mends one whose receiver missed a week rollover. */
export async function openNmea(
  path: string,
  warnings: string[] = [],
  start?: GpsTime,
): Promise<Series<PositionFix>> {
  const startS = start && toUnixUtc(start);
  const firstS = burstsOf(path, []).map(statedTime).find(Boolean) ?? startS;
  if (firstS === undefined) {
    throw new InputError(
      `${path} has no fix with a date (RMC or ZDA). If it has fixes, give the date with --start.`,
    );
  }
  const erasS = startS === undefined ? 0 : ERA_S * Math.round((startS - firstS) / ERA_S);
  const needsGeoid = burstsOf(path, []).some((burst) =>
    Number.isNaN(separationOf(burst.sentences)) && fixOf(burst, fromUnixUtc(firstS))
  );
  const geoid = needsGeoid ? (await import("../geoid.ts")).geoidHeightM : undefined;
  if (geoid) {
    warn(
      warnings,
      `${path} gives no geoid separation, so its altitudes are taken to be above EGM96's sea level.`,
    );
  }

  function* fixes(): Generator<PositionFix & TimedRow> {
    // A fix without a date takes its day from the middle of the last three times, which one stray cannot move.
    const recentS = [firstS!];
    for (const burst of burstsOf(path, warnings)) {
      const nearS = statedTime(burst) ?? recentS.toSorted((a, b) => a - b)[recentS.length >> 1];
      const midnightS = DAY_S * Math.round((nearS - burst.dayS) / DAY_S);
      const time = addSeconds(fromUnixUtc(midnightS + erasS), burst.dayS);
      const fix = fixOf(burst, time, geoid);
      if (!fix) continue;
      if (recentS.push(midnightS + burst.dayS) > 3) recentS.shift();
      yield { ...fix, time };
    }
  }

  return function* (): Generator<PositionFix> {
    let count = 0;
    for (const fix of inStrictOrder(fixes(), path, warnings)) {
      count++;
      yield fix;
    }
    if (!count) {
      throw new InputError(`${path} holds no fix: it needs GGA or GNS sentences with a position and height.`);
    }
  };
}

/** For a log in another format, which may or may not have sentences between its own messages. */
export async function nmeaAmong(
  path: string,
  warnings: string[],
  start?: GpsTime,
): Promise<Series<PositionFix> | undefined> {
  try {
    const fixes = await openNmea(path, warnings, start);
    for (const _first of fixes()) return fixes;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}
