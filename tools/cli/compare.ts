/** `tightrope compare`. */
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { openTrack } from "../../datasets/open.ts";
import type { Series } from "../../datasets/recording.ts";
import { InputError } from "../../proto/errors.ts";
import type { Pose } from "../../proto/messages.ts";
import { examples, runOptionsOf } from "./flags.ts";
import { printJson, table, warn } from "./terminal.ts";
import { place, readFlag } from "../../datasets/text/values.ts";
import { compare, type Comparison } from "../analysis/compare.ts";

/** A folder of results stands for the file of this name in it. */
function fileIn(path: string, name: string): string {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ? join(path, name) : path;
}

async function openReference(given: string, warnings: string[]): Promise<Series<Pose>> {
  if (existsSync(given) || !/^[\d\s.+-]+,[\d\s.+-]+,[\d\s.+-]+$/.test(given)) {
    return await openTrack(fileIn(given, "reference.csv"), warnings);
  }
  const position = readFlag("REFERENCE", place, given);
  return () => [{ time: { week: 0, towS: 0 }, position, velocityMps: { east: 0, north: 0, up: 0 } }];
}

function describe(found: Comparison): string {
  const cells = (digits: number, ...values: (number | undefined)[]): string[] =>
    values.map((value) => value?.toFixed(digits) ?? "");
  const line = (value: number | undefined, text: (value: number) => string): string[] =>
    value === undefined ? [] : [text(value)];
  const percent = (share: number): string => `${(100 * share).toFixed(1)} %`;
  const { rmsVelocityEastMps: eastMps, rmsVelocityNorthMps: northMps, rmsVelocityUpMps: upMps } = found;
  const velocity = cells(3, eastMps, northMps, upMps, Math.hypot(eastMps!, northMps!), found.rmsVelocityMps);
  const unmatched = found.unmatchedEpochs
    ? `; the reference does not cover ${found.unmatchedEpochs} more`
    : "";
  return [
    table([
      ["Error", "East", "North", "Up", "Horizontal", "3D"],
      [
        "RMS (m)",
        ...cells(2, found.rmsEastM, found.rmsNorthM, found.rmsUpM, found.rmsHorizontalM, found.rms3dM),
      ],
      ["Mean (m)", ...cells(2, found.meanEastM, found.meanNorthM, found.meanUpM)],
      ["Median (m)", "", "", "", ...cells(2, found.medianHorizontalM)],
      ["95 % (m)", "", "", ...cells(2, found.p95VerticalM, found.p95HorizontalM)],
      ["Largest (m)", "", "", "", ...cells(2, found.maxHorizontalM)],
      ...eastMps === undefined ? [] : [["Velocity RMS (m/s)", ...velocity]],
    ]),
    "",
    `${found.epochs} epochs compared${unmatched}.`,
    ...line(found.rmsHeadingDeg, (deg) => `Heading: ${deg.toFixed(2)}° RMS.`),
    ...line(
      found.insideEllipseShare,
      (share) => `Inside the solution's own 95 % ellipse: ${percent(share)}.`,
    ),
    ...line(
      found.protectionExceededShare,
      (share) =>
        `Beyond its protection level (median ${found.medianProtectionLevelM!.toFixed(1)} m): ${
          percent(share)
        }.`,
    ),
  ].join("\n");
}

export function define(command: Command): void {
  command
    .argument("<SOLUTION>", "solution.csv or another track, or a folder of results")
    .argument(
      "[REFERENCE]",
      "CSV, RTKLIB .pos, NMEA, UBX, an archive, or LAT,LON,H (default: the folder's own)",
    )
    .option("--from <S>", "leave out what comes earlier, in seconds after the reference's first row")
    .option("--to <S>", "leave out what comes later")
    .option("--json", "print JSON")
    .addHelpText(
      "after",
      examples(
        "tightrope compare out/drive/solution.csv reference.csv --from 15",
        "tightrope compare out/canyon",
      ),
    )
    .action(async (solution: string, reference: string | undefined, flags: { json?: boolean }) => {
      const { from, to } = runOptionsOf(flags);
      const path = fileIn(solution, "solution.csv");
      if (!reference && path === solution) {
        throw new InputError("give the REFERENCE too: only a folder of results has its own.");
      }
      const warnings: string[] = [];
      const solutions = await openTrack(path, warnings);
      const truth = await openReference(reference ?? solution, warnings);
      const comparison = compare(solutions(), truth(), { fromS: from, toS: to });
      warnings.forEach(warn);
      if (flags.json) printJson(comparison);
      else console.log(describe(comparison));
    });
}
