/** Reads folders of results into what the page draws. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { openResults } from "../../datasets/archive/results.ts";
import { readTrackCsv } from "../../datasets/csv/track.ts";
import { readBuildings } from "../../datasets/scenarios/buildings/read.ts";
import { addSeconds } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Geodetic, GpsTime, Pose, Solution } from "../../proto/messages.ts";
import { describeReceiver } from "../analysis/describe.ts";
import { compare, type Comparison } from "../analysis/compare.ts";
import { BUILDINGS_FILE, RESULTS_FILE } from "../pipeline/folder.ts";
import { GRID_STEP_DB, type ReportData, type RunData } from "./data.ts";
import { gatherDetails } from "./details.ts";
import { streetMapOf } from "./street_map.ts";
import { buildingRings, pathColumns, trackColumns } from "./tracks.ts";

/** More cannot be told apart by colour. */
const MOST_RUNS = 8;
/** Buildings within this of a track are drawn, and some that are further. */
const NEAR_M = 300;

interface Run {
  about: RunData;
  tracks: [suffix: string, Solution[]][];
  reference: Pose[];
  /** When the input began. */
  start?: GpsTime;
}

function holdsRun(dir: string): boolean {
  return ["solution.csv", RESULTS_FILE].some((name) => existsSync(join(dir, name)));
}

/** The folder itself, and the folders directly in it. */
function runsIn(dir: string): string[] {
  if (!existsSync(dir)) throw new InputError(`${dir}: no such folder.`);
  if (!statSync(dir).isDirectory()) {
    throw new InputError(`${dir} is a file: name the folder of a run's results.`);
  }
  const inside = readdirSync(dir, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !entry.name.startsWith(".")).map(({ name }) => join(dir, name));
  const runs = [dir, ...inside.sort()].filter(holdsRun);
  if (!runs.length) {
    throw new InputError(`${dir} holds no results: make some with "tightrope run INPUT --out ${dir}".`);
  }
  return runs;
}

function readRun(dir: string, { reference: givenReference, warn }: GatherOptions): Run {
  const results = existsSync(join(dir, RESULTS_FILE)) ? openResults(join(dir, RESULTS_FILE)) : undefined;
  results?.warnings.forEach((text) => warn(text));
  const csv = (name: string): Iterable<Solution> =>
    existsSync(join(dir, name)) ? readTrackCsv(join(dir, name))() : [];
  const solutions = [...results?.solutions() ?? csv("solution.csv")];
  const smoothed = [...results?.smoothed?.() ?? csv("smoothed.csv")];
  const reference = givenReference ?? [...results?.reference?.() ?? csv("reference.csv")];
  const firstFixS = results && Iterator.from(results.epochs()).find(({ solution }) => solution)?.inputS;
  return {
    about: {
      name: basename(resolve(dir)),
      origin: results?.origin ?? dir,
      simulated: results?.simulated ?? false,
      receiver: results ? describeReceiver(results.settings) : "",
      details: results && gatherDetails(results.epochs(), solutions.length, reference),
    },
    tracks: [["", solutions], [", smoothed", smoothed]],
    reference,
    start: solutions.length ? addSeconds(solutions[0].time!, -(firstFixS ?? 0)) : undefined,
  };
}

function comparisonOf(
  name: string,
  solutions: Solution[],
  reference: Pose[],
  warn: GatherOptions["warn"],
): Comparison | undefined {
  try {
    return reference.length ? compare(solutions, reference) : undefined;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`${name}: ${error.message}`);
    return undefined;
  }
}

export interface GatherOptions {
  /** Stands in for the runs' own. A run that has none borrows the first that there is. */
  reference?: Pose[];
  /** By folder, in place of its own name. */
  names?: Record<string, string>;
  /** A map of buildings, in place of the one that a run left. */
  buildings?: string;
  /** The URL of tiles, or true for OpenStreetMap's. */
  streetMap?: string | boolean;
  warn(text: string): void;
}

/** Those near a track: a city's would make the page slow. */
function buildingsNear(
  path: string,
  { place, tracks }: ReportData,
  warn: GatherOptions["warn"],
): number[][][] {
  const warnings: string[] = [];
  const footprints = readBuildings(path, warnings);
  warnings.forEach((text) => warn(text));
  if (footprints.some(({ unit }) => unit !== "degrees")) {
    throw new InputError(`${path} has its corners in metres, and a report needs longitudes and latitudes.`);
  }
  if (!place) return [];
  const cellOf = (eastM: number, northM: number): number[] =>
    [eastM, northM].map((m) => Math.round(m / NEAR_M));
  const passed = new Set(
    tracks.flatMap(({ columns: { eastM, northM } }) =>
      eastM.map((east, row) => cellOf(east ?? 0, northM[row] ?? 0).join())
    ),
  );
  const near = buildingRings(footprints, place).filter(([[eastM, northM]]) => {
    const [east, north] = cellOf(eastM, northM);
    return [-1, 0, 1].some((right) => [-1, 0, 1].some((up) => passed.has(`${east + right},${north + up}`)));
  });
  if (!near.length) warn(`no building of ${path} is near the track.`);
  return near;
}

export function gather(dirs: string[], options: GatherOptions): ReportData {
  const { names: given, warn } = options;
  const found = [...new Set(dirs.flatMap(runsIn))];
  if (found.length > MOST_RUNS) {
    warn(`of ${found.length} runs, the first ${MOST_RUNS} are drawn: name those you want.`);
  }
  const runs = found.slice(0, MOST_RUNS).map((dir) => readRun(dir, options));
  const names = runs.map(({ about }) => about.name);
  const shared = runs.find((run) => run.reference.length)?.reference ?? [];
  const place: Geodetic | undefined = runs.find(({ start }) => start)?.tracks[0][1][0].position;
  const data: ReportData = {
    place,
    streetMap: streetMapOf(options.streetMap),
    gridStepDb: GRID_STEP_DB,
    runs: [],
    tracks: [],
  };
  const drawn = new Set<string>();
  runs.forEach(({ about, tracks, reference: own, start }, run) => {
    if (new Set(names).size < names.length) about.name = found[run];
    about.name = given?.[found[run]] ?? about.name;
    data.runs.push(about);
    if (!start || !place) return;
    const origin = { time: start, place };
    const reference = own.length ? own : shared;
    const key = JSON.stringify([reference[0], reference.at(-1)]);
    if (reference.length && !drawn.has(key)) about.reference = pathColumns(reference, origin);
    drawn.add(key);
    for (const [suffix, solutions] of tracks.filter(([, solutions]) => solutions.length)) {
      const name = about.name + suffix;
      const comparison = comparisonOf(name, solutions, reference, warn);
      data.tracks.push({ name, run, comparison, columns: trackColumns(solutions, reference, origin) });
    }
  });
  const map = options.buildings ??
    found.map((dir) => join(dir, BUILDINGS_FILE)).find((path) => existsSync(path));
  if (map !== undefined) data.buildings = buildingsNear(map, data, warn);
  return data;
}
