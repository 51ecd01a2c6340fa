/** Steps through a RINEX file's lines, and reads fields by column: a blank one must not shift the rest. */
import type { GpsTime } from "../../gnss/time.ts";
import type { InputError } from "../../proto/errors.ts";
import { calendarTime } from "../text/dates.ts";
import { type Line, lineError, linesOf, quoted } from "../text/lines.ts";
import { plainNumber } from "../text/numbers.ts";

const MAX_HEADER_LINES = 10_000;

/** The file ended within a record. All before that record is good. */
export class CutOff extends Error {}

export interface Version {
  major: number;
  /** "O" for observations, "N" for navigation. */
  type: string;
  /** The letter of the file's one system, if it names one. */
  system?: string;
  /** Such as 3.04. */
  number: number;
  compact: boolean;
}

export function labelOf(text: string): string {
  return text.slice(60, 80).trim().toUpperCase();
}

export class Cursor implements Disposable {
  readonly #lines: Generator<Line>;
  #again = false;
  line: Line = { text: "", number: 0 };

  constructor(readonly path: string) {
    this.#lines = linesOf(path);
  }

  [Symbol.dispose](): void {
    this.#lines.return(undefined);
  }

  /** Nothing at the end of the file. */
  next(): string | undefined {
    if (this.#again) this.#again = false;
    else {
      const { done, value } = this.#lines.next();
      if (done) return undefined;
      this.line = value;
    }
    return this.line.text;
  }

  nextFilled(): string | undefined {
    let text = this.next();
    while (text !== undefined && !text.trim()) text = this.next();
    return text;
  }

  /** The next line of a record that has begun. */
  need(skipBlank = false): string {
    const text = skipBlank ? this.nextFilled() : this.next();
    if (text === undefined) throw new CutOff();
    return text;
  }

  /** The next line is the present one again, from this column on. */
  putBack(from = 0): void {
    this.#again = true;
    if (from > 0) this.line = { ...this.line, text: this.line.text.slice(from) };
  }

  /** Where another file's first line begins in the present one, or -1. One that was cut off has no line break. */
  headerColumn(): number {
    const at = this.line.text.length > 60 ? this.line.text.search(/C?RINEX VERS(ION| {2}) \/ TYPE/i) : -1;
    return at < 60 ? -1 : at - 60;
  }

  error(cause: string): InputError {
    return lineError(this.path, this.line.number, cause);
  }

  /** A fault in a last line that has no line break, or in blank space after it, is only the end of the file. */
  fault(expected: string, found: string): Error {
    const error = this.error(`expected ${expected}, found ${quoted(found)}.`);
    return this.line.open || !this.line.text.trim() && !this.nextFilled() ? new CutOff() : error;
  }

  /** In Fortran's notation. Nothing for a blank field. */
  number(from: number, width: number, what: string): number | undefined {
    const field = this.line.text.slice(from, from + width);
    if (!field.trim()) return undefined;
    const value = plainNumber(field.trim().replace(/d/i, "e"));
    if (Number.isNaN(value) || this.line.open && field.length < width) {
      throw this.fault(`${what} in columns ${from + 1} to ${from + width}`, field);
    }
    return value;
  }

  /** Year, month, day, hour, minute and second, on whichever scale the file keeps. */
  time(text: string): GpsTime {
    const fields = text.trim().split(/\s+/).map(plainNumber);
    if (fields[0] < 100) fields[0] += fields[0] < 80 ? 2000 : 1900;
    const time = fields.length === 6 ? calendarTime(fields, "gps") : undefined;
    if (!time) throw this.fault("a date and time", text);
    return time;
  }

  /** Reads on to the first line of the RINEX header. */
  version(): Version {
    let compact = false;
    for (let text = this.next(); text !== undefined; text = this.next()) {
      compact ||= labelOf(text).startsWith("CRINEX VERS");
      if (!/RINEX VERSION \/ TYPE/i.test(text)) continue;
      if (labelOf(text) !== "RINEX VERSION / TYPE") {
        throw this.error("the header's labels do not start in column 61: an editor has changed the spacing.");
      }
      const number = plainNumber(text.slice(0, 9).trim());
      const major = Math.floor(number);
      const system = /^([A-LN-Z])[: ]/.exec(text.slice(40).toUpperCase())?.[1];
      if (major >= 2 && major <= 4) return { major, number, type: text[20].toUpperCase(), system, compact };
      throw this.error(`expected RINEX version 2, 3 or 4, found ${quoted(text.slice(0, 9))}.`);
    }
    throw this.error('this is not RINEX: no line is labelled "RINEX VERSION / TYPE".');
  }

  /** Shows `read` each remaining line of the header. */
  header(read: (label: string, text: string) => void): void {
    for (let count = 0; count < MAX_HEADER_LINES; count++) {
      const text = this.next();
      if (text === undefined) break;
      if (/^\s*END OF HEADER/i.test(text) || labelOf(text) === "END OF HEADER") return;
      if (!this.line.open) read(labelOf(text), text);
    }
    throw this.error('the header has no "END OF HEADER": the file is cut off or damaged.');
  }
}
