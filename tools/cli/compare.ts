/** `tightrope compare`. */
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { openTrack } from "../../datasets/open.ts";
import type { Series } from "../../datasets/recording.ts";
import { InputError } from "../../proto/errors.ts";
import type { Pose } from "../../proto/messages.ts";
import { describeComparison } from "../analysis/comparison_table.ts";
import { examples, runOptionsOf } from "./flags.ts";
import { place, readFlag } from "../../datasets/text/values.ts";
import { compare } from "../analysis/compare.ts";
import { printJson, warn } from "./terminal.ts";

/** A folder of results stands for the file of this name in it. */
function fileIn(path: string, name: string): string {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ? join(path, name) : path;
}

async function openReference(given: string, warnings: string[]): Promise<Series<Pose>> {
  if (existsSync(given) || !/^[\d\s.+-]+,[\d\s.+-]+,[\d\s.+-]+$/.test(given)) {
    return await openTrack(fileIn(given, "reference.csv"), warnings);
  }
  const position = readFlag("REFERENCE", place, given);
  return () => [{ time: { week: 0, towS: 0 }, position, velocityMps: { east: 0, north: 0, up: 0 } }];
}

export function define(command: Command): void {
  command
    .argument("<SOLUTION>", "solution.csv or another track, or a folder of results")
    .argument(
      "[REFERENCE]",
      "CSV, RTKLIB .pos, NMEA, UBX, an archive, or LAT,LON,H (default: the folder's own)",
    )
    .option("--from <S>", "leave out what comes earlier, in seconds after the reference's first row")
    .option("--to <S>", "leave out what comes later")
    .option("--json", "print JSON")
    .addHelpText(
      "after",
      examples(
        "tightrope compare out/drive/solution.csv reference.csv --from 15",
        "tightrope compare out/canyon",
      ),
    )
    .action(async (solution: string, reference: string | undefined, flags: { json?: boolean }) => {
      const { from, to } = runOptionsOf(flags);
      const path = fileIn(solution, "solution.csv");
      if (!reference && path === solution) {
        throw new InputError("give the REFERENCE too: only a folder of results has its own.");
      }
      const warnings: string[] = [];
      const solutions = await openTrack(path, warnings);
      const truth = await openReference(reference ?? solution, warnings);
      const comparison = compare(solutions(), truth(), { fromS: from, toS: to });
      warnings.forEach(warn);
      if (flags.json) printJson(comparison);
      else console.log(describeComparison(comparison));
    });
}
