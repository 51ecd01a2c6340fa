/** The time of a table's rows, from columns that are known by their names. */
import { WEEK_S } from "../../gnss/constants.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import { fromUnixCount, parseTime } from "../text/dates.ts";
import { typedNumber } from "../text/numbers.ts";
import { cellError, type Dialect, numberIn } from "./cells.ts";
import { type Column, column, findColumns, type Found } from "./columns.ts";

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

export const TIME_COLUMNS: Column[] = [...Object.values(WEEK_AND_TOW), ...Object.values(STAMPS)];

export interface Clock {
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
    unix: "Unix time",
    zoned:
      "a time with its zone, such as 2022-01-31T12:00:00.25Z (or name the column utc, unix_s or gps_time)",
  }[key];
  return {
    indices: [index],
    read(cells, line): GpsTime {
      const unixS = scale === "utc" ? typedNumber(cells[index], dialect.mark) * factor : NaN;
      const time = fromUnixCount(unixS) ?? parseTime(cells[index], scale);
      if (!time) throw cellError(dialect, line, index, cells[index], expected);
      return time;
    },
  };
}

export function clockOf(dialect: Dialect): Clock {
  const pair = findColumns(dialect, WEEK_AND_TOW);
  const [week, tow] = ["week", "tow"].map((wanted) => pair.find(({ key }) => key === wanted));
  if (week && tow) return weekClock(dialect, week.index, tow);
  const stamps = findColumns(dialect, STAMPS);
  const [best] = Object.keys(STAMPS).flatMap((wanted) => stamps.filter(({ key }) => key === wanted));
  if (best) return stampClock(dialect, best);
  throw new InputError(
    `${dialect.place}: the rows have no full time. Give gps_week and tow_s, or utc, ` +
      "or name the time's column under [signals] in the vehicle file.",
  );
}
