/** The epochs of an observation file that is not compact. */
import type { Satellite } from "../../gnss/satellite.ts";
import { InputError } from "../../proto/errors.ts";
import type { LoggedEpoch, Measured } from "../observation.ts";
import { type Line, lineError, quoted } from "../text/lines.ts";
import { CutOff } from "./cursor.ts";
import type { Damage } from "./damage.ts";
import { type EpochLine, type ObservationHeader, SLIP_RECORDS } from "./epoch.ts";

const FIELD_COLUMNS = 16;
const VALUE_COLUMNS = 14;
const VERSION_2_FIELDS_A_LINE = 5;
const VERSION_2_NAMES_A_LINE = 12;
const VERSION_2_NAMES_COLUMN = 32;
const VALUE = /^ *-?\d*\.\d{3}$|^ *-?0*\.?0* *$/;

/** Zero where it is blank. The point's column is checked, since a shifted field would still be a number. */
function valueAt(path: string, line: Line, from: number): number {
  const field = line.text.slice(from, from + VALUE_COLUMNS);
  const value = Number(field) || 0;
  if (VALUE.test(field) && (!value || field.length === VALUE_COLUMNS)) return value;
  if (line.open) throw new CutOff();
  const expected = `a number with three decimals that ends in column ${from + VALUE_COLUMNS}`;
  throw lineError(path, line.number, `expected ${expected}, found ${quoted(field)}.`);
}

/** A line that has a value for every type has one meaning, whatever its spacing. Undefined for any other. */
function inColumns(line: Line, typeCount: number): Line | undefined {
  const words = line.text.slice(3).trim().split(/\s+/);
  const fields = words.map((word) => /^(-?\d{0,10}\.\d{3})(\d{0,2})$/.exec(word));
  if (fields.length !== typeCount || fields.includes(null)) return undefined;
  const spaced = fields.map((field) => field && field[1].padStart(VALUE_COLUMNS) + field[2].padEnd(2));
  return { ...line, text: line.text.slice(0, 3) + spaced.join("") };
}

/** Version 2 spreads a satellite's fields over several lines. Later ones follow its name on one. */
function signalsOn(
  header: ObservationHeader,
  satellite: Satellite,
  lines: Line[],
  epoch: EpochLine,
): Measured[] {
  const isFolded = header.version.major === 2;
  const lineOf = (column: number): Line => lines[isFolded ? Math.floor(column / VERSION_2_FIELDS_A_LINE) : 0];
  const startOf = (column: number): number =>
    isFolded ? column % VERSION_2_FIELDS_A_LINE * FIELD_COLUMNS : 3 + column * FIELD_COLUMNS;
  return header.signals(satellite, {
    value: (column) => valueAt(header.cursor.path, lineOf(column), startOf(column)),
    marks: (column) =>
      lineOf(column).text.slice(startOf(column) + VALUE_COLUMNS, startOf(column) + FIELD_COLUMNS),
  }, epoch);
}

function signalsOnLine(header: ObservationHeader, satellite: Satellite, epoch: EpochLine): Measured[] {
  const { line } = header.cursor;
  try {
    return signalsOn(header, satellite, [line], epoch);
  } catch (error) {
    const spaced = error instanceof InputError && inColumns(line, header.typesOf(satellite[0]).length);
    if (!spaced) throw error;
    return signalsOn(header, satellite, [spaced], epoch);
  }
}

/** Whether the present line is no longer of this epoch, in which case it is put back. */
function endsEpoch({ cursor, version }: ObservationHeader, isEpochLine: boolean): boolean {
  const headerColumn = cursor.headerColumn();
  // A logger that starts again may go on in the middle of a line.
  const epochColumn = isEpochLine ? 0 : version.major > 2 ? cursor.line.text.search(/> \d{4} /) : -1;
  if (headerColumn < 0 && epochColumn < 0) return false;
  cursor.putBack(Math.max(headerColumn, epochColumn));
  return true;
}

/** Each line names its satellite, so a count that is wrong, as after lines were filtered out, loses nothing. */
function namedRecords(header: ObservationHeader, epoch: EpochLine, damage: Damage): LoggedEpoch["signals"] {
  const { cursor } = header;
  const first = cursor.line.number;
  const signals: LoggedEpoch["signals"] = new Map();
  let count = 0;
  let repeats = false;
  let text = cursor.nextFilled();
  for (; text !== undefined && !endsEpoch(header, header.isEpochLine(text)); text = cursor.nextFilled()) {
    if (count >= epoch.count && !/^[A-Z][ \d]\d/i.test(text)) {
      cursor.putBack();
      break;
    }
    count++;
    damage.attempt("line", () => {
      const satellite = header.satelliteNamed(cursor.line.text.slice(0, 3));
      if (satellite && signals.has(satellite)) repeats = true;
      else if (satellite) signals.set(satellite, signalsOnLine(header, satellite, epoch));
    });
  }
  if (count === epoch.count) return signals;
  if (text === undefined && count < epoch.count && !damage.hasMiscount) throw new CutOff();
  const fault = lineError(cursor.path, first, `the epoch lists ${epoch.count} satellites, and has ${count}.`);
  // With a line lost between them, two epochs run together.
  if (repeats) throw fault;
  damage.noteMiscount(fault);
  return signals;
}

function listedRecords(header: ObservationHeader, epoch: EpochLine, damage: Damage): LoggedEpoch["signals"] {
  const { cursor } = header;
  const first = cursor.line.number;
  const nextLine = (): Line => {
    if (!endsEpoch(header, header.isEpochLine(cursor.need()))) return cursor.line;
    throw lineError(cursor.path, first, "the epoch is cut off.");
  };
  let names = cursor.line.text.slice(epoch.end).replace(/^ +(?=[A-Z])/i, "");
  const listed = Array.from({ length: epoch.count }, (_, index) => {
    const at = 3 * (index % VERSION_2_NAMES_A_LINE);
    if (index && !at) names = nextLine().text.slice(VERSION_2_NAMES_COLUMN);
    return header.satelliteNamed(names.slice(at, at + 3));
  });
  const lineCount = Math.ceil(header.typesOf("").length / VERSION_2_FIELDS_A_LINE);
  const records = listed.map(() => Array.from({ length: lineCount }, nextLine));
  const signals: LoggedEpoch["signals"] = new Map();
  listed.forEach((satellite, at) => {
    if (!satellite || signals.has(satellite)) return;
    damage.attempt(
      "satellite",
      () => signals.set(satellite, signalsOn(header, satellite, records[at], epoch)),
    );
  });
  return signals;
}

/** Reads the epoch that starts on the present line. Nothing for an event. */
export function plainEpoch(header: ObservationHeader, damage: Damage): LoggedEpoch | undefined {
  const { text, number: line } = header.cursor.line;
  const epoch = header.epochLine(text);
  if (!epoch) return undefined;
  const signals = (header.version.major === 2 ? listedRecords : namedRecords)(header, epoch, damage);
  return epoch.flag === SLIP_RECORDS ? undefined : { time: epoch.time, line, signals };
}
