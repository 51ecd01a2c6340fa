/** Runs the receiver on a simulated signal, and scores its channels against the truth. */
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { compare } from "../tools/analysis/compare.ts";
import { signalErrorsOf } from "../tools/replay/signal_errors.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { resultsOf } from "./short_drive.ts";

/** With the ephemeris given, the first fix comes within 8 s. Only what follows `fromS` is scored. */
export async function receive(name, overrides, options, fromS) {
  const recording = simulate(builtInScenario(name, { "assistance.ephemeris": true, ...overrides }));
  const results = await resultsOf({ recording, settings: chooseSettings(recording, options) });
  const scored = results.filter(({ inputS }) => inputS >= fromS);
  const { errors } = signalErrorsOf(scored, [...recording.truth()]);
  const solved = compare(scored.flatMap(({ solution }) => solution ?? []), recording.reference());
  return { results, scored, errors, solved };
}

export const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
export const rms = (values) => Math.sqrt(mean(values.map((value) => value ** 2)));
export const deviation = (values) => Math.sqrt(rms(values) ** 2 - mean(values) ** 2);
export const rmsOf = (errors, key) => rms(errors.map((error) => error[key]));
