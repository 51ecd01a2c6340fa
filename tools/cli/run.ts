/** `tightrope run`. */
import { join } from "node:path";
import type { Command } from "commander";
import type { Series } from "../../datasets/recording.ts";
import { table } from "../../datasets/text/display.ts";
import { InputError } from "../../proto/errors.ts";
import type { Pose } from "../../proto/messages.ts";
import { watchForSignal } from "../analysis/no_signal_watchdog.ts";
import { openOrDiagnose } from "../analysis/open.ts";
import { modulesOf } from "../pipeline/modules.ts";
import { addRunFlags, examples, repeated, runOptionsOf } from "./flags.ts";
import { runToDirectory } from "../pipeline/directory.ts";
import { isSameFile } from "../pipeline/folder.ts";
import { whyNoFix } from "../analysis/no_fix.ts";
import { PATH_OPTIONS } from "../pipeline/options.ts";
import { OUTPUT_FORMATS } from "../pipeline/outputs.ts";
import { chooseSettings } from "../pipeline/settings.ts";
import { runsOnFixes } from "../pipeline/source.ts";
import { progressSink, summaryRows } from "./run_summary.ts";
import { oneOf, readFlag } from "../../datasets/text/values.ts";
import { interruptSignal, warn } from "./terminal.ts";

interface Flags {
  out: string;
  write?: string[];
  record?: string;
  archive: boolean;
  force?: boolean;
}

async function score(path: string, reference: Series<Pose>): Promise<string> {
  const { readTrackCsv } = await import("../../datasets/csv/track.ts");
  const { compare } = await import("../analysis/compare.ts");
  try {
    const { rmsHorizontalM, rmsUpM } = compare(readTrackCsv(path)(), reference());
    return `${rmsHorizontalM.toFixed(2)} m horizontal, ${rmsUpM.toFixed(2)} m vertical RMS`;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

async function run(input: string, flags: Flags): Promise<void> {
  const { out, record, archive, force } = flags;
  const options = runOptionsOf(flags);
  const write = (flags.write ?? []).flatMap((list) => list.split(","))
    .map((name) => readFlag("--write", oneOf(OUTPUT_FORMATS), name.trim()));
  const inputs = [input, ...PATH_OPTIONS.flatMap((key) => options[key] ?? [])];
  if (record && inputs.some((path) => isSameFile(path, record))) {
    throw new InputError(`--record ${record} is an input: choose another name.`);
  }
  const recording = await openOrDiagnose(input, options);
  const settings = chooseSettings(recording, options);
  if (recording.observations && runsOnFixes(recording, undefined) && options.coupling !== "loose") {
    warn(
      `${input} has ranges but no ephemeris, so its own fixes are used. Give --nav FILE to use the ranges.`,
    );
  }
  const { from, processes } = options;
  const control = { write, record, archive, force, inputs, from, processes, signal: interruptSignal() };
  const stages = watchForSignal(recording, settings);
  const sinks = [progressSink(recording, from)];
  const summary = await runToDirectory(recording, settings, out, {
    ...control,
    modules: modulesOf(options),
    stages,
    sinks,
  });
  const rows = summaryRows(recording, settings, summary);
  if (recording.reference && summary.solutions) {
    rows.push(["Error", await score(join(out, "solution.csv"), recording.reference)]);
    if (settings.smooth) rows.push(["Smoothed", await score(join(out, "smoothed.csv"), recording.reference)]);
  }
  console.log(table([...rows, ["Results", out]]));
  if (!summary.solutions) throw new Error(`no fix: ${whyNoFix(recording, settings, summary)}`);
}

export function define(command: Command): void {
  command
    .argument("<INPUT>", "samples (- is standard input), an archive, a receiver's log, a track or a scenario")
    .optionsGroup("Results:")
    .requiredOption("--out <DIR>", "the folder for the results; an earlier run's are replaced")
    .option("--write <FORMAT,…>", "also write rinex, nmea, gpx, kml, geojson or mcap", repeated)
    .option("--record <FILE.h5>", "keep all that the receiver is given, for a replay")
    .option("--no-archive", "leave out results.h5, from which reports are drawn")
    .option("--force", "replace files that are in the way");
  addRunFlags(command)
    .addHelpText(
      "after",
      examples(
        "tightrope run drive.bin --format ci8 --rate 4e6 --sensors can.csv --out out/drive",
        "tightrope run rover.obs --nav rover.nav --sensors can.csv --smooth --out out/rover",
        "tightrope run canyon --seed 3 --duration 120 --out out/canyon",
      ),
    )
    .action(run);
}
