/** The project's own CSV files. What is unknown is empty, never zero. */
import type { GpsTime, Pose, SensorReading, Solution } from "../../proto/messages.ts";
import { roundedTime, utcText } from "../text/dates.ts";
import { fixed } from "../text/numbers.ts";
import { rowWriter, type Writer } from "../text/output.ts";
import { POSE_COLUMNS, SENSOR_COLUMNS, type SensorKey, SOLUTION_COLUMNS } from "./layouts.ts";
import { csvLine } from "./line.ts";

type Cells<Key extends string> = Partial<Record<Key, number | boolean | string>>;

/** The last is text, which a reader of tracks passes over. */
const WRITTEN_COLUMNS = { ...SOLUTION_COLUMNS, fix: { name: "fix" } };

/** Four decimals where this names none: a tenth of a millimetre, as nine are of latitude. */
const DECIMALS: Record<string, number> = {
  lat: 9,
  lon: 9,
  satellites: 0,
  eastNorth: 6,
  eastUp: 6,
  northUp: 6,
};
const TIME_DECIMALS = 6;

function tableWriter<Key extends string, Row extends { time?: GpsTime }>(
  path: string,
  columns: Record<Key, { name: string }>,
  cellsOf: (row: Row) => Cells<Key>,
): Writer<Row> {
  const keys = Object.keys(columns) as Key[];
  const header = csvLine(["gps_week", "tow_s", ...keys.map((key) => columns[key].name)]);
  return rowWriter(path, header, (row: Row) => {
    const { week, towS } = roundedTime(row.time!, TIME_DECIMALS);
    const cells = cellsOf(row);
    const written = keys.map((key) => {
      const cell: number | boolean | string | undefined = cells[key];
      return typeof cell === "number" && Number.isFinite(cell) ? fixed(cell, DECIMALS[key] ?? 4) : cell;
    });
    return csvLine([week, towS.toFixed(TIME_DECIMALS), ...written]);
  });
}

function poseCells({ position, velocityMps, ...pose }: Pose): Cells<keyof typeof POSE_COLUMNS> {
  return {
    lat: position?.latDeg,
    lon: position?.lonDeg,
    height: position?.heightM,
    ...velocityMps,
    heading: pose.headingDeg,
    pitch: pose.pitchDeg,
    roll: pose.rollDeg,
  };
}

function solutionCells(solution: Solution): Cells<keyof typeof WRITTEN_COLUMNS> {
  const [eastM2, eastNorth, eastUp, , northM2, northUp, , , upM2] = solution.positionCovarianceM2;
  return {
    ...poseCells(solution),
    sigmaEast: Math.sqrt(eastM2),
    sigmaNorth: Math.sqrt(northM2),
    sigmaUp: Math.sqrt(upM2),
    satellites: solution.satellites,
    eastNorth,
    eastUp,
    northUp,
    sigmaVelEast: solution.velocitySigmaMps?.east,
    sigmaVelNorth: solution.velocitySigmaMps?.north,
    sigmaVelUp: solution.velocitySigmaMps?.up,
    sigmaHeading: solution.headingSigmaDeg,
    protectionLevel: solution.protectionLevelM,
    deadReckoning: solution.deadReckoning,
    clockBias: solution.clockBiasM,
    clockDrift: solution.clockDriftMps,
    fix: solution.fix,
  };
}

/** With the names of the CSV file's columns. What is unknown is absent. */
export function solutionJson(solution: Solution): string {
  const { week, towS } = roundedTime(solution.time!, TIME_DECIMALS);
  const cells = Object.entries(solutionCells(solution)).map(([key, cell]) => [
    WRITTEN_COLUMNS[key as keyof typeof WRITTEN_COLUMNS].name,
    typeof cell !== "number"
      ? cell
      : Number.isFinite(cell)
      ? Number(fixed(cell, DECIMALS[key] ?? 4))
      : undefined,
  ]);
  const time = { gps_week: week, tow_s: Number(towS.toFixed(TIME_DECIMALS)), utc: utcText(solution.time!) };
  return JSON.stringify({ ...time, ...Object.fromEntries(cells) });
}

export function solutionCsvWriter(path: string): Writer<Solution> {
  return tableWriter(path, WRITTEN_COLUMNS, solutionCells);
}

export function referenceCsvWriter(path: string): Writer<Pose> {
  return tableWriter(path, POSE_COLUMNS, poseCells);
}

export function sensorCsvWriter(path: string): Writer<SensorReading> {
  return tableWriter<SensorKey, SensorReading>(path, SENSOR_COLUMNS, (reading) => reading);
}
