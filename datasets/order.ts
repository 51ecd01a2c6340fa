/** Puts rows in order of time. Loggers with several sources write them a little out of it. */
import { describeTime, type GpsTime, secondsBetween } from "../gnss/time.ts";
import { lineError } from "./text/lines.ts";

const MAX_LATE_S = 1;
const MAX_HELD_ROWS = 20_000;

export interface TimedRow {
  time: GpsTime;
  line: number;
}

/** Rows of the same time keep their order. One that comes over a second late is an error. */
export function* inOrder<Row extends TimedRow>(rows: Iterable<Row>, path: string): Generator<Row> {
  const held: Row[] = [];
  let given: Row | undefined;
  for (const row of rows) {
    const newest = held.at(-1) ?? row;
    const lateS = secondsBetween(newest.time, row.time);
    if (lateS > MAX_LATE_S || given && secondsBetween(given.time, row.time) > 0) {
      throw lineError(
        path,
        row.line,
        `time runs backwards: ${describeTime(row.time)} is ${
          lateS.toFixed(1)
        } s before line ${newest.line}. ` +
          "Sort the rows by time, earliest first.",
      );
    }
    let at = held.length;
    while (at > 0 && secondsBetween(held[at - 1].time, row.time) > 0) at--;
    held.splice(at, 0, row);
    while (secondsBetween(row.time, held[0].time) > MAX_LATE_S || held.length > MAX_HELD_ROWS) {
      yield given = held.shift()!;
    }
  }
  yield* held;
}
