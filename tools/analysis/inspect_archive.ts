/** What an archive holds. */
import { statSync } from "node:fs";
import { format as formatBytes } from "@std/fmt/bytes";
import { ArchiveInput } from "../../datasets/archive/input.ts";
import { PARTS } from "../../datasets/archive/layout.ts";
import { recordingIn } from "../../datasets/archive/reader.ts";
import type { SampleStream } from "../../datasets/recording.ts";
import { table } from "../../datasets/text/display.ts";
import { separated } from "../../datasets/text/spelling.ts";
import { describeTime, secondsBetween } from "../../gnss/time.ts";
import type { GpsTime } from "../../proto/messages.ts";
import { Census, describeSystems } from "./census.ts";

const VALUES_A_READ = 2 ** 16;

interface PartSummary {
  name: string;
  rows: number;
  first?: GpsTime;
  durationS?: number;
}

/** Reads every row, so that damage anywhere but in the samples shows. */
function summarise(input: ArchiveInput, part: typeof PARTS[number]): PartSummary {
  const summary: PartSummary = { name: part.name, rows: input.rowCount(part.name) };
  if (!("columns" in part)) {
    const valuesOf = input.spans(part);
    for (let first = 0; first < summary.rows; first += VALUES_A_READ) {
      valuesOf({ first, count: Math.min(VALUES_A_READ, summary.rows - first) });
    }
    return summary;
  }
  for (const row of input.series(part)?.() ?? []) {
    const { time } = row as { time?: GpsTime };
    if (time) summary.durationS = secondsBetween(time, summary.first ??= time);
  }
  return summary;
}

function describePart({ name, rows, first, durationS }: PartSummary): string[] {
  const span = first ? `, ${durationS!.toFixed(1)} s from ${describeTime(first)}` : "";
  return [`/${name}`, `${rows} ${rows === 1 ? "row" : "rows"}${span}`];
}

function describeSamples({ format: { name, rateHz, ifHz, inverted }, count }: SampleStream): string[] {
  const extras = `${ifHz ? `, IF ${ifHz / 1e6} MHz` : ""}${inverted ? ", inverted" : ""}`;
  return ["/samples", `${Number((count! / rateHz).toFixed(3))} s of ${name} at ${rateHz / 1e6} MHz${extras}`];
}

export function inspectArchive(path: string): { text: string; json: object } {
  const input = new ArchiveInput(path);
  const { origin, simulated, start, samples, vehicle, live, observations, navigation } = recordingIn(input);
  const census = new Census(navigation);
  for (const epoch of observations?.() ?? []) census.count(epoch);
  const systems = census.systems();
  const { version, unfinished, notes = [] } = input.attributes;
  const kind = input.holdsResults ? "results" : live ? "live recording" : "recording";
  const parts = PARTS.map((part) => summarise(input, part)).filter(({ rows }) => rows > 0);
  const warnings = [...new Set([...input.warnings, ...[notes].flat().map(String)])];
  const bytes = statSync(path).size;
  const car = Object.entries(vehicle ?? {}).slice(0, 3).map(([key, value]) =>
    `${separated(key, "_")} ${value}`
  );
  const text = table([
    ["Archive", `${path}: ${kind}, version ${version}, ${formatBytes(bytes)}`],
    ["Origin", `${origin}${simulated ? " (simulated)" : ""}`],
    ...start ? [["Start", describeTime(start)]] : [],
    ...samples ? [describeSamples(samples)] : [],
    ...parts.map(describePart),
    ...vehicle
      ? [["/vehicle", `${car.join(", ")}${Object.keys(vehicle).length > car.length ? ", …" : ""}`]]
      : [],
    ...warnings.map((warning) => ["Warning", warning]),
  ]);
  const about = { kind, version, bytes, finished: !unfinished, origin, simulated, start, vehicle, warnings };
  return {
    text: systems.length ? `${text}\n\n${describeSystems(systems)}` : text,
    json: { ...about, samples: samples && { ...samples.format, count: samples.count }, parts, systems },
  };
}
