/** Why satellites are found but cannot be held: their codes do not move as their carriers say. */
import { survey, SURVEY_MS, type SurveyedSatellite } from "../../../channels/survey.ts";
import { bytesPerSample, sampleLayout } from "../../../datasets/samples/format.ts";
import { CHIP_RATE_HZ, L1_HZ } from "../../../gnss/constants.ts";
import { type SpectrumSense, spectrumSense } from "../../../gnss/spectrum_sense.ts";
import type { SampleFormat } from "../../../proto/messages.ts";

const OFFSET_SIGMA_CHIPS = 0.1;
const SHORTEST_LAG_S = 0.1;
const LONGEST_LAG_S = 1;
/** The code loop can follow a smaller disagreement, and the receiver then warns of it. */
const HOPELESS_HZ = 2000;
/** Reading a packed byte backwards smears the code over its samples, which costs at least this. */
const WRONG_ORDER_DB = 2;

export function explainInversion({ inverted }: SampleFormat): string {
  return "the spectrum is mirrored: the codes drift against their Dopplers, whose signs are therefore wrong. " +
    (inverted ? "Leave out --invert." : "Give --invert.");
}

function senseBetween(
  earlier: SurveyedSatellite[],
  later: SurveyedSatellite[],
  lagSamples: number,
  rateHz: number,
): SpectrumSense | undefined {
  const periodSamples = rateHz / 1000;
  const sigmaHz = OFFSET_SIGMA_CHIPS / CHIP_RATE_HZ * L1_HZ * rateHz / lagSamples;
  return spectrumSense(earlier.flatMap(({ prn, dopplerHz, codeOffsetSamples }) => {
    const again = later.find((each) => each.prn === prn);
    if (!again) return [];
    const periods = (again.codeOffsetSamples + lagSamples - codeOffsetSamples) / periodSamples;
    const codeHz = (Math.round(periods) - periods) * periodSamples / lagSamples * L1_HZ;
    return { carrierHz: dopplerHz, codeHz, sigmaHz };
  }));
}

function explainOrder(
  format: SampleFormat,
  bytes: Uint8Array,
  found: SurveyedSatellite[],
): string | undefined {
  const { bits, bigEndian } = sampleLayout(format);
  if (bits >= 8) return undefined;
  const name = format.name.replace(/[lb]e$/, "") + (bigEndian ? "le" : "be");
  const strongestDbhz = (satellites: SurveyedSatellite[]): number =>
    Math.max(0, ...satellites.map(({ cn0Dbhz }) => cn0Dbhz));
  const gainDb = strongestDbhz(survey({ ...format, name }, bytes, { quick: true }).satellites) -
    strongestDbhz(found);
  if (gainDb < WRONG_ORDER_DB) return undefined;
  return `the signals are ${
    gainDb.toFixed(0)
  } dB stronger with each byte read from its other end: try --format ${name}.`;
}

/** Nothing where the format suits the signals, or the bytes cannot tell. */
export function explainDrift(format: SampleFormat, bytes: Uint8Array): string | undefined {
  const { rateHz, ifHz, inverted } = format;
  const spareS = bytes.length / bytesPerSample(format) / rateHz - SURVEY_MS / 1000;
  if (spareS < 2 * SHORTEST_LAG_S) return undefined;
  const lagSamples = 8 * Math.floor(Math.min(spareS / 2, LONGEST_LAG_S) * rateHz / 8);
  const [first, second, third] = [0, 1, 2].map((lags) =>
    survey(format, bytes.subarray(lags * lagSamples * bytesPerSample(format)), { quick: true }).satellites
  );
  const wrongOrder = first.length ? explainOrder(format, bytes, first) : undefined;
  if (wrongOrder) return wrongOrder;
  // Dropped samples shift the codes too, but not by the same amount twice running.
  const early = senseBetween(first, second, lagSamples, rateHz);
  const late = senseBetween(second, third, lagSamples, rateHz);
  if (!early || !late || early.mirrored !== late.mirrored) return undefined;
  if (early.mirrored) return explainInversion(format);
  const errorHz = (early.ifErrorHz + late.ifErrorHz) / 2;
  const doubtHz = Math.abs(early.ifErrorHz - late.ifErrorHz) + 3 * early.ifSigmaHz;
  if (Math.abs(errorHz) - doubtHz < HOPELESS_HZ) return undefined;
  const trueIfHz = 100 * Math.round((ifHz + (inverted ? -errorHz : errorHz)) / 100) || 0;
  return `the carriers sit ${
    Math.abs(errorHz / 1000).toFixed(1)
  } kHz from where the codes put them, so the rate or the IF is ` +
    `slightly off: try --rate ${Math.round(rateHz * (1 + errorHz / L1_HZ))}, or else --if ${trueIfHz}.`;
}
