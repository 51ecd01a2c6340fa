/** `tightrope replay`. */
import { join, resolve } from "node:path";
import process from "node:process";
import { type Command, Option } from "commander";
import { printable } from "../../datasets/text/display.ts";
import { InputError } from "../../proto/errors.ts";
import { addRunFlags, examples, runOptionsOf } from "./flags.ts";
import { addScriptFlags, scriptOptionsOf } from "./script_flags.ts";
import { readFlag, wholeNumber } from "../../datasets/text/values.ts";
import { type Replay, replay, type ReplayOptions } from "../replay/replay.ts";
import { asText } from "../replay/table.ts";
import { serveTasks, WORKER_FLAG } from "../replay/workers.ts";
import { interruptSignal, Progress, wasInterrupted } from "./terminal.ts";

interface Flags {
  out: string;
  shard?: string;
  merge?: string[] | true;
  jobs?: string;
  force?: boolean;
  reuse: boolean;
  worker?: boolean;
}

function shardIn(text: string): ReplayOptions["shard"] {
  const [index, count] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  throw new InputError(`--shard: expected I/N with I from 1 to N, such as 2/8, found "${text}".`);
}

function print({ title, rows, runs, verdicts, resumed }: Replay, { out, shard }: Flags): void {
  const lines = [
    ...verdicts.map(({ met, message }) => `${met ? "ok    " : "FAILED"}  ${message}`),
    ...resumed ? [`${resumed} of ${runs.length} runs were done already; --force does them again.`] : [],
    shard
      ? `Shard ${shard} has ${runs.length} of the runs. When all are done, give --merge in place of --shard.`
      : `Tables: ${join(out, "table.md")}, table.csv and runs.csv`,
  ];
  console.log(printable([title, rows.length && asText(rows), lines.join("\n")].filter(Boolean).join("\n\n")));
  for (const { labels, error } of runs) {
    if (error) console.error(printable(`error: ${[...Object.values(labels), error.message].join(": ")}`));
  }
}

function howToResume({ out, force }: Flags): string {
  return `Interrupted. The finished runs are kept in ${out}: to resume, give the same command again` +
    `${force ? " without --force" : ""}.`;
}

async function run(script: string, flags: Flags): Promise<void> {
  if (flags.worker) return await serveTasks(interruptSignal());
  const { errorModel, ...settings } = runOptionsOf(flags);
  const progress = new Progress();
  const result = await replay(script, {
    ...flags,
    jobs: flags.jobs === undefined ? undefined : readFlag("--jobs", wholeNumber(1, 1024), flags.jobs),
    shard: flags.shard === undefined ? undefined : shardIn(flags.shard),
    merge: flags.merge === true ? [] : flags.merge,
    ...scriptOptionsOf(flags),
    settings: { ...settings, ...errorModel ? { error_model: resolve(errorModel) } : {} },
    signal: interruptSignal(),
    onProgress: (done, total) => progress.show(`${done} of ${total} runs done`),
  }).finally(() => {
    progress.clear();
    if (wasInterrupted()) console.error(printable(howToResume(flags)));
  });
  print(result, flags);
  if (!result.passed) process.exitCode = result.runs.some(({ error }) => error instanceof InputError) ? 2 : 1;
}

export function define(command: Command): void {
  command
    .argument("<SCRIPT.toml>", "inputs, settings, sweeps, events and expectations")
    .requiredOption("--out <DIR>", "the folder for the runs and tables; runs that are done there are kept")
    .option("--jobs <N>", "runs side by side (default: one for each core)")
    .option("--shard <I/N>", "do only the Ith of N parts, counted from 1")
    .addOption(
      new Option("--merge [DIR...]", "make the tables from finished shards, in --out and these folders")
        .conflicts("shard"),
    )
    .option("--error-model <FILE>", "give every run this table of errors, from tightrope fit")
    .option("--force", "do again the runs that are done")
    .option("--no-reuse", "track the samples anew for runs that differ only in fusion")
    .addOption(new Option(WORKER_FLAG).hideHelp());
  addRunFlags(addScriptFlags(command), ["Span", "Scenario"])
    .addHelpText(
      "after",
      examples(
        "tightrope replay experiments/receivers.toml --out out/receivers",
        "tightrope replay sweep.toml --out out/sweep --shard 2/8",
        "tightrope replay sweep.toml --out out/sweep --merge",
      ),
    )
    .action(run);
}
