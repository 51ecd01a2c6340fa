/** What raw samples look like: their levels, DC, clipping and spectrum. */
import { sampleLayout } from "../../../datasets/samples/format.ts";
import type { SampleFormat } from "../../../proto/messages.ts";
import { spectrumDb } from "./spectrum.ts";
import { decodeValues } from "./values.ts";

const JUDGED_VALUES = 1 << 20;
const HISTOGRAM_BINS = 16;
const SPECTRUM_BINS = 64;

export interface SampleStatistics {
  /** Of I and of Q, or of the one real value. Unsigned values count from the middle of their range. */
  dc: number[];
  rms: number[];
  /** At the type's extremes. Absent for floats, and for one or two bits, where that is normal. */
  clippedShare?: number;
  /** Floats that are NaN or infinite. They count as zero here. */
  notFinite: number;
  /** Each bin holds the values from `from` up to the next bin's. */
  histogram: { from: number; share: number }[];
  /** Over the median, in equal steps across the band. */
  spectrumDb: number[];
}

function histogramOf(values: Float32Array, whole: boolean): SampleStatistics["histogram"] {
  const levels = new Set(values.subarray(0, 1 << 16));
  const sorted = values.toSorted();
  const [least, most] = [sorted[0], sorted.at(-1)!];
  const step = whole ? Math.ceil((most - least + 1) / HISTOGRAM_BINS) : (most - least) / HISTOGRAM_BINS;
  const edges = levels.size <= HISTOGRAM_BINS
    ? [...levels.add(least)].sort((a, b) => a - b)
    : Array.from({ length: HISTOGRAM_BINS }, (_, bin) => least + bin * step).filter((edge) => edge <= most);
  let at = 0;
  return edges.map((from, bin) => {
    const first = at;
    while (at < sorted.length && sorted[at] < (edges[bin + 1] ?? Infinity)) at++;
    return { from, share: (at - first) / sorted.length };
  });
}

export function sampleStatistics(
  format: Pick<SampleFormat, "name" | "levels">,
  bytes: Uint8Array,
): SampleStatistics {
  const { complex, kind, bits, levels } = sampleLayout(format);
  const stored = decodeValues(format, bytes.subarray(0, JUDGED_VALUES * bits / 8));
  const values = stored.map((value) => Number.isFinite(value) ? value : 0);
  const half = 2 ** (bits - 1);
  const [lowest, highest] = levels.length
    ? [Math.min(...levels), Math.max(...levels)]
    : kind === "unsigned"
    ? [0, 2 * half - 1]
    : [1 - half, half - 1];
  const parts = (complex ? [0, 1] : [0]).map((part, _, { length }) =>
    values.filter((_, at) => at % length === part)
  );
  const means = parts.map((part) => part.reduce((sum, value) => sum + value, 0) / part.length);
  return {
    dc: means.map((mean) => kind === "unsigned" ? mean - highest / 2 : mean),
    rms: parts.map((part, at) =>
      Math.sqrt(part.reduce((sum, value) => sum + (value - means[at]) ** 2, 0) / part.length)
    ),
    clippedShare: kind === "float" || bits <= 2
      ? undefined
      : values.filter((value) => value <= lowest || value >= highest).length / values.length,
    notFinite: stored.filter((value) => !Number.isFinite(value)).length,
    histogram: histogramOf(values, kind !== "float"),
    spectrumDb: spectrumDb({ values, complex }, SPECTRUM_BINS),
  };
}

/** What would cost sensitivity, in sentences. */
export function faultsIn({ dc, rms, clippedShare = 0, notFinite, spectrumDb }: SampleStatistics): string[] {
  const peakDb = Math.max(
    0,
    ...spectrumDb.slice(2, -2).map((db, at) => db - Math.max(spectrumDb[at], spectrumDb[at + 4])),
  );
  return [
    clippedShare > 0.05 && `${(100 * clippedShare).toFixed(0)} % of the values are clipped: lower the gain.`,
    notFinite > 0 &&
    `${notFinite} values are not finite numbers: the file is damaged, or does not hold floats.`,
    Math.min(...rms) === 0 && "The values never change: the front end gave no samples.",
    Math.min(...rms) > 0 && Math.hypot(...dc) > Math.hypot(...rms) &&
    "DC is stronger than the noise. The receiver removes it, but check the format.",
    Math.min(...rms) > 0 && Math.max(...rms) > 1.5 * Math.min(...rms) &&
    "I and Q differ in strength: are the samples real, not complex?",
    peakDb > 6 &&
    `A narrow peak stands ${peakDb.toFixed(0)} dB over the noise: that is interference, not GPS.`,
  ].filter((fault) => typeof fault === "string");
}
