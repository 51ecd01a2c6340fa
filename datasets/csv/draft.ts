/** A first guess at [signals] for a table whose columns have other names. */
import { InputError } from "../../proto/errors.ts";
import { draftLine, draftSignals, wordsOf } from "../signals/draft.ts";
import { fromUnixCount, parseTime } from "../text/dates.ts";
import { typedNumber } from "../text/numbers.ts";
import { cellsOf, type Dialect, dialectOf } from "./cells.ts";
import { clockOf, TIME_COLUMNS } from "./clock.ts";
import { countKnown } from "./columns.ts";
import { ECEF_COLUMNS, POSE_COLUMNS, SENSOR_COLUMNS } from "./layouts.ts";
import { signalsIn } from "./mapped.ts";
import { areNames } from "./table.ts";

const TIME_WORD = /time|stamp|zeit|date|utc|epoch|\b(t|ts|secs?|seconds|tow|sow|itow)\b/;

function timeLines(dialect: Dialect): string[] {
  try {
    const clock = clockOf(dialect);
    for (const { cells, line } of cellsOf(dialect, []).take(1)) clock.read(cells, line);
    return [];
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  const [{ cells = [] } = {}] = cellsOf(dialect, []).take(1);
  const signals = signalsIn(dialect);
  const timely = signals.filter(({ name }) => TIME_WORD.test(wordsOf(name)));
  const week = signals.find(({ name }) =>
    /week|\bwn\b/.test(wordsOf(name)) && !timely.some((each) => each.name === name)
  );
  const tow = timely.find(({ name }) => /tow|sow|week/.test(wordsOf(name))) ?? timely[0];
  if (week && tow) return [draftLine("gps_week", week.name), draftLine("tow_s", tow.name)];
  const unix = timely.find(({ index }) => fromUnixCount(typedNumber(cells[index] ?? "", dialect.mark)));
  if (unix) return [draftLine("unix_s", unix.name)];
  const dated = timely.find(({ index }) => parseTime(cells[index] ?? "", "utc"));
  if (!dated) {
    return [draftLine("elapsed_s", (timely[0] ?? signals[0]).name, "needs log_start above [signals]")];
  }
  const clock = timely.find(({ index }) => /^\d\d?:\d\d/.test(cells[index] ?? ""));
  return [
    draftLine(/gps/i.test(dated.name) ? "gps_time" : "utc", dated.name + (clock ? ` + ${clock.name}` : "")),
  ];
}

/** `needsMap` is false for a track, and for a table whose time and columns are all known by name. */
export function draftCsvSignals(path: string): { names: string[]; draft: string; needsMap: boolean } {
  const isHeader = (names: string[]): boolean =>
    areNames(names) && names.some((name) => TIME_WORD.test(wordsOf(name))) &&
    !names.some((name) => /\d:\d/.test(name));
  const dialect = dialectOf(path, isHeader, "a column for the time");
  const { names } = dialect;
  const [signals, times] = [signalsIn(dialect), timeLines(dialect)];
  const isTrack =
    countKnown(names, [POSE_COLUMNS.lat, POSE_COLUMNS.lon, ...Object.values(ECEF_COLUMNS)]) >= 2;
  const isKnown = !times.length &&
    signals.every(({ name, unit }) =>
      countKnown([name], [...TIME_COLUMNS, SENSOR_COLUMNS.reverse]) ||
      unit && countKnown([name], Object.values(SENSOR_COLUMNS))
    );
  return { names, draft: draftSignals(signals, times), needsMap: !isTrack && !isKnown };
}
