/** `tightrope inspect`. */
import { statSync } from "node:fs";
import type { Command } from "commander";
import { isArchive } from "../../datasets/archive/signature.ts";
import { recognise } from "../../datasets/recognise.ts";
import { bytesPerSample } from "../../datasets/samples/format.ts";
import { InputError } from "../../proto/errors.ts";
import { SampleFormat } from "../../proto/messages.ts";
import { addRunFlags, examples, runOptionsOf } from "./flags.ts";
import { printable, printJson } from "./terminal.ts";
import { openInput } from "../pipeline/input.ts";
import type { RunOptions } from "../pipeline/options.ts";
import { inspectContents, sideFile } from "../analysis/inspect_log.ts";
import { readFileHead, readHead } from "../analysis/samples/head.ts";
import { type Inspection, inspectSamples } from "../analysis/inspect_samples.ts";

const FEWEST_BYTES = 64;

function enough(origin: string, bytes: Uint8Array): Uint8Array {
  if (bytes.length >= FEWEST_BYTES) return bytes;
  throw new InputError(`${origin} holds only ${bytes.length} bytes of samples: is it cut short?`);
}

async function inspect(input: string, options: RunOptions): Promise<Inspection> {
  if (isArchive(input)) return (await import("../analysis/inspect_archive.ts")).inspectArchive(input);
  const file = statSync(input, { throwIfNoEntry: false });
  const kind = file?.isFile() ? recognise(input) : undefined;
  if (file && kind === "binary" && !(options.format && options.rate)) {
    const given = options.format
      ? SampleFormat.fromPartial({ name: options.format, levels: options.levels })
      : undefined;
    return inspectSamples(input, enough(input, readFileHead(input)), file.size, given);
  }
  const recording = kind && await sideFile(input, kind) || await openInput(input, options);
  if (!recording.samples) return inspectContents(recording);
  const { origin, samples, samples: { format, count } } = recording;
  return inspectSamples(
    origin,
    enough(origin, await readHead(samples)),
    count && count * bytesPerSample(format),
    format,
  );
}

export function define(command: Command): void {
  command
    .argument("<FILE>", "samples, whose format need not be known; an archive; RINEX, UBX, NMEA, .pos or CSV")
    .option("--json", "print JSON");
  addRunFlags(command, ["Samples"])
    .addHelpText("after", examples("tightrope inspect unknown.bin", "tightrope inspect drive.h5"))
    .action(async (input: string, flags: { json?: boolean }) => {
      const { text, json } = await inspect(input, runOptionsOf(flags));
      if (flags.json) printJson(json);
      else console.log(printable(text));
    });
}
