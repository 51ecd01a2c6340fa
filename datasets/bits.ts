/** Navigation data bits as CSV: a row for each run of one satellite's bits, in order of their start. */
import { BIT_MS, MAX_PRN, WEEK_S } from "../gnss/constants.ts";
import type { DataBits } from "../proto/messages.ts";
import { cellsOf, dialectOf } from "./csv/cells.ts";
import { csvLine } from "./csv/line.ts";
import { inOrder, type TimedRow } from "./order.ts";
import type { Series } from "./recording.ts";
import { lineError, quoted } from "./text/lines.ts";
import { typedNumber } from "./text/numbers.ts";
import { rowWriter, type Writer } from "./text/output.ts";
import { squashed } from "./text/spelling.ts";

const NAMES = ["gps_week", "tow_s", "prn", "bits"];
/** Keeps a spreadsheet from reading the bits as one huge number. */
const PREFIX = "b";

function indicesIn(names: string[]): number[] {
  return NAMES.map((name) => names.map(squashed).indexOf(squashed(name)));
}

export function readBits(path: string, warnings: string[] = []): Series<DataBits> {
  const dialect = dialectOf(path, (names) => !indicesIn(names).includes(-1), NAMES.join(", "));
  const indices = indicesIn(dialect.names);

  function* rows(): Generator<TimedRow & { run: DataBits }> {
    for (const { cells, line } of cellsOf(dialect, warnings)) {
      const given = indices.map((index) => cells[index]);
      const [week, towS, prn] = given.map((cell) => typedNumber(cell, dialect.mark));
      const digits = given[3].replace(/^b/i, "");
      const steps = towS * 1000 / BIT_MS;
      const checks: [boolean, string][] = [
        [Number.isInteger(week) && week >= 0 && week < 8192, "a GPS week"],
        [towS >= 0 && towS < WEEK_S && Math.abs(steps - Math.round(steps)) < 1e-3, "a multiple of 0.02 s"],
        [Number.isInteger(prn) && prn >= 1 && prn <= MAX_PRN, `a PRN from 1 to ${MAX_PRN}`],
        [/^[01]+$/.test(digits), "only 0 and 1"],
      ];
      const bad = checks.findIndex(([holds]) => !holds);
      if (bad >= 0) {
        throw lineError(
          path,
          line,
          `${NAMES[bad]}: expected ${checks[bad][1]}, found ${quoted(given[bad])}.`,
        );
      }
      const time = { week, towS };
      yield { time, line, run: { prn, start: time, bits: Uint8Array.from(digits, Number) } };
    }
  }
  return () => inOrder(rows(), path, warnings, ({ run }) => run.prn).map(({ run }) => run);
}

export function bitsWriter(path: string): Writer<DataBits> {
  return rowWriter(
    path,
    csvLine(NAMES),
    ({ start, prn, bits }) => csvLine([start!.week, start!.towS.toFixed(2), prn, PREFIX + bits.join("")]),
  );
}
