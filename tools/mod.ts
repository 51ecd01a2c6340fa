/**
 * Tightrope as a library: open any input, simulate a drive, run a receiver on it and score the result.
 *
 * ```ts
 * import { compare, receive, simulate } from "tightrope";
 *
 * const drive = simulate("canyon", { duration_s: 60 });
 * const solutions = [];
 * for await (const { solution } of receive(drive)) if (solution) solutions.push(solution);
 * console.log(compare(solutions, drive.reference()).rmsHorizontalM);
 * ```
 *
 * @module
 */
import * as archiveReader from "../datasets/archive/reader.ts";
import * as results from "../datasets/archive/results.ts";
import * as archiveWriter from "../datasets/archive/writer.ts";
import * as files from "../datasets/open.ts";
import { loadScenario } from "../datasets/scenarios/load.ts";
import { notNegative, readFlag } from "../datasets/text/values.ts";
import { InputError } from "../proto/errors.ts";
import * as scoring from "./analysis/compare.ts";
import { watchForSignal } from "./analysis/no_signal_watchdog.ts";
import { openOrDiagnose } from "./analysis/open.ts";
import * as snapshots from "./analysis/snapshot/track.ts";
import { resultsOf } from "./pipeline/iterate.ts";
import { modulesOf } from "./pipeline/modules.ts";
import * as options from "./pipeline/options.ts";
import { runRecording } from "./pipeline/run.ts";
import { chooseSettings } from "./pipeline/settings.ts";
import * as replays from "./replay/replay.ts";
import * as simulator from "./simulator/simulate.ts";

export type { Loop, LoopCorrection, LoopErrors } from "../channels/loops/loop.ts";
export type {
  CodePeriod,
  SignalOffset,
  SteeredEpoch,
  SteeredTracker,
  TrackerModule,
} from "../channels/tracker_module.ts";
export type { CarMotion, SensorCalibration, SensorModel } from "../fusion/car/sensor_module.ts";
export { TIGHTROPE_VERSION } from "../proto/version.ts";
export { InputError };

/**
 * Types that are generated from the .proto files or derived from schemas, or that hold such types. `deno doc` cannot
 * list their members; an editor shows them from the .d.ts files.
 *
 * @internal
 */
interface Shapes {
  EpochResult: import("../proto/messages.ts").EpochResult;
  Solution: import("../proto/messages.ts").Solution;
  Pose: import("../proto/messages.ts").Pose;
  SensorReading: import("../proto/messages.ts").SensorReading;
  Recording: import("../datasets/recording.ts").Recording;
  Simulation: import("./simulator/simulate.ts").Simulation;
  Results: import("../datasets/archive/results.ts").Results;
  Comparison: import("./analysis/compare.ts").Comparison;
  Script: import("./replay/script.ts").Script;
  ReplayOptions: import("./replay/replay.ts").ReplayOptions;
  Replay: import("./replay/replay.ts").Replay;
  WriteOptions: import("../datasets/archive/writer.ts").WriteOptions;
  Limits: import("./analysis/compare.ts").Limits;
  Snapshot: import("./analysis/snapshot/track.ts").Snapshot;
  Options: import("./pipeline/options.ts").GivenOptions;
}

/** All that one epoch produced: its solution, each satellite's channel, and events. */
export type EpochResult = Shapes["EpochResult"];
/** The antenna's position, velocity and attitude at one epoch, with their uncertainty. */
export type Solution = Shapes["Solution"];
/** Where the antenna truly was: a row of a reference track. */
export type Pose = Shapes["Pose"];
/** What the car's sensors read at one moment. */
export type SensorReading = Shapes["SensorReading"];
/** Rows in order of time, read as they are needed. Each call starts again from the first. */
export type Series<Row> = () => Iterable<Row>;
/** One drive: samples, observations or fixes, with any sensors, ephemeris and reference. */
export type Recording = Shapes["Recording"];
/** A simulated drive, which also knows the truth about each signal. */
export type Simulation = Shapes["Simulation"] & { reference: Series<Pose> };
/** A run's `results.h5`. */
export type Results = Shapes["Results"];
/** A track's errors against a reference. */
export type Comparison = Shapes["Comparison"];
/** An experiment: the tables of a replay script. */
export type Script = Shapes["Script"];
/** Where and how to run a script. */
export type ReplayOptions = Shapes["ReplayOptions"];
/** A script's runs, its table and its verdicts. */
export type Replay = Shapes["Replay"];
/** How to write an archive. */
export type WriteOptions = Shapes["WriteOptions"];
/** Seconds to which a comparison is limited. */
export type Limits = Shapes["Limits"];
/** One snapshot's `solution`, or the `reason` why it has none. */
export type Snapshot = Shapes["Snapshot"];
/** The flags of `tightrope run` in camel case, each typed or as it is written on the command line. */
export type Options = Shapes["Options"];

/** What `receive` takes beside the flags. */
export interface ReceiveControl {
  /** Ends the run. The loop then throws the signal's reason. */
  signal?: AbortSignal;
  /** With `smooth`, is given each smoothed solution after the last epoch. */
  onSmoothed?(solution: Solution): void;
}

/** Opens whatever `tightrope run` takes, with the side files and the span that the options name. */
export async function openInput(input: string, given: Options = {}): Promise<Recording> {
  return await openOrDiagnose(input, options.parseRunOptions(given));
}

/** Opens a track in any format: a solution, or a reference. */
export function openTrack(path: string): Promise<Series<Solution>> {
  return files.openTrack(path);
}

/** A built-in scenario or a .toml file. Overrides are the file's keys, with dots between their parts. */
export function simulate(scenario: string, overrides: Record<string, unknown> = {}): Simulation {
  return simulator.simulate(loadScenario(scenario, overrides)) as Simulation;
}

/**
 * Runs a receiver on a path, a scenario's name or a recording, and gives each epoch's result as it is asked for.
 * Leaving the loop ends the run. A bad input or option throws an {@linkcode InputError}.
 */
export function receive(
  input: string | Recording,
  { signal, onSmoothed, ...given }: Options & ReceiveControl = {},
): AsyncGenerator<EpochResult, void> {
  return resultsOf(async (sink, stop) => {
    const chosen = options.parseRunOptions(given);
    const late = typeof input === "string" ? undefined : options.OPENING_OPTIONS.find((key) => key in chosen);
    if (late) throw new InputError(`"${late}" cannot change a recording that is open: give it to openInput.`);
    const recording = typeof input === "string" ? await openOrDiagnose(input, chosen) : input;
    const settings = chooseSettings(recording, chosen);
    await runRecording(recording, settings, [{ ...sink, smoothed: onSmoothed }], {
      stages: watchForSignal(recording, settings),
      modules: modulesOf(chosen),
      from: chosen.from,
      processes: chosen.processes,
      signal: signal ? AbortSignal.any([signal, stop]) : stop,
    });
  });
}

/**
 * Fixes a position and the time from the first milliseconds of each input. `start` and `near` are the first one's;
 * each later one starts from the fix before it, `every` seconds on.
 */
export async function snapshot(
  inputs: string | string[],
  { every = 0, ...given }: Options & { every?: number } = {},
): Promise<Snapshot[]> {
  const everyS = readFlag("--every", notNegative, every);
  return await Array.fromAsync(
    snapshots.snapshotTrack([inputs].flat(), options.parseRunOptions(given), everyS),
  );
}

/** Scores solutions against a reference track, which is interpolated to their times. */
export function compare(
  solutions: Iterable<Solution>,
  reference: Iterable<Pose>,
  limits?: Limits,
): Comparison {
  return scoring.compare(solutions, reference, limits);
}

/** Opens an HDF5 archive of a recording. */
export function openArchive(path: string): Recording {
  return archiveReader.openArchive(path);
}

/** Writes a recording to an HDF5 archive, in flat memory. */
export function writeArchive(path: string, recording: Recording, how?: WriteOptions): Promise<void> {
  return archiveWriter.writeArchive(path, recording, how);
}

/** Opens a run's `results.h5`. */
export function openResults(path: string): Results {
  return results.openResults(path);
}

/**
 * Runs an experiment from a script's path, or from its tables as an object. It throws an {@linkcode InputError} for
 * a bad script; a run that fails or an expectation that is not met shows in the result.
 */
export function replay(script: string | Script, how: ReplayOptions): Promise<Replay> {
  return replays.replay(script, how);
}
