/** What the page is given to draw. Times are seconds into each run's input. */
import type { Event } from "../../proto/messages.ts";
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

export interface ReportData {
  /** Where the map's metres count from. */
  place: string;
  gridStepDb: number;
  runs: RunData[];
  tracks: TrackData[];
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
