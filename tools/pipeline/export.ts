/** Writes an archive's parts as the files that other programs read. */
import {
  closeSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { ArchiveInput } from "../../datasets/archive/input.ts";
import { diskOf } from "../../datasets/archive/ordered_writes.ts";
import { recordingIn } from "../../datasets/archive/reader.ts";
import { openResults } from "../../datasets/archive/results.ts";
import { bitsWriter } from "../../datasets/bits.ts";
import { referenceCsvWriter, sensorCsvWriter, solutionCsvWriter } from "../../datasets/csv/writers.ts";
import type { Recording, SampleStream, Series } from "../../datasets/recording.ts";
import { rinexNavigationWriter } from "../../datasets/rinex/write_navigation.ts";
import { rinexObservationWriter } from "../../datasets/rinex/write_observations.ts";
import { bytesOf } from "../../datasets/samples/bytes.ts";
import { bytesPerSample } from "../../datasets/samples/format.ts";
import { writeSigmfMeta } from "../../datasets/samples/sigmf.ts";
import { fileError } from "../../datasets/text/file_error.ts";
import { writeAll, type Writer } from "../../datasets/text/output.ts";
import { vehicleToml } from "../../datasets/vehicle.ts";
import { InputError } from "../../proto/errors.ts";
import { type BaseEpoch, type GpsTime, type PositionFix, Solution } from "../../proto/messages.ts";
import { isSameFile } from "./folder.ts";
import { EVENTS_OUTPUT, outputsFor } from "./outputs.ts";

const BLOCK_SAMPLES = 2 ** 18;
const MOST_BASE_FILES = 50;

export interface ExportOptions {
  /** For results: formats beside CSV. */
  write?: string[];
  force?: boolean;
  signal?: AbortSignal;
}

interface Part {
  name: string;
  /** How `run` is told of it. */
  runArguments?: string;
  write(path: string): void | Promise<void>;
}

function rows<Row>(
  name: string,
  create: (path: string) => Writer<Row>,
  series?: Series<Row>,
  flag?: string,
): Part[] {
  const runArguments = flag === undefined ? undefined : `${flag} ${name}`.trim();
  return series ? [{ name, runArguments, write: (path) => writeAll(create(path), series()) }] : [];
}

/** SigMF: the bytes as they are, with their format beside them. A live run's gaps become zeros. */
function samplesParts(
  { format, count, blocks }: SampleStream,
  start?: GpsTime,
  signal?: AbortSignal,
): Part[] {
  async function write(path: string): Promise<void> {
    const descriptor = openSync(path, "w");
    try {
      const disk = diskOf(descriptor);
      disk.truncate(Math.ceil(count! * bytesPerSample(format)));
      for await (const block of blocks(BLOCK_SAMPLES)) {
        disk.write(bytesOf(block), block.range!.first * bytesPerSample(format));
        await setImmediate();
        signal?.throwIfAborted();
      }
    } finally {
      closeSync(descriptor);
    }
  }
  const name = "samples.sigmf-meta";
  return [{ name: "samples.sigmf-data", write }, {
    name,
    runArguments: name,
    write: (path) => writeSigmfMeta(path, format, start),
  }];
}

function asSolution(
  { sigmaM, velEMps: east, velNMps: north, velUMps: up, velocitySigmaMps: sigma, ...fix }: PositionFix,
): Solution {
  return Solution.fromPartial({
    ...fix,
    velocityMps: [east, north, up].includes(undefined) ? undefined : { east, north, up },
    velocitySigmaMps: sigma ? { east: sigma, north: sigma, up: sigma } : undefined,
    positionCovarianceM2: sigmaM && [sigmaM.east ** 2, 0, 0, 0, sigmaM.north ** 2, 0, 0, 0, sigmaM.up ** 2],
  });
}

/** RINEX has one position a file, so a base that changed gets a file for each place. */
function baseParts({ base, warnings }: Recording): Part[] {
  if (!base) return [];
  const placeOf = ({ station, position }: BaseEpoch): string => JSON.stringify({ station, position });
  const places = [...new Set(Iterator.from(base()).map(placeOf))];
  if (places.length > MOST_BASE_FILES) {
    warnings?.push(
      `The base station has ${places.length} places, of which the first ${MOST_BASE_FILES} are written.`,
    );
  }
  return places.slice(0, MOST_BASE_FILES).flatMap((place, index) =>
    rows(
      index ? `base-${index + 1}.rnx` : "base.rnx",
      (path) => rinexObservationWriter(path, JSON.parse(place)),
      () =>
        Iterator.from(base()).filter((epoch) => placeOf(epoch) === place).map((epoch) => epoch.observations!),
      index ? undefined : "--base",
    )
  );
}

function recordingParts(recording: Recording, signal?: AbortSignal): Part[] {
  const { samples, observations, fixes, navigation, bits, sensors, vehicle, reference } = recording;
  const writeVehicle = (path: string): void => writeFileSync(path, vehicleToml(vehicle!));
  return [
    ...samples ? samplesParts(samples, recording.start, signal) : [],
    ...rows("observations.rnx", rinexObservationWriter, observations, samples ? undefined : ""),
    ...rows("fixes.csv", solutionCsvWriter, fixes && (() => Iterator.from(fixes()).map(asSolution))),
    ...rows("navigation.rnx", rinexNavigationWriter, navigation && (() => [navigation]), "--nav"),
    ...rows("bits.txt", bitsWriter, bits, "--bits"),
    ...baseParts(recording),
    ...rows("sensors.csv", sensorCsvWriter, sensors, "--sensors"),
    ...vehicle ? [{ name: "vehicle.toml", runArguments: "--vehicle vehicle.toml", write: writeVehicle }] : [],
    ...rows("reference.csv", referenceCsvWriter, reference, "--reference"),
  ];
}

async function resultsParts(path: string, formats: string[]): Promise<Part[]> {
  const { epochs, smoothed, reference } = openResults(path);
  const outputs = [...await outputsFor(["csv", ...formats], { smooth: Boolean(smoothed) }), EVENTS_OUTPUT];
  const parts = outputs.map(({ name, open }) => ({
    name,
    async write(path: string): Promise<void> {
      const sink = open(path);
      for (const epoch of epochs()) await sink.result(epoch);
      if (sink.smoothed) { for (const solution of smoothed!()) await sink.smoothed(solution); }
      await sink.close?.();
    },
  }));
  return [...parts, ...rows("reference.csv", referenceCsvWriter, reference)];
}

function runArgumentsOf(
  { samples, observations, oscillator }: Recording,
  parts: Part[],
): string | undefined {
  if (!samples && !observations) return undefined;
  return [
    ...parts.map((part) => part.runArguments),
    oscillator && /^\w+$/.test(oscillator) && `--oscillator ${oscillator}`,
  ].filter(Boolean).join(" ");
}

/** Nothing in the folder changes until every file is whole. */
export async function exportArchive(
  path: string,
  dir: string,
  { write = [], force, signal }: ExportOptions = {},
): Promise<{ files: string[]; runArguments?: string; warnings: string[] }> {
  const input = new ArchiveInput(path);
  const recording = input.holdsResults ? undefined : recordingIn(input);
  if (recording && write.length) {
    throw input.fault("--write is for a run's results, and this is a recording.");
  }
  const parts = recording ? recordingParts(recording, signal) : await resultsParts(path, write);
  if (!parts.length) throw input.fault("the archive holds nothing to export.");
  if (statSync(dir, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new InputError(`${dir} is a file, and --out needs a folder.`);
  }
  const files = parts.map(({ name }) => name);
  for (const target of files.map((name) => join(dir, name))) {
    if (isSameFile(target, path)) {
      throw new InputError(`${target} is the archive itself: choose another --out.`);
    }
    if (!force && lstatSync(target, { throwIfNoEntry: false })) {
      throw new InputError(`${target} already exists: choose another --out, or give --force to replace it.`);
    }
  }
  mkdirSync(dir, { recursive: true });
  const staging = mkdtempSync(join(dir, ".exporting-"));
  try {
    for (const part of parts) await part.write(join(staging, part.name));
    for (const name of files) renameSync(join(staging, name), join(dir, name));
  } catch (error) {
    throw fileError(dir, "write", error);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return { files, runArguments: recording && runArgumentsOf(recording, parts), warnings: input.warnings };
}
