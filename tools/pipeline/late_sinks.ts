import { setImmediate } from "node:timers/promises";
import type { EpochResult, Solution } from "../../proto/messages.ts";
import type { RunSink } from "./run.ts";

/**
 * Opens slow sinks while the other processes work on the second epoch, so that the first does not wait for them.
 * They miss no result. A run with no result never opens them.
 */
export function afterFirstEpoch(open: () => Promise<RunSink[]>): RunSink {
  let sinks: RunSink[] = [];
  let opening: Promise<void> | undefined;

  async function give(result: EpochResult): Promise<void> {
    for (const sink of sinks) await sink.result(result);
  }

  async function openWith(first: EpochResult): Promise<void> {
    await setImmediate();
    sinks = await open();
    await give(first);
  }

  return {
    result(result: EpochResult): void | Promise<void> {
      if (opening) return opening.then(() => give(result));
      opening = openWith(result);
      // The next call tells of a failure.
      opening.catch(() => {});
    },
    async smoothed(solution: Solution): Promise<void> {
      await opening;
      for (const sink of sinks) await sink.smoothed?.(solution);
    },
    async close(): Promise<void> {
      await using closing = new AsyncDisposableStack();
      closing.defer(async () => {
        for (const sink of sinks) await sink.close?.();
      });
      await opening;
    },
  };
}
