/** Runs a recording into a folder of results. */
import { join } from "node:path";
import { referenceCsvWriter } from "../../datasets/csv/writers.ts";
import type { Recording } from "../../datasets/recording.ts";
import { buildingsWriter } from "../../datasets/scenarios/buildings/write.ts";
import { writeAll } from "../../datasets/text/output.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import {
  BUILDINGS_FILE,
  type FolderRules,
  isInTheWay,
  isSameFile,
  RESULTS_FILE,
  ResultsFolder,
} from "./folder.ts";
import { afterFirstEpoch } from "./late_sinks.ts";
import { EVENTS_OUTPUT, outputsFor } from "./outputs.ts";
import { type RunControl, runRecording, type RunSink } from "./run.ts";
import { isTracked, type RunSummary } from "./tally.ts";

const REFERENCE_FILE = "reference.csv";

export interface DirectoryControl extends RunControl, FolderRules {
  /** Formats beside CSV, from `OUTPUT_FORMATS`. */
  write?: string[];
  /** False leaves out the results archive. */
  archive?: boolean;
  sinks?: RunSink[];
}

async function openArchive(path: string, recording: Recording, settings: FullSettings): Promise<RunSink> {
  const { origin, simulated, reference, navigation } = recording;
  const { createResults } = await import("../../datasets/archive/results.ts");
  const results = createResults(path, { settings, origin, simulated });
  if (reference) results.reference(reference());
  return {
    ...results,
    // The ephemeris that the receiver was given is kept too, for reports and exports.
    result: (result) => results.result(result.epoch === 0 && navigation ? { ...result, navigation } : result),
  };
}

export async function runToDirectory(
  recording: Recording,
  settings: FullSettings,
  dir: string,
  { write = [], archive = true, sinks = [], inputs = [], ...control }: DirectoryControl = {},
): Promise<RunSummary> {
  const { origin, simulated = false, reference, navigation } = recording;
  const outputs = [
    ...await outputsFor(["csv", ...write], { smooth: settings.smooth, navigation }),
    EVENTS_OUTPUT,
  ];
  const copiesReference = reference && !inputs.some((input) => isSameFile(input, join(dir, REFERENCE_FILE)));
  const names = outputs.map(({ name }) => name);
  if (archive) names.push(RESULTS_FILE);
  if (copiesReference) names.push(REFERENCE_FILE);
  // They are for the report, which needs the archive. A map of the user's own may have that very name.
  const buildings = archive && !isInTheWay(dir, BUILDINGS_FILE) ? recording.buildings?.() ?? [] : [];
  if (buildings.length) names.push(BUILDINGS_FILE);
  const folder = new ResultsFolder(dir, names, { force: control.force, inputs });
  try {
    if (copiesReference) writeAll(referenceCsvWriter(folder.pathOf(REFERENCE_FILE)), reference());
    if (buildings.length) writeAll(buildingsWriter(folder.pathOf(BUILDINGS_FILE)), buildings);
    const publisher: RunSink = {
      result: ({ solution, channels }) => solution || channels.some(isTracked) ? folder.publish() : undefined,
    };
    // Loading HDF5 takes as long as all the rest of the start.
    const late = async (): Promise<RunSink[]> => [
      ...archive ? [await openArchive(folder.pathOf(RESULTS_FILE), recording, settings)] : [],
      publisher,
    ];
    const summary = await runRecording(recording, settings, [
      ...outputs.map(({ name, open }) => open(folder.pathOf(name))),
      afterFirstEpoch(late),
      ...sinks,
    ], control);
    folder.publish();
    folder.summarise({ finished: true, origin, simulated, ...summary, settings, modules: control.modules });
    return summary;
  } finally {
    folder.discard();
  }
}
