/** One record of a navigation file: a first line with a time, then lines of four numbers. */
import type { Ephemeris } from "../../gnss/orbit.ts";
import { identityOf, type Satellite, systemOf } from "../../gnss/satellite.ts";
import { fromSystemTime, retimed } from "../../gnss/systems/time_scale.ts";
import type { BroadcastLeap, GpsTime } from "../../gnss/time.ts";
import { Ephemeris as EphemerisMessage } from "../../proto/messages.ts";
import { type Cursor, CutOff } from "./cursor.ts";
import { type Fields, NUMBER_COLUMNS, RECORD_FORMATS } from "./orbit_fields.ts";

const WHOLE_NUMBER = /(?:[+-]|(?<![\d.]))\d?\.\d+[de][+-]\d\d(?!\d)/gi;
/** What is left of the exponent of a field that is shifted or cut. It would still be a number. */
const CUT_EXPONENT = /[de][+-]?\d? *$/i;

export function continuesRecord(text: string): boolean {
  return /^ {2}/.test(text) && !/^ *([A-Z][ \d]\d|\d\d?) \d{2,4} |RINEX VERS/i.test(text);
}

/** The last `count` of the present line's four fields. Where none is blank, their spacing does not matter. */
function lineNumbers(cursor: Cursor, indent: number, count: number): (number | undefined)[] {
  const { text } = cursor.line;
  const whole = text.match(WHOLE_NUMBER);
  const rest = text.replace(WHOLE_NUMBER, "").slice(count < 4 ? indent + NUMBER_COLUMNS + 2 : 0);
  if (whole?.length === count && !rest.trim()) return whole.map((field) => Number(field.replace(/d/i, "e")));
  return Array.from({ length: count }, (_, at) => {
    const from = indent + (4 - count + at) * NUMBER_COLUMNS;
    const field = text.slice(from, from + NUMBER_COLUMNS);
    if (!CUT_EXPONENT.test(field)) return cursor.number(from, NUMBER_COLUMNS, "a number");
    throw cursor.fault(`a number that ends in column ${from + NUMBER_COLUMNS}`, field);
  });
}

/** Reads on from the second field of the present line. `indent` is where a line's first field starts. */
export function recordFields(cursor: Cursor, names: string[], indent: number): Fields {
  const fields: Fields = {};
  let numbers = [undefined, ...lineNumbers(cursor, indent, 3)];
  for (const [index, name] of names.entries()) {
    const place = (index + 1) % 4;
    if (place === 0) {
      const text = cursor.nextFilled();
      if (text === undefined || !continuesRecord(text)) {
        if (text !== undefined) cursor.putBack();
        if (names.slice(index).every((each) => each.endsWith("?"))) break;
        throw text === undefined ? new CutOff() : cursor.fault("a further line of the record", text);
      }
      numbers = lineNumbers(cursor, indent, 4);
    }
    const value = numbers[place];
    if (value !== undefined) fields[name.replace("?", "")] = value;
    else if (!name.endsWith("?")) {
      throw cursor.fault(`a number that ends in column ${indent + (place + 1) * NUMBER_COLUMNS}`, "");
    }
  }
  return fields;
}

/** The time after a record's satellite, which ends where the first number begins. */
function recordTime(cursor: Cursor, indent: number): GpsTime {
  const { text } = cursor.line;
  const spaced = /^ *[A-Z]? ?\d+((?: +\d+){6}(?:\.\d)?)[ -]+\d?\./i.exec(text)?.[1];
  return cursor.time(spaced ?? text.slice(indent - 1, indent + NUMBER_COLUMNS));
}

/** The record that starts on the present line, with its times in GPS time. */
export function readEphemeris(
  cursor: Cursor,
  satellite: Satellite,
  indent: number,
  leap?: BroadcastLeap,
): Ephemeris {
  const system = systemOf(satellite);
  const format = RECORD_FORMATS[system];
  const toc = recordTime(cursor, indent);
  const fields = recordFields(cursor, format.names, indent);
  const { toe = toc, ...own } = format.read(fields, toc);
  const message = EphemerisMessage.fromPartial({ ...fields, ...own, ...identityOf(satellite) });
  return retimed({ ...message, toe, toc: own.toc ?? toc }, (time) => fromSystemTime(system, time, leap));
}
