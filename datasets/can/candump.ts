/** Frames from any of candump's dated forms: its log file, and what it prints, with or without extra columns. */
import { Buffer } from "node:buffer";
import { addSeconds, fromUnixUtc, type GpsTime } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import { isUnixTime, parseTime } from "../text/dates.ts";
import { COLOUR, lineError, linesOf, quoted, warn } from "../text/lines.ts";
import { typedNumber } from "../text/numbers.ts";
import { Rejects } from "../text/rejects.ts";
import { canId, type Frame, type FrameLog } from "./frame.ts";

/** The time, the bus, the columns of -x, the id, and the rest. */
const FRAME = /^\(([^()]+)\) ?(\S+) (?:[RT]X (?:\S \S )?)?([\dA-F]{1,8})(#.*| ?[[{].*)$/i;
/** With CAN FD's flags, a raw length code and a direction. */
const LOGGED = /^#(?:#[\dA-F])?((?:[\dA-F]{2}\.?)*)(?:_[\dA-F])?(?: [RT])?$/i;
const PRINTED = /^ ?(?:\[(\d+)\]|\{[\dA-F]\}) ?([^']*)/i;
/** Remote requests, error frames and CAN XL. */
const NO_DATA = /^#(R|[\dA-F]{2}:)|^[^']*(remote request|ERRORFRAME|\(\w\w\|\w\w:)/i;
const ERROR_FLAG = 2 ** 29;
const STAMPS_TO_SURVEY = 50;

function dataOf(rest: string): Uint8Array | undefined {
  const logged = LOGGED.exec(rest);
  if (logged) return Buffer.from(logged[1].replaceAll(".", ""), "hex");
  const [, length = "8", printed] = PRINTED.exec(rest) ?? [];
  if (printed === undefined) return undefined;
  // With -S the bytes are printed last first, joined by backticks.
  const words = printed.includes("`") ? printed.trim().split("`").reverse() : printed.trim().split(" ");
  const bytes = words.slice(0, Number(length))
    .map((word) =>
      /^[\dA-F]{2}$/i.test(word) ? parseInt(word, 16) : /^[01]{8}$/.test(word) ? parseInt(word, 2) : NaN
    );
  return bytes.length === Number(length) && !bytes.includes(NaN) ? Uint8Array.from(bytes) : undefined;
}

/** A line that was cut off may have the next file's first frame joined to it, so each stamp starts a record. */
function* recordsOf(path: string): Generator<{ text: string; line: number; open?: boolean }> {
  for (const { text, number: line, open } of linesOf(path)) {
    const tidy = text.replace(COLOUR, "").replace(/\s+/g, " ").trim();
    if (!tidy.startsWith("(")) continue;
    const records = tidy.lastIndexOf("(") ? tidy.split(/ ?(?=\(\d{9,10}\.\d+\) )/) : [tidy];
    for (const record of records) yield { text: record, line, open };
  }
}

/** `logStart` dates a log whose stamps count from zero (-tz) or from the frame before (-td). */
export function openCandump(path: string, logStart?: GpsTime): FrameLog {
  const stamps = recordsOf(path).take(STAMPS_TO_SURVEY).map(({ text }) => text.slice(1).split(")", 1)[0])
    .toArray();
  if (!stamps.length) throw new InputError(`${path}: its frames have no times. Record with candump -l.`);
  const seconds = stamps.map((stamp) => typedNumber(stamp, "."));
  const isRelative = logStart && seconds.filter((each) => each < 1e8).length > stamps.length / 2;
  const areSteps = isRelative &&
    seconds.filter((each, at) => each < seconds[at - 1]).length > stamps.length / 10;

  function* frames(warnings: string[], ids?: Set<number>): Generator<Frame> {
    const rejects = new Rejects(warnings);
    let elapsedS = 0;
    const timeOf = (stamp: string): GpsTime | undefined => {
      const stampS = typedNumber(stamp, ".");
      if (isRelative) return stampS < 1e8 ? addSeconds(logStart, areSteps ? elapsedS : stampS) : undefined;
      return isUnixTime(stampS) ? fromUnixUtc(stampS) : parseTime(stamp, "utc");
    };
    for (const { text, line, open } of recordsOf(path)) {
      const [, stamp, bus, digits, rest] = FRAME.exec(text) ?? [];
      if (areSteps && stamp) elapsedS += typedNumber(stamp, ".") || 0;
      const number = parseInt(digits, 16);
      const id = canId(number, digits?.length > 3);
      if (stamp && (ids?.has(id) === false || number & ERROR_FLAG || NO_DATA.test(rest))) {
        rejects.countGood();
        continue;
      }
      const data = stamp ? dataOf(rest) : undefined;
      const time = data && timeOf(stamp);
      if (time) {
        rejects.countGood();
        yield { time, line, bus, id, data };
      } else if (data) {
        const advice = "Record with candump -l, or give log_start in the vehicle file.";
        rejects.add(lineError(path, line, `expected Unix time, found ${quoted(stamp)}. ${advice}`));
      } else if (open) warn(warnings, `${path}:${line}: the last frame is cut off, and was left out.`);
      else rejects.add(lineError(path, line, `expected (TIME) can0 ID#DATA, found ${quoted(text)}.`));
    }
    rejects.close();
  }

  return { isLocalTime: stamps.some((stamp) => stamp.includes(":")), frames };
}
