/** A CSV file as rows of cells: its header, delimiter and decimal mark are found by looking. */
import Papa from "papaparse";
import { InputError } from "../../proto/errors.ts";
import { type Line, lineError, linesOf, quoted, warn } from "../text/lines.ts";
import { type DecimalMark, isAmbiguous, provenMark, typedNumber } from "../text/numbers.ts";
import { Rejects } from "../text/rejects.ts";
import type { Header } from "./columns.ts";

const DELIMITERS = [",", ";", "\t", "|", " "];
const MAX_TITLE_LINES = 100;
const MAX_COLUMNS = 2000;
const MAX_LINES_IN_A_CELL = 20;
const ROWS_TO_FIND_MARK = 1000;

export interface Dialect extends Header {
  path: string;
  /** The last line before the rows. */
  headerLine: number;
  delimiter: string;
  mark: DecimalMark;
}

function split(text: string, delimiter: string): string[] {
  if (delimiter === " ") return text.trim().split(/\s+/);
  const cells = text.includes('"')
    ? Papa.parse<string[]>(text, { delimiter, newline: "\r" }).data[0]
    : undefined;
  return (cells ?? text.split(delimiter)).map((cell) => cell.trim().replace(/^=?"(.*)"$|^'/, "$1"));
}

function isComment(text: string): boolean {
  return /^\s*"?(#(?!N\/A|[A-Z/0]+[!?])|%|\/\/)/.test(text);
}

/** Lines, but a line break inside a quoted cell does not end one. */
function* recordsOf({ path, headerLine, delimiter }: Omit<Dialect, "mark">): Generator<Line> {
  let begun: Line | undefined;
  for (const line of linesOf(path)) {
    if (line.number <= headerLine || !begun && isComment(line.text)) continue;
    const record = begun ? { ...line, text: `${begun.text}\n${line.text}`, number: begun.number } : line;
    const unclosed = record.text.includes('"') &&
      Papa.parse(record.text, { delimiter, newline: "\r" }).errors.some(({ code }) =>
        code === "MissingQuotes"
      ) &&
      record.text.split('"').length % 2 === 0;
    begun = unclosed ? record : undefined;
    if (!begun) yield record;
    else if (line.number - begun.number > MAX_LINES_IN_A_CELL) break;
  }
  if (begun) throw lineError(path, begun.number, "a quotation mark opens a cell and nothing closes it.");
}

/** Measurement tools put a row of units under the names. Unlike data, none of its cells starts with a digit. */
function withUnits(dialect: Omit<Dialect, "mark">): Omit<Dialect, "mark"> {
  const first = recordsOf(dialect).find(({ text }) => text.trim());
  const units = split(first?.text ?? "", dialect.delimiter);
  return first && !units.some((cell) => /^\W*\d/.test(cell))
    ? { ...dialect, units, headerLine: first.number }
    : dialect;
}

function markOf(dialect: Omit<Dialect, "mark">): DecimalMark {
  let rows = 0;
  let likely: DecimalMark = ".";
  for (const { text } of recordsOf(dialect)) {
    for (const cell of split(text, dialect.delimiter)) {
      const mark = provenMark(cell);
      if (mark) return mark;
      if (dialect.delimiter === ";" && /\d,\d/.test(cell)) likely = ",";
    }
    if (++rows === ROWS_TO_FIND_MARK) break;
  }
  return likely;
}

/** `expected` says in words what `isHeader` looks for. */
export function dialectOf(path: string, isHeader: (names: string[]) => boolean, expected: string): Dialect {
  let first: Line | undefined;
  for (const line of linesOf(path)) {
    if (line.number > MAX_TITLE_LINES) break;
    if (!first && line.text.trim() && !isComment(line.text)) first = line;
    for (const delimiter of DELIMITERS) {
      const names = split(line.text.replace(/^\s*[#%]/, ""), delimiter);
      if (names.length < 2 || names.length > MAX_COLUMNS || !isHeader(names)) continue;
      const place = `${path}:${line.number}`;
      const dialect = withUnits({ path, place, names, units: [], headerLine: line.number, delimiter });
      return { ...dialect, mark: markOf(dialect) };
    }
  }
  if (!first) throw new InputError(`${path} is empty: expected a header with ${expected}.`);
  throw lineError(path, first.number, `expected a header with ${expected}, found ${quoted(first.text)}.`);
}

/** The rows under the header, without blank ones, comments and repeats of the header. */
export function* cellsOf(dialect: Dialect, warnings: string[]): Generator<{ cells: string[]; line: number }> {
  const { path, names, delimiter } = dialect;
  const width = names.findLastIndex(Boolean) + 1;
  const rejects = new Rejects(warnings);
  for (const { text, number, open } of recordsOf(dialect)) {
    const cells = split(text, delimiter);
    if (!cells.some(Boolean) || cells[0] === names[0] && cells[1] === names[1]) continue;
    if (cells.length < width && open) {
      warn(warnings, `${path}:${number}: the last row is cut off, and was left out.`);
    } else if (cells.length < width || cells.findLastIndex(Boolean) >= names.length) {
      const hint = cells.length > width && delimiter === ","
        ? " With decimal commas, put semicolons between the cells."
        : " Leave a cell empty where there is no value.";
      rejects.add(
        lineError(path, number, `expected ${width} cells as in the header, found ${cells.length}.${hint}`),
      );
    } else if (cells[width - 1] === names[width - 1] && cells[width - 2]?.endsWith(names[width - 2])) {
      warn(
        warnings,
        `${path}:${number}: a row is cut off where another file was joined on, and was left out.`,
      );
    } else {
      rejects.countGood();
      yield { cells, line: number };
    }
  }
  rejects.close();
}

export function cellError(
  dialect: Dialect,
  line: number,
  index: number,
  cell: string,
  expected: string,
): InputError {
  const name = quoted(dialect.names[index]);
  return lineError(dialect.path, line, `column ${name}: expected ${expected}, found ${quoted(cell)}.`);
}

export function numberIn(dialect: Dialect, cells: string[], index: number, line: number): number {
  const value = typedNumber(cells[index], dialect.mark);
  if (!Number.isNaN(value)) return value;
  const expected = isAmbiguous(cells[index]) ? `"${dialect.mark}" as in the other numbers` : "a number";
  throw cellError(dialect, line, index, cells[index], expected);
}

export function isBlank(cell: string): boolean {
  return /^(|-|nan|n\/?a|#n\/a|null|none)$/i.test(cell);
}

/** 0 or 1. */
export function flagOf(cell: string): number | undefined {
  return /^(1|1[.,]0+|true|yes|y|wahr)$/i.test(cell)
    ? 1
    : /^(0|0[.,]0+|false|no|n|falsch)$/i.test(cell)
    ? 0
    : undefined;
}
