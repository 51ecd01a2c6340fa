/** `inspect` on a log or a table: what it holds, and for what time. */
import { POSE_COLUMNS, SENSOR_COLUMNS } from "../../datasets/csv/layouts.ts";
import { readSensorCsv } from "../../datasets/csv/sensors.ts";
import { openTable } from "../../datasets/csv/table.ts";
import { openNavigation, openTrack } from "../../datasets/open.ts";
import type { Kind } from "../../datasets/recognise.ts";
import type { Recording, Series } from "../../datasets/recording.ts";
import { table } from "../../datasets/text/display.ts";
import { describeTime, secondsBetween } from "../../gnss/time.ts";
import type { GpsTime } from "../../proto/messages.ts";
import { Census, describeSystems } from "./census.ts";
import type { Inspection } from "./inspect_samples.ts";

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
  const census = new Census(navigation);
  const parts = [
    partOf("Observation epochs", observations && (() => Iterator.from(observations()).map(census.count))),
    partOf("Position fixes", fixes),
    partOf("Ephemerides", () => orbits.sort((a, b) => secondsBetween(a.time, b.time))),
    partOf("Sensor readings", sensors),
    partOf("Track points", reference),
  ].filter(({ rows }) => rows);
  const rows = parts.map((
    { name, rows, first, last },
  ) => [name, String(rows), describeTime(first!), describeTime(last!)]);
  const lines = [origin, table([["Holds", "Rows", "From", "To"], ...rows])];
  const systems = census.systems();
  if (systems.length > 0) lines.push("", describeSystems(systems));
  return {
    text: [...lines, ...warnings.map((warning) => `Warning: ${warning}`)].join("\n"),
    json: { origin, parts, systems, warnings },
  };
}

/** What a file holds that is given beside an input, and is not one itself. Nothing for other kinds. */
export async function sideFile(path: string, kind: Kind): Promise<Recording | undefined> {
  const warnings: string[] = [];
  const about = { origin: path, warnings };
  if (kind === "rinex-navigation") return { ...about, navigation: await openNavigation(path, warnings) };
  return kind === "pos" || kind === "gpx"
    ? { ...about, reference: await openTrack(path, warnings) }
    : undefined;
}

/** A table of sensors or a track. */
export async function tableContents(path: string): Promise<Recording> {
  const warnings: string[] = [];
  const isSensors = openTable(path, { ...SENSOR_COLUMNS, ...POSE_COLUMNS }, []).keys.some((key) =>
    key in SENSOR_COLUMNS
  );
  return isSensors
    ? { origin: path, warnings, sensors: readSensorCsv(path, warnings) }
    : { origin: path, warnings, reference: await openTrack(path, warnings) };
}
