/** A system's own time is kept as a week and seconds from GPS's origin, as its calendar would show it. */
import type { System } from "../satellite.ts";
import { addSeconds, type BroadcastLeap, type GpsTime, leapSeconds, toCalendar, toUnixUtc } from "../time.ts";
import { MODELS } from "./models.ts";

export function fromSystemTime(system: System, time: GpsTime, leap?: BroadcastLeap): GpsTime {
  const { behindGpsS } = MODELS[system];
  const unixS = (): number => toCalendar(time).getTime() / 1000;
  return addSeconds(time, behindGpsS === "utc" ? leapSeconds(unixS(), leap) : behindGpsS);
}

export function toSystemTime(system: System, time: GpsTime, leap?: BroadcastLeap): GpsTime {
  const { behindGpsS } = MODELS[system];
  return addSeconds(time, -(behindGpsS === "utc" ? leapSeconds(toUnixUtc(time, leap), leap) : behindGpsS));
}

/** The ephemeris with each of its times converted. */
export function retimed<T extends { toe: GpsTime; toc: GpsTime; sent?: GpsTime }>(
  ephemeris: T,
  convert: (time: GpsTime) => GpsTime,
): T {
  const { toe, toc, sent } = ephemeris;
  return { ...ephemeris, toe: convert(toe), toc: convert(toc), sent: sent && convert(sent) };
}
