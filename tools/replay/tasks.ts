/** The pieces of work that a replay hands to its workers. */
import { renameSync } from "node:fs";
import { join } from "node:path";
import { mergedNavigation } from "../../gnss/message.ts";
import { openArchive } from "../../datasets/archive/reader.ts";
import { openResults } from "../../datasets/archive/results.ts";
import { writeArchive } from "../../datasets/archive/writer.ts";
import type { Recording } from "../../datasets/recording.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { Navigation, ObservationEpoch } from "../../proto/messages.ts";
import { watchForSignal } from "../analysis/no_signal_watchdog.ts";
import { runToDirectory } from "../pipeline/directory.ts";
import { RESULTS_FILE } from "../pipeline/folder.ts";
import { openInput } from "../pipeline/input.ts";
import { modulesOf } from "../pipeline/modules.ts";
import { chooseSettings } from "../pipeline/settings.ts";
import { withEvents } from "./events.ts";
import type { RunSpec } from "./plan.ts";
import { score } from "./score.ts";
import type { Column } from "./script.ts";

/** Seconds counted from the first measurement are rounded, and an outage must keep the epochs at its ends. */
const ROUNDING_S = 1e-6;

export type Task =
  & { spec: RunSpec }
  & (
    | { kind: "synthesise"; signalPath: string }
    | { kind: "run"; dir: string; signalPath?: string; trackingDir?: string }
    | { kind: "score"; dir: string; trackingDir?: string; columns: Column[] }
  );

interface Feed {
  recording: Recording;
  settings: FullSettings;
  /** How far into the whole input it begins. */
  from?: number;
}

/** A tracking run's measurements in place of the samples, each ephemeris arriving in the epoch that decoded it. */
function reusing(trackingDir: string, recording: Recording, { options }: RunSpec): Feed {
  const { epochs } = openResults(join(trackingDir, RESULTS_FILE));
  let measured = 0;
  const navigation = new Map<number, Navigation>();
  function learn(piece: Navigation | undefined): void {
    const known = navigation.get(measured);
    if (piece) navigation.set(measured, known ? mergedNavigation([known, piece])! : piece);
  }
  learn(recording.navigation);
  let from: number | undefined;
  for (const epoch of epochs()) {
    learn(epoch.navigation);
    if (!epoch.observations) continue;
    from ??= epoch.inputS;
    measured++;
  }
  const outage = options.outage?.map((span) => ({
    ...span,
    fromS: span.fromS - ROUNDING_S,
    toS: span.toS + ROUNDING_S,
  }));
  const settings = { ...chooseSettings(recording, { ...options, from, outage }), samples: undefined };
  const observations = (): Iterable<ObservationEpoch> =>
    Iterator.from(epochs()).flatMap((epoch) => epoch.observations ? [epoch.observations] : []);
  const parts = { samples: undefined, fixes: undefined, bits: undefined, observations };
  return { recording: { ...recording, ...parts, settings, live: { navigation } }, settings, from };
}

async function run(task: Task & { kind: "run" }, opened: Recording, signal: AbortSignal): Promise<void> {
  const { spec, dir, signalPath, trackingDir } = task;
  const { options, events } = spec;
  const samples = signalPath ? openArchive(signalPath).samples : opened.samples;
  const spoiled = withEvents({ ...opened, samples }, events, options.from ?? 0, options.seed ?? 0);
  const reused = trackingDir ? reusing(trackingDir, spoiled, spec) : undefined;
  // Tracking that never found the time leaves nothing to reuse.
  const { recording, settings, from } = reused?.from === undefined
    ? { recording: spoiled, settings: chooseSettings(spoiled, options), from: options.from }
    : reused;
  const stages = watchForSignal(recording, settings);
  await runToDirectory(recording, settings, dir, {
    stages,
    modules: modulesOf(options),
    from,
    processes: options.processes,
    force: true,
    signal,
  });
}

/** Only a scoring task gives anything back. */
export async function perform(task: Task, signal: AbortSignal): Promise<(number | undefined)[]> {
  const recording = await openInput(task.spec.input, task.spec.options);
  if (task.kind === "score") {
    const tracking = task.trackingDir && join(task.trackingDir, RESULTS_FILE);
    return score(task.columns, recording, join(task.dir, RESULTS_FILE), tracking);
  }
  if (task.kind === "run") await run(task, recording, signal);
  else {
    const partial = `${task.signalPath}.partial`;
    await writeArchive(partial, { origin: recording.origin, samples: recording.samples }, {
      signal,
      overwrite: true,
    });
    renameSync(partial, task.signalPath);
  }
  return [];
}
