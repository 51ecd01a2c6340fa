/** Slurm's commands, and the text that they are given. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { text } from "node:stream/consumers";
import { PASSWORD_VARIABLE } from "../../datasets/streams/address.ts";
import { InputError } from "../../proto/errors.ts";

/** Each would make another job than the array and its merge. */
const NOT_PASSED = /^(-[aDW]|--(array|chdir|wait|wrap|test-only)(=|$))/;
/** These would hide jobs from `squeue`. Slurm keeps a job's environment on disk, so a password stays out of it. */
const NOT_INHERITED = RegExp(`^(SQUEUE_|SBATCH_WAIT$|${PASSWORD_VARIABLE}$)`);

export interface Job {
  id: string;
  /** Where several share a login. */
  cluster?: string;
}

/** A job, or one task of an array. */
export interface Queued {
  jobId: string;
  isRunning: boolean;
  /** Why it waits. */
  reason: string;
}

/** One word for a shell, whatever it holds. `sbatch` refuses a script with a DOS line ending, so that is parted. */
export function shellWord(word: string): string {
  if (/^[\w./=:,-]+$/.test(word)) return word;
  return `'${word.replaceAll("'", "'\\''").replaceAll("\r", "\r''")}'`;
}

/** Each wish is an option, or several as on a command line. A bare word would be taken for the script to run. */
export function sbatchOptions(wishes: string[]): string[] {
  return wishes.flatMap((wish) => wish.trim().split(/\s+(?=-)/)).flatMap((option) => {
    if (!/^--?\w/.test(option)) {
      throw new InputError(`--sbatch: expected options of sbatch, such as --time=30, found "${option}".`);
    }
    if (NOT_PASSED.test(option)) {
      throw new InputError(
        `--sbatch ${option}: the replay lays out its own jobs. --tasks sets the array's size.`,
      );
    }
    const [, name, value] = /^(--?[\w-]+)\s+(.*)$/s.exec(option) ?? [];
    return !name ? [option] : [name + (name.startsWith("--") ? "=" : "") + value];
  });
}

/** Where a folder's name has a backslash, Slurm fills in no job's number, so the jobs share a log. */
export function logPath(folder: string, name: string): string {
  return `${folder}/${folder.includes("\\") ? "jobs.log" : name}`;
}

/** Slurm would take a % in the folder's name for a pattern too. */
export function logOptions(folder: string, pattern: string): string[] {
  const escaped = folder.replace(folder.includes("\\") ? /\\/g : /%/g, "$&$&");
  return [`--output=${logPath(escaped, pattern)}`, "--open-mode=append"];
}

/** 1, 2, 3 and 7 give "1-3,7". */
export function asRanges(numbers: number[]): string {
  const firsts = numbers.filter((number, at) => numbers[at - 1] !== number - 1);
  const lasts = numbers.filter((number, at) => numbers[at + 1] !== number + 1);
  return firsts.map((first, at) => first === lasts[at] ? first : `${first}-${lasts[at]}`).join();
}

/** In a process group of its own, so that Ctrl-C cannot leave a job submitted and its number unknown. */
async function answerOf(program: string, args: string[], cwd?: string): Promise<string> {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name)));
  const child = spawn(program, args, { cwd, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  await once(child, "spawn").catch(({ code, message }) => {
    throw new InputError(
      `--slurm needs Slurm's ${program}: ${code === "ENOENT" ? "it is not on the PATH" : message}.`,
    );
  });
  const [[status], answer, complaint] = await Promise.all([
    once(child, "close"),
    text(child.stdout),
    text(child.stderr),
  ]);
  if (status === 0) return answer;
  const cause = complaint.replace(/^\w+: (error: )?/gm, "").trim().split("\n").join("; ");
  throw new InputError(`${program} failed: ${cause || `its status was ${status}`}`);
}

/** The job runs in `folder`, where its script is. */
export async function submit(folder: string, script: string, options: string[]): Promise<Job> {
  const answer = await answerOf("sbatch", ["--parsable", ...options, script], folder);
  const [, id, cluster] = /^(\d+)(?:;(\S+))?\s*$/m.exec(answer) ?? [];
  if (!id) throw new InputError(`sbatch gave no job's number, but "${answer.trim().slice(0, 200)}".`);
  return { id, cluster };
}

function clusterOption([{ cluster }]: Job[]): string[] {
  return cluster ? [`--clusters=${cluster}`] : [];
}

/** What of these jobs still waits or runs. */
export async function queuedOf(jobs: Job[]): Promise<Queued[]> {
  const ids = jobs.map(({ id }) => id).join();
  const options = [
    "--noheader",
    "--all",
    "--array",
    "--format=%F %T %r",
    `--user=${process.getuid!()}`,
    `--jobs=${ids}`,
  ];
  const answer = await answerOf("squeue", [...clusterOption(jobs), ...options]).catch((error) => {
    // Slurm forgets a job some minutes after its end.
    if (/Invalid job id/.test(error.message)) return "";
    throw error;
  });
  return [...answer.matchAll(/^(\d+) (\w+) (.*)$/gm)]
    .map(([, jobId, state, reason]) => ({ jobId, isRunning: state !== "PENDING", reason }));
}

/** The last first, or it would start when the one that it waits for is gone. */
export function cancelCommand(jobs: Job[]): string[] {
  return ["scancel", ...clusterOption(jobs), ...jobs.map(({ id }) => id).reverse()];
}

export async function cancel(jobs: Job[]): Promise<void> {
  const [program, ...args] = cancelCommand(jobs);
  await answerOf(program, args);
}
