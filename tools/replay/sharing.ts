/** Checks each run against its input before any starts, and finds the work that runs have in common. */
import { statSync } from "node:fs";
import { resolve } from "node:path";
import type { Recording } from "../../datasets/recording.ts";
import { bytesPerSample } from "../../datasets/samples/format.ts";
import { BUILT_IN_SCENARIOS, isScenario } from "../../datasets/scenarios/load.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import { TIGHTROPE_VERSION } from "../../proto/version.ts";
import { openOrDiagnose } from "../analysis/open.ts";
import { PATH_OPTIONS, RECEIVER_OPTIONS, type RunOptions } from "../pipeline/options.ts";
import { chooseSettings } from "../pipeline/settings.ts";
import { checkEvent } from "./events.ts";
import { fingerprint, type PlannedRun, type RunSpec } from "./plan.ts";

/** Unless the sensors steer the correlators, none of these reaches back to tracking. */
const AFTER_TRACKING = [
  "coupling",
  "model",
  "sensorModel",
  "alignment",
  "initialHeading",
  "smooth",
  "processes",
  "reference",
  "base",
  "basePosition",
];
/** Nor do these, when each channel runs its own loops. */
const AFTER_SCALAR_TRACKING = ["weighting", "outage"];

export interface Work {
  id: string;
  /** With paths that hold from any folder. */
  spec: RunSpec;
  /** Changes when the program or an input file does. */
  stamp: string;
}

export interface PreparedRun extends Work {
  planned: PlannedRun;
  /** The same for runs on the same simulated samples. */
  signal?: { id: string; bytes: number };
  /** The run whose measurements this one takes in place of samples. */
  tracking?: Work;
}

function without(options: RunOptions, keys: readonly string[]): RunOptions {
  return Object.fromEntries(Object.entries(options).filter(([key]) => !keys.includes(key)));
}

function located({ input, options, events }: RunSpec, folder: string): { spec: RunSpec; paths: string[] } {
  const paths: string[] = [];
  const find = (path: string): string => paths[paths.push(resolve(folder, path)) - 1];
  const files = PATH_OPTIONS.filter((key) => key in options)
    .map((key) => [key, key === "nav" ? options.nav!.map(find) : find(options[key]!)]);
  const scenarioFiles = Object.entries(options.set ?? {}).flatMap(([key, path]) =>
    ["sky.nav", "surroundings.buildings"].includes(key) && typeof path === "string" ? [[key, find(path)]] : []
  );
  const set = scenarioFiles.length ? { set: { ...options.set, ...Object.fromEntries(scenarioFiles) } } : {};
  // A bare word that is no file may be a scenario misspelt, and its error should list them.
  const named = BUILT_IN_SCENARIOS.includes(input) ||
    /^[\w-]+$/.test(input) && !statSync(resolve(folder, input), { throwIfNoEntry: false });
  const spec = {
    input: named ? input : find(input),
    options: { ...options, ...Object.fromEntries(files), ...set },
    events,
  };
  return { spec, paths };
}

function workOf(id: string, written: RunSpec, folder: string): Work {
  const { spec, paths } = located(written, folder);
  const files = paths.map((path) => statSync(path, { throwIfNoEntry: false })).map((
    file,
  ) => [file?.size, file?.mtimeMs]);
  return { id, spec, stamp: fingerprint([TIGHTROPE_VERSION, files]) };
}

function trackingSpec(
  { input, options, events }: RunSpec,
  { tracking, coupling }: FullSettings,
): RunSpec | undefined {
  if (coupling === "ultra") return undefined;
  const kept = without(options, [...AFTER_TRACKING, ...tracking === "scalar" ? AFTER_SCALAR_TRACKING : []]);
  return {
    input,
    options: { ...kept, tracking: tracking as RunOptions["tracking"], coupling: "none" },
    events: events.filter(({ kind }) => kind === "noise"),
  };
}

/** Assistance is given beside the samples, and leaves them as they are. */
function signalId({ spec: { input, options }, stamp }: Work, { epochMs }: FullSettings): string {
  const { seed, from, to, duration, format, rate, invert } = options;
  const set = Object.entries(options.set ?? {}).filter(([key]) => !key.startsWith("assistance.")).sort();
  return fingerprint([
    input,
    stamp,
    seed,
    set,
    from && [from, epochMs],
    to,
    duration,
    format,
    rate,
    options.if,
    invert,
  ]);
}

export function describeRun({ labels }: PlannedRun): string {
  return Object.entries(labels).map(([axis, label]) => `${axis} ${label}`).join(", ") || "the run";
}

/** `folder` is what the script's paths are relative to. */
export async function prepare(runs: PlannedRun[], folder: string, reuse: boolean): Promise<PreparedRun[]> {
  const opened = new Map<string, Recording>();
  const prepared: PreparedRun[] = [];
  for (const planned of runs) {
    const work = workOf(planned.id, planned.spec, folder);
    const { input, options, events } = work.spec;
    try {
      const key = fingerprint([input, without(options, ["seed", ...RECEIVER_OPTIONS])]);
      if (!opened.has(key)) opened.set(key, await openOrDiagnose(input, options));
      const recording = opened.get(key)!;
      const settings = chooseSettings(recording, options);
      for (const event of events) checkEvent(recording, event);
      if (planned.columns.some(({ smoothed }) => smoothed) && !settings.smooth) {
        throw new InputError("a column is of the smoothed solution: set smooth = true.");
      }
      const { samples, live } = recording;
      const tracked = reuse && samples && !live ? trackingSpec(planned.spec, settings) : undefined;
      const bytes = samples && isScenario(input) ? samples.count! * bytesPerSample(samples.format) : 0;
      prepared.push({
        ...work,
        planned,
        signal: bytes ? { id: signalId(work, settings), bytes } : undefined,
        tracking: tracked && workOf(fingerprint(tracked), tracked, folder),
      });
    } catch (error) {
      if (error instanceof InputError && runs.length > 1) {
        error.message = `${describeRun(planned)}: ${error.message}`;
      }
      throw error;
    }
  }
  // Decided over the whole script, so that no figure depends on what was resumed or how it was split.
  const users = Map.groupBy(prepared, ({ tracking }) => tracking?.id);
  return prepared.map((run) =>
    users.get(run.tracking?.id)!.length > 1 ? run : { ...run, tracking: undefined }
  );
}

/** Shards may have one folder for their runs, but each has its own inside it for what they share. */
export function sharedFolder(shard?: { index: number; count: number }): string {
  return shard ? `shared-${shard.index}-of-${shard.count}` : "shared";
}

/** One of `count` equal parts, counted from 1. Runs that share work stay together as far as they can. */
export function shardOf(runs: PreparedRun[], index: number, count: number): PreparedRun[] {
  const ordered = [...Map.groupBy(runs, (run) => run.signal?.id ?? run.tracking?.id ?? run.id).values()]
    .flatMap((group) => [...Map.groupBy(group, (run) => run.tracking?.id ?? run.id).values()].flat());
  return ordered.slice(Math.ceil((index - 1) * runs.length / count), Math.ceil(index * runs.length / count));
}
