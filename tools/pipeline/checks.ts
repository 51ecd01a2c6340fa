/** What settings a run can have, wherever they come from: flags, a script or a client of the service. */
import { sampleLayout } from "../../datasets/samples/format.ts";
import { didYouMean, listOf, separated } from "../../datasets/text/spelling.ts";
import { VEHICLE_LIMITS } from "../../datasets/vehicle_limits.ts";
import { systemsLeftOut, systemsTracked } from "../../gnss/channel_plan.ts";
import { BIT_MS, MAX_PRN, WEEK_S } from "../../gnss/constants.ts";
import { identityFault, SYSTEMS } from "../../gnss/satellite.ts";
import { COUPLINGS, type FullSettings, MODELS, TRACKINGS } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type { BlockSettings, Outage, SampleFormat, Vehicle } from "../../proto/messages.ts";
import { checkErrorModel } from "./error_model.ts";

export const OSCILLATORS = ["crystal", "oven"] as const;
export const ALIGNMENTS = ["sine-cosine", "small-angle"] as const;
export const WEIGHTINGS = ["learned", "fixed", "plain"] as const;
export const PEAKS = ["direct", "strongest"] as const;

export const MIN_RATE_HZ = 2e6;
export const MAX_RATE_HZ = 64e6;
const COHERENT_MS = [10, 20, 50, 100, 200, 400];
const MAX_GRID_CELLS = 10_000;
const MAX_OUTAGES = 10_000;

function checkRange(name: string, value: number, least: number, most: number, hint = ""): void {
  if (value >= least && value <= most) return;
  throw new InputError(`${name}: expected ${least} to ${most}, found ${value}.${hint}`);
}

function checkName(name: string, value: string, known: readonly string[]): void {
  if (known.includes(value)) return;
  const found = JSON.stringify(value.slice(0, 40));
  throw new InputError(`${name}: expected ${listOf(known)}, found ${found}.${didYouMean(value, known)}`);
}

function checkMultiple(name: string, value: number, step: number): void {
  if (value % step !== 0) throw new InputError(`${name}: expected a multiple of ${step}, found ${value}.`);
}

export function checkSampleFormat(format: SampleFormat): void {
  const { rateHz, ifHz } = format;
  const { complex, levels } = sampleLayout(format);
  const inMegahertz = rateHz * 1e6 >= MIN_RATE_HZ && rateHz * 1e6 <= MAX_RATE_HZ;
  const hint = inMegahertz ? ` The unit is hertz: try --rate ${rateHz}e6.` : "";
  checkRange("the sample rate in hertz", rateHz, MIN_RATE_HZ, MAX_RATE_HZ, hint);
  // An IF above the rate is band-pass sampling, up to direct sampling of L1 itself.
  checkRange("the IF in hertz", ifHz, -2e9, 2e9);
  if (!complex && ifHz === 0) {
    throw new InputError(
      `real samples (${format.name}) cannot have an IF of 0: give --if, which is often a quarter of the rate.`,
    );
  }
  for (const level of levels) checkRange("each of the levels", level, -127, 127);
}

function checkBlock(block: BlockSettings): void {
  checkRange("the block window in metres", block.windowM, 0, 3000);
  checkRange("the block step in metres", block.stepM, 25, 150);
  checkMultiple("the block step in metres", block.stepM, 25);
  checkRange("the block window in m/s", block.windowMps, 0, 28);
  checkRange("the block step in m/s", block.stepMps, 0.05, 10);
  if (block.coherentMs !== 0 && !COHERENT_MS.includes(block.coherentMs)) {
    throw new InputError(
      `the coherent time in ms: expected ${listOf(COHERENT_MS)}, found ${block.coherentMs}.`,
    );
  }
  checkName("peak", block.peak, PEAKS);
  const cells = Math.ceil(block.windowM / block.stepM + 1) * Math.ceil(block.windowMps / block.stepMps + 1);
  checkRange("the cells of the block grid", cells, 1, MAX_GRID_CELLS, " Narrow a window or widen a step.");
}

function checkOutage({ fromS, toS, prns, satellites }: Outage): void {
  if (!(fromS >= 0 && toS > fromS)) {
    throw new InputError(
      `an outage must start at 0 s or later and end after it starts, found ${fromS}:${toS}.`,
    );
  }
  for (const prn of prns) checkRange("an outage's PRN", prn, 1, MAX_PRN);
  for (const satellite of satellites) {
    const fault = identityFault({ prn: 0, satellite });
    if (fault) throw new InputError(`an outage's satellites: ${fault}.`);
  }
}

export function checkSystems(systems: string[], samples?: SampleFormat): void {
  for (const system of systems) checkName("systems", system, SYSTEMS);
  if (samples && systemsTracked(samples, systems).length === 0) {
    throw new InputError(
      `systems: ${systemsLeftOut(samples, systems).join("; ")}. Choose gps, galileo or qzss.`,
    );
  }
}

function checkCoupling({ coupling, tracking, samples }: FullSettings): void {
  checkName("tracking", tracking, TRACKINGS);
  checkName("coupling", coupling, COUPLINGS);
  if (coupling !== "ultra") return;
  if (!samples) {
    throw new InputError(
      "ultra-tight coupling steers the correlators, so it needs samples. " +
        "With another receiver's observations, use tight coupling.",
    );
  }
  if (tracking === "scalar") {
    throw new InputError(
      "scalar tracking cannot be steered, so it cannot be coupled ultra-tightly. " +
        "Use block or kalman tracking, or tight coupling.",
    );
  }
}

/** Throws an `InputError` that names the first impossible setting. */
export function checkSettings(settings: FullSettings): void {
  const { samples, model, start, near, outages } = settings;
  if (samples) checkSampleFormat(samples);
  checkCoupling(settings);
  checkSystems(settings.systems, samples);
  if (model) checkName("model", model, MODELS);
  checkName("oscillator", settings.oscillator, OSCILLATORS);
  checkName("alignment", settings.alignment, ALIGNMENTS);
  checkName("weighting", settings.weighting, WEIGHTINGS);
  if (settings.errorModel) checkErrorModel(settings.errorModel, "the error model");
  checkRange("the elevation mask in degrees", settings.elevationMaskDeg, 0, 89);
  checkRange("the initial heading in degrees", settings.initialHeadingDeg ?? 0, -360, 360);
  checkRange("the epoch in ms", settings.epochMs, BIT_MS, 100);
  checkMultiple("the epoch in ms", settings.epochMs, BIT_MS);
  checkBlock(settings.block);
  for (const [key, [least, most]] of Object.entries(VEHICLE_LIMITS)) {
    checkRange(`the vehicle's ${separated(key, "_")}`, settings.vehicle[key as keyof Vehicle], least, most);
  }
  if (start) {
    checkRange("the start's GPS week", start.week, 0, 8191);
    checkRange("the start's second of the week", start.towS, 0, WEEK_S);
  }
  if (near) {
    checkRange("the rough latitude", near.latDeg, -90, 90);
    checkRange("the rough longitude", near.lonDeg, -360, 360);
    checkRange("the rough height in metres", near.heightM, -1e5, 1e5);
  }
  checkRange("the number of outages", outages.length, 0, MAX_OUTAGES);
  outages.forEach(checkOutage);
}
