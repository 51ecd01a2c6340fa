/** Runs the receiver on a recording. */
import type { Recording } from "../../datasets/recording.ts";
import {
  type ReceiverOptions,
  runReceiver,
  type RunStatistics,
  type Sink,
  type Source,
} from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import { type ChannelStatus, type EpochResult, Event, type Solution } from "../../proto/messages.ts";
import { asRecorded } from "./as_recorded.ts";
import { sourceOf } from "./source.ts";
import { Vigil } from "../analysis/no_signal_watchdog.ts";

export interface RunSink extends Sink {
  /** Called once, however the run ends. */
  close?(): void | Promise<void>;
}

export interface RunControl extends ReceiverOptions {
  /** Where in the whole input the recording was cut to begin, so that results keep the input's own seconds. */
  from?: number;
  /** An archive in which to record all that the receiver is given. */
  record?: string;
  /** Replace that archive if it exists. */
  force?: boolean;
  /** A live session puts in what a recording cannot hold: input that arrives as it runs. */
  amend?(source: Source): Source;
}

export function isTracked({ state, phaseLocked }: ChannelStatus): boolean {
  return phaseLocked || state !== "pull-in" && state !== "waiting";
}

/** What a run has come to so far. */
class Tally implements Sink {
  /** Seconds of input that were processed. */
  inputS = 0;
  epochs = 0;
  solutions = 0;
  /** Solutions that no satellite had corrected lately. */
  deadReckoned = 0;
  /** Seconds after the run's start. */
  firstFixS?: number;
  last?: Solution;
  /** PRNs in ascending order. */
  tracked: number[] = [];
  phaseLocked: number[] = [];
  withEphemeris: number[] = [];

  result({ inputS, solution, channels, navigation }: EpochResult): void {
    this.inputS = inputS;
    this.epochs++;
    for (const channel of channels) {
      if (isTracked(channel)) note(this.tracked, channel.prn);
      if (channel.phaseLocked) note(this.phaseLocked, channel.prn);
    }
    for (const { prn } of navigation?.ephemerides ?? []) note(this.withEphemeris, prn);
    if (!solution) return;
    this.solutions++;
    this.deadReckoned += Number(solution.deadReckoning);
    this.firstFixS ??= inputS;
    this.last = solution;
  }
}

function note(prns: number[], prn: number): void {
  if (prns.includes(prn)) return;
  prns.push(prn);
  prns.sort((a, b) => a - b);
}

export type RunSummary = Omit<Tally, "result"> & {
  /** Satellites in a recording that ended before they could be tracked. */
  foundOnly: number[];
  statistics: RunStatistics;
};

function later(result: EpochResult, byS: number): EpochResult {
  const events = result.events.map((event) => ({ ...event, inputS: event.inputS + byS }));
  return { ...result, inputS: result.inputS + byS, events };
}

async function receive(
  recording: Recording,
  settings: FullSettings,
  sinks: RunSink[],
  { from = 0, record, force, amend = (source) => source, ...options }: RunControl,
): Promise<RunSummary> {
  const tally = new Tally();
  const vigil = recording.samples && new Vigil(recording, settings);
  const sink: Sink = {
    async result(result: EpochResult): Promise<void> {
      tally.result(result);
      const { inputS } = result;
      const doubt = await vigil?.check(result, tally.tracked.length > 0);
      if (doubt) result.events.push(Event.fromPartial({ ...doubt, inputS, warning: true }));
      const shown = from ? later(result, from) : result;
      for (const each of sinks) await each.result(shown);
    },
    async smoothed(solution: Solution): Promise<void> {
      for (const each of sinks) await each.smoothed?.(solution);
    },
  };
  const source = amend(
    asRecorded(sourceOf({ ...recording, samples: vigil?.samples }, settings), recording, settings),
  );
  const { origin, simulated, reference } = recording;
  const about = { settings, origin, simulated, reference, overwrite: force };
  const recorder = record === undefined
    ? undefined
    : (await import("./record.ts")).recordSource(record, source, about);
  try {
    const statistics = await runReceiver(settings, recorder?.source ?? source, sink, options);
    if (!statistics.epochs) throw new InputError(`${origin} is empty: it holds nothing to process.`);
    return { ...tally, foundOnly: await vigil?.conclude() ?? [], statistics };
  } finally {
    recorder?.close();
  }
}

/**
 * Gives each epoch's result to every sink, and then closes them. A run with no fix is not an error here,
 * but samples with no satellite in them are. The recording stays open.
 */
export async function runRecording(
  recording: Recording,
  settings: FullSettings,
  sinks: RunSink[],
  control: RunControl = {},
): Promise<RunSummary> {
  await using closing = new AsyncDisposableStack();
  for (const sink of sinks) closing.defer(() => sink.close?.());
  return await receive(recording, settings, sinks, control);
}
