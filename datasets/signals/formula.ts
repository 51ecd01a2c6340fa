/** The vehicle file's [signals]: each sensor as a sum of named signals, be they CAN signals, columns or ROS fields. */
import { InputError } from "../../proto/errors.ts";
import { SENSOR_COLUMNS, type SensorKey } from "../csv/layouts.ts";
import { quoted } from "../text/lines.ts";
import { plainNumber } from "../text/numbers.ts";
import { listOf } from "../text/spelling.ts";
import { ownUnit, type Quantity, unitFactor } from "../units.ts";

const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/i.source;
const LEAD = new RegExp(`^\\s*([+-]?)\\s*(?:(${NUMBER})\\s*\\*\\s*)?`, "i");
const CONSTANT = new RegExp(`^\\s*([+-]?)\\s*(${NUMBER})\\s*(?=[+-]|$)`, "i");
const NAME = /^(?:(["'`])(.+?)\1|([\p{L}_/][\p{L}\d_./:]*))/u;
const UNIT = /^\s*(?:\[([^\]]*)\])?\s*/;
const TEST = /^\s*(["'`]?)(.+?)\1\s*(?:==?\s*["']?([^"'=]+?)["']?)?\s*$/;

/** For each sensor, a sum such as "-ACCEL_X", or for `reverse` a test such as "GEAR == R". */
export type SignalMap = Partial<Record<SensorKey, string>>;

export interface NamedSignal {
  unit: string;
  /** From a raw value to that unit. */
  factor?: number;
  offset?: number;
  /** Names of raw values, in lower case. Without this table, a test compares the value itself. */
  labels?: Map<string, number>;
}

export type Fail = (cause: string) => InputError;

/** The signals that a file offers. */
export interface Catalogue<Signal extends NamedSignal> {
  /** Names that are recognised without quotes although they hold spaces or signs. */
  oddNames?: string[];
  find(name: string, fail: Fail): Signal;
}

export interface Term<Signal> {
  signal: Signal;
  /** From the raw value to its share of the sum, in the project's unit. */
  convert(raw: number | string): number;
}

export interface Sum<Signal> {
  terms: Term<Signal>[];
  constant: number;
}

export interface Formula<Signal> extends Sum<Signal> {
  key: SensorKey;
  text: string;
}

export function failureOf(keyName: string): Fail {
  return (cause) => new InputError(`${keyName} under [signals] in the vehicle file: ${cause}`);
}

function testOf<Signal extends NamedSignal>(
  text: string,
  catalogue: Catalogue<Signal>,
  fail: Fail,
): Term<Signal> {
  const [, , name, wanted] = TEST.exec(text) ?? [];
  if (!name) throw fail(`expected SIGNAL or SIGNAL == VALUE, found ${quoted(text)}.`);
  const signal = catalogue.find(name, fail);
  if (wanted === undefined) {
    return { signal, convert: (raw) => Number(raw !== 0 && !/^(false|no|n|off)$/i.test(String(raw))) };
  }
  const label = wanted.toLowerCase();
  const code = signal.labels?.get(label) ?? plainNumber(wanted);
  if (signal.labels && Number.isNaN(code)) {
    const known = listOf([...signal.labels.keys(), "a number"]);
    throw fail(`${name} has no value ${quoted(wanted)}: expected ${known}.`);
  }
  return { signal, convert: (raw) => Number(raw === code || String(raw).toLowerCase() === label) };
}

/** The name at the start of `text`, and how many characters it takes. */
function nameAt(text: string, oddNames: string[]): [name: string, length: number] | undefined {
  const [whole = "", , inQuotes, bare] = NAME.exec(text) ?? [];
  const [odd] = oddNames.filter((name) =>
    name.length > whole.length && text.toLowerCase().startsWith(name.toLowerCase())
  )
    .sort((a, b) => b.length - a.length);
  return odd ? [text.slice(0, odd.length), odd.length] : whole ? [inQuotes ?? bare, whole.length] : undefined;
}

/** `assumedUnit` serves a signal that states none. */
export function sumOf<Signal extends NamedSignal>(
  text: string,
  quantity: Quantity,
  catalogue: Catalogue<Signal>,
  fail: Fail,
  assumedUnit = "",
): Sum<Signal> {
  const sum: Sum<Signal> = { terms: [], constant: 0 };
  const malformed = (): InputError =>
    fail(`expected a sum of signals, such as "A - 0.5 * B", found ${quoted(text)}.`);
  let rest = text;
  do {
    const constant = CONSTANT.exec(rest);
    const [lead, sign, weight = "1"] = constant ?? LEAD.exec(rest) ?? [""];
    if (!sign && rest !== text || !Number.isFinite(Number(weight))) throw malformed();
    rest = rest.slice(lead.length);
    if (constant) {
      sum.constant += Number(sign + weight);
      continue;
    }
    const [name, length] = nameAt(rest, catalogue.oddNames ?? []) ?? [];
    if (!name || !Number(weight)) throw malformed();
    const [tail, givenUnit] = UNIT.exec(rest.slice(length)) ?? [""];
    rest = rest.slice(length).slice(tail.length);
    const signal = catalogue.find(name, fail);
    const unit = givenUnit ?? (signal.unit || assumedUnit);
    const scale = Number(sign + weight) * (ownUnit(quantity) ? unitFactor(quantity, unit) ?? NaN : 1);
    if (Number.isNaN(scale)) {
      throw fail(
        `the unit of ${name}, ${quoted(unit)}, is not one of ${quantity}. ` +
          `Give the true one, as in "${name} [${ownUnit(quantity)}]".`,
      );
    }
    const { factor = 1, offset = 0 } = signal;
    sum.terms.push({ signal, convert: (raw) => (Number(raw) * factor + offset) * scale });
  } while (rest);
  return sum;
}

/** An empty formula turns a sensor off. */
export function formulasOf<Signal extends NamedSignal>(
  map: SignalMap,
  catalogue: Catalogue<Signal>,
): Formula<Signal>[] {
  return (Object.entries(map) as [SensorKey, string][]).filter(([, text]) => text.trim()).map(
    ([key, text]) => {
      const { name, quantity } = SENSOR_COLUMNS[key];
      const fail = failureOf(name);
      const sum = quantity === "flag"
        ? { terms: [testOf(text, catalogue, fail)], constant: 0 }
        : sumOf(text, quantity, catalogue, fail);
      if (!sum.terms.length) throw fail(`expected the name of a signal, found ${quoted(text)}.`);
      return { key, text, ...sum };
    },
  );
}
