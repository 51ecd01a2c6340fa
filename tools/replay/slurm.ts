/** A replay on a cluster: its shards as a job array, a merge that waits for them, and again for what was killed. */
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { readText } from "../../datasets/text/lines.ts";
import { InputError } from "../../proto/errors.ts";
import { JobFolder, MERGE_SCRIPT, type Submission, TASK_SCRIPT } from "./job_folder.ts";
import { forget, ledgerOf, scoresIn } from "./ledger.ts";
import { checkOut, planned, type Replay, replayKnowing, type ReplayOptions } from "./replay.ts";
import {
  asRanges,
  cancel,
  cancelCommand,
  type Job,
  logOptions,
  logPath,
  type Queued,
  queuedOf,
  submit,
} from "./sbatch.ts";
import { runDir } from "./schedule.ts";
import { prepare, type PreparedRun, shardOf, sharedFolder } from "./sharing.ts";

/** Well under the limits that sites put on an array, and on one user's jobs. */
const USUAL_TASKS = 100;
/** A task is given up when it has finished no run in this many submissions on end. */
const MOST_FRUITLESS = 3;
/** The controller serves a whole cluster, so it is asked less often as the wait grows. */
const LOOK = { firstMs: 500, growth: 1.1, mostMs: 15_000 };
const MOST_FAILED_LOOKS = 20;
const USUAL_REASONS = ["None", "Priority", "Resources", "Dependency", "JobArrayTaskLimit"];

export interface SlurmOptions extends Omit<ReplayOptions, "shard" | "merge" | "onProgress"> {
  /** These options as flags, for the jobs' command line. */
  flags: string[];
  sbatch: string[];
  tasks?: number;
  /** The most tasks that run at once. */
  throttle?: number;
  onProgress(text: string): void;
  tell(text: string): void;
}

interface Task {
  index: number;
  /** Its runs that are not done. */
  left: PreparedRun[];
  fruitless: number;
}

function tasksInWords(tasks: Task[]): string {
  return `${tasks.length > 1 ? "tasks" : "task"} ${asRanges(tasks.map(({ index }) => index))}`;
}

class Campaign {
  readonly #folder: JobFolder;
  readonly #options: SlurmOptions;
  readonly #runs: PreparedRun[];
  readonly #tasks: Task[];
  readonly #toldReasons = new Set(USUAL_REASONS);
  #queued: Queued[] = [];

  constructor(folder: JobFolder, runs: PreparedRun[], taskCount: number, options: SlurmOptions) {
    this.#folder = folder;
    this.#options = options;
    this.#runs = runs;
    this.#tasks = Array.from(
      { length: taskCount },
      (_, at) => ({ index: at + 1, left: shardOf(runs, at + 1, taskCount), fruitless: 0 }),
    );
  }

  /** Gives how many runs were done before. */
  async finish(submission: Submission): Promise<number> {
    const { jobs } = this.#folder;
    this.#queued = jobs.length ? await queuedOf(jobs) : [];
    const rejoins = this.#queued.length > 0;
    if (!rejoins) this.#layOut(submission);
    else if (this.#options.force || !this.#folder.holds(submission)) {
      throw new InputError(
        `${this.#options.out} is in use by the jobs of an earlier replay. Wait for them, or end them: ${
          cancelCommand(jobs).join(" ")
        }`,
      );
    } else this.#options.tell(`Job ${jobs[0].id} of this replay is still queued, and is waited for.`);
    const resumed = this.#countDone();
    try {
      if (rejoins) await this.#awaitRound(this.#due());
      for (let due; (due = this.#due()).length;) {
        await this.#submit(due);
        await this.#awaitRound(due);
      }
    } catch (error) {
      if (this.#folder.jobs.length) this.#options.tell(this.#whatIsLeft());
      throw error;
    }
    return resumed;
  }

  /** The merge takes any run that has its scores, so those that are out of date are forgotten first. */
  #layOut(submission: Submission): void {
    const { out, force } = this.#options;
    this.#folder.layOut(submission);
    mkdirSync(runDir(out, ""), { recursive: true });
    for (const run of this.#runs) {
      if (force || !ledgerOf(runDir(out, run.id), run)) forget(runDir(out, run.id));
    }
    for (const { index } of force ? this.#tasks : []) {
      rmSync(join(out, sharedFolder({ index, count: this.#tasks.length })), { recursive: true, force: true });
    }
  }

  #countDone(): number {
    const isDone = (run: PreparedRun): boolean =>
      Boolean(scoresIn(ledgerOf(runDir(this.#options.out, run.id), run), run.planned.columns));
    for (const task of this.#tasks) task.left = task.left.filter((run) => !isDone(run));
    return this.#tasks.reduce((done, { left }) => done - left.length, this.#runs.length);
  }

  /** Bad input would fail again. Any other failure may be the node's, as when a worker is killed for its memory. */
  #due(): Task[] {
    const failures = this.#folder.failures();
    return this.#tasks.filter(({ left, fruitless }) =>
      fruitless < MOST_FRUITLESS && left.some(({ id }) => !(failures.get(id) instanceof InputError))
    );
  }

  async #submit(tasks: Task[]): Promise<void> {
    const { sbatch, throttle, jobs, signal, tell } = this.#options;
    const folder = this.#folder;
    const indices = tasks.map(({ index }) => index);
    signal?.throwIfAborted();
    folder.forgetOutcomes(indices);
    const array = await submit(folder.path, TASK_SCRIPT, [
      ...[
        "--job-name=tightrope",
        ...logOptions(folder.path, "task-%a-of-job-%A.log"),
        ...jobs ? [`--cpus-per-task=${jobs}`] : [],
      ],
      ...sbatch,
      `--array=${asRanges(indices)}${throttle ? `%${throttle}` : ""}`,
    ]);
    folder.jobs = [array];
    // However the tasks end: a run that fails has its place in the tables.
    const options = [
      "--job-name=tightrope-merge",
      ...logOptions(folder.path, "merge-%j.log"),
      ...sbatch,
      `--dependency=afterany:${array.id}`,
    ];
    const merge = await submit(folder.path, MERGE_SCRIPT, options).catch(async (error) => {
      await cancel([array]);
      folder.jobs = [];
      throw error;
    });
    folder.jobs = [array, merge];
    this.#queued = [...tasks.map(() => array), merge].map(({ id }) => ({
      jobId: id,
      isRunning: false,
      reason: "None",
    }));
    tell(
      `Submitted ${
        tasksInWords(tasks)
      } of ${this.#tasks.length} as job ${array.id}, and the merge as job ${merge.id}.`,
    );
  }

  async #awaitRound(tasks: Task[]): Promise<void> {
    const { jobs } = this.#folder;
    const before = tasks.map(({ left }) => left.length);
    await this.#watch(jobs);
    this.#folder.jobs = [];
    for (const [at, task] of tasks.entries()) {
      task.fruitless = task.left.length < before[at] ? 0 : task.fruitless + 1;
    }
    const due = this.#due();
    if (due.length && !this.#folder.hasMergeBegun) {
      throw new Error(
        `job ${
          jobs[0].id
        } is gone with runs left to do, and its merge never ran. If it was cancelled, the same command ` +
          `resumes. If not, do the nodes see ${this.#folder.path}?`,
      );
    }
    if (due.length) this.#options.tell(`Job ${jobs[0].id} left ${tasksInWords(due)} unfinished.`);
    this.#giveUp(tasks.filter(({ fruitless }) => fruitless === MOST_FRUITLESS), jobs[0]);
  }

  /** Their runs fail as they would here, and stop no others. */
  #giveUp(tasks: Task[], array: Job): void {
    const failures = this.#folder.failures();
    for (const { index, left } of tasks) {
      const log = logPath(this.#folder.path, `task-${index}-of-job-${array.id}.log`);
      const last = existsSync(log)
        ? ` ${log} ends: ${readFileSync(log, "utf8").trim().split("\n").at(-1)}`
        : "";
      const killed = new Error(
        `task ${index} was stopped ${MOST_FRUITLESS} times before it finished a run.${last}`,
      );
      this.#folder.noteOutcome(index, new Map(left.map(({ id }) => [id, failures.get(id) ?? killed])));
    }
  }

  async #watch(jobs: Job[]): Promise<void> {
    const { signal, onProgress, tell } = this.#options;
    let failedLooks = 0;
    for (let waitMs = LOOK.firstMs;; waitMs = Math.min(LOOK.growth * waitMs, LOOK.mostMs)) {
      onProgress(`${this.#countDone()} of ${this.#runs.length} runs done; ${this.#queueInWords(jobs)}`);
      if (!this.#queued.length) return;
      await sleep(waitMs, undefined, { signal });
      try {
        this.#queued = await queuedOf(jobs);
        failedLooks = 0;
      } catch (error) {
        if (++failedLooks === MOST_FAILED_LOOKS) throw error;
      }
      for (const { jobId, isRunning, reason } of this.#queued) {
        if (isRunning || this.#toldReasons.has(reason)) continue;
        this.#toldReasons.add(reason);
        tell(`Job ${jobId} waits, and Slurm's reason is ${reason}.`);
      }
    }
  }

  #queueInWords([array]: Job[]): string {
    const tasks = this.#queued.filter(({ jobId }) => jobId === array.id);
    const running = tasks.filter(({ isRunning }) => isRunning).length;
    return tasks.length
      ? `tasks: ${running} running, ${tasks.length - running} waiting`
      : "only the merge is left";
  }

  #whatIsLeft(): string {
    const { jobs } = this.#folder;
    return [
      `Still queued: job ${jobs.map(({ id }) => id).join(" and its merge, job ")} (${
        this.#queueInWords(jobs)
      }).`,
      `They go on, and write to ${this.#options.out}. To watch them again, and resubmit any that is killed, give the same ` +
      `command${this.#options.force ? " without --force" : ""}.`,
      `To cancel them: ${cancelCommand(jobs).join(" ")}`,
    ].join("\n");
  }
}

/** Waits for the jobs, and gives what a replay on this machine would. If it is interrupted, they go on. */
export async function replayOnSlurm(path: string, options: SlurmOptions): Promise<Replay> {
  const { plan, folder: inputs } = planned(path, options);
  checkOut(options);
  const runs = await prepare(plan.runs, inputs, options.reuse ?? true);
  // Runs that reuse one tracking take little longer than one.
  const pieces = new Set(runs.map(({ id, tracking }) => tracking?.id ?? id)).size;
  const tasks = Math.min(options.tasks ?? Math.min(pieces, USUAL_TASKS), runs.length);
  const folder = new JobFolder(options.out);
  const flags = [`--inputs=${resolve(inputs)}`, ...options.flags];
  const resumed = await new Campaign(folder, runs, tasks, options).finish({
    script: readText(path),
    flags,
    tasks,
    jobs: options.jobs,
  });
  const { onProgress: _, ...local } = options;
  return { ...await replayKnowing(folder.failures(), path, { ...local, merge: [] }), resumed };
}

/** What a task of the array does, or the merge. */
export async function replayAsJob(path: string, options: ReplayOptions): Promise<Replay> {
  const folder = new JobFolder(options.out);
  const failures = options.merge ? folder.failures() : new Map<string, Error>();
  const result = await replayKnowing(failures, path, options);
  if (options.shard) folder.noteOutcome(options.shard.index, failures);
  return result;
}
