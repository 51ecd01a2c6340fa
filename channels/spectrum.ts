/** The samples' spectrum as they came, for the user to see. It reuses the transform that screens for interference. */
import { sampleLayout } from "../datasets/samples/format.ts";
import { L1_HZ } from "../gnss/constants.ts";
import type { SampleFormat, SampleRange, Spectrum } from "../proto/messages.ts";
import { airHz } from "./jammer.ts";

export const SPECTRUM_BINS = 128;
const EVERY_S = 0.5;

/** It follows from the samples' numbers alone, so that it survives a restart. */
export function isSpectrumDue({ first, count }: SampleRange, { rateHz }: SampleFormat): boolean {
  return Math.ceil((first + count) / (EVERY_S * rateHz)) > Math.ceil(first / (EVERY_S * rateHz));
}

/** `power` runs upwards over the recorded band: from minus half the rate, or from zero if the samples are real. */
export function spectrumOnAir(power: Float32Array, format: SampleFormat): Spectrum {
  const { complex } = sampleLayout(format);
  const [middleCycles, stepCycles] = complex ? [0, 1 / power.length] : [0.25, 0.5 / power.length];
  const middleHz = airHz(middleCycles, format);
  const isMirrored = complex ? format.inverted : airHz(middleCycles + stepCycles, format) < middleHz;
  const frequencyStepHz = stepCycles * format.rateHz;
  return {
    firstFrequencyHz: middleHz - L1_HZ - frequencyStepHz * (power.length - 1) / 2,
    frequencyStepHz,
    power: [...isMirrored ? power.toReversed() : power],
  };
}
