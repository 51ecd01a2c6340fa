/** `inspect` on samples, whether or not their format is known. */
import { bytesPerSample, sampleLayout } from "../../datasets/samples/format.ts";
import { table } from "../../datasets/text/display.ts";
import { SampleFormat } from "../../proto/messages.ts";
import { describeFormat, describeLength, flagsFor, megahertz } from "./describe.ts";
import { findFormat, likeliestReading, SHORTEST_SEARCH_S } from "./samples/diagnose.ts";
import { explainInversion } from "./samples/drift.ts";
import { drawHistogram, drawSpectrum } from "./samples/drawing.ts";
import { describeJammer, isStrong, jammerIn } from "./samples/jamming.ts";
import { doubtAbout } from "./samples/likely_format.ts";
import { faultsIn, sampleStatistics } from "./samples/statistics.ts";
import { searchStart } from "./samples/search.ts";

export interface Inspection {
  text: string;
  json: object;
}

function satellitesAs(format: SampleFormat, bytes: Uint8Array): { prns: number[]; inverted?: boolean } {
  if (bytes.length < SHORTEST_SEARCH_S * format.rateHz * bytesPerSample(format)) return { prns: [] };
  const { satellites, inverted } = searchStart(format, bytes);
  return { prns: satellites.map(({ prn }) => prn), inverted };
}

function bandLabels(format: SampleFormat): string[] {
  const shares = sampleLayout(format).complex ? [-0.5, 0, 0.5] : [0, 0.25, 0.5];
  return shares.map((share) => format.rateHz ? megahertz(share * format.rateHz) : `${share} × rate`);
}

/** `bytes` are the first of `byteCount`. A rate of zero in `given` means that only the type was given. */
export function inspectSamples(
  origin: string,
  bytes: Uint8Array,
  byteCount?: number,
  given?: SampleFormat,
): Inspection {
  const stated = given?.rateHz ? given : undefined;
  const asStated = stated && satellitesAs(stated, bytes);
  const found = asStated?.prns.length ? undefined : findFormat(bytes, stated);
  const guess = likeliestReading(bytes);
  const format = given ?? found?.format ?? guess.format;
  const { prns, inverted } = asStated ?? (found && !given ? satellitesAs(found.format, bytes) : { prns: [] });
  const jammer = (given ?? found) && jammerIn(format, bytes);
  const likely = asStated?.prns.length
    ? undefined
    : found ?? (jammer && isStrong(jammer) ? undefined : guess);
  const statistics = sampleStatistics(format, bytes);
  const { dc, rms, clippedShare, histogram, spectrumDb } = statistics;
  const lengthS = byteCount && format.rateHz ? byteCount / bytesPerSample(format) / format.rateHz : undefined;
  const warnings = [
    ...faultsIn(statistics),
    ...jammer ? [describeJammer(jammer)] : [],
    ...[given && doubtAbout(given, bytes), inverted && explainInversion(format)].filter((each) =>
      typeof each === "string"
    ),
  ];
  const parts = (values: number[]): string =>
    values.map((value, at) => `${values.length > 1 ? `${"IQ"[at]} ` : ""}${Number(value.toPrecision(3))}`)
      .join(", ");
  const verdict = found ? "A search confirms it" : "No satellite confirms it";
  const rows = [
    [
      "Samples",
      [origin, byteCount && `${byteCount} bytes`, lengthS && describeLength(lengthS)].filter(Boolean).join(
        ", ",
      ),
    ],
    ["Read as", format.rateHz ? describeFormat(format) : `${format.name} at an unknown rate`],
    likely && ["Likely format", flagsFor(likely.format)],
    ...likely ? [...likely.evidence, verdict].map((sentence) => ["", `${sentence}.`]) : [],
    ["Satellites", prns.length ? `PRN ${prns.join(", ")}` : "none found"],
    ["DC", parts(dc)],
    ["RMS", parts(rms)],
    clippedShare !== undefined && ["Clipped", `${(100 * clippedShare).toFixed(2)} %`],
    ...warnings.map((warning) => ["Warning", warning]),
  ].filter((row) => Array.isArray(row));
  const spectrum = spectrumDb.length
    ? ["Spectrum, over its median\n" + drawSpectrum(spectrumDb, bandLabels(format))]
    : [];
  return {
    text: [table(rows), `Histogram\n${drawHistogram(histogram)}`, ...spectrum].join("\n\n"),
    json: { origin, byteCount, lengthS, format, likelyFormat: likely?.format, prns, ...statistics, warnings },
  };
}
