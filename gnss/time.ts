import { DAY_S, WEEK_S } from "./constants.ts";

/** Week and seconds stay apart: one float since 1980 would resolve only 70 m of range. */
export interface GpsTime {
  week: number;
  towS: number;
}

/** With no date given, a 10-bit week is taken to lie within 512 weeks of this: from 2019 to 2038. */
export const ASSUMED_WEEK = 2560;

const GPS_EPOCH_UNIX_S = Date.UTC(1980, 0, 6) / 1000;

/** The UTC months at whose start GPS time gained a second on UTC. */
const LEAPS_UNIX_S = (
  "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 " +
  "1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
).split(" ").map((month) => Date.parse(`${month}-01T00:00:00Z`) / 1000);

export function addSeconds(time: GpsTime, seconds: number): GpsTime {
  const towS = time.towS + seconds;
  const weeks = Math.floor(towS / WEEK_S);
  const restS = towS - weeks * WEEK_S;
  // A hair before a week's start rounds to a whole week.
  return restS < WEEK_S
    ? { week: time.week + weeks, towS: Math.max(restS, 0) }
    : { week: time.week + weeks + 1, towS: 0 };
}

/** `later` less `earlier`. */
export function secondsBetween(later: GpsTime, earlier: GpsTime): number {
  return (later.week - earlier.week) * WEEK_S + (later.towS - earlier.towS);
}

/** The moment with this time of week that lies within half a week of `near`. */
export function nearestWithTow(towS: number, near: GpsTime): GpsTime {
  return { week: near.week + Math.round((near.towS - towS) / WEEK_S), towS };
}

/** The moment with this time of day that lies within half a day of `near`. */
export function nearestInDay(dayS: number, near: GpsTime): GpsTime {
  return addSeconds({ week: near.week, towS: 0 }, dayS + DAY_S * Math.round((near.towS - dayS) / DAY_S));
}

/** The full week nearest to `nearWeek` that a week number broadcast modulo `modulus` can mean. */
export function fullWeek(broadcastWeek: number, nearWeek: number, modulus = 1024): number {
  return broadcastWeek + modulus * Math.round((nearWeek - broadcastWeek) / modulus);
}

/** A calendar date and time that is already on the GPS scale, as in RINEX. Months count from 1. */
export function fromCalendar(
  year: number,
  month: number,
  day: number,
  hour = 0,
  minute = 0,
  second = 0,
): GpsTime {
  const wholeS = Date.UTC(year, month - 1, day, hour, minute) / 1000 - GPS_EPOCH_UNIX_S;
  return addSeconds(addSeconds({ week: 0, towS: 0 }, wholeS), second);
}

/** A `Date` whose UTC fields show the GPS calendar time, to the nearest millisecond. */
export function toCalendar(time: GpsTime): Date {
  return new Date((GPS_EPOCH_UNIX_S + time.week * WEEK_S) * 1000 + Math.round(time.towS * 1000));
}

/** GPS time less UTC as it was broadcast, and the count from the moment of an announced leap on. */
export interface BroadcastLeap {
  leapS: number;
  nextLeapS?: number;
  nextLeap?: GpsTime;
}

/** A count further than this from the table's is another system's, or damage. */
const MAX_NEW_LEAPS = 10;

/** GPS time less UTC. The table rules the past, and what was broadcast tells of leaps since its last. */
export function leapSeconds(unixS: number, broadcast?: BroadcastLeap): number {
  const knownS = LEAPS_UNIX_S.findLastIndex((leapS) => unixS >= leapS) + 1;
  if (!broadcast || knownS < LEAPS_UNIX_S.length) return knownS;
  const { leapS, nextLeapS, nextLeap } = broadcast;
  // Many writers have an old count built in.
  const countS = leapS > knownS && leapS <= knownS + MAX_NEW_LEAPS ? leapS : knownS;
  if (!nextLeap || nextLeapS === undefined || Math.abs(nextLeapS - countS) !== 1) return countS;
  const leapUnixS = GPS_EPOCH_UNIX_S + nextLeap.week * WEEK_S + nextLeap.towS - nextLeapS;
  return unixS >= leapUnixS ? nextLeapS : countS;
}

/** The week and the day, counted from 1, at whose end a leap second is. */
export function leapDay(nextLeap: GpsTime): [week: number, day: number] {
  const noon = addSeconds(nextLeap, -DAY_S / 2);
  return [noon.week, Math.ceil(noon.towS / DAY_S)];
}

/** When a leap second is over that is announced for the end of this UTC day of the week, counted from 1. */
export function leapMoment(week: number, day: number, nextLeapS: number): GpsTime {
  return addSeconds({ week, towS: 0 }, day * DAY_S + nextLeapS);
}

export function fromUnixUtc(unixS: number, broadcast?: BroadcastLeap): GpsTime {
  return addSeconds({ week: 0, towS: 0 }, unixS - GPS_EPOCH_UNIX_S + leapSeconds(unixS, broadcast));
}

export function toUnixUtc(time: GpsTime, broadcast?: BroadcastLeap): number {
  const withLeapsS = GPS_EPOCH_UNIX_S + time.week * WEEK_S + time.towS;
  return withLeapsS - leapSeconds(withLeapsS - leapSeconds(withLeapsS, broadcast), broadcast);
}

/** For messages: "2022-01-01 02:00:18 GPS". */
export function describeTime(time: GpsTime): string {
  return `${toCalendar(time).toISOString().slice(0, 19).replace("T", " ")} GPS`;
}
