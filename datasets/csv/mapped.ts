/** A sensor table whose columns have other names, read by the vehicle file's [signals]. */
import { WEEK_S } from "../../gnss/constants.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { SensorReading } from "../../proto/messages.ts";
import { inOrder } from "../order.ts";
import type { Series } from "../recording.ts";
import { type Catalogue, failureOf, type Formula, formulasOf, sumOf } from "../signals/formula.ts";
import { readingsOf } from "../signals/readings.ts";
import { fromUnixCount, parseTime } from "../text/dates.ts";
import { lineError, quoted, warn } from "../text/lines.ts";
import { typedNumber } from "../text/numbers.ts";
import { didYouMean } from "../text/spelling.ts";
import { isUnit } from "../units.ts";
import type { Car, TimeMap } from "../vehicle.ts";
import { type Dialect, dialectOf, flagOf, isBlank, numberIn } from "./cells.ts";
import { type Clock, clockOf } from "./clock.ts";
import { findColumns, type Header } from "./columns.ts";
import { SENSOR_COLUMNS, type SensorKey } from "./layouts.ts";
import { readSensorCsv } from "./sensors.ts";
import { areNames, type CellRow, timedCellsOf } from "./table.ts";

const BRACKETED = /^(.*?)\s*[[(]([^[(]*)[\])]$/;

export interface ColumnSignal {
  name: string;
  /** The name without a unit in brackets. */
  stem: string;
  unit: string;
  index: number;
}

/** A column's unit is in brackets after its name, in a row under it, or the name's last words. */
export function signalsIn({ names, units }: Pick<Header, "names" | "units">): ColumnSignal[] {
  return names.map((name, index) => {
    const [, stem = name, bracketed] = BRACKETED.exec(name.slice(0, 200)) ?? [];
    const words = name.slice(0, 200).split(/[_ ]/).slice(1);
    const ending = [3, 2, 1].map((count) => words.slice(-count).join("_")).find(isUnit);
    return { name, stem, index, unit: bracketed ?? (units[index] || ending) ?? "" };
  }).filter(({ name }) => name);
}

function catalogueOf(dialect: Dialect): Catalogue<ColumnSignal> {
  const signals = signalsIn(dialect);
  return {
    oddNames: signals.flatMap(({ name, stem }) => [name, stem]),
    find(wanted, fail): ColumnSignal {
      const [signal, ...others] = [
        signals.filter(({ name }) => name === wanted),
        signals.filter(({ name, stem }) =>
          [name, stem].some((each) => each.toLowerCase() === wanted.toLowerCase())
        ),
      ].find((found) => found.length) ?? [];
      if (others.length) throw fail(`${dialect.place} has several columns ${quoted(wanted)}.`);
      if (signal) return signal;
      throw fail(`${dialect.place} has no column ${quoted(wanted)}.${didYouMean(wanted, dialect.names)}`);
    },
  };
}

function mappedClock(dialect: Dialect, times: TimeMap, logStart?: GpsTime): Clock {
  const catalogue = catalogueOf(dialect);
  const indices: number[] = [];
  const number = (key: keyof TimeMap): (cells: string[], line: number) => number => {
    const quantity = key === "gps_week" ? "count" : "time";
    const { terms, constant } = sumOf(times[key] ?? "", quantity, catalogue, failureOf(key), "s");
    indices.push(...terms.map(({ signal }) => signal.index));
    return (cells, line) =>
      terms.reduce(
        (sum, { signal, convert }) => sum + convert(numberIn(dialect, cells, signal.index, line)),
        constant,
      );
  };
  const clock = (
    expected: string,
    timeOf: (cells: string[], line: number) => GpsTime | undefined,
  ): Clock => ({
    indices,
    read(cells, line): GpsTime {
      const time = timeOf(cells, line);
      if (time && time.week >= 0 && time.week < 8192) return time;
      const found = quoted(indices.map((index) => cells[index]).join(" "));
      throw lineError(dialect.path, line, `expected ${expected}, found ${found}.`);
    },
  });

  if (times.gps_week && times.tow_s) {
    const [week, towS] = [number("gps_week"), number("tow_s")];
    return clock("a GPS week and its seconds", (...row) => {
      const isSound = Number.isInteger(week(...row)) && towS(...row) >= 0 && towS(...row) < 2 * WEEK_S;
      return isSound ? addSeconds({ week: week(...row), towS: 0 }, towS(...row)) : undefined;
    });
  }
  if (times.unix_s) {
    const unixS = number("unix_s");
    return clock("Unix time", (...row) => fromUnixCount(unixS(...row)));
  }
  if (times.elapsed_s) {
    if (!logStart) throw failureOf("elapsed_s")("it needs log_start, above [signals], to count from.");
    const elapsedS = number("elapsed_s");
    return clock("seconds since log_start", (...row) => addSeconds(logStart, elapsedS(...row)));
  }
  const key = times.utc ? "utc" : "gps_time";
  const written = times[key];
  if (!times.gps_week && !times.tow_s && !written) return clockOf(dialect);
  if (!written) throw failureOf(times.tow_s ? "tow_s" : "gps_week")("gps_week and tow_s go together.");
  // The date and the time of day may have a column each.
  indices.push(...written.split(" + ").map((name) => catalogue.find(name.trim(), failureOf(key)).index));
  return clock("a time such as 2022-01-31 12:00:00.25", (cells) => {
    const text = indices.map((index) => cells[index]).join(" ");
    if (key === "gps_time") return parseTime(text, "gps");
    return fromUnixCount(typedNumber(text, dialect.mark)) ?? parseTime(text, "utc");
  });
}

/** Sensors that [signals] leaves out are still known by the project's own column names. */
function ownFormulas(dialect: Dialect, mapped: Formula<ColumnSignal>[]): Formula<ColumnSignal>[] {
  const taken = mapped.flatMap(({ terms }) => terms.map(({ signal }) => signal.index));
  const names = dialect.names.map((name, index) => taken.includes(index) ? "" : name);
  const columns = Object.entries(SENSOR_COLUMNS).filter(([key]) => !mapped.some((each) => each.key === key));
  return findColumns({ ...dialect, names }, Object.fromEntries(columns)).map(({ key, index, factor }) => ({
    key: key as SensorKey,
    text: names[index],
    constant: 0,
    terms: [{
      signal: { name: names[index], stem: "", unit: "", index },
      convert: (raw) => Number(raw) * factor,
    }],
  }));
}

/** The header that [signals] speaks of. Nothing if it speaks of another file, such as the same car's CAN log. */
function mappedDialect(path: string, { signals = {}, times = {} }: Car): Dialect | undefined {
  const texts = [...Object.values(signals), ...Object.values(times)].map((text) => ` ${text.toLowerCase()} `);
  const isNamed = ({ stem }: ColumnSignal): boolean =>
    stem !== "" &&
    texts.some((text) =>
      text.split(stem.toLowerCase()).some((before, at, parts) =>
        at + 1 < parts.length && /[^\w.]$/.test(before) && /^[^\w.]/.test(parts[at + 1])
      )
    );
  try {
    const isHeader = (names: string[]): boolean =>
      areNames(names) && signalsIn({ names, units: [] }).some(isNamed);
    return texts.length ? dialectOf(path, isHeader, "") : undefined;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

function readByMap(dialect: Dialect, car: Car, warnings: string[]): Series<SensorReading> {
  const { path } = dialect;
  const { signals = {}, times = {}, logStart } = car;
  const mapped = formulasOf(signals, catalogueOf(dialect));
  const formulas = [...mapped, ...ownFormulas(dialect, mapped)];
  if (!formulas.length) {
    throw new InputError(`${dialect.place}: no column is a sensor. Name them under [signals].`);
  }
  const clock = mappedClock(dialect, times, logStart);
  const flags = formulas.filter(({ key }) => key === "reverse").map(({ terms }) => terms[0].signal);

  function rawIn({ cells, line }: CellRow, signal: ColumnSignal): number | string | undefined {
    const cell = cells[signal.index];
    if (isBlank(cell)) return undefined;
    if (!flags.includes(signal)) return numberIn(dialect, cells, signal.index, line);
    const number = typedNumber(cell, dialect.mark);
    // N may be a gear as well as "no".
    return Number.isNaN(number) ? mapped.some(({ key }) => key === "reverse") ? cell : flagOf(cell) : number;
  }

  return function* (): Generator<SensorReading> {
    const filled = ({ cells }: CellRow): string => cells.map((cell) => Number(isBlank(cell))).join("");
    const rows = inOrder(timedCellsOf(dialect, clock, warnings), path, warnings, filled);
    const silent = yield* readingsOf(rows, formulas, rawIn);
    for (const { name } of silent) warn(warnings, `${path}: column ${quoted(name)} has no values.`);
  };
}

/** Any sensor CSV: by [signals] where that names its columns, and otherwise by the project's own names. */
export function readMappedCsv(
  path: string,
  car: Car = { vehicle: {} },
  warnings: string[] = [],
): Series<SensorReading> {
  const dialect = mappedDialect(path, car);
  if (!dialect) {
    try {
      return readSensorCsv(path, warnings);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(
        `${error.message} Columns of other names can be named under [signals] in the vehicle file: ` +
          `tightrope inspect ${path} prints a draft.`,
      );
    }
  }
  try {
    return readByMap(dialect, car, warnings);
  } catch (fault) {
    if (!(fault instanceof InputError) || Object.keys(car.times ?? {}).length) throw fault;
    // A CAN signal may share its name with one of the project's own columns.
    const ownKeys = findColumnsOrNone(dialect);
    if (!Object.keys(car.signals ?? {}).every((key) => ownKeys.includes(key))) throw fault;
    return readSensorCsv(path, warnings);
  }
}

function findColumnsOrNone(dialect: Dialect): string[] {
  try {
    return findColumns(dialect, SENSOR_COLUMNS).map(({ key }) => key);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return [];
  }
}
