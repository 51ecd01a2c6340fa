/** A search of a recording's start that survives the samples which front ends drop as they start up. */
import { type Survey, survey, SURVEY_MS } from "../../../channels/survey.ts";
import { bytesPerSample } from "../../../datasets/samples/format.ts";
import type { SampleFormat } from "../../../proto/messages.ts";

const SHORT_MS = 10;
const USUAL_SATELLITES = 4;

export interface StartSurvey extends Survey {
  searchedS: number;
  warning?: string;
}

/** It looks for GPS alone, unless given other `systems`; none means all. */
export function searchStart(format: SampleFormat, bytes: Uint8Array, systems?: string[]): StartSurvey {
  const bytesPerMs = format.rateHz * bytesPerSample(format) / 1000;
  const searchedMs = Math.min(bytes.length / bytesPerMs, SURVEY_MS);
  const whole = { ...survey(format, bytes, { systems }), searchedS: searchedMs / 1000 };
  if (whole.satellites.length >= USUAL_SATELLITES || searchedMs < 2 * SHORT_MS) return whole;
  // A gap splits each code's peak in two, and neither then stands out.
  const short = survey(format, bytes.subarray(0, Math.ceil(SHORT_MS * bytesPerMs)), { systems });
  if (short.satellites.length < whole.satellites.length + 2) return whole;
  const warning =
    `the first ${SHORT_MS} ms show more satellites than the first ${searchedMs.toFixed(0)} ms: ` +
    "samples were dropped there, or the rate is slightly off.";
  return { ...short, searchedS: SHORT_MS / 1000, warning };
}
