/** `tightrope snapshot`. */
import { existsSync } from "node:fs";
import process from "node:process";
import type { Command } from "commander";
import { solutionCsvWriter } from "../../datasets/csv/writers.ts";
import { printable, table } from "../../datasets/text/display.ts";
import { notNegative, readFlag } from "../../datasets/text/values.ts";
import { toUnixUtc } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Solution } from "../../proto/messages.ts";
import { type Snapshot, snapshotTrack } from "../analysis/snapshot/track.ts";
import { addRunFlags, examples, repeated, runOptionsOf } from "./flags.ts";
import { printJson, Progress, warn } from "./terminal.ts";

interface Flags {
  every?: string;
  out?: string;
  json?: boolean;
}

function utcOf({ time }: Solution): string {
  return time ? new Date(Math.round(1000 * toUnixUtc(time))).toISOString() : "";
}

function horizontalSigmaM({ positionCovarianceM2: covariance }: Solution): number {
  return Math.sqrt(covariance[0] + covariance[4]);
}

function jsonOf(snapshot: Snapshot): object {
  if (!snapshot.solution) return { file: snapshot.input, fix: false, satellites: 0, reason: snapshot.reason };
  const { input, solution, timeSigmaS, used } = snapshot;
  return {
    file: input,
    fix: true,
    ...solution.position,
    horizontalSigmaM: horizontalSigmaM(solution),
    utc: utcOf(solution),
    gpsWeek: solution.time?.week,
    towS: solution.time?.towS,
    timeSigmaS,
    satellites: solution.satellites,
    used,
  };
}

function rowOf({ input, solution }: Snapshot): string[][] {
  if (!solution?.position) return [];
  const { latDeg, lonDeg, heightM } = solution.position;
  const place = [
    latDeg.toFixed(6),
    lonDeg.toFixed(6),
    heightM.toFixed(0),
    horizontalSigmaM(solution).toFixed(0),
  ];
  return [[printable(input), utcOf(solution), ...place, String(solution.satellites)]];
}

async function run(inputs: string[], flags: Flags): Promise<void> {
  const everyS = readFlag("--every", notNegative, flags.every ?? 0);
  if (flags.out !== undefined && existsSync(flags.out)) {
    throw new InputError(`${flags.out} exists already: remove it, or give another --out.`);
  }
  const progress = new Progress();
  const snapshots: Snapshot[] = [];
  for await (const snapshot of snapshotTrack(inputs, runOptionsOf(flags), everyS)) {
    progress.show(`${snapshots.push(snapshot)} of ${inputs.length}`);
  }
  progress.clear();
  new Set(snapshots.flatMap(({ warnings }) => warnings)).forEach((warning) => warn(warning));
  for (const { input, reason } of snapshots) if (reason) warn(`${input}: no fix: ${reason}`);

  const solutions = snapshots.flatMap(({ solution }) => solution ?? []);
  if (flags.json) {
    printJson(inputs.length === 1 ? jsonOf(snapshots[0]) : { snapshots: snapshots.map(jsonOf) });
  } else if (solutions.length) {
    const heads = ["File", "UTC", "Latitude", "Longitude", "Height (m)", "Sigma (m)", "Satellites"];
    console.log(table([heads, ...snapshots.flatMap(rowOf)]));
  }
  if (solutions.length === 0) process.exitCode = 1;
  else if (flags.out !== undefined) {
    const writer = solutionCsvWriter(flags.out);
    solutions.forEach((solution) => writer.write(solution));
    writer.close();
  }
}

export function define(command: Command): void {
  command
    .argument("<SAMPLES...>", "sample files of 10 ms or more, in order of time")
    .option("--nav <FILE>", "ephemeris, as RINEX, UBX or RTCM 3; may be repeated", repeated)
    .option("--start <TIME>", "when the first file starts, within a minute")
    .option("--near <LAT,LON,H>", "where it was taken, within 100 km")
    .option("--every <S>", "the time between files, needed if it is over a minute")
    .option("--from <S>", "look this many seconds into each file")
    .option("--systems <A,B>", "gps, or gps,galileo (default: both)", repeated)
    .option("--no-troposphere", "the signal has no tropospheric delay, as from some generators")
    .option("--out <FILE.csv>", "write the track, with the columns of solution.csv")
    .option("--json", "print JSON");
  const example = "tightrope snapshot *.bin --format ci8 --rate 4e6 --nav day.rnx " +
    "--start 2021-11-22T12:40Z --near 51.7,-1.3,100";
  addRunFlags(command, ["Samples"]).addHelpText("after", examples(example)).action(run);
}
