/** Does the runs that are not yet done, side by side, and what they share only once. */
import { existsSync, mkdirSync, rmSync, statfsSync } from "node:fs";
import { join } from "node:path";
import { pooledMap } from "@std/async/pool";
import { forget, type Ledger, ledgerOf, scoresIn, writeLedger } from "./ledger.ts";
import { fingerprint } from "./plan.ts";
import type { PreparedRun, Work } from "./sharing.ts";
import { Workers } from "./workers.ts";

/** A shared signal may take no more of the disk's free room than this; without it, each run makes its own. */
const MOST_OF_DISK = 0.5;

export interface Schedule {
  out: string;
  /** The name of this shard's folder in `out` for what its runs share. */
  shared: string;
  jobs: number;
  /** Do again what is already done. */
  force?: boolean;
  signal?: AbortSignal;
  onProgress?(done: number, total: number): void;
}

export function runDir(out: string, id: string): string {
  return join(out, "runs", id);
}

class Scheduler {
  readonly failures = new Map<string, Error>();
  readonly #schedule: Schedule;
  readonly #workers: Workers;
  readonly #tracked = new Map<string, Promise<void>>();
  #reservedBytes = 0;

  constructor(schedule: Schedule, workers: Workers) {
    this.#schedule = schedule;
    this.#workers = workers;
  }

  /** Runs that share a simulated signal, or a run that shares none. */
  async finishGroup(runs: PreparedRun[], onDone: () => void): Promise<void> {
    const { signal, spec } = runs[0];
    const signalPath = signal && this.#sharedPath(`${signal.id}.h5`);
    const readers = new Set(runs.map((run) => this.#readerOfSamples(run)).filter(Boolean));
    const shared = signal && readers.size > 1 && await this.#synthesise(spec, signalPath!, signal.bytes);
    await Promise.all(runs.map(async (run) => {
      await this.#finish(run, shared ? signalPath : undefined).catch((error) =>
        this.failures.set(run.id, error)
      );
      if (!this.#schedule.signal?.aborted) onDone();
    }));
    if (signalPath) {
      for (const path of [signalPath, `${signalPath}.partial`]) {
        rmSync(path, { force: true });
      }
    }
  }

  isScored(run: PreparedRun): boolean {
    return Boolean(scoresIn(this.#ledgerOf(run), run.planned.columns));
  }

  #sharedPath(name: string): string {
    return join(this.#schedule.out, this.#schedule.shared, name);
  }

  #ledgerIn(dir: string, work: Work): Ledger | undefined {
    return this.#schedule.force ? undefined : ledgerOf(dir, work);
  }

  #ledgerOf(run: PreparedRun): Ledger | undefined {
    return this.#ledgerIn(runDir(this.#schedule.out, run.id), run);
  }

  /** The id of the work that still has to go through this run's samples, if any has. */
  #readerOfSamples(run: PreparedRun): string | undefined {
    const { tracking } = run;
    if (tracking) return this.#ledgerIn(this.#sharedPath(tracking.id), tracking) ? undefined : tracking.id;
    return this.#ledgerOf(run) ? undefined : run.id;
  }

  /** False when it could not be kept. Any fault of the scenario's own then shows in each run. */
  async #synthesise(spec: Work["spec"], signalPath: string, bytes: number): Promise<boolean> {
    if (existsSync(signalPath) && !this.#schedule.force) return true;
    const { bavail, bsize } = statfsSync(this.#schedule.out);
    if (this.#reservedBytes + bytes > MOST_OF_DISK * bavail * bsize) return false;
    this.#reservedBytes += bytes;
    const kept = await this.#workers.perform({ kind: "synthesise", spec, signalPath }).catch(() => undefined);
    this.#reservedBytes -= bytes;
    return Boolean(kept);
  }

  async #track(work: Work, dir: string, signalPath?: string): Promise<void> {
    if (this.#ledgerIn(dir, work)) return;
    forget(dir);
    await this.#workers.perform({ kind: "run", spec: work.spec, dir, signalPath });
    writeLedger(dir, { stamp: work.stamp, scores: {} });
  }

  async #finish(run: PreparedRun, signalPath?: string): Promise<void> {
    const { spec, stamp, tracking, planned: { columns } } = run;
    const dir = runDir(this.#schedule.out, run.id);
    const trackingDir = tracking && this.#sharedPath(tracking.id);
    let ledger = this.#ledgerOf(run);
    if (!ledger) forget(dir);
    if (tracking) {
      if (!this.#tracked.has(tracking.id)) {
        this.#tracked.set(tracking.id, this.#track(tracking, trackingDir!, signalPath));
      }
      await this.#tracked.get(tracking.id);
    }
    if (!ledger) {
      await this.#workers.perform({ kind: "run", spec, dir, signalPath, trackingDir });
      writeLedger(dir, ledger = { stamp, trackingId: tracking?.id, scores: {} });
    }
    const values = await this.#workers.perform({ kind: "score", spec, dir, trackingDir, columns }, true);
    for (const [index, column] of columns.entries()) {
      ledger.scores[fingerprint(column)] = values[index] ?? null;
    }
    writeLedger(dir, ledger);
  }
}

/** Gives how many runs were done already, and the error of each that failed. One failure stops no other run. */
export async function finishRuns(
  runs: PreparedRun[],
  schedule: Schedule,
): Promise<{ resumed: number; failures: Map<string, Error> }> {
  const { out, jobs, signal, onProgress } = schedule;
  mkdirSync(out, { recursive: true });
  const workers = new Workers(jobs, signal);
  const scheduler = new Scheduler(schedule, workers);
  const pending = runs.filter((run) => !scheduler.isScored(run));
  const resumed = runs.length - pending.length;
  let done = resumed;
  onProgress?.(done, runs.length);
  // No more groups are open than there are jobs, so no more signals than that lie on the disk.
  const groups = Map.groupBy(pending, (run) => run.signal?.id ?? run.tracking?.id ?? run.id).values();
  try {
    await Array.fromAsync(pooledMap(jobs, groups, async (group) => {
      if (!signal?.aborted) await scheduler.finishGroup(group, () => onProgress?.(++done, runs.length));
    }));
  } catch (error) {
    throw error instanceof AggregateError ? error.errors[0] : error;
  } finally {
    await workers.stop();
  }
  signal?.throwIfAborted();
  return { resumed, failures: scheduler.failures };
}
