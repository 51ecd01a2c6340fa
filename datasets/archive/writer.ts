/** Writes a recording to an archive. */
import { renameSync, rmSync, statSync } from "node:fs";
import process from "node:process";
import { setImmediate } from "node:timers/promises";
import { InputError } from "../../proto/errors.ts";
import type { Recording, Series } from "../recording.ts";
import { samplesPerEpoch } from "../samples/format.ts";
import { separated } from "../text/spelling.ts";
import { baseAdder } from "./base.ts";
import { writeAttributes } from "./hdf5.ts";
import { toJson } from "./json.ts";
import { FIXES, REFERENCE, SENSORS, VEHICLE } from "./layout.ts";
import { ArchiveOutput, type OutputOptions, WriteFailure } from "./output.ts";
import { addBits, addNavigation, addObservations } from "./parts.ts";
import { SampleOutput } from "./samples.ts";

const BLOCK_MS = 100;

export interface WriteOptions extends Pick<OutputOptions, "overwrite" | "wrapDisk"> {
  /** Stops early, and leaves an archive of what was written so far. */
  signal?: AbortSignal;
  onProgress?(inputS: number): void;
}

/** What a recording says about itself and the car. */
export function describeCapture(
  output: ArchiveOutput,
  { start, oscillator, vehicle, settings }: Pick<Recording, "start" | "oscillator" | "vehicle" | "settings">,
): void {
  writeAttributes(output.file, { kind: "recording", settings: settings && toJson(settings) });
  writeAttributes(output.file, { start_gps_week: start?.week }, "<i");
  writeAttributes(output.file, { start_tow_s: start?.towS, oscillator });
  const car = Object.entries(vehicle ?? {}).map(([key, value]) => [separated(key, "_"), value]);
  if (car.length > 0) writeAttributes(output.file.create_group(VEHICLE), Object.fromEntries(car));
}

async function writeParts(output: ArchiveOutput, recording: Recording, options: WriteOptions): Promise<void> {
  function copy<Row>(series: Series<Row> | undefined, add: (row: Row, index: number) => void): void {
    let index = 0;
    for (const row of series?.() ?? []) {
      add(row, index++);
      output.commitIfDue();
    }
  }
  describeCapture(output, recording);
  if (recording.navigation) addNavigation(output, recording.navigation, 0);
  // Tables go first: however early the samples are cut off, what there is of them can be replayed.
  copy(recording.sensors, (row) => output.add(SENSORS, row));
  copy(recording.bits, (run) => addBits(output, run));
  copy(recording.base, baseAdder(output));
  copy(recording.reference, (pose) => output.add(REFERENCE, pose));
  copy(recording.observations, (row, epoch) => addObservations(output, row, epoch));
  copy(recording.fixes, (fix) => output.add(FIXES, fix));
  if (recording.samples) {
    const { format, count } = recording.samples;
    const samples = new SampleOutput(output, format, count);
    output.commit();
    for await (const block of recording.samples.blocks(samplesPerEpoch(format.rateHz, BLOCK_MS))) {
      samples.add(block);
      options.onProgress?.((block.range!.first + block.range!.count) / format.rateHz);
      // Lets a signal handler run.
      await setImmediate();
      options.signal?.throwIfAborted();
    }
  }
  writeAttributes(output.file, { notes: recording.warnings });
}

/** Streams, in flat memory. A file that is being replaced stays as it is until the new one is whole. */
export async function writeArchive(
  path: string,
  recording: Recording,
  options: WriteOptions = {},
): Promise<void> {
  const replacing = options.overwrite && statSync(path, { throwIfNoEntry: false })?.isFile();
  const target = replacing ? `${path}.${process.pid}.partial` : path;
  const { origin, simulated } = recording;
  const output = new ArchiveOutput(target, { origin, simulated, wrapDisk: options.wrapDisk });
  try {
    await writeParts(output, recording, options);
    output.close();
  } catch (error) {
    output.close(false);
    // Bad input can be mended and imported again, unless it came down a pipe.
    const live = recording.samples && recording.samples.count === undefined;
    if (live || !(replacing || error instanceof InputError)) throw error;
    rmSync(target);
    if (!(error instanceof WriteFailure)) throw error;
    throw new Error(`cannot replace ${path}: ${error.reason}. It is as it was.`);
  }
  if (replacing) renameSync(target, path);
}
