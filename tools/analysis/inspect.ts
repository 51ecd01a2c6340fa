/** What a file holds, whatever its kind. */
import { statSync } from "node:fs";
import { isArchive } from "../../datasets/archive/signature.ts";
import { recognise } from "../../datasets/recognise.ts";
import { bytesPerSample } from "../../datasets/samples/format.ts";
import { InputError } from "../../proto/errors.ts";
import { SampleFormat } from "../../proto/messages.ts";
import type { RunOptions } from "../pipeline/options.ts";
import { inspectContents, sideFile } from "./inspect_log.ts";
import { openOrDiagnose } from "./open.ts";
import { readFileHead, readHead } from "./samples/head.ts";
import { type Inspection, inspectSamples } from "./inspect_samples.ts";

const FEWEST_BYTES = 64;

function enough(origin: string, bytes: Uint8Array): Uint8Array {
  if (bytes.length >= FEWEST_BYTES) return bytes;
  throw new InputError(`${origin} holds only ${bytes.length} bytes of samples: is it cut short?`);
}

export async function inspect(input: string, options: RunOptions): Promise<Inspection> {
  if (isArchive(input)) return (await import("./inspect_archive.ts")).inspectArchive(input);
  const file = statSync(input, { throwIfNoEntry: false });
  const kind = file?.isFile() ? recognise(input) : undefined;
  if (file && kind === "binary" && !(options.format && options.rate)) {
    const given = options.format
      ? SampleFormat.fromPartial({ name: options.format, levels: options.levels })
      : undefined;
    return inspectSamples(input, enough(input, readFileHead(input)), file.size, given);
  }
  const recording = kind && await sideFile(input, kind) || await openOrDiagnose(input, options);
  if (!recording.samples) return inspectContents(recording);
  const { origin, samples, samples: { format, count } } = recording;
  return inspectSamples(
    origin,
    enough(origin, await readHead(samples)),
    count && count * bytesPerSample(format),
    format,
  );
}
