/** Which satellites the start of a recording holds. */
import { MAX_PRN } from "../gnss/constants.ts";
import { spectrumSense } from "../gnss/spectrum_sense.ts";
import type { SampleFormat } from "../proto/messages.ts";
import { FftSearch, WIDEST_HZ } from "./acquisition/fft_search.ts";
import { refine } from "./acquisition/refine.ts";
import { Correlator } from "./correlator/correlator.ts";
import { SampleTable } from "./correlator/table.ts";
import { crowdingDb, impostor } from "./interference.ts";
import { decibels } from "./statistics.ts";

/** More samples than this are not looked at. */
export const SURVEY_MS = 80;

export interface SurveyedSatellite {
  prn: number;
  dopplerHz: number;
  /** Where the first whole code period starts. */
  codeOffsetSamples: number;
  cn0Dbhz: number;
}

export interface Survey {
  satellites: SurveyedSatellite[];
  /** The codes drift against their Dopplers. Absent when the samples cannot tell. */
  inverted?: boolean;
}

/** A quick survey takes a tenth of the time, and finds satellites down to about 40 dB-Hz instead of 32. */
export function survey(format: SampleFormat, bytes: Uint8Array, { quick = false } = {}): Survey {
  const table = new SampleTable(format);
  table.loadStart(bytes, SURVEY_MS);
  if (table.durationMs < 1) return { satellites: [] };

  const [search, correlator] = [new FftSearch(table), new Correlator(table)];
  // A data bit that changes within a coherent block can cancel it, so there are always several.
  const coherentMs = table.durationMs < 8 ? 1 : quick || table.durationMs < 16 ? 2 : 4;
  const plan = { lowestHz: -WIDEST_HZ, highestHz: WIDEST_HZ, coherentMs, blocks: quick ? 3 : 10 };
  const found = Array.from({ length: MAX_PRN }, (_, index) => index + 1).flatMap((prn) => {
    const sighting = search.look(prn, plan);
    if (!sighting) return [];
    const refined = refine(correlator, prn, sighting);
    return { prn, ...refined, cn0Dbhz: decibels(1000 * refined.snr) };
  });
  const real = found.filter((signal) => !impostor(signal, found));
  return {
    satellites: real.map(({ prn, dopplerHz, startMs, cn0Dbhz }) => ({
      prn,
      dopplerHz,
      codeOffsetSamples: (startMs + 1) % 1 * table.samplesPerMs,
      cn0Dbhz: cn0Dbhz + crowdingDb(real),
    })),
    inverted: spectrumSense(real.flatMap(({ drift }) => drift ?? []))?.mirrored,
  };
}
