/** What stands between a source and the kernel. */
import type { Source } from "../../kernel/receiver.ts";
import type { EpochResult } from "../../proto/messages.ts";
import type { RecordOptions } from "./record.ts";
import type { RunSummary } from "./tally.ts";

/** Takes the source as the stages before it leave it. It may watch what passes, change it or add to it. */
export type Stage = (source: Source) => StagedSource | Promise<StagedSource>;

export interface StagedSource {
  /** To run in place of the one that was given. */
  source: Source;
  /** Sees each result before the sinks do. It may add events to it, or throw to end the run. */
  review?(result: EpochResult): void | Promise<void>;
  /** After the last epoch of a run that has not failed. What it gives goes into the summary. */
  conclude?(): Promise<Partial<RunSummary>>;
  /** Called once, however the run ends. */
  close?(): void | Promise<void>;
}

/** The stage that records a run, if there is a path. HDF5 is slow to load, so only such a run loads it. */
export function recordingTo(path: string | undefined, options: RecordOptions): Stage[] {
  if (path === undefined) return [];
  return [async (source) => (await import("./record.ts")).recordSource(path, source, options)];
}
