/** Dates and times of day, on either time scale. */
import { addSeconds, fromCalendar, type GpsTime, leapSeconds, toUnixUtc } from "../../gnss/time.ts";

export type TimeScale = "utc" | "gps";

const DATE = /(\d{4})[-/.](\d\d?)[-/.](\d\d?)/;
const CLOCK = /(?:[T ,_]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?)?/;
const ZONE = /\s*(Z|UTC|GMT|GPST?|([+-])(\d\d):?(\d\d)?)?/;
const WRITTEN = new RegExp(`^${DATE.source}${CLOCK.source}${ZONE.source}$`, "i");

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

/** A year-first date and time. Without a zone or "GPS" at its end, it is on `scale`, or else unreadable. */
export function parseTime(text: string, scale?: TimeScale): GpsTime | undefined {
  const match = WRITTEN.exec(text.trim());
  if (!match) return undefined;
  const [zone, sign, hours = "0", minutes = "0"] = match.slice(7);
  if (zone) scale = /^GPS/i.test(zone) ? "gps" : "utc";
  const fields = match.slice(1, 7).map((field = "0") => Number(field.replace(",", ".")));
  const time = scale && calendarTime(fields, scale);
  return time && addSeconds(time, (sign === "-" ? 60 : -60) * (60 * Number(hours) + Number(minutes)));
}

/** The same time, rounded so that writing it with this many decimals cannot give a 60th second. */
export function roundedTime(time: GpsTime, digits: number): GpsTime {
  return addSeconds({ week: time.week, towS: 0 }, Number(time.towS.toFixed(digits)));
}

/** ISO 8601 in UTC, to the millisecond. */
export function utcText(time: GpsTime): string {
  return new Date(Math.round(1000 * toUnixUtc(time))).toISOString();
}
