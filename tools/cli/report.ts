/** `tightrope report`. */
import { statSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { openTrack } from "../../datasets/open.ts";
import { examples } from "./flags.ts";
import { REPORT_FILE, writeReport } from "../report/write.ts";
import { warn } from "./terminal.ts";

export function define(command: Command): void {
  command
    .argument("<DIR...>", "folders of results, or of such folders; several runs are drawn over each other")
    .option("--out <FILE>", `the page (default: ${REPORT_FILE} in the first folder)`)
    .option("--reference <FILE>", "the true track, where the runs were not given it")
    .option("--force", "replace a file that is in the way")
    .addHelpText("after", examples("tightrope report out/tight out/loose --reference reference.csv"))
    .action(async (dirs: string[], flags: { out?: string; reference?: string; force?: boolean }) => {
      const { out = join(dirs[0], REPORT_FILE), force } = flags;
      const path = statSync(out, { throwIfNoEntry: false })?.isDirectory() ? join(out, REPORT_FILE) : out;
      const reference = flags.reference ? [...(await openTrack(flags.reference))()] : undefined;
      writeReport(dirs, path, { force, reference, warn });
      console.log(path);
    });
}
