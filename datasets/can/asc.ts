/** Frames from Vector's ASC text, classic and CAN FD. */
import { addSeconds, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import { calendarTime, monthNumber } from "../text/dates.ts";
import { lineError, linesOf, quoted, warn } from "../text/lines.ts";
import { typedNumber } from "../text/numbers.ts";
import { Rejects } from "../text/rejects.ts";
import { canId, type Frame, type FrameLog, MAX_ELAPSED_S } from "./frame.ts";

const DATED = /^(date|begin triggerblock)\b/i;
const DATE = /(\p{L}+)\.? (\d\d?) (\d\d?):(\d\d):(\d\d)(?:[.,](\d+))? (?:([ap])m )?(\d{4})/iu;
const EVENT = /^(\d+[.,]\d+) (.*)/;
const CLASSIC = /^(?<bus>\d+) (?<name>\w+) [RT]x d (?<length>\w+) ?(?<rest>.*)/i;
const FLEXIBLE =
  /^CANFD (?<bus>\d+) [RT]x (?<name>\w+) (?:\w+ )??[01] [01] \w{1,2} (?<length>\d+) ?(?<rest>.*)/i;

function dateIn(text: string): GpsTime | undefined {
  const [, month = "", day, hour, minute, second, fraction = "0", half, year] = DATE.exec(text) ?? [];
  const hours = half ? Number(hour) % 12 + (half.toLowerCase() === "p" ? 12 : 0) : Number(hour);
  // python-can writes the milliseconds without their leading zeros.
  const seconds = Number(`${second}.${fraction.padStart(3, "0")}`);
  return calendarTime([Number(year), monthNumber(month), Number(day), hours, Number(minute), seconds], "utc");
}

/** Turns stamps into times. They count from the file's date or, as python-can writes them, from the block's. */
class Clock {
  #origin?: GpsTime;
  #block?: GpsTime;
  #elapsedS = 0;
  areSteps = false;

  setDate(date: GpsTime | undefined, isBlock: boolean): void {
    if (isBlock) this.#block = date;
    else [this.#origin, this.#elapsedS] = [date, 0];
  }

  /** Seconds from the origin. */
  advance(stampS: number): number {
    this.#elapsedS = this.areSteps ? this.#elapsedS + stampS : stampS;
    if (this.#block) {
      const blockS = this.#origin ? secondsBetween(this.#block, this.#origin) : Infinity;
      if (Math.abs(blockS - this.#elapsedS) >= this.#elapsedS) this.#origin = this.#block;
      this.#block = undefined;
    }
    return this.#elapsedS;
  }

  get origin(): GpsTime | undefined {
    return this.#origin;
  }
}

function numberIn(word: string, radix: number): number {
  return (radix === 16 ? /^[\dA-F]+$/i : /^\d+$/).test(word) ? parseInt(word, radix) : NaN;
}

/** A log may give a message's name in place of its id, and then usually the id at the end of the line. */
function idOf(name: string, rest: string, radix: number, idsByName: Map<string, number>): number {
  const [, stated, mark] = /\bID = (\d+)(x?)/.exec(rest) ?? [];
  if (stated) return canId(Number(stated), mark === "x");
  return idsByName.get(name) ?? canId(numberIn(name.replace(/x$/i, ""), radix), /x$/i.test(name));
}

/** `logStart` takes the place of the file's own date. */
export function openAsc(path: string, idsByName: Map<string, number>, logStart?: GpsTime): FrameLog {
  function* frames(warnings: string[], ids?: Set<number>): Generator<Frame> {
    const rejects = new Rejects(warnings);
    const clock = new Clock();
    let radix = 16;
    for (const { text: spaced, number: line, open } of linesOf(path)) {
      const text = spaced.replace(/\s+/g, " ").trim();
      const [, stamp, event] = EVENT.exec(text) ?? [];
      if (!stamp) {
        if (DATED.test(text)) clock.setDate(dateIn(text), !/^date/i.test(text));
        if (/^base /i.test(text)) {
          [radix, clock.areSteps] = [/ dec/i.test(text) ? 10 : 16, /relative/i.test(text)];
        }
        continue;
      }
      const elapsedS = clock.advance(typedNumber(stamp.replace(",", "."), "."));
      const classic = CLASSIC.exec(event);
      const { bus, name, length, rest } = (classic ?? FLEXIBLE.exec(event))?.groups ?? {};
      const id = name ? idOf(name, rest, radix, idsByName) : NaN;
      if (Number.isNaN(id)) continue;
      if (ids?.has(id) === false) {
        rejects.countGood();
        continue;
      }
      // A classic frame's length code may be up to 15, and still means 8 bytes.
      const count = classic ? Math.min(8, numberIn(length, radix)) : Number(length);
      const words = rest.split(" ", count);
      const bytes = words.map((word) => radix === 16 && word.length !== 2 ? NaN : numberIn(word, radix));
      const origin = logStart ?? clock.origin;
      if (!origin) {
        throw lineError(path, line, "no date stands before this frame. Give log_start in the vehicle file.");
      }
      if (bytes.length === count && bytes.every((byte) => byte < 256) && elapsedS < MAX_ELAPSED_S) {
        rejects.countGood();
        if (count) yield { time: addSeconds(origin, elapsedS), line, bus, id, data: Uint8Array.from(bytes) };
      } else if (open) warn(warnings, `${path}:${line}: the last frame is cut off, and was left out.`);
      else rejects.add(lineError(path, line, `expected a time and ${length} bytes, found ${quoted(text)}.`));
    }
    rejects.close();
  }
  return { isLocalTime: !logStart, frames };
}
