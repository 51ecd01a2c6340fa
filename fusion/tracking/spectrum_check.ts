/** Stops a run whose spectrum is mirrored, and warns of a wrong IF or rate. */
import { type CodeDrift, spectrumSense } from "../../gnss/spectrum_sense.ts";
import { InputError } from "../../proto/errors.ts";
import type { ChannelOutput, SampleFormat } from "../../proto/messages.ts";
import { type Notice, warning } from "../notice.ts";

/** Multipath and the DLL's lag, more than noise, limit a second's measure of the code's drift. */
const DRIFT_SIGMA_HZ = 60;
const DRIFT_SHARE = 0.1;
const TOLERATED_HZ = 60;

export interface SpectrumCheck {
  drifts: CodeDrift[];
  settled: boolean;
}

export function checkSpectrum(
  check: SpectrumCheck,
  outputs: ChannelOutput[],
  format: SampleFormat,
): Notice[] {
  if (check.settled) return [];
  const fresh = outputs.flatMap(({ status, codeDopplerHz: codeHz }) => {
    if (codeHz === undefined || !(status!.cn0Dbhz! > 33)) return [];
    const carrierHz = status!.dopplerHz!;
    return { carrierHz, codeHz, sigmaHz: DRIFT_SIGMA_HZ + DRIFT_SHARE * Math.abs(carrierHz - codeHz) };
  });
  check.drifts.push(...fresh);
  const sense = fresh.length > 0 ? spectrumSense(check.drifts) : undefined;
  if (!sense) return [];
  check.settled = true;
  if (sense.mirrored) {
    throw new InputError(
      "the spectrum is inverted: the satellites' codes drift against their Dopplers. " +
        (format.inverted ? "Leave out --invert." : "Add --invert."),
    );
  }
  if (Math.abs(sense.ifErrorHz) < TOLERATED_HZ + 3 * sense.ifSigmaHz) return [];
  const ifHz = format.ifHz + (format.inverted ? -1 : 1) * sense.ifErrorHz;
  return [warning(
    "wrong-if",
    `the carriers sit ${
      sense.ifErrorHz.toFixed(0)
    } Hz from where the codes put them, which will spoil the ranges. ` +
      `Try --if ${ifHz.toFixed(0)}, or check --rate.`,
  )];
}
