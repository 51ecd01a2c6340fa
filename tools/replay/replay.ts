/** Runs a script, and gathers its runs into a table. */
import { existsSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { checkTable, readToml } from "../../datasets/text/toml.ts";
import { InputError } from "../../proto/errors.ts";
import { checkExpectation, type Verdict, verdictsOn } from "./expectations.ts";
import { readLedger, scoresIn } from "./ledger.ts";
import { narrowed, type Plan, type PlannedRun, planOf } from "./plan.ts";
import { finishRuns, runDir, type Schedule } from "./schedule.ts";
import { type Script, type ScriptSettings, ScriptTable } from "./script.ts";
import { describeRun, prepare, shardOf, sharedFolder } from "./sharing.ts";
import { asCsv, asMarkdown, type Row, rowsOf, runsAsCsv, type ScoredRun } from "./table.ts";

const TABLE_FILES = ["table.csv", "table.md", "runs.csv"];

export interface ReplayOptions extends Pick<Schedule, "out" | "force" | "signal" | "onProgress"> {
  /** How many runs go side by side. By default, one for each core. */
  jobs?: number;
  /** Do only this part of the runs, counted from 1, and write no table. */
  shard?: { index: number; count: number };
  /** Run nothing, and make the table from the shards in `out` and in these folders. */
  merge?: string[];
  /** False tracks the samples anew for every run. */
  reuse?: boolean;
  /** These win over the script's, as for a shorter trial. */
  settings?: ScriptSettings;
  /** The folder that the script's paths start from. By default, the script's own. */
  inputs?: string;
  /** Do only the runs with one of these values on each of these axes. */
  only?: Record<string, unknown[]>;
}

export interface Replay {
  title?: string;
  /** A shard's are of its own runs alone. */
  rows: Row[];
  runs: ScoredRun[];
  /** A shard has none. */
  verdicts: Verdict[];
  /** How many runs were done before. */
  resumed: number;
  /** Every run finished, and every expectation was met. */
  passed: boolean;
}

export function planned(
  given: string | Script,
  { settings, inputs, only = {} }: Pick<ReplayOptions, "settings" | "inputs" | "only">,
): { script: Script; plan: Plan; folder: string } {
  const name = typeof given === "string" ? given : "script";
  const script = typeof given === "string"
    ? readToml(given, ScriptTable)
    : checkTable(given, name, ScriptTable);
  try {
    const plan = planOf(script, settings);
    for (const expectation of script.expect ?? []) checkExpectation(expectation, plan);
    return {
      script,
      plan: narrowed(plan, only),
      folder: inputs ?? (typeof given === "string" ? dirname(given) : "."),
    };
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${name}: ${error.message}`) : error;
  }
}

/** A folder with runs in it is a replay's own, and so are its tables. */
export function checkOut({ out, force }: Pick<ReplayOptions, "out" | "force">): void {
  if (statSync(out, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new InputError(`${out} is a file, and --out needs a folder.`);
  }
  const inTheWay = TABLE_FILES.map((name) => join(out, name)).find((path) => existsSync(path));
  if (inTheWay && !force && !existsSync(runDir(out, ""))) {
    throw new InputError(`${inTheWay} is not from an earlier replay: choose another --out, or give --force.`);
  }
}

/** Undefined when it is finished in none of the folders. */
function findRun({ id, labels, columns }: PlannedRun, plan: Plan, folders: string[]): ScoredRun | undefined {
  for (const dir of folders.map((folder) => runDir(folder, id))) {
    const scores = scoresIn(readLedger(dir), columns);
    if (scores) {
      return {
        labels,
        dir,
        figures: Object.fromEntries(plan.columns.map(({ name }, at) => [name, scores[at]])),
      };
    }
  }
}

/** By the run's id. */
type Failures = Map<string, Error>;

function gathered(wanted: PlannedRun[], plan: Plan, folders: string[], failures: Failures): ScoredRun[] {
  const figures = Object.fromEntries(plan.columns.map(({ name }) => [name, undefined]));
  const runs = wanted.map((run) => {
    const error = failures.get(run.id);
    return error
      ? { labels: run.labels, dir: runDir(folders[0], run.id), figures, error }
      : findRun(run, plan, folders);
  });
  const missing = wanted.filter((_, index) => !runs[index]);
  if (!missing.length) return runs as ScoredRun[];
  throw new InputError(
    `${missing.length} of ${runs.length} runs are not finished in ${folders.join(", ")}, ` +
      `such as ${describeRun(missing[0])}. Run their shards again, or the script without --merge.`,
  );
}

/** Gives the runs that it took on, and how many of them were done before. */
async function perform(
  plan: Plan,
  folder: string,
  options: ReplayOptions,
  failures: Failures,
): Promise<[PlannedRun[], number]> {
  const { shard, jobs = availableParallelism(), reuse = true } = options;
  const all = await prepare(plan.runs, folder, reuse);
  const own = shard ? shardOf(all, shard.index, shard.count) : all;
  const finished = await finishRuns(own, { ...options, jobs, shared: sharedFolder(shard) });
  for (const [id, error] of finished.failures) failures.set(id, error);
  return [own.map(({ planned }) => planned), finished.resumed];
}

/**
 * Takes a script's path, or its contents as an object whose paths are relative to the working folder. It throws
 * an `InputError` for a bad script; a run that fails or an expectation that is not met shows in the result.
 */
export async function replay(given: string | Script, options: ReplayOptions): Promise<Replay> {
  return await replayKnowing(new Map(), given, options);
}

/** A merge takes these runs as failed, and not as missing. Runs that fail here are added to them. */
export async function replayKnowing(
  failures: Failures,
  given: string | Script,
  options: ReplayOptions,
): Promise<Replay> {
  const { out, shard, merge } = options;
  const { script: { title, expect = [] }, plan, folder } = planned(given, options);
  checkOut(options);
  const [own, resumed] = merge ? [plan.runs, 0] : await perform(plan, folder, options, failures);
  const runs = gathered(own, plan, [...merge ?? [], out], failures);
  const rows = rowsOf(runs, plan.rowAxes, plan.columns);
  const verdicts = shard ? [] : expect.flatMap((expectation) => verdictsOn(expectation, plan, runs));
  if (!shard) {
    mkdirSync(runDir(out, ""), { recursive: true });
    const texts = [asCsv(rows), asMarkdown(rows, title), runsAsCsv(runs)];
    TABLE_FILES.forEach((name, index) => writeFileSync(join(out, name), texts[index]));
  }
  const passed = runs.every(({ error }) => !error) && verdicts.every(({ met }) => met);
  return { title, rows, runs, verdicts, resumed, passed };
}
