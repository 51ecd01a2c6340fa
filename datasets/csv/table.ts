/** CSV files whose rows are a time and some numbers. */
import { WEEK_S } from "../../gnss/constants.ts";
import { addSeconds, fromUnixUtc, type GpsTime } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import { inOrder, type TimedRow } from "../order.ts";
import { parseTime } from "../text/dates.ts";
import { lineError, quoted } from "../text/lines.ts";
import { isAmbiguous, plainNumber, typedNumber } from "../text/numbers.ts";
import { didYouMean } from "../text/spelling.ts";
import { cellsOf, type Dialect, dialectOf } from "./cells.ts";
import { column, type Columns, countKnown, findColumns, type Found } from "./columns.ts";

const WEEK_AND_TOW = {
  week: column("gps_week week", "count"),
  tow: column("tow gps_tow time_of_week sow gps_sow", "time", true),
};
/** In order of preference. */
const STAMPS = {
  gps: column("gps_time gpst time_gps time_gpst", "count"),
  utc: column("utc utc_time time_utc timestamp_utc utc_timestamp datetime_utc", "time", true),
  unix: column("unix unix_time time_unix unix_timestamp", "time", true),
  zoned: column("time timestamp datetime", "count"),
};
const NO_VALUE = /^(|-|nan|n\/?a|#n\/a|null|none)$/i;
const FLAGS: [RegExp, number][] = [[/^(1|1[.,]0+|true|yes|y|wahr)$/i, 1], [
  /^(0|0[.,]0+|false|no|n|falsch)$/i,
  0,
]];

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

function cellError(
  dialect: Dialect,
  line: number,
  index: number,
  cell: string,
  expected: string,
): InputError {
  const name = quoted(dialect.names[index]);
  return lineError(dialect.path, line, `column ${name}: expected ${expected}, found ${quoted(cell)}.`);
}

function numberIn(dialect: Dialect, cells: string[], index: number, line: number): number {
  const value = typedNumber(cells[index], dialect.mark);
  if (!Number.isNaN(value)) return value;
  const expected = isAmbiguous(cells[index]) ? `"${dialect.mark}" as in the other numbers` : "a number";
  throw cellError(dialect, line, index, cells[index], expected);
}

interface Clock {
  indices: number[];
  read(cells: string[], line: number): GpsTime;
}

function weekClock(dialect: Dialect, weekAt: number, tow: Found<string>): Clock {
  return {
    indices: [weekAt, tow.index],
    read(cells, line): GpsTime {
      const week = typedNumber(cells[weekAt].replace(/^(\d)[.,](?=\d{3}$)/, "$1"), dialect.mark);
      if (!Number.isInteger(week) || week < 0 || week >= 8192) {
        throw cellError(dialect, line, weekAt, cells[weekAt], "a GPS week");
      }
      const towS = numberIn(dialect, cells, tow.index, line) * tow.factor;
      // Some loggers count on past the week's end.
      if (towS >= 0 && towS < 2 * WEEK_S) return addSeconds({ week, towS: 0 }, towS);
      throw cellError(dialect, line, tow.index, cells[tow.index], `seconds of the week, below ${WEEK_S}`);
    },
  };
}

function stampClock(dialect: Dialect, { key, index, factor }: Found<keyof typeof STAMPS>): Clock {
  const scale = key === "zoned" ? undefined : key === "gps" ? "gps" : "utc";
  const expected = {
    gps: "a time such as 2022-01-31 12:00:00.25",
    utc: "a time such as 2022-01-31T12:00:00.25Z, or Unix seconds",
    unix: "Unix time in the unit that ends its name (unix_s, unix_ms)",
    zoned:
      "a time with its zone, such as 2022-01-31T12:00:00.25Z (or name the column utc, unix_s or gps_time)",
  }[key];
  return {
    indices: [index],
    read(cells, line): GpsTime {
      const unixS = scale === "utc" ? typedNumber(cells[index], dialect.mark) * factor : NaN;
      const time = unixS > 3.2e8 && unixS < 5e9 ? fromUnixUtc(unixS) : parseTime(cells[index], scale);
      if (!time) throw cellError(dialect, line, index, cells[index], expected);
      return time;
    },
  };
}

function clockOf(dialect: Dialect): Clock {
  const pair = findColumns(dialect, WEEK_AND_TOW);
  const [week, tow] = ["week", "tow"].map((wanted) => pair.find(({ key }) => key === wanted));
  if (week && tow) return weekClock(dialect, week.index, tow);
  const stamps = findColumns(dialect, STAMPS);
  const [best] = Object.keys(STAMPS).flatMap((wanted) => stamps.filter(({ key }) => key === wanted));
  if (best) return stampClock(dialect, best);
  throw new InputError(`${dialect.place}: the rows have no full time. Give gps_week and tow_s, or utc.`);
}

function flagIn(dialect: Dialect, cells: string[], index: number, line: number): number {
  const flag = FLAGS.find(([pattern]) => pattern.test(cells[index]));
  if (!flag) throw cellError(dialect, line, index, cells[index], "0 or 1");
  return flag[1];
}

/** Reads the header now, and the rows when they are asked for. */
export function openTable<Key extends string>(
  path: string,
  columns: Columns<Key>,
  warnings: string[],
): Table<Key> {
  const wanted = Object.values<Columns<Key>[Key]>(columns);
  const times = [...Object.values(WEEK_AND_TOW), ...Object.values(STAMPS)];
  const dialect = dialectOf(
    path,
    // A title may well hold one such word, as in "Week 3" or "Time: 12:00", but then also numbers.
    (names) =>
      countKnown(names, [...times, ...wanted]) >= 2 &&
      names.every((name) => Number.isNaN(plainNumber(name))),
    `gps_week, tow_s and columns such as ${wanted[0].name}`,
  );
  const clock = clockOf(dialect);
  const found = findColumns(dialect, columns);
  const used = [...clock.indices, ...found.map(({ index }) => index)];

  function* rows(): Generator<TableRow<Key>> {
    for (const { cells, line } of cellsOf(dialect, warnings)) {
      const values: TableRow<Key>["values"] = {};
      const time = clock.read(cells, line);
      for (const { key, index, factor } of found) {
        if (NO_VALUE.test(cells[index])) continue;
        const read = columns[key].quantity === "flag" ? flagIn : numberIn;
        values[key] = read(dialect, cells, index, line) * factor;
      }
      yield { time, line, values };
    }
  }

  return {
    place: dialect.place,
    keys: found.map(({ key }) => key),
    passedOver: dialect.names.filter((name, index) => name && !used.includes(index)).slice(0, 5)
      .map((name) => `Column ${quoted(name)} is not read.${didYouMean(name, wanted.map(({ name }) => name))}`)
      .join(" "),
    rows: () => inOrder(rows(), path, warnings, ({ values }) => Object.keys(values).join()),
  };
}
