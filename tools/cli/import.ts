/** `tightrope import`. */
import { statSync } from "node:fs";
import type { Command } from "commander";
import { writeArchive } from "../../datasets/archive/writer.ts";
import { InputError } from "../../proto/errors.ts";
import { openOrDiagnose } from "../analysis/open.ts";
import { OPTION_GROUPS, type OptionGroup, PATH_OPTIONS, RECEIVER_OPTIONS } from "../pipeline/options.ts";
import { addRunFlags, examples, runOptionsOf } from "./flags.ts";
import { interruptSignal, Progress } from "./terminal.ts";
import { isSameFile } from "../pipeline/folder.ts";
import { chooseSettings } from "../pipeline/settings.ts";
import { inspectArchive } from "../analysis/inspect_archive.ts";

/** These have no place in a recording but its settings, which later runs start from. */
const KEPT_AS_SETTINGS = ["near", ...RECEIVER_OPTIONS];

/** An archive never names code to run. */
const GROUPS = (Object.keys(OPTION_GROUPS) as OptionGroup[]).filter((group) => group !== "Your own code");

async function importInput(input: string, flags: { out: string; force?: boolean }): Promise<void> {
  const { out, force } = flags;
  const options = runOptionsOf(flags);
  if ([input, ...PATH_OPTIONS.flatMap((key) => options[key] ?? [])].some((path) => isSameFile(path, out))) {
    throw new InputError(`--out ${out} is an input: choose another name.`);
  }
  if (statSync(out, { throwIfNoEntry: false })?.isDirectory()) {
    throw new InputError(`${out} is a folder, and --out needs the name of a file, such as drive.h5.`);
  }
  const recording = await openOrDiagnose(input, options);
  const hasSettings = recording.settings || KEPT_AS_SETTINGS.some((key) => key in options);
  const settings = hasSettings ? chooseSettings(recording, options) : undefined;
  const progress = new Progress();
  try {
    await writeArchive(out, { ...recording, settings }, {
      overwrite: force,
      signal: interruptSignal(),
      onProgress: (inputS) => progress.show(`${inputS.toFixed(0)} s of samples written`),
    });
  } finally {
    progress.clear();
  }
  console.log(inspectArchive(out).text);
}

export function define(command: Command): void {
  command
    .argument(
      "<INPUT>",
      "samples (- is standard input), RINEX, UBX, RTCM 3, NMEA, a scenario, or an archive to cut or add to",
    )
    .requiredOption("--out <FILE.h5>", "the archive to write")
    .option("--force", "replace it if it exists");
  addRunFlags(command, GROUPS)
    .addHelpText(
      "after",
      examples(
        "tightrope import drive.bin --format ci8 --rate 4e6 --sensors can.csv --reference truth.pos --out drive.h5",
        "tightrope import drive.h5 --from 600 --to 900 --out downtown.h5",
      ),
    )
    .action(importInput);
}
