/** What the page is given to draw. Times are seconds into each run's input. */
import type { Event, Geodetic, Solution } from "../../proto/messages.ts";
import type { Comparison } from "../analysis/compare.ts";

/** Null is a gap. */
export type Column = (number | null)[];

/** Columns of equal length. One that would hold only gaps is absent. */
export type Columns = Record<string, Column>;

export interface TrackData {
  name: string;
  /** The index of its run. */
  run: number;
  comparison?: Comparison;
  columns: Columns;
}

/** Power is in bytes of `GRID_STEP_DB` over the noise, in base 64: a row of delays for each frequency. */
export interface GridData {
  satellite: string;
  firstDelayM: number;
  delayStepM: number;
  delays: number;
  firstFrequencyHz: number;
  frequencyStepHz: number;
  power: string;
  cn0Dbhz?: number;
  used: boolean;
  reflected: boolean;
}

export const GRID_STEP_DB = 0.25;

export interface GridFrame {
  timeS: number;
  grids: GridData[];
}

/** Power is in bytes of `stepDb` from `lowestDb`, over its median, in base 64: a row of bins for each time. */
export interface SpectrumData {
  timesS: number[];
  /** Less L1. */
  firstFrequencyHz: number;
  frequencyStepHz: number;
  lowestDb: number;
  stepDb: number;
  power: string;
}

export interface RunDetails {
  timesS: number[];
  /** By name and in order, at `timesS`. */
  satellites: Record<string, Columns>;
  /** Whether Doppler is set against the reference, or only against the filter's prediction. */
  trueDoppler: boolean;
  /** By name, at `timesS`. */
  calibrations: Record<string, Columns>;
  /** How many measurements fell in each whole dB-Hz. */
  cn0Counts: number[];
  events: Event[];
  eventCount: number;
  frames: GridFrame[];
  /** Only of a run on samples. */
  spectrum?: SpectrumData;
}

export interface RunData {
  name: string;
  origin: string;
  simulated: boolean;
  receiver: string;
  reference?: Columns;
  /** Absent for a folder with no results archive. */
  details?: RunDetails;
}

export interface StreetMap {
  /** A URL with {z}, {x} and {y}. */
  tiles: string;
  credit: string;
}

export interface ReportData {
  /** Where the map's metres count from. */
  place?: Geodetic;
  gridStepDb: number;
  runs: RunData[];
  tracks: TrackData[];
  /** Each has rings, and each ring has its corners' metres east and north by turns. */
  buildings?: number[][][];
  streetMap?: StreetMap;
}

export interface LiveData extends ReportData {
  /** By column, at the run's `timesS`. */
  sensors: Columns;
  inputS?: number;
  fix?: { solution: Solution; time: string; place: string };
  hasEnded?: boolean;
  /** What has happened since the latest result. */
  news?: string;
}

/** A step is a gap if it is this many usual steps, and this long. */
const GAP_STEPS = 2.5;
const LEAST_GAP_S = 0.55;

/** The rows before which there is a gap in time. */
function rowsAfterGaps(timesS: number[]): Set<number> {
  const stepsS = timesS.slice(1).map((timeS, row) => timeS - timesS[row]);
  const longestS = Math.max(
    LEAST_GAP_S,
    GAP_STEPS * Float64Array.from(stepsS).sort()[(stepsS.length - 1) >> 1],
  );
  return new Set(stepsS.flatMap((stepS, row) => stepS > longestS ? [row + 1] : []));
}

/** Puts an empty row into each gap, so that no line is drawn through it. Gives the times with those rows'. */
export function openGaps(timesS: number[], tables: Columns[]): number[] {
  const gaps = rowsAfterGaps(timesS);
  if (!gaps.size) return timesS;
  for (const columns of tables) {
    for (const name in columns) {
      columns[name] = columns[name].flatMap((cell, row) => gaps.has(row) ? [null, cell] : [cell]);
    }
  }
  return timesS.flatMap((timeS, row) => gaps.has(row) ? [(timesS[row - 1] + timeS) / 2, timeS] : [timeS]);
}

/** Sets one row, leaving gaps in the rows that were passed over. */
export function setRow(
  columns: Columns,
  row: number,
  digits: number,
  values: Record<string, number | undefined>,
): void {
  for (const name in values) {
    const value = values[name];
    if (value === undefined || !Number.isFinite(value)) continue;
    const column = columns[name] ??= [];
    while (column.length < row) column.push(null);
    column[row] = Math.round(value * 10 ** digits) / 10 ** digits;
  }
}

export function padded(columns: Columns, rows: number): Columns {
  for (const column of Object.values(columns)) while (column.length < rows) column.push(null);
  return columns;
}
