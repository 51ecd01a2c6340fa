/** CSV files whose rows are a time and some numbers. */
import { InputError } from "../../proto/errors.ts";
import { inOrder, type TimedRow } from "../order.ts";
import { quoted } from "../text/lines.ts";
import { plainNumber } from "../text/numbers.ts";
import { Rejects } from "../text/rejects.ts";
import { didYouMean } from "../text/spelling.ts";
import { cellError, cellsOf, type Dialect, dialectOf, flagOf, isBlank, numberIn } from "./cells.ts";
import { type Clock, clockOf, TIME_COLUMNS } from "./clock.ts";
import { type Column, type Columns, countKnown, findColumns } from "./columns.ts";

export interface TableRow<Key extends string> extends TimedRow {
  line: number;
  /** In the project's units; a flag is 0 or 1. */
  values: Partial<Record<Key, number>>;
}

export interface Table<Key extends string> {
  /** The header's file and line, for messages. */
  place: string;
  keys: Key[];
  /** Sentences on the first few columns that are not read. */
  passedOver: string;
  rows(): Iterable<TableRow<Key>>;
}

export interface CellRow extends TimedRow {
  line: number;
  cells: string[];
}

/** In the order of the file. A row whose time cannot be read is left out, unless many are. */
export function* timedCellsOf(dialect: Dialect, clock: Clock, warnings: string[]): Generator<CellRow> {
  const rejects = new Rejects(warnings);
  for (const { cells, line } of cellsOf(dialect, warnings)) {
    let row: CellRow;
    try {
      row = { time: clock.read(cells, line), line, cells };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      rejects.add(error);
      continue;
    }
    rejects.countGood();
    yield row;
  }
  rejects.close();
}

/** A title may well hold a known word, as in "Week 3" or "Time: 12:00", but then also numbers. */
export function areNames(cells: string[]): boolean {
  return cells.every((cell) => Number.isNaN(plainNumber(cell)));
}

/** Sentences on the first few columns that are not read. */
export function passedOverIn({ names }: Dialect, used: number[], wanted: Column[]): string {
  return names.filter((name, index) => name && !used.includes(index)).slice(0, 5)
    .map((name) => `Column ${quoted(name)} is not read.${didYouMean(name, wanted.map(({ name }) => name))}`)
    .join(" ");
}

export function flagIn(dialect: Dialect, cells: string[], index: number, line: number): number {
  const flag = flagOf(cells[index]);
  if (flag === undefined) throw cellError(dialect, line, index, cells[index], "0 or 1");
  return flag;
}

/** Reads the header now, and the rows when they are asked for. */
export function openTable<Key extends string>(
  path: string,
  columns: Columns<Key>,
  warnings: string[],
): Table<Key> {
  const wanted = Object.values<Columns<Key>[Key]>(columns);
  const dialect = dialectOf(
    path,
    (names) => countKnown(names, [...TIME_COLUMNS, ...wanted]) >= 2 && areNames(names),
    `gps_week, tow_s and columns such as ${wanted[0].name}`,
  );
  const clock = clockOf(dialect);
  const found = findColumns(dialect, columns);

  function* rows(): Generator<TableRow<Key>> {
    for (const { time, cells, line } of timedCellsOf(dialect, clock, warnings)) {
      const values: TableRow<Key>["values"] = {};
      for (const { key, index, factor } of found) {
        if (isBlank(cells[index])) continue;
        const read = columns[key].quantity === "flag" ? flagIn : numberIn;
        values[key] = read(dialect, cells, index, line) * factor;
      }
      yield { time, line, values };
    }
  }

  return {
    place: dialect.place,
    keys: found.map(({ key }) => key),
    passedOver: passedOverIn(dialect, [...clock.indices, ...found.map(({ index }) => index)], wanted),
    rows: () => inOrder(rows(), path, warnings, ({ values }) => Object.keys(values).join()),
  };
}
