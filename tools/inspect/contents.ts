/** `inspect` on a receiver's log: what it holds, and for what time. */
import type { Recording, Series } from "../../datasets/recording.ts";
import { describeTime, secondsBetween } from "../../gnss/time.ts";
import type { GpsTime } from "../../proto/messages.ts";
import { table } from "../cli/terminal.ts";
import type { Inspection } from "./raw.ts";

interface Part {
  name: string;
  rows: number;
  first?: GpsTime;
  last?: GpsTime;
}

function partOf(name: string, series?: Series<{ time?: GpsTime }>): Part {
  const part: Part = { name, rows: 0 };
  for (const { time } of series?.() ?? []) {
    part.rows++;
    part.first ??= time;
    part.last = time;
  }
  return part;
}

export function inspectContents(recording: Recording): Inspection {
  const { origin, observations, fixes, sensors, reference, navigation, warnings = [] } = recording;
  const orbits = (navigation?.ephemerides ?? []).map(({ toe }) => ({ time: toe! }));
  const parts = [
    partOf("Observation epochs", observations),
    partOf("Position fixes", fixes),
    partOf("Ephemerides", () => orbits.sort((a, b) => secondsBetween(a.time, b.time))),
    partOf("Sensor readings", sensors),
    partOf("Reference poses", reference),
  ].filter(({ rows }) => rows);
  const rows = parts.map((
    { name, rows, first, last },
  ) => [name, String(rows), describeTime(first!), describeTime(last!)]);
  return {
    text: [
      table([[origin, "Rows", "From", "To"], ...rows]),
      ...warnings.map((warning) => table([["Warning", warning]])),
    ]
      .join("\n"),
    json: { origin, parts, warnings },
  };
}
