/** Scores a finished run. */
import { openResults, type Results } from "../../datasets/archive/results.ts";
import type { Recording } from "../../datasets/recording.ts";
import type { Simulation } from "../simulator/simulate.ts";
import { METRICS } from "./metrics.ts";
import type { Column } from "./script.ts";
import { type SignalErrors, signalErrorsOf } from "./signal_errors.ts";
import { type EpochOutline, type FinishedRun, Stretch } from "./stretch.ts";

/** Channels and measurements are most of a run, and holding those of a long one would take gigabytes. */
function outlinesOf({ epochs }: Results): EpochOutline[] {
  return Array.from(epochs(), ({ inputS, solution, events, channelsHolding }) => (
    { inputS, solution: solution && { ...solution, calibration: [] }, events, channelsHolding }
  ));
}

/** A figure for each column, undefined where the run does not give it. */
export function score(
  columns: Column[],
  recording: Recording & Partial<Simulation>,
  resultsPath: string,
  trackingPath?: string,
): (number | undefined)[] {
  const results = openResults(resultsPath);
  const tracked = trackingPath ? openResults(trackingPath) : results;
  const epochs = outlinesOf(results);
  let signalErrors: SignalErrors | undefined;
  const run: FinishedRun = {
    epochs,
    tracking: trackingPath ? outlinesOf(tracked) : epochs,
    smoothed: [...results.smoothed?.() ?? []],
    reference: [...results.reference?.() ?? []],
    signalErrors: () => signalErrors ??= signalErrorsOf(tracked.epochs(), [...recording.truth?.() ?? []]),
  };
  return columns.map((column) => METRICS[column.metric](new Stretch(run, column)))
    .map((value) => Number.isFinite(value) ? value : undefined);
}
