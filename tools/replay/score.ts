/** Scores a finished run. */
import { openResults } from "../../datasets/archive/results.ts";
import type { Recording } from "../../datasets/recording.ts";
import type { Simulation } from "../simulator/simulate.ts";
import { METRICS } from "./metrics.ts";
import type { Column } from "./script.ts";
import { type SignalErrors, signalErrorsOf } from "./signal_errors.ts";
import { type FinishedRun, Stretch } from "./stretch.ts";

/** A figure for each column, undefined where the run does not give it. */
export function score(
  columns: Column[],
  recording: Recording & Partial<Simulation>,
  resultsPath: string,
  trackingPath?: string,
): (number | undefined)[] {
  const results = openResults(resultsPath);
  const epochs = [...results.epochs()];
  const tracking = trackingPath ? [...openResults(trackingPath).epochs()] : epochs;
  let signalErrors: SignalErrors | undefined;
  const run: FinishedRun = {
    epochs,
    tracking,
    smoothed: [...results.smoothed?.() ?? []],
    reference: [...results.reference?.() ?? []],
    signalErrors: () => signalErrors ??= signalErrorsOf(tracking, [...recording.truth?.() ?? []]),
  };
  return columns.map((column) => METRICS[column.metric](new Stretch(run, column)))
    .map((value) => Number.isFinite(value) ? value : undefined);
}
