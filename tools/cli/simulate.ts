/** `tightrope simulate`. */
import { format as formatBytes } from "@std/fmt/bytes";
import type { Command } from "commander";
import { writeArchive } from "../../datasets/archive/writer.ts";
import { BUILT_IN_SCENARIOS, isScenario, scenarioText } from "../../datasets/scenarios/load.ts";
import { table } from "../../datasets/text/display.ts";
import { listOf } from "../../datasets/text/spelling.ts";
import { InputError } from "../../proto/errors.ts";
import { addRunFlags, examples, runOptionsOf } from "./flags.ts";
import { isSameFile } from "../pipeline/folder.ts";
import { openInput } from "../pipeline/input.ts";
import { interruptSignal, Progress } from "./terminal.ts";

interface Flags {
  out?: string;
  print?: boolean;
  force?: boolean;
}

async function simulateCommand(scenario: string, flags: Flags): Promise<void> {
  const { out, print, force } = flags;
  if (print) return console.log(scenarioText(scenario).trimEnd());
  if (!out) throw new InputError("simulate needs --out FILE.h5. To feed the receiver directly, use run.");
  if (!isScenario(scenario)) {
    throw new InputError(
      `${scenario} is no scenario: expected ${listOf([...BUILT_IN_SCENARIOS, "a .toml file"])}.`,
    );
  }
  if (isSameFile(scenario, out)) throw new InputError(`--out ${out} is the scenario: choose another name.`);
  const recording = await openInput(scenario, runOptionsOf(flags));
  const progress = new Progress();
  try {
    await writeArchive(out, recording, {
      overwrite: force,
      signal: interruptSignal(),
      onProgress: (inputS) => progress.show(`${inputS.toFixed(0)} s simulated`),
    });
  } finally {
    progress.clear();
  }
  console.log(
    table([["Simulated", recording.origin], ["Archive", `${out}, ${formatBytes(Deno.statSync(out).size)}`]]),
  );
}

export function define(command: Command): void {
  command
    .argument("<SCENARIO>", `${BUILT_IN_SCENARIOS.join(", ")}, or a .toml file`)
    .option("--out <FILE.h5>", "the archive to write")
    .option("--force", "replace it if it exists")
    .option("--print", "print a built-in scenario's file, to copy and edit")
    .option("--duration <S>", "how many seconds to simulate")
    .option("--format <NAME>", "the sample format (default: ci8)")
    .option("--rate <HZ>", "samples a second (default: 4e6)")
    .option("--if <HZ>", "the intermediate frequency");
  addRunFlags(command, ["Scenario"])
    .addHelpText(
      "after",
      examples(
        "tightrope simulate canyon --seed 3 --duration 120 --out canyon.h5",
        "tightrope simulate open-sky --set front_end.oscillator=crystal --out crystal.h5",
        "tightrope simulate canyon --print > my-city.toml",
      ),
    )
    .action(simulateCommand);
}
