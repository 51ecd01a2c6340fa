/** `tightrope demo`: one simulated drive through a canyon, received twice. */
import { join } from "node:path";
import type { Command } from "commander";
import { readTrackCsv } from "../../datasets/csv/track.ts";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { table } from "../../datasets/text/display.ts";
import { compare } from "../analysis/compare.ts";
import { REPORT_FILE, writeReport } from "../report/write.ts";
import { runToDirectory } from "../pipeline/directory.ts";
import { openInput } from "../pipeline/input.ts";
import type { RunOptions } from "../pipeline/options.ts";
import { chooseSettings } from "../pipeline/settings.ts";
import { progressSink } from "./run_summary.ts";
import { runOptionsOf } from "./flags.ts";
import { interruptSignal, warn } from "./terminal.ts";

const SCENARIO = "demo";

async function drive(name: string, dir: string, options: RunOptions, force?: boolean): Promise<string[]> {
  const recording = await openInput(SCENARIO, options);
  const sinks = [progressSink(recording, 0, `${name}: `)];
  await runToDirectory(recording, chooseSettings(recording, options), dir, {
    sinks,
    force,
    signal: interruptSignal(),
  });
  const errors = compare(readTrackCsv(join(dir, "solution.csv"))(), recording.reference!());
  return [
    name,
    ...[errors.rmsHorizontalM, errors.maxHorizontalM, errors.rmsUpM].map((metres) =>
      `${metres.toFixed(1)} m`
    ),
    errors.rmsVelocityMps === undefined ? "-" : `${errors.rmsVelocityMps.toFixed(2)} m/s`,
  ];
}

async function demo(flags: { out: string; force?: boolean }): Promise<void> {
  const { out, force } = flags;
  const options = runOptionsOf(flags);
  const { duration_s: durationS, surroundings, assistance } = loadScenario(SCENARIO);
  console.log(
    `A simulated car drives for ${durationS} s: under open sky, then from ${surroundings.from_s} s between tall buildings.\n` +
      "The same radio signal goes to an ordinary receiver, and to one that the car's sensors steer.\n" +
      (assistance.ephemeris ? "Both are given the ephemeris, for an early first fix.\n" : ""),
  );
  const scalarDir = join(out, "scalar-gps");
  const names = { [out]: "Ultra-tight", [scalarDir]: "Scalar GPS" };
  const ultra = await drive(names[out], out, { ...options, gridEvery: 5 }, force);
  const alone: RunOptions = { ...options, tracking: "scalar", coupling: "none" };
  const scalar = await drive(names[scalarDir], scalarDir, alone, force);
  console.log(
    table([["Simulated error", "Horizontal RMS", "Largest", "Vertical RMS", "Velocity RMS"], scalar, ultra]),
  );
  const path = join(out, REPORT_FILE);
  writeReport([out], path, { force, names, warn });
  console.log(`\nOpen ${path} to see the tracks, the errors and the correlator grids.`);
}

export function define(command: Command): void {
  command
    .option("--out <DIR>", "the folder for the results and the report", "out/demo")
    .option("--seed <N>", "another street, and other noise")
    .option("--force", "replace files that are in the way")
    .action(demo);
}
