/** What a file holds, whatever its kind. */
import { statSync } from "node:fs";
import { isArchive } from "../../datasets/archive/signature.ts";
import { unpackAndRecognise } from "../../datasets/recognise.ts";
import { bagFiles } from "../../datasets/ros/files.ts";
import { bytesPerSample } from "../../datasets/samples/format.ts";
import { sizeOf } from "../../datasets/text/bytes.ts";
import { InputError } from "../../proto/errors.ts";
import { SampleFormat } from "../../proto/messages.ts";
import type { RunOptions } from "../pipeline/options.ts";
import { inspectContents, sideFile, tableContents } from "./inspect_log.ts";
import { inspectCan, inspectTable, withDraft } from "./inspect_signals.ts";
import { openOrDiagnose } from "./open.ts";
import { readFileHead, readHead } from "./samples/head.ts";
import { type Inspection, inspectSamples } from "./inspect_samples.ts";

const FEWEST_BYTES = 64;

function enough(origin: string, bytes: Uint8Array): Uint8Array {
  if (bytes.length >= FEWEST_BYTES) return bytes;
  throw new InputError(`${origin} holds only ${bytes.length} bytes of samples: is it cut short?`);
}

/** A table that is not wholly read by its columns' own names gets a draft of [signals]. */
async function inspectCsv(input: string): Promise<Inspection> {
  let found: Inspection;
  try {
    const recording = await tableContents(input);
    found = inspectContents(recording);
    if (!recording.sensors) return found;
  } catch (fault) {
    if (!(fault instanceof InputError)) throw fault;
    const table = await inspectTable(input, fault);
    if (!table) throw fault;
    return table;
  }
  const { draftCsvSignals } = await import("../../datasets/csv/draft.ts");
  const { draft, needsMap } = draftCsvSignals(input);
  return needsMap ? withDraft(found, draft) : found;
}

async function withPhoneAxes(input: string, found: Inspection): Promise<Inspection> {
  const imu = (await import("../../datasets/android/imu.ts")).openImu(input, []);
  const { draftSignals } = await import("../../datasets/signals/draft.ts");
  return imu ? withDraft(found, draftSignals([], [], imu.usual)) : found;
}

export async function inspect(input: string, options: RunOptions): Promise<Inspection> {
  if (isArchive(input)) return (await import("./inspect_archive.ts")).inspectArchive(input);
  const file = statSync(input, { throwIfNoEntry: false });
  const isBag = file?.isDirectory() && bagFiles(input).length > 0;
  const kind = file?.isFile() || isBag ? await unpackAndRecognise(input) : undefined;
  if (kind === "mcap") return (await import("./inspect_bag.ts")).inspectBag(input);
  if (kind === "rtcm") return (await import("./inspect_rtcm.ts")).inspectRtcm(input, options.start);
  const frames = kind && await inspectCan(input, kind, options.dbc);
  if (frames) return frames;
  if (options.dbc) throw new InputError(`--dbc describes a CAN log, and ${input} is not one.`);
  if (kind === "text") return await inspectCsv(input);
  if (file && kind === "binary" && !(options.format && options.rate)) {
    const given = options.format
      ? SampleFormat.fromPartial({ name: options.format, levels: options.levels })
      : undefined;
    return inspectSamples(input, enough(input, readFileHead(input)), sizeOf(input), given);
  }
  const recording = kind && await sideFile(input, kind) || await openOrDiagnose(input, options);
  if (kind === "android") return await withPhoneAxes(input, inspectContents(recording));
  if (!recording.samples) return inspectContents(recording);
  const { origin, samples, samples: { format, count } } = recording;
  return inspectSamples(
    origin,
    enough(origin, await readHead(samples)),
    count && count * bytesPerSample(format),
    format,
  );
}
