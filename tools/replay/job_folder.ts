/** `DIR/slurm`: the job scripts, their logs, and the notes by which jobs and the replay that watches them talk. */
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { InputError } from "../../proto/errors.ts";
import { selfCommand } from "../pipeline/self_command.ts";
import { writeWhole } from "./ledger.ts";
import { type Job, shellWord } from "./sbatch.ts";

/** Tells `replay` that it is one of the jobs. */
export const JOB_FLAG = "--slurm-job";
export const TASK_SCRIPT = "task.sh";
export const MERGE_SCRIPT = "merge.sh";
const REPLAY_SCRIPT = "script.toml";
const JOBS_FILE = "jobs.json";
const MERGE_MARK = "merge.began";
const OUTCOME = /^task-(\d+)\.json$/;

export interface Submission {
  /** The text of the replay's script. The jobs read a copy, so that the user may go on editing. */
  script: string;
  /** Flags that hold from any folder. */
  flags: string[];
  tasks: number;
  /** In each task. By default, one for each core that Slurm gives it. */
  jobs?: number;
}

interface Failure {
  id: string;
  message: string;
  badInput: boolean;
}

export class JobFolder {
  readonly path: string;
  readonly #out: string;

  constructor(out: string) {
    this.#out = resolve(out);
    this.path = join(this.#out, "slurm");
  }

  /** The array and its merge, from their submission until they are seen to have ended. */
  get jobs(): Job[] {
    return JSON.parse(this.#read(JOBS_FILE) ?? "[]");
  }

  set jobs(jobs: Job[]) {
    this.#write(JOBS_FILE, JSON.stringify(jobs));
  }

  get hasMergeBegun(): boolean {
    return existsSync(join(this.path, MERGE_MARK));
  }

  holds(submission: Submission): boolean {
    return this.#filesOf(submission).every(([name, text]) => this.#read(name) === text);
  }

  layOut(submission: Submission): void {
    const files = this.#filesOf(submission);
    const inTheWay = files.find(([name]) => this.#read(name) !== undefined);
    if (inTheWay && this.#read(JOBS_FILE) === undefined) {
      throw new InputError(
        `${join(this.path, inTheWay[0])} is not from an earlier replay: choose another --out.`,
      );
    }
    mkdirSync(this.path, { recursive: true });
    this.jobs = [];
    for (const [name, text] of files) this.#write(name, text);
    this.forgetOutcomes(this.#endedTasks());
  }

  forgetOutcomes(tasks: number[]): void {
    for (const name of [MERGE_MARK, ...tasks.map((task) => `task-${task}.json`)]) {
      rmSync(join(this.path, name), { force: true });
    }
  }

  /** A task that is killed leaves none. */
  noteOutcome(task: number, failures: Map<string, Error>): void {
    const listed = [...failures].map(([id, error]) => ({
      id,
      message: error.message,
      badInput: error instanceof InputError,
    }));
    this.#write(`task-${task}.json`, JSON.stringify(listed));
  }

  /** By the run's id. */
  failures(): Map<string, Error> {
    const listed: Failure[] = this.#endedTasks().flatMap((task) =>
      JSON.parse(this.#read(`task-${task}.json`) ?? "[]")
    );
    return new Map(
      listed.map(({ id, message, badInput }) => [id, new (badInput ? InputError : Error)(message)]),
    );
  }

  #endedTasks(): number[] {
    return readdirSync(this.path).flatMap((name) => OUTCOME.exec(name)?.[1] ?? []).map(Number);
  }

  /** `sbatch` looks for its directives only up to the first command, so no path can be taken for one. */
  #filesOf({ script, flags, tasks, jobs }: Submission): [string, string][] {
    const own = ["replay", join(this.path, REPLAY_SCRIPT), `--out=${this.#out}`, JOB_FLAG, ...flags];
    const command = `exec ${selfCommand(own).map(shellWord).join(" ")}`;
    const part = `--shard "$SLURM_ARRAY_TASK_ID/${tasks}" --jobs ${jobs ?? '"${SLURM_CPUS_PER_TASK:-1}"'}`;
    return [
      [REPLAY_SCRIPT, script],
      [TASK_SCRIPT, `#!/bin/sh\n${command} ${part}\n`],
      [MERGE_SCRIPT, `#!/bin/sh\n: >${shellWord(join(this.path, MERGE_MARK))}\n${command} --merge\n`],
    ];
  }

  #read(name: string): string | undefined {
    const path = join(this.path, name);
    return existsSync(path) ? readFileSync(path, "utf8") : undefined;
  }

  #write(name: string, text: string): void {
    writeWhole(join(this.path, name), text);
  }
}
