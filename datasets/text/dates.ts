/** Dates and times of day, on either time scale, as programs write them and people type them. */
import {
  addSeconds,
  fromCalendar,
  fromUnixUtc,
  type GpsTime,
  leapSeconds,
  toUnixUtc,
} from "../../gnss/time.ts";

export type TimeScale = "utc" | "gps";

const MAX_CHARACTERS = 80;
/** In English and German. */
const MONTHS = "jan feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez".split(" ")
  .map((spellings) => new RegExp(`^(${spellings})`, "i"));
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const COMPACT = /^(\d{4})(\d\d)(\d\d)(?:[T _]?(\d\d):?(\d\d)(?::?(\d\d))?)?(?!\d)/i;
const DATE =
  /(\d{1,4}|\p{L}{3,9})(?:st|nd|rd|th)?([-/. ]) ?(?:of )?(\d\d?|\p{L}{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(\d{1,4})/u;
const CLOCK =
  /(?:(?:T|[ ,_]+(?:at )?)(\d\d?)(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))(?: ?([ap])\.?m\.?)?)?/;
const ZONE = / ?(Z|GPST?|(?:UTC|GMT)? ?(?:([+-])(\d\d?):?(\d\d)?)?)/;
const WRITTEN = new RegExp(`^${DATE.source}${CLOCK.source}${ZONE.source}$`, "iu");

/** From 1. NaN for a word that is no month's name. */
export function monthNumber(name: string): number {
  return MONTHS.findIndex((spelling) => spelling.test(name)) + 1 || NaN;
}

/** From the start of GPS to well into the next century. */
export function isUnixTime(seconds: number): boolean {
  return seconds > 3.2e8 && seconds < 5e9;
}

/** A Unix time in seconds or in milli-, micro- or nanoseconds, which its size tells apart. */
export function fromUnixCount(count: number): GpsTime | undefined {
  const unixS = [1, 1e3, 1e6, 1e9].map((perS) => count / perS).find(isUnixTime);
  return unixS === undefined ? undefined : fromUnixUtc(unixS);
}

/** Year, month, day, hour, minute and second. Nothing for a date that does not exist, or is before GPS. */
export function calendarTime(fields: readonly number[], scale: TimeScale): GpsTime | undefined {
  const [year, month, day, hour, minute, second] = fields;
  const minuteMs = Date.UTC(year, month - 1, day, hour, minute);
  const exists = year >= 1980 && year < 2137 && month >= 1 && month <= 12 && hour >= 0 && hour < 24 &&
    minute >= 0 && minute < 60 && second >= 0 && second < 61 && new Date(minuteMs).getUTCDate() === day;
  if (!exists) return undefined;
  // The count of the minute's start also holds through a 61st second.
  const leapS = scale === "utc" ? leapSeconds(minuteMs / 1000) : 0;
  const time = fromCalendar(year, month, day, hour, minute, second + leapS);
  return time.week >= 0 ? time : undefined;
}

/** Windows's SYSTEMTIME, taken as UTC: eight little-endian words, of which the third is the weekday. */
export function systemTime(bytes: Uint8Array): GpsTime | undefined {
  const [year, month, , day, hour, minute, second, milli] = Array.from(
    { length: 8 },
    (_, at) => bytes[2 * at] | bytes[2 * at + 1] << 8,
  );
  return calendarTime([year, month, day, hour, minute, second + milli / 1000], "utc");
}

/** Each year, month and day that the three parts can mean. With points the day is first, as everywhere. */
function datesOf(first: string, separator: string, second: string, third: string): number[][] {
  const [a, b, c] = [first, second, third].map((part) => /\d/.test(part) ? Number(part) : monthNumber(part));
  if (/^\d{4}$/.test(first)) return [[a, b, c]];
  if (third.length !== 4) return [];
  if (/\D/.test(first)) return [[c, a, b]];
  return /\D/.test(second) || separator === "." || a === b ? [[c, b, a]] : [[c, b, a], [c, a, b]];
}

/** Every moment that the text can mean: 04/06/2025 has two. Without a zone or "GPS" at its end, it is on `scale`. */
export function meaningsOf(text: string, scale?: TimeScale): GpsTime[] {
  const tidy = text.trim().slice(0, MAX_CHARACTERS).replace(/\s+/g, " ").replace(WEEKDAY, "").replace(
    "−",
    "-",
  )
    .replace(
      COMPACT,
      (_, year, month, day, hour = "00", minute = "00", second = "00") =>
        `${year}-${month}-${day}T${hour}:${minute}:${second}`,
    );
  const match = WRITTEN.exec(tidy);
  if (!match) return [];
  const [hour, minute, second] = match.slice(5, 8).map((field = "0") => Number(field.replace(",", ".")));
  const [half, zone, sign, zoneHours = "0", zoneMinutes = "0"] = match.slice(8);
  const stated = /^GPS/i.test(zone) ? "gps" : zone ? "utc" : scale;
  if (!stated || half && hour > 12 || Number(zoneHours) > 14) return [];
  const dayHour = half ? hour % 12 + (half.toLowerCase() === "p" ? 12 : 0) : hour;
  const aheadS = (sign === "-" ? -60 : 60) * (60 * Number(zoneHours) + Number(zoneMinutes));
  return datesOf(match[1], match[2], match[3], match[4])
    .flatMap((date) => calendarTime([...date, dayHour, minute, second], stated) ?? [])
    .map((time) => addSeconds(time, -aheadS));
}

/** Nothing unless the text has just one meaning. */
export function parseTime(text: string, scale?: TimeScale): GpsTime | undefined {
  const meanings = meaningsOf(text, scale);
  return meanings.length === 1 ? meanings[0] : undefined;
}

/** The same time, rounded so that writing it with this many decimals cannot give a 60th second. */
export function roundedTime(time: GpsTime, digits: number): GpsTime {
  return addSeconds({ week: time.week, towS: 0 }, Number(time.towS.toFixed(digits)));
}

/** ISO 8601 in UTC, to the millisecond. */
export function utcText(time: GpsTime): string {
  return new Date(Math.round(1000 * toUnixUtc(time))).toISOString();
}
