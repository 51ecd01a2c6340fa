/** Keeps records in order of time, as they stream by. A stray time stamp costs its own record and no other. */
import { isDeepStrictEqual } from "node:util";
import { describeTime, type GpsTime, secondsBetween } from "../gnss/time.ts";
import { InputError } from "../proto/errors.ts";
import { warn } from "./text/lines.ts";

const LOOK_AHEAD_ROWS = 32;
/** Loggers with several sources write their rows up to this far out of order. */
const MAX_LATE_S = 1;
const MAX_HELD_ROWS = 20_000;
const SAME_TIME_S = 1e-6;
/** A first or last record is a stray if it is this far, and this many usual steps, from the others. */
const LONE_S = 30;
const LONE_STEPS = 20;
/** So many rows in a run are no stray stamp. */
const RUN_ROWS = 3;
const MAX_WARNINGS = 3;

export interface TimedRow {
  time: GpsTime;
  /** For messages, where the format has lines. */
  line?: number;
}

/** What became of a record: "stray" is far from its neighbours, and "late" is not after those kept. */
type Verdict = "kept" | "stray" | "late";

function placeOf(path: string, { line }: TimedRow): string {
  return line === undefined ? path : `${path}:${line}`;
}

function stepS(from: TimedRow, to: TimedRow): number {
  return secondsBetween(to.time, from.time);
}

/** Whether keeping the first of `ahead` would lose more of the others than leaving it out does. */
function isAhead([row, ...next]: TimedRow[], last: TimedRow | undefined, lateS: number): boolean {
  const isLost = (other: TimedRow): boolean =>
    stepS(other, row) > lateS + SAME_TIME_S && (!last || stepS(last, other) > SAME_TIME_S);
  const lost = next.filter(isLost).length;
  const together = 1 + next.findIndex(isLost);
  if (lost !== together) return lost > together;
  return lost > 0 && last !== undefined && next.slice(together - 1).every(isLost);
}

/** At either end of a file nothing contradicts a stamp, but it can lie far from all the others. */
function isLone(gapS: number, others: TimedRow[]): boolean {
  if (gapS <= LONE_S || others.length < RUN_ROWS) return false;
  const stepsS = others.slice(1).map((row, at) => Math.abs(stepS(others[at], row)));
  const longestS = Math.max(...stepsS);
  return longestS > 0 && gapS > LONE_STEPS * longestS;
}

/** Of two records with one time, the first is the wrong one if it leaves a hole in an even series. */
function skipsItsTurn([row, next]: TimedRow[], recent: TimedRow[]): boolean {
  if (!next || recent.length < 2 || Math.abs(stepS(row, next)) > SAME_TIME_S) return false;
  const [before, last] = recent.slice(-2);
  return Math.abs(stepS(last, row) / stepS(before, last) - 2) < 0.1;
}

/** With `lateS` of zero each kept record is after the one before. Otherwise it may be that much before. */
function* judged<Row extends TimedRow>(rows: Iterable<Row>, lateS: number): Generator<[Row, Verdict]> {
  const ahead: Row[] = [];
  const recent: Row[] = [];

  function judge(): Verdict {
    const [row] = ahead;
    const last = recent.at(-1);
    const sinceS = last ? stepS(last, row) : Infinity;
    if (lateS ? sinceS < -lateS : sinceS <= SAME_TIME_S) return "late";
    if (sinceS > lateS) {
      if (isAhead(ahead, last, lateS) || !lateS && skipsItsTurn(ahead, recent)) return "stray";
      if (!last && ahead.length > 1 && isLone(stepS(row, ahead[1]), ahead.slice(1))) return "stray";
      if (last && ahead.length === 1 && isLone(sinceS, recent)) return "stray";
    }
    if (sinceS > 0 && recent.push(row) > LOOK_AHEAD_ROWS) recent.shift();
    return "kept";
  }

  function next(): [Row, Verdict] {
    const judgement: [Row, Verdict] = [ahead[0], judge()];
    ahead.shift();
    return judgement;
  }

  for (const row of rows) if (ahead.push(row) > LOOK_AHEAD_ROWS) yield next();
  while (ahead.length) yield next();
}

/** Words the records that are left out: one warning for each run of them, and only the first few runs. */
class Omissions {
  readonly #path: string;
  readonly #warnings: string[];
  #run?: { first: TimedRow; last: TimedRow; count: number; repeats: boolean };
  runs = 0;

  constructor(path: string, warnings: string[]) {
    this.#path = path;
    this.#warnings = warnings;
  }

  add(row: TimedRow, repeats: boolean): void {
    const { first = row, count = 0 } = this.#run ?? {};
    this.#run = { first, last: row, count: count + 1, repeats };
  }

  endRun(): void {
    if (!this.#run) return;
    const { first, last, count, repeats } = this.#run;
    this.#run = undefined;
    const [place, from] = [placeOf(this.#path, first), describeTime(first.time)];
    const message = ++this.runs > MAX_WARNINGS
      ? `${this.#path}: more records with stray or repeated times were left out.`
      : count > 1
      ? `${place}: ${count} records, from ${from} to ${
        describeTime(last.time)
      }, repeat or go back in time, ` +
        "and were left out. If files were joined, they overlap or are in the wrong order."
      : repeats
      ? `${place}: the record of ${from} is repeated, and was left out.`
      : `${place}: a record's time, ${from}, is out of step with those around it, so it was left out.`;
    warn(this.#warnings, message);
  }
}

/** For epochs and fixes, of which each time has one. Merge the parts of a split record first. */
export function* inStrictOrder<Row extends TimedRow>(
  rows: Iterable<Row>,
  path: string,
  warnings: string[],
): Generator<Row> {
  const omissions = new Omissions(path, warnings);
  let last: Row | undefined;
  for (const [row, verdict] of judged(rows, 0)) {
    if (verdict === "kept") {
      omissions.endRun();
      yield last = row;
    } else omissions.add(row, last !== undefined && Math.abs(stepS(last, row)) <= SAME_TIME_S);
  }
  omissions.endRun();
}

/** Puts `row` in its place in `held`, after those of its time. False if the very same row is there. */
function insert<Row extends TimedRow>(held: Row[], row: Row): boolean {
  let at = held.length;
  while (at > 0 && stepS(row, held[at - 1]) > 0) at--;
  for (let other = at - 1; other >= Math.max(0, at - LOOK_AHEAD_ROWS); other--) {
    if (stepS(held[other], row) > 0) break;
    if (isDeepStrictEqual({ ...held[other], line: row.line }, { ...row, line: row.line })) return false;
  }
  held.splice(at, 0, row);
  return true;
}

/**
 * For rows from several sources, which may share a time and come up to a second late. A file that is not sorted
 * by time is an error, since leaving rows out would lose data. `sourceOf` tells one sorted by source from an overlap.
 */
export function* inOrder<Row extends TimedRow>(
  rows: Iterable<Row>,
  path: string,
  warnings: string[] = [],
  sourceOf: (row: Row) => unknown = () => "",
): Generator<Row> {
  const omissions = new Omissions(path, warnings);
  const held: Row[] = [];
  const sources = new Set<unknown>();
  const counts = { kept: 0, strays: 0, straysInRun: 0 };
  let first: Row | undefined;
  let given: Row | undefined;
  let firstStray: Row | undefined;
  const unsorted = (row: Row): InputError =>
    new InputError(
      `${placeOf(path, row)}: time runs backwards, at ${describeTime(row.time)}. ` +
        "Sort the rows by time, earliest first.",
    );

  for (const [row, verdict] of judged(rows, MAX_LATE_S)) {
    if (verdict === "kept" && !(given && stepS(row, given) > 0)) {
      if (!insert(held, row)) {
        omissions.add(row, true);
        continue;
      }
      omissions.endRun();
      first ??= row;
      counts.kept++;
      counts.straysInRun = 0;
      if (sources.size < MAX_HELD_ROWS) sources.add(sourceOf(row));
      while (stepS(held[0], row) > MAX_LATE_S || held.length > MAX_HELD_ROWS) yield given = held.shift()!;
      continue;
    }
    omissions.add(row, false);
    const couldRepeat = verdict !== "stray" && first && stepS(first, row) >= -MAX_LATE_S &&
      sources.has(sourceOf(row));
    if (!couldRepeat) {
      firstStray ??= row;
      counts.strays++;
      if (++counts.straysInRun > LOOK_AHEAD_ROWS) throw unsorted(row);
    }
    if (omissions.runs > LOOK_AHEAD_ROWS + counts.kept / 20) throw unsorted(row);
  }
  if (firstStray && counts.strays >= counts.kept) throw unsorted(firstStray);
  omissions.endRun();
  yield* held;
}
