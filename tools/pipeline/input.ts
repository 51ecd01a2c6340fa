/** Opens whatever the user names as an input: samples, a receiver's log, an archive or a scenario. */
import { existsSync, statSync } from "node:fs";
import { isatty } from "node:tty";
import { openRecording, type SensorReview, withSideFiles } from "../../datasets/open.ts";
import type { Recording } from "../../datasets/recording.ts";
import { InputError } from "../../proto/errors.ts";
import { checkSampleFormat } from "./checks.ts";
import { flagOf, OPTION_GROUPS, type RunOptions } from "./options.ts";
import { cut, spanOf } from "./span.ts";

/** Any of these makes the input other than what a live run was given. */
const CHANGES_A_RECORDING = ["from", "sensors", "bits", "nav", "base", "basePosition"] as const;

const reviewScales: SensorReview = async (...given) =>
  (await import("./sensor_scales.ts")).withTrueScales(...given);

async function namesScenario(input: string): Promise<boolean> {
  if (/\.toml$/i.test(input)) return true;
  // A folder of results may well be named after its scenario.
  if (!/^[\w-]{2,}$/.test(input) || existsSync(input) && !statSync(input).isDirectory()) return false;
  return (await import("../../datasets/scenarios/load.ts")).isScenario(input);
}

async function openScenario(input: string, options: RunOptions): Promise<Recording> {
  const { loadScenario } = await import("../../datasets/scenarios/load.ts");
  const { simulate } = await import("../simulator/simulate.ts");
  if (options.levels) throw new InputError("--levels describes a sample file, and a scenario has none.");
  const { toS } = spanOf(options);
  const given = {
    seed: options.seed,
    duration_s: Number.isFinite(toS) ? toS : undefined,
    "front_end.format": options.format,
    "front_end.rate_hz": options.rate,
    "front_end.if_hz": options.if,
    "front_end.inverted": options.invert,
  };
  const overrides = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  return await withSideFiles(
    simulate(loadScenario(input, { ...options.set, ...overrides })),
    options,
    reviewScales,
  );
}

async function openFile(input: string, options: RunOptions): Promise<Recording> {
  if (input === "-" && isatty(0)) {
    throw new InputError('"-" reads samples from standard input, and nothing is piped in.');
  }
  let recording: Recording;
  try {
    recording = await openRecording(input, options, reviewScales);
  } catch (error) {
    throw await namingScenarios(error, input);
  }
  const idle = Object.keys(OPTION_GROUPS.Scenario).filter((key) => key in options);
  if (!idle.length) return recording;
  (recording.warnings ??= []).push(
    `${idle.map(flagOf).join(" and ")}: ignored, as ${input} is not a scenario.`,
  );
  return recording;
}

async function namingScenarios(error: unknown, input: string): Promise<unknown> {
  if (!(error instanceof InputError) || input === "-") return error;
  if (existsSync(input) || !/^[\w-]+$/.test(input)) return error;
  const { BUILT_IN_SCENARIOS } = await import("../../datasets/scenarios/load.ts");
  return new InputError(`${error.message} The built-in scenarios are ${BUILT_IN_SCENARIOS.join(", ")}.`);
}

/** The recording with the options' side files attached, and cut to their span. */
export async function openInput(input: string, options: RunOptions): Promise<Recording> {
  const recording = await (await namesScenario(input) ? openScenario : openFile)(input, options);
  if (recording.samples) checkSampleFormat(recording.samples.format);
  const changed = CHANGES_A_RECORDING.some((key) => options[key]);
  const { start = recording.start } = options;
  return cut({ ...recording, start, live: changed ? undefined : recording.live }, spanOf(options));
}
