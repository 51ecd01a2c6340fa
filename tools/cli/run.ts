/** `tightrope run`. */
import { join } from "node:path";
import type { Command } from "commander";
import type { Series } from "../../datasets/recording.ts";
import { sizeNow } from "../../datasets/streams/growing.ts";
import { table } from "../../datasets/text/display.ts";
import { InputError } from "../../proto/errors.ts";
import type { Pose } from "../../proto/messages.ts";
import { watchForSignal } from "../analysis/no_signal_watchdog.ts";
import { feeding } from "../pipeline/live/feed.ts";
import { modulesOf } from "../pipeline/modules.ts";
import { addRunFlags, examples, repeated, runOptionsOf } from "./flags.ts";
import { runToDirectory } from "../pipeline/directory.ts";
import { isSameFile } from "../pipeline/folder.ts";
import { whyNoFix } from "../analysis/no_fix.ts";
import { PATH_OPTIONS } from "../pipeline/options.ts";
import { OUTPUT_FORMATS } from "../pipeline/outputs.ts";
import { spanOf } from "../pipeline/span.ts";
import { chooseSettings, withGrids } from "../pipeline/settings.ts";
import { runsOnFixes } from "../pipeline/source.ts";
import { addLiveFlags, type LiveFlags, openFeeds, openLiveOrNot, STANDARD_OUTPUT } from "./live.ts";
import { openView } from "./ports.ts";
import { progressSink, summaryRows } from "./run_summary.ts";
import { oneOf, readFlag } from "../../datasets/text/values.ts";
import { interruptSignal, warn } from "./terminal.ts";

interface Flags extends LiveFlags {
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

async function receive(input: string, flags: Flags, closing: AsyncDisposableStack): Promise<void> {
  const { out, record, archive, force } = flags;
  const options = runOptionsOf(flags);
  const write = (flags.write ?? []).flatMap((list) => list.split(","))
    .map((name) => readFlag("--write", oneOf(OUTPUT_FORMATS), name.trim()));
  const inputs = [input, ...PATH_OPTIONS.flatMap((key) => options[key] ?? [])];
  if (record && inputs.some((path) => isSameFile(path, record))) {
    throw new InputError(`--record ${record} is an input: choose another name.`);
  }
  const feeds = await openFeeds(flags, closing);
  const view = closing.use(await openView(flags, console.error));
  const logs = [input, options.sensors ?? "", options.base ?? ""].map((path) => ({
    path,
    size: sizeNow(path),
  }));
  const { recording, arrivals, live, shown } = await openLiveOrNot(input, options, flags, view?.tell);
  closing.defer(() => arrivals?.close());
  const chosen = chooseSettings(recording, options);
  const settings = view ? withGrids(chosen) : chosen;
  if (recording.observations && runsOnFixes(recording, undefined) && options.coupling !== "loose") {
    warn(
      `${input} has ranges but no ephemeris, so its own fixes are used. Give --nav FILE to use the ranges.`,
    );
  }
  const { from, processes } = options;
  const arriving = arrivals?.controlFor(recording, settings, spanOf(options));
  const summary = await runToDirectory(recording, settings, out, {
    ...{ write, record, archive, force, inputs, from, processes },
    ...arriving,
    // Ctrl-C ends a live input, and the run then ends as it would with a file.
    signal: live.includes(input) ? undefined : interruptSignal(),
    modules: modulesOf(options),
    stages: [
      ...arriving?.stages ?? [],
      ...watchForSignal(recording, settings),
      ...feeds.map((feed) => feeding(feed, recording.navigation?.utc)),
      ...view ? [view.watch({ ...recording, settings, fromS: from })] : [],
    ],
    sinks: [progressSink(recording, from, "", shown)],
  });
  for (const { path, size } of logs) {
    if (!live.includes(path) && sizeNow(path) > size) {
      warn(`${path} grew during the run. To follow it, give --follow.`);
    }
  }
  const rows = summaryRows(recording, settings, summary);
  if (recording.reference && summary.solutions) {
    rows.push(["Error", await score(join(out, "solution.csv"), recording.reference)]);
    if (settings.smooth) rows.push(["Smoothed", await score(join(out, "smoothed.csv"), recording.reference)]);
  }
  const say = feeds.some(({ name }) => name === STANDARD_OUTPUT) ? console.error : console.log;
  say(table([...rows, ["Results", out]]));
  if (!summary.solutions) throw new Error(`no fix: ${whyNoFix(recording, settings, summary)}`);
}

async function run(input: string, flags: Flags): Promise<void> {
  await using closing = new AsyncDisposableStack();
  await receive(input, flags, closing);
}

export function define(command: Command): void {
  command
    .argument(
      "<INPUT>",
      "samples, an archive, a receiver's log, a track or a scenario; live: -, a FIFO, a serial port or tcp://HOST:PORT",
    )
    .optionsGroup("Results:")
    .requiredOption("--out <DIR>", "the folder for the results; an earlier run's are replaced")
    .option("--write <FORMAT,…>", "also write rinex, nmea, gpx, kml, geojson or mcap", repeated)
    .option("--record <FILE.h5>", "keep all that the receiver is given, for a replay")
    .option("--no-archive", "leave out results.h5, from which reports are drawn")
    .option("--force", "replace files that are in the way");
  addLiveFlags(addRunFlags(command))
    .addHelpText(
      "after",
      examples(
        "tightrope run drive.bin --format ci8 --rate 4e6 --sensors can.csv --out out/drive",
        "tightrope run rover.obs --nav rover.nav --sensors can.csv --smooth --out out/rover",
        "tightrope run canyon --seed 3 --duration 120 --out out/canyon",
        "tightrope run /dev/ttyACM0 --sensors tcp://127.0.0.1:5000 --emit nmea@10110 --view --out out/live",
      ),
    )
    .action(run);
}
