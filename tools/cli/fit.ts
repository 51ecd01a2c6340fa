/** `tightrope fit`. */
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { printable } from "../../datasets/text/display.ts";
import { InputError } from "../../proto/errors.ts";
import { gatherDrives } from "../replay/fit.ts";
import { examples } from "./flags.ts";
import { addScriptFlags, scriptOptionsOf } from "./script_flags.ts";
import { Progress } from "./terminal.ts";

const MODEL_FILE = "error_model.json";

async function run(
  script: string,
  flags: { out: string; leaveEachOut?: boolean; force?: boolean },
): Promise<void> {
  const { out, leaveEachOut, force } = flags;
  if (!force && existsSync(join(out, MODEL_FILE))) {
    throw new InputError(`${join(out, MODEL_FILE)} exists: choose another --out, or give --force.`);
  }
  mkdirSync(out, { recursive: true });
  const progress = new Progress();
  const onDrive = (name: string): void => progress.show(`running ${name}`);
  const { names, model } = await gatherDrives(script, { ...scriptOptionsOf(flags), onDrive }).finally(() =>
    progress.clear()
  );
  if (leaveEachOut && names.length < 2) throw new InputError("--leave-each-out needs two drives or more.");
  for (const without of [undefined, ...leaveEachOut ? names : []]) {
    const path = join(
      out,
      without === undefined ? MODEL_FILE : `without-${without.replace(/[^\p{L}\p{N}]+/gu, "-")}.json`,
    );
    writeFileSync(path, `${JSON.stringify(model(without), null, 2)}\n`);
    console.log(printable(path));
  }
}

export function define(command: Command): void {
  command
    .argument("<SCRIPT.toml>", "a replay script, each of whose runs is a drive with ranges and a reference")
    .requiredOption("--out <DIR>", `the folder for ${MODEL_FILE}, which --error-model takes`)
    .option("--leave-each-out", "also write, for each drive, the table that the others give")
    .option("--force", "replace the tables that are there");
  addScriptFlags(command)
    .addHelpText(
      "after",
      examples('tightrope fit experiments/real/drives.toml --inputs data --only "use=all" --out out/fit'),
    )
    .action(run);
}
