/** A track's errors, as text. */
import { table } from "../../datasets/text/display.ts";
import type { Comparison } from "./compare.ts";

export function describeComparison(found: Comparison): string {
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
