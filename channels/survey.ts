/** Which satellites the start of a recording holds. */
import { satellitesTracked } from "../gnss/channel_plan.ts";
import { identityOf, type Satellite } from "../gnss/satellite.ts";
import { spectrumSense } from "../gnss/spectrum_sense.ts";
import type { SampleFormat } from "../proto/messages.ts";
import { FftSearch, spanBeside, WIDEST_HZ } from "./acquisition/fft_search.ts";
import { refine, type Refined } from "./acquisition/refine.ts";
import { Correlator } from "./correlator/correlator.ts";
import { SampleTable } from "./correlator/table.ts";
import { cn0OffsetDb, impostor } from "./interference.ts";
import type { Family } from "./signals/signal.ts";
import { signalOf } from "./signals/signals.ts";
import { decibels } from "./statistics.ts";

/** More samples than this are not looked at. */
export const SURVEY_MS = 80;
/** No cross-correlation is this strong. */
const SURE_DBHZ = 36;

export interface SurveyedSatellite {
  /** Zero for all but GPS. */
  prn: number;
  satellite: Satellite;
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
export function survey(
  format: SampleFormat,
  bytes: Uint8Array,
  { quick = false, systems = ["gps"] } = {},
): Survey {
  const table = new SampleTable(format);
  table.loadStart(bytes, SURVEY_MS);
  if (table.durationMs < 1) return { satellites: [] };

  const [search, correlator] = [new FftSearch(table), new Correlator(table)];
  // A data bit that changes within a coherent block can cancel it, so there are always several.
  const coherentMs = table.durationMs < 8 ? 1 : quick || table.durationMs < 16 ? 2 : 4;
  const plan = { lowestHz: -WIDEST_HZ, highestHz: WIDEST_HZ, coherentMs, blocks: quick ? 3 : 10 };
  const found: (Refined & Omit<SurveyedSatellite, "codeOffsetSamples"> & { family: Family })[] = [];
  for (const satellite of satellitesTracked(format, systems)) {
    const signal = signalOf(satellite);
    const { family } = signal;
    // A long code costs twenty times as much, so it is looked for only where the others leave room.
    const sighting = search.look(
      signal,
      family.periodMs === 1 ? plan : {
        ...spanBeside(found.flatMap(({ dopplerHz, cn0Dbhz }) => cn0Dbhz > SURE_DBHZ ? dopplerHz : [])),
        coherentMs: family.periodMs,
        blocks: 5,
        coarse: table.durationMs > 16,
      },
    );
    if (!sighting) continue;
    const refined = refine(correlator, signal, sighting);
    const cn0Dbhz = decibels(1000 * refined.snr) + family.wholeDb;
    found.push({ ...identityOf(satellite), family, ...refined, cn0Dbhz });
  }
  const real = found.filter((signal) => !impostor(signal.satellite, signal, found));
  return {
    satellites: real.map(({ prn, satellite, family, dopplerHz, startMs, period, cn0Dbhz }) => ({
      prn,
      satellite,
      dopplerHz,
      codeOffsetSamples: (startMs + family.periodMs - period) % family.periodMs * table.samplesPerMs,
      cn0Dbhz: cn0Dbhz + cn0OffsetDb(family, real) - family.wholeDb,
    })),
    inverted: spectrumSense(real.flatMap(({ drift }) => drift ?? []))?.mirrored,
  };
}
