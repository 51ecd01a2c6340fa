/** `tightrope export`. */
import type { Command } from "commander";
import { table } from "../../datasets/text/display.ts";
import { examples, repeated } from "./flags.ts";
import { OUTPUT_FORMATS } from "../pipeline/outputs.ts";
import { oneOf, readFlag } from "../../datasets/text/values.ts";
import { exportArchive } from "../pipeline/export.ts";
import { interruptSignal, warn } from "./terminal.ts";

async function run(path: string, flags: { out: string; write?: string[]; force?: boolean }): Promise<void> {
  const write = (flags.write ?? []).flatMap((list) => list.split(","))
    .map((name) => readFlag("--write", oneOf(OUTPUT_FORMATS), name.trim()));
  const options = { write, force: flags.force, signal: interruptSignal() };
  const { files, runArguments, warnings } = await exportArchive(path, flags.out, options);
  warnings.forEach(warn);
  console.log(table([
    ["Wrote", `${files.join(", ")} in ${flags.out}`],
    ...runArguments ? [["From there", `tightrope run ${runArguments} --out results`]] : [],
  ]));
}

export function define(command: Command): void {
  command
    .argument("<FILE.h5>", "a recording, or a run's results")
    .requiredOption("--out <DIR>", "the folder for its parts, a file each")
    .option("--write <FORMAT,…>", "for results: also rinex, nmea, gpx, kml, geojson or mcap", repeated)
    .option("--force", "replace files that are in the way")
    .addHelpText(
      "after",
      examples(
        "tightrope export drive.h5 --out drive",
        "tightrope export out/drive/results.h5 --write kml --out maps",
      ),
    )
    .action(run);
}
