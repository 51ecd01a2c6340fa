/** `tightrope replay`. */
import { join, resolve } from "node:path";
import process from "node:process";
import { type Command, Option } from "commander";
import { printable } from "../../datasets/text/display.ts";
import { InputError } from "../../proto/errors.ts";
import { addRunFlags, examples, repeated, runOptionsOf } from "./flags.ts";
import { addScriptFlags, scriptOptionsOf } from "./script_flags.ts";
import { readFlag, wholeNumber } from "../../datasets/text/values.ts";
import { type Replay, replay, type ReplayOptions } from "../replay/replay.ts";
import { OPTION_KEYS } from "../pipeline/options.ts";
import { JOB_FLAG } from "../replay/job_folder.ts";
import { sbatchOptions } from "../replay/sbatch.ts";
import { replayAsJob, replayOnSlurm } from "../replay/slurm.ts";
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
  slurm?: boolean;
  sbatch?: string[];
  tasks?: string;
  slurmJob?: boolean;
}

function shardIn(text: string): ReplayOptions["shard"] {
  const [index, count] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  throw new InputError(`--shard: expected I/N with I from 1 to N, such as 2/8, found "${text}".`);
}

function print({ title, rows, runs, verdicts, resumed }: Replay, { out, shard, slurmJob }: Flags): void {
  const lines = [
    ...verdicts.map(({ met, message }) => `${met ? "ok    " : "FAILED"}  ${message}`),
    ...resumed ? [`${resumed} of ${runs.length} runs were done already; --force does them again.`] : [],
    shard
      ? `Shard ${shard} has ${runs.length} of the runs.${
        slurmJob ? "" : " When all are done, give --merge in place of --shard."
      }`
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

function tasksIn(text: string): { tasks?: number; throttle?: number } {
  const [, tasks, throttle] = /^([1-9]\d*)?(?:%([1-9]\d*))?$/.exec(text) ?? [];
  if (tasks || throttle) {
    return { tasks: Number(tasks) || undefined, throttle: Number(throttle) || undefined };
  }
  throw new InputError(`--tasks: expected N, or N%K for at most K at once, such as 64%8, found "${text}".`);
}

/** What shapes the runs, as it was given. */
function flagsForJobs(command: Command, errorModel?: string): string[] {
  const given = command.options.flatMap((option) => {
    const key = option.attributeName();
    const isPassed = ["only", "reuse"].includes(key) || key !== "errorModel" && OPTION_KEYS.includes(key);
    if (!isPassed || command.getOptionValueSource(key) !== "cli") return [];
    return option.required
      ? [command.getOptionValue(key)].flat().map((value) => `${option.long}=${value}`)
      : [option.long!];
  });
  return errorModel ? [...given, `--error-model=${resolve(errorModel)}`] : given;
}

async function run(script: string, flags: Flags, command: Command): Promise<void> {
  if (flags.worker) return await serveTasks(interruptSignal());
  if (!flags.slurm && (flags.sbatch || flags.tasks)) {
    throw new InputError(
      `${flags.sbatch ? "--sbatch" : "--tasks"} is for a replay on a cluster: add --slurm.`,
    );
  }
  const { errorModel, ...settings } = runOptionsOf(flags);
  const progress = new Progress();
  const options = {
    out: flags.out,
    force: flags.force,
    reuse: flags.reuse,
    jobs: flags.jobs === undefined ? undefined : readFlag("--jobs", wholeNumber(1, 1024), flags.jobs),
    ...scriptOptionsOf(flags),
    settings: { ...settings, ...errorModel ? { error_model: resolve(errorModel) } : {} },
    signal: interruptSignal(),
  };
  const replaying = flags.slurm
    ? replayOnSlurm(script, {
      ...options,
      ...flags.tasks === undefined ? {} : tasksIn(flags.tasks),
      sbatch: sbatchOptions(flags.sbatch ?? []),
      flags: flagsForJobs(command, errorModel),
      onProgress: (text) => progress.show(text),
      tell: (text) => progress.interrupt(text),
    })
    : (flags.slurmJob ? replayAsJob : replay)(script, {
      ...options,
      shard: flags.shard === undefined ? undefined : shardIn(flags.shard),
      merge: flags.merge === true ? [] : flags.merge,
      onProgress: (done, total) => progress.show(`${done} of ${total} runs done`),
    });
  const result = await replaying.finally(() => {
    progress.clear();
    if (wasInterrupted() && !flags.slurm && !flags.slurmJob) console.error(printable(howToResume(flags)));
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
    .addOption(
      new Option("--slurm", "run it as a job array on a Slurm cluster, and wait for it").conflicts([
        "shard",
        "merge",
      ]),
    )
    .option(
      "--sbatch <OPTION>",
      "pass this on to sbatch, as in --sbatch=--time=30; may be repeated",
      repeated,
    )
    .option("--tasks <N[%K]>", "the array's size (default: up to 100), with at most K running at once")
    .option("--error-model <FILE>", "give every run this table of errors, from tightrope fit")
    .option("--force", "do again the runs that are done")
    .option("--no-reuse", "track the samples anew for runs that differ only in fusion")
    .addOption(new Option(WORKER_FLAG).hideHelp())
    .addOption(new Option(JOB_FLAG).hideHelp());
  addRunFlags(addScriptFlags(command), ["Span", "Scenario"])
    .addHelpText(
      "after",
      examples(
        "tightrope replay experiments/receivers.toml --out out/receivers",
        "tightrope replay sweep.toml --out out/sweep --shard 2/8",
        "tightrope replay sweep.toml --out out/sweep --merge",
        "tightrope replay sweep.toml --out out/sweep --slurm --sbatch=--partition=short",
      ),
    )
    .action(run);
}
