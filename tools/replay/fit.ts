/** Fits the error model to the drives that a replay script names. */
import { type ErrorModel, FITTED_ERRORS } from "../../fusion/gnss/error_model.ts";
import { InputError } from "../../proto/errors.ts";
import { fitErrorModel } from "../analysis/fit/odds.ts";
import { type DriveSamples, samplesOf } from "../analysis/fit/samples.ts";
import { openInput } from "../pipeline/input.ts";
import { chooseSettings } from "../pipeline/settings.ts";
import { planned, type ReplayOptions } from "./replay.ts";
import { prepare } from "./sharing.ts";

export interface FitOptions extends Pick<ReplayOptions, "inputs" | "only"> {
  onDrive?(name: string): void;
}

export interface Fit {
  /** By each run's labels. */
  names: string[];
  /** With one of those names, that run is left out. */
  model(without?: string): ErrorModel;
}

/** Each of the script's runs is one drive, and needs ranges and a reference. */
export async function gatherDrives(script: string, { onDrive, ...options }: FitOptions): Promise<Fit> {
  const { plan, folder } = planned(script, options);
  const drives = new Map<string, DriveSamples>();
  for (const { planned: { labels }, spec } of await prepare(plan.runs, folder, false)) {
    const name = Object.values(labels).join(", ") || spec.input;
    onDrive?.(name);
    const recording = await openInput(spec.input, spec.options);
    if (!recording.observations || !recording.reference) {
      throw new InputError(
        `${name}: a drive to fit to needs another receiver's ranges and a reference track.`,
      );
    }
    const samples = await samplesOf(recording, chooseSettings(recording, spec.options));
    if (samples.keyframes.length === 0) {
      throw new InputError(`${name}: no position was found where the reference has one.`);
    }
    drives.set(name, samples);
  }
  return {
    names: [...drives.keys()],
    model: (without) =>
      fitErrorModel([...drives].flatMap(([name, samples]) => name === without ? [] : samples), FITTED_ERRORS),
  };
}
