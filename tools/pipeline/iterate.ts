/** A run as something to loop over. */
import type { EpochResult } from "../../proto/messages.ts";
import type { RunSink } from "./run.ts";

/**
 * Gives the results of the run that `start` begins. The receiver waits while the caller has a result, and leaving
 * the loop early ends the run and its processes.
 */
export async function* resultsOf(
  start: (sink: RunSink, stop: AbortSignal) => Promise<unknown>,
): AsyncGenerator<EpochResult, void> {
  const stop = new AbortController();
  let offered = Promise.withResolvers<{ result: EpochResult; taken(): void } | undefined>();
  const sink: RunSink = { result: (result) => new Promise((taken) => offered.resolve({ result, taken })) };
  let failure: { error: unknown } | undefined;
  let running = true;
  const ended = start(sink, stop.signal).catch((error) => failure = { error }).finally(() => {
    running = false;
    offered.resolve(undefined);
  });
  try {
    while (running) {
      const next = await offered.promise;
      if (!next) break;
      yield next.result;
      offered = Promise.withResolvers();
      next.taken();
    }
    if (failure) throw failure.error;
  } finally {
    stop.abort();
    await ended;
  }
}
