/** The car's sensors from a candump log, as `candump -l` or `candump -ta` writes it. */
import { Buffer } from "node:buffer";
import { fromUnixUtc } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { SensorReading } from "../../proto/messages.ts";
import { inOrder, type TimedRow } from "../order.ts";
import type { Series } from "../recording.ts";
import { lineError, linesOf, quoted, warn } from "../text/lines.ts";
import { listOf } from "../text/spelling.ts";
import type { Car } from "../vehicle.ts";
import { readDbc } from "./dbc.ts";
import { type Bus, type Formula, formulasOf, type Term } from "./signal_map.ts";

const FRAME =
  /^\(([^)]+)\)\s+(\S+)\s+([\dA-F]{3}|[\dA-F]{8})(?:#(?:#[\dA-F])?(R\d?|(?:[\dA-F]{2})*)(?:_[\dA-F])?(?: [RT])?$|\s+\[\d+\]((?: +[\dA-F]{2}\b)*))/i;
const FRAMES_TO_SURVEY = 20_000;
const EXTENDED = 2 ** 31;
/** A term from another message is held for this long. */
const MAX_HELD_S = 0.5;

interface Frame {
  unixS: number;
  bus: string;
  id: number;
  hex: string;
  line: number;
}

function* framesOf(path: string, warnings: string[]): Generator<Frame> {
  for (const { text, number: line, open } of linesOf(path)) {
    if (!text.trimStart().startsWith("(")) continue;
    const [, stamp, bus, id, packed, spaced] = FRAME.exec(text.trim()) ?? [];
    const unixS = Number(stamp);
    if (!stamp && open) warn(warnings, `${path}:${line}: the last frame is cut off, and was left out.`);
    else if (!stamp) throw lineError(path, line, `expected (TIME) can0 ID#DATA, found ${quoted(text)}.`);
    else if (!(unixS > 3.2e8 && unixS < 5e9)) {
      throw lineError(path, line, `expected Unix time, found ${quoted(stamp)}. Record with candump -l.`);
    } else {yield {
        unixS,
        bus,
        id: parseInt(id, 16) + (id.length > 3 ? EXTENDED : 0),
        hex: packed ?? spaced,
        line,
      };}
  }
}

function* readingsOf(
  frames: Iterable<Frame>,
  formulas: Formula[],
  heard: Set<Term>,
): Generator<TimedRow & { reading: SensorReading }> {
  const latest = new Map<Term, { unixS: number; value: number }>();
  for (const { unixS, id, hex, line } of frames) {
    const data = Buffer.from(hex.replaceAll(" ", ""), "hex");
    const values: Record<string, number | boolean> = {};
    for (const { key, terms } of formulas) {
      let isDue = false;
      for (const term of terms) {
        const value = term.id === id ? term.read(data) : NaN;
        if (Number.isNaN(value)) continue;
        latest.set(term, { unixS, value });
        heard.add(term);
        isDue ||= term === terms[0];
      }
      const parts = isDue ? terms.map((term) => latest.get(term)) : [undefined];
      if (!parts.every((part) => part && unixS - part.unixS <= MAX_HELD_S)) continue;
      const sum = parts.reduce((total, part) => total + part!.value, 0);
      values[key] = key === "reverse" ? sum === 1 : sum;
    }
    const time = fromUnixUtc(unixS);
    if (Object.keys(values).length) yield { time, line, reading: { time, ...values } };
  }
}

function missingMap(path: string, { signals, ids }: Bus): InputError {
  const likely = signals.filter(({ id, name, unit }) => ids.has(id) && (unit || /gear|reverse/i.test(name)));
  return new InputError(
    `${path} is a CAN log, so --vehicle must name its signals: under [signals], lines such as ` +
      `yaw_rate_dps = "YAW_RATE". The log holds ${
        listOf(likely.slice(0, 30).map(({ name }) => name), "and") || "none of the DBC's"
      }.`,
  );
}

export function readCandump(
  path: string,
  dbcPath: string,
  car: Car,
  warnings: string[] = [],
): Series<SensorReading> {
  const known = {
    signals: readDbc(dbcPath),
    ids: new Set(framesOf(path, []).take(FRAMES_TO_SURVEY).map(({ id }) => id)),
  };
  const formulas = formulasOf(car.signals ?? {}, known);
  if (!formulas.length) throw missingMap(path, known);
  const ids = new Set(formulas.flatMap(({ terms }) => terms.map(({ id }) => id)));

  /** One id can mean different things on two buses. */
  function* wanted(): Generator<Frame> {
    const buses = new Map<number, string>();
    for (const frame of framesOf(path, warnings)) {
      if (!ids.has(frame.id) || frame.bus !== (car.canInterface ?? frame.bus)) continue;
      const bus = buses.get(frame.id) ?? frame.bus;
      if (bus !== frame.bus) {
        const both = `${quoted(bus)} and ${quoted(frame.bus)}`;
        throw lineError(
          path,
          frame.line,
          `this frame is on both ${both}. Set can_interface in the vehicle file.`,
        );
      }
      buses.set(frame.id, bus);
      yield frame;
    }
  }

  return function* (): Generator<SensorReading> {
    const heard = new Set<Term>();
    for (const { reading } of inOrder(readingsOf(wanted(), formulas, heard), path, warnings)) yield reading;
    if (!heard.size) {
      throw new InputError(
        `${path} holds no frame of the signals in the vehicle file. Is ${dbcPath} this car's?`,
      );
    }
    const silent = formulas.filter(({ terms }) => !terms.every((term) => heard.has(term)));
    for (const { key } of silent) warn(warnings, `${path} holds no frame of ${quoted(car.signals![key]!)}.`);
  };
}
