/** `tightrope report`. */
import { statSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { openTrack } from "../../datasets/open.ts";
import { examples } from "./flags.ts";
import { REPORT_FILE, writeReport } from "../report/write.ts";
import { addStreetMapFlag } from "./ports.ts";
import { warn } from "./terminal.ts";

interface Flags {
  out?: string;
  reference?: string;
  buildings?: string;
  streetMap?: string | true;
  force?: boolean;
}

export function define(command: Command): void {
  command
    .argument("<DIR...>", "folders of results, or of such folders; several runs are drawn over each other")
    .option("--out <FILE>", `the page (default: ${REPORT_FILE} in the first folder)`)
    .option("--reference <FILE>", "the true track, where the runs were not given it")
    .option("--buildings <FILE>", "draw these footprints: GeoJSON or OpenStreetMap XML")
    .option("--force", "replace a file that is in the way");
  addStreetMapFlag(command)
    .addHelpText("after", examples("tightrope report out/tight out/loose --reference reference.csv"))
    .action(async (dirs: string[], flags: Flags) => {
      const { out = join(dirs[0], REPORT_FILE), force, buildings, streetMap } = flags;
      const path = statSync(out, { throwIfNoEntry: false })?.isDirectory() ? join(out, REPORT_FILE) : out;
      const reference = flags.reference ? [...(await openTrack(flags.reference))()] : undefined;
      writeReport(dirs, path, { force, reference, buildings, streetMap, warn });
      console.log(path);
    });
}
