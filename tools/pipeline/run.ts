/** The one way to run a receiver: source → stages → kernel → sinks. */
import type { Recording } from "../../datasets/recording.ts";
import { channelOf, satellitesTracked } from "../../gnss/channel_plan.ts";
import { type ReceiverOptions, runReceiver, type Sink, type Source } from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type { EpochResult, Solution } from "../../proto/messages.ts";
import { later, type Receive, runAfresh } from "./afresh.ts";
import { asRecorded } from "./as_recorded.ts";
import { withBase } from "./base.ts";
import { type Gaps, missingEpochs } from "./missing_epochs.ts";
import { narrowing } from "./narrowing.ts";
import { sourceOf } from "./source.ts";
import { recordingTo, type Stage, type StagedSource } from "./stage.ts";
import { type RunSummary, Tally } from "./tally.ts";

/** Files and live inputs alike: the kernel waits for each epoch as long as it takes. */
export interface RunSource extends Source, Gaps {
  /** Where it comes from, in words for people. */
  origin: string;
  /** Some of its epochs may be marked `afresh`. */
  mayStartAfresh?: boolean;
  /** Its aiding has the base station's epochs in it. */
  givesBase?: boolean;
}

export interface RunSink extends Sink {
  /** Called once, however the run ends. */
  close?(): void | Promise<void>;
}

export interface PipelineControl extends ReceiverOptions {
  /** What the source passes on its way to the kernel, in this order. */
  stages?: Stage[];
  /** Where in the whole input the source was cut to begin, so that results keep the input's own seconds. */
  from?: number;
}

/** Gives each epoch's result to every sink, and then closes them. A run with no fix is not an error here. */
export async function runPipeline(
  source: RunSource,
  settings: FullSettings,
  sinks: RunSink[],
  { stages = [], from = 0, ...options }: PipelineControl = {},
): Promise<RunSummary> {
  await using closing = new AsyncDisposableStack();
  for (const sink of sinks) closing.defer(() => sink.close?.());
  const passed: StagedSource[] = [];
  let fed: Source = source;
  for (const stage of [...missingEpochs(settings, source), ...stages, narrowing(settings)]) {
    const staged = await stage(fed);
    closing.defer(() => staged.close?.());
    passed.push(staged);
    fed = staged.source;
  }

  const tally = new Tally();
  const allSinks: Sink = {
    async result(result: EpochResult): Promise<void> {
      tally.result(result);
      for (const staged of passed) await staged.review?.(result);
      const shown = from ? later(result, from) : result;
      for (const sink of sinks) await sink.result(shown);
    },
    async smoothed(solution: Solution): Promise<void> {
      for (const sink of sinks) await sink.smoothed?.(solution);
    },
  };
  const channels = options.channels ??
    (settings.samples && satellitesTracked(settings.samples, settings.systems).map(channelOf));
  const receive: Receive = (...run) => runReceiver(...run, { ...options, channels });
  const statistics =
    await (source.mayStartAfresh
      ? runAfresh(receive, settings, fed, allSinks)
      : receive(settings, fed, allSinks));
  if (!statistics.epochs) throw new InputError(`${source.origin} is empty: it holds nothing to process.`);

  const summary: RunSummary = { ...tally, foundOnly: [], statistics };
  for (const staged of passed) Object.assign(summary, await staged.conclude?.());
  return summary;
}

export interface RunControl extends PipelineControl {
  /** An archive in which to record all that the receiver is given. */
  record?: string;
  /** Replace that archive if it exists. */
  force?: boolean;
  /** In place of the recording's own rows, where some arrive as it runs. */
  arriving?: Omit<RunSource, "origin">;
  /** In place of the recording's own base station. */
  arrivingBase?: Stage;
}

/** `runPipeline` with a recording for its source. The recording stays open. */
export function runRecording(
  recording: Recording,
  settings: FullSettings,
  sinks: RunSink[],
  { record, force, arriving, arrivingBase, stages = [], ...control }: RunControl = {},
): Promise<RunSummary> {
  const { origin, simulated, reference, endsAt, warnings } = recording;
  const about = { settings, origin, simulated, reference, overwrite: force };
  const source = {
    ...arriving ?? asRecorded(sourceOf(recording, settings), recording, settings),
    origin,
    endsAt,
    warnings,
  };
  const base = arrivingBase ? [arrivingBase] : withBase(source.givesBase ? undefined : recording.base);
  return runPipeline(source, settings, sinks, {
    ...control,
    stages: [...base, ...recordingTo(record, about), ...stages],
  });
}
