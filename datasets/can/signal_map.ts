/** Turns the vehicle file's [signals] into sums of a DBC's signals, in the project's units. */
import { InputError } from "../../proto/errors.ts";
import { SENSOR_COLUMNS, type SensorKey } from "../csv/layouts.ts";
import { quoted } from "../text/lines.ts";
import { plainNumber } from "../text/numbers.ts";
import { didYouMean, listOf } from "../text/spelling.ts";
import { ownUnit, unitFactor } from "../units.ts";
import type { SignalMap } from "../vehicle.ts";
import { rawValue, type Signal } from "./dbc.ts";

const TERM = /\s*([+-]?)\s*(?:([\d.]+(?:e-?\d+)?)\s*\*\s*)?([a-z_][\w.]*)\s*(?:\[([^\]]*)\])?\s*/giy;
const TEST = /^\s*([\w.]+)\s*(?:==?\s*["']?([^"'=]+?)["']?)?\s*$/;

export interface Term {
  /** Of the frames that carry it. */
  id: number;
  /** NaN if this frame does not hold it. */
  read(data: Uint8Array): number;
}

export interface Formula {
  key: SensorKey;
  terms: Term[];
}

export interface Bus {
  signals: Signal[];
  /** Of the frames at the start of the log. */
  ids: Set<number>;
}

/** Of several signals with one name, the one that the log carries. */
function findSignal(name: string, { signals, ids }: Bus, fail: (cause: string) => Error): Signal {
  const fullName = (signal: Signal): string => `${signal.message}.${signal.name}`;
  const nameIn = (signal: Signal): string => name.includes(".") ? fullName(signal) : signal.name;
  const exact = signals.filter((signal) => nameIn(signal) === name);
  const found = exact.length
    ? exact
    : signals.filter((signal) => nameIn(signal).toLowerCase() === name.toLowerCase());
  if (!found.length) {
    throw fail(`the DBC has no signal ${quoted(name)}.${didYouMean(name, signals.map(nameIn))}`);
  }
  const carried = found.filter(({ id }) => ids.has(id));
  if (carried.length === 1) return carried[0];
  if (found.length > 1) {
    throw fail(`several messages have ${name}. Write ${listOf(found.slice(0, 5).map(fullName))}.`);
  }
  return found[0];
}

function termOf(signal: Signal, { signals }: Bus, convert: (raw: number) => number): Term {
  const multiplexors = signals.filter(({ id, multiplex }) => id === signal.id && multiplex.endsWith("M"));
  const page = signal.multiplex.startsWith("m") ? parseInt(signal.multiplex.slice(1)) : undefined;
  if (page !== undefined && multiplexors.length !== 1) {
    throw new InputError(
      `${signal.name} needs one multiplexor in ${signal.message}, which has ${multiplexors.length}.`,
    );
  }
  return {
    id: signal.id,
    read(data): number {
      const raw = page === undefined || rawValue(multiplexors[0], data) === page
        ? rawValue(signal, data)
        : NaN;
      return Number.isFinite(raw) ? convert(raw) : NaN;
    },
  };
}

function testOf(text: string, bus: Bus, fail: (cause: string) => Error): Term {
  const [, name, wanted] = TEST.exec(text) ?? [];
  if (!name) throw fail(`expected SIGNAL or SIGNAL == VALUE, found ${quoted(text)}.`);
  const signal = findSignal(name, bus, fail);
  if (wanted === undefined) return termOf(signal, bus, (raw) => Number(raw !== 0));
  const code = signal.labels.get(wanted.toLowerCase()) ?? plainNumber(wanted);
  if (Number.isNaN(code)) {
    throw fail(
      `${name} has no value ${quoted(wanted)}: expected ${listOf([...signal.labels.keys(), "a number"])}.`,
    );
  }
  return termOf(signal, bus, (raw) => Number(raw === code));
}

function formulaOf(key: SensorKey, text: string, bus: Bus): Formula {
  const { quantity } = SENSOR_COLUMNS[key];
  const fail = (cause: string): Error =>
    new InputError(`${SENSOR_COLUMNS[key].name} under [signals] in the vehicle file: ${cause}`);
  if (quantity === "flag") return { key, terms: [testOf(text, bus, fail)] };
  const matches = [...text.matchAll(TERM)];
  const isSum = matches.length && matches.map(([whole]) => whole).join("") === text &&
    matches.every(([, sign, weight = "1"], at) => (sign || !at) && plainNumber(weight) > 0);
  if (!isSum) throw fail(`expected a sum of signals, such as "A - 0.5 * B", found ${quoted(text)}.`);
  const terms = matches.map(([, sign, weight = "1", name, unit]) => {
    const signal = findSignal(name, bus, fail);
    const factor = Number(sign + weight) * (unitFactor(quantity, unit ?? signal.unit) ?? NaN);
    if (!Number.isNaN(factor)) {
      return termOf(signal, bus, (raw) => (raw * signal.factor + signal.offset) * factor);
    }
    throw fail(
      `the unit of ${name}, ${quoted(unit ?? signal.unit)}, is not one of ${quantity}. ` +
        `Give the true one, as in "${name} [${ownUnit(quantity)}]".`,
    );
  });
  return { key, terms };
}

export function formulasOf(map: SignalMap, bus: Bus): Formula[] {
  return Object.entries(map).map(([key, text]) => formulaOf(key as SensorKey, text, bus));
}
