/** Opens samples by their metadata, by the user's options, or by both. The options win. */
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join, parse } from "node:path";
import { SampleFormat } from "../../proto/messages.ts";
import type { Recording } from "../recording.ts";
import { listOf } from "../text/spelling.ts";
import type { Capture } from "./capture.ts";
import { sampleLayout } from "./format.ts";
import { isLive, MissingSampleFormat, sampleFile } from "./stream.ts";

export interface SampleOptions {
  format?: string;
  rate?: number;
  if?: number;
  invert?: boolean;
  levels?: number[];
}

export type SampleKind = "sigmf" | "ion" | "wav" | "binary";

const ION_ENDING = /\.(sdrx|smfx|usbx|tgx)$/i;

/** Metadata that lies beside raw samples and names them. */
async function besideSamples(path: string, warnings: string[]): Promise<Capture | undefined> {
  const stem = join(dirname(path), parse(path).name);
  const sigmf = [stem, path].map((each) => `${each}.sigmf-meta`).find((each) => existsSync(each));
  if (sigmf) return (await import("./sigmf.ts")).readSigmf(sigmf, warnings, path);
  const names = readdirSync(dirname(path)).filter((name) =>
    ION_ENDING.test(name) || name === `${basename(stem)}.xml`
  );
  for (const name of names.sort()) {
    const capture = (await import("./ion.ts")).readIon(join(dirname(path), name), warnings, path);
    if (capture) return capture;
  }
}

async function captureOf(
  path: string,
  kind: SampleKind,
  options: SampleOptions,
  warnings: string[],
): Promise<Capture | undefined> {
  if (kind === "sigmf") return (await import("./sigmf.ts")).readSigmf(path, warnings);
  if (kind === "ion") return (await import("./ion.ts")).readIon(path, warnings);
  if (kind === "wav") return (await import("./wav.ts")).readWav(path, warnings, options.if !== undefined);
  // With both given, the file is read as raw bytes: the way out when its metadata is wrong.
  return options.format && options.rate || isLive(path) ? undefined : await besideSamples(path, warnings);
}

export function chosenFormat(
  origin: string,
  options: SampleOptions,
  stated = SampleFormat.fromPartial({}),
): SampleFormat {
  const format: SampleFormat = {
    name: options.format?.toLowerCase() ?? stated.name,
    rateHz: options.rate ?? stated.rateHz,
    ifHz: options.if ?? stated.ifHz,
    inverted: stated.inverted !== Boolean(options.invert),
    levels: options.levels ?? (options.format ? [] : stated.levels),
  };
  const missing = [format.name ? [] : "--format", format.rateHz || options.rate === 0 ? [] : "--rate"].flat();
  if (missing.length) {
    throw new MissingSampleFormat(
      `${origin} does not say how its samples are stored. Give ${listOf(missing, "and")}, ` +
        "as in --format ci8 --rate 4e6.",
    );
  }
  sampleLayout(format);
  return format;
}

export async function openSamples(
  path: string,
  kind: SampleKind,
  options: SampleOptions,
): Promise<Recording> {
  const warnings: string[] = [];
  const origin = path === "-" ? "standard input" : path;
  const capture = await captureOf(path, kind, options, warnings);
  const format = chosenFormat(origin, options, capture?.format);
  const samples = capture?.open(format) ?? sampleFile(path, format, warnings);
  return { origin, start: capture?.start, samples, warnings };
}
