/** What the two RINEX 3 writers share. */
import type { System } from "../../gnss/satellite.ts";
import { type GpsTime, toCalendar } from "../../gnss/time.ts";

export function headerLine(content: string, label: string): string {
  return `${content.padEnd(60)}${label}\n`;
}

/** The date of writing is left blank, so that the same run gives the same bytes. */
export function firstLines(type: string, systems: System[]): string {
  const held = systems.every((system) => system === "gps") ? "G: GPS" : "M: MIXED";
  return headerLine(`${"3.04".padStart(9).padEnd(20)}${type.padEnd(20)}${held}`, "RINEX VERSION / TYPE") +
    headerLine("tightrope", "PGM / RUN BY / DATE");
}

/** Year, month, day, hour and minute, each padded with zeros. */
export function minuteFields({ week, towS }: GpsTime): string[] {
  return toCalendar({ week, towS: Math.floor(towS) }).toISOString().split(/\D/, 5);
}
