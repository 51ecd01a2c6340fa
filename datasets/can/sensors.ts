/** The car's sensors from a CAN log, its DBC file and the vehicle file's [signals]. */
import { InputError } from "../../proto/errors.ts";
import type { SensorReading } from "../../proto/messages.ts";
import { SENSOR_COLUMNS } from "../csv/layouts.ts";
import { inOrder } from "../order.ts";
import type { SensorLog } from "../recording.ts";
import { draftSignals } from "../signals/draft.ts";
import { type Fail, type Formula, formulasOf } from "../signals/formula.ts";
import { readingsOf } from "../signals/readings.ts";
import { quoted, warn } from "../text/lines.ts";
import { didYouMean, listOf } from "../text/spelling.ts";
import type { Car } from "../vehicle.ts";
import { openAsc } from "./asc.ts";
import { openBlf } from "./blf.ts";
import { openCandump } from "./candump.ts";
import { readDbc } from "./dbc.ts";
import { describeId, type Frame, type FrameLog } from "./frame.ts";
import { rawValue, type Signal, validityOf } from "./signal.ts";
import { carriersOf, idsOfGroup, sourceOf, type Survey, surveyOf, whyNotCarried } from "./survey.ts";

export type CanKind = "candump" | "asc" | "blf";

export function openFrames(path: string, kind: CanKind, signals: Signal[], { logStart }: Car): FrameLog {
  if (kind === "candump") return openCandump(path, logStart);
  if (kind === "blf") return openBlf(path, logStart);
  return openAsc(path, new Map(signals.map(({ message, id }) => [message, id])), logStart);
}

function fullName({ message, name }: Signal): string {
  return `${message}.${name}`;
}

/** Of several signals with one name, the one that the log carries. */
function findSignal(
  name: string,
  signals: Signal[],
  isCarried: (signal: Signal) => boolean,
  fail: Fail,
): Signal {
  const nameIn = (signal: Signal): string => name.includes(".") ? fullName(signal) : signal.name;
  const exact = signals.filter((signal) => nameIn(signal) === name);
  const found = exact.length
    ? exact
    : signals.filter((each) => nameIn(each).toLowerCase() === name.toLowerCase());
  if (!found.length) {
    throw fail(`the DBC has no signal ${quoted(name)}.${didYouMean(name, signals.map(nameIn))}`);
  }
  const carried = found.filter(isCarried);
  const [signal, ...others] = carried.length ? carried : found;
  if (others.length) {
    throw fail(
      `several messages have ${name}. Write ${listOf([signal, ...others].slice(0, 5).map(fullName))}.`,
    );
  }
  if (signal.fault) throw signal.fault;
  return signal;
}

/** A first guess at [signals], from the DBC's signals that the log carries. */
export function draftCanSignals(signals: Signal[], survey?: Survey): string {
  const carried = signals.filter((signal) => !signal.fault && (!survey || carriersOf(signal, survey).length));
  const counts = new Map<string, number>();
  for (const { name } of carried) counts.set(name, (counts.get(name) ?? 0) + 1);
  return draftSignals(carried.map((signal) => ({
    name: counts.get(signal.name) === 1 ? signal.name : fullName(signal),
    unit: signal.unit,
  })));
}

function missingMap(path: string, signals: Signal[], dbcPath: string): InputError {
  const likely = signals.filter(({ name, unit }) => unit || /gear|reverse/i.test(name)).slice(0, 30);
  return new InputError(
    `${path} is a CAN log, so --vehicle must name its signals: under [signals], lines such as ` +
      `yaw_rate_dps = "YAW_RATE". The log holds ${
        listOf(likely.map(({ name }) => name), "and") || "none of the DBC's"
      }. ` +
      `For a first draft, run: tightrope inspect ${path} --dbc ${dbcPath}`,
  );
}

/** Vector counts channels from 1, where Linux counts can0, can1 and so on. */
function busOf(path: string, { canInterface }: Car, { buses }: Survey): string | undefined {
  if (canInterface === undefined || buses.has(canInterface)) return canInterface;
  const channel = String(Number(/^v?can(\d+)$/.exec(canInterface)?.[1]) + 1);
  if (buses.has(channel)) return channel;
  const known = listOf([...buses].slice(0, 10).map(quoted), "and");
  throw new InputError(`can_interface is ${quoted(canInterface)}, but ${path} has only ${known}.`);
}

/** One id can mean different things on two buses. */
function* onOneBus(frames: Iterable<Frame>, path: string, chosen?: string): Generator<Frame> {
  const buses = new Map<number, string>();
  for (const frame of frames) {
    if (frame.bus !== (chosen ?? frame.bus)) continue;
    const bus = buses.get(frame.id) ?? frame.bus;
    if (bus !== frame.bus) {
      throw new InputError(
        `${path}${frame.line ? `:${frame.line}` : ""}: frame ${describeId(frame.id)} is on both ${
          quoted(bus)
        } ` +
          `and ${quoted(frame.bus)}. Set can_interface in the vehicle file.`,
      );
    }
    buses.set(frame.id, bus);
    yield frame;
  }
}

interface Decoder {
  ids: number[];
  isValid(raw: number): boolean;
}

function decodersOf(formulas: Formula<Signal>[], survey: Survey, car: Car): Map<Signal, Decoder> {
  return new Map(formulas.flatMap(({ key, terms }) =>
    terms.map(({ signal }): [Signal, Decoder] => [signal, {
      ids: carriersOf(signal, survey, car.j1939Source),
      isValid: validityOf(signal, !["speed", "flag"].includes(SENSOR_COLUMNS[key].quantity)),
    }])
  ));
}

/** What was assumed in choosing these ids for the signal, if anything. */
function choiceOf(signal: Signal, [id]: number[], survey: Survey): string | undefined {
  if (id === undefined) return undefined;
  const taken = `${signal.name} is read from ${describeId(id)}`;
  if (!signal.isJ1939) {
    return id === signal.id ? undefined : `${taken}, though the DBC has ${describeId(signal.id)}.`;
  }
  const sources = [...new Set(idsOfGroup(signal, survey).map(sourceOf))];
  if (sources.length === 1) return undefined;
  return `${taken}. Sources ${
    listOf(sources, "and")
  } all send it: j1939_source in the vehicle file picks one.`;
}

export function readCanSensors(
  path: string,
  kind: CanKind,
  dbcPath: string,
  car: Car,
  warnings: string[] = [],
): SensorLog {
  const signals = readDbc(dbcPath);
  const log = openFrames(path, kind, signals, car);
  const survey = surveyOf(log.frames(warnings));
  if (!survey.samples.size) throw new InputError(`${path} holds no CAN frame with data.`);
  const isCarried = (signal: Signal): boolean => carriersOf(signal, survey).length > 0;
  const formulas = formulasOf(car.signals ?? {}, {
    find: (name, fail) => findSignal(name, signals, isCarried, fail),
  });
  if (!formulas.length) throw missingMap(path, signals.filter(isCarried), dbcPath);
  const bus = busOf(path, car, survey);
  const decoders = decodersOf(formulas, survey, car);
  const ids = new Set([...decoders.values()].flatMap((decoder) => decoder.ids));
  if (!ids.size) {
    const why = whyNotCarried(formulas[0].terms[0].signal, survey);
    throw new InputError(
      `${path} holds no frame of the signals in the vehicle file. ${why} Is ${dbcPath} this car's?`,
    );
  }
  for (const [signal, decoder] of decoders) {
    const choice = car.j1939Source === undefined && choiceOf(signal, decoder.ids, survey);
    if (choice) warn(warnings, `${path}: ${choice}`);
  }

  function* readings(): Generator<SensorReading> {
    const invalid = new Map<Signal, { count: number; last: Frame }>();
    const frames = inOrder(onOneBus(log.frames(warnings, ids), path, bus), path, warnings, ({ id }) => id);
    const silent = yield* readingsOf(frames, formulas, (frame, signal) => {
      const decoder = decoders.get(signal);
      const raw = decoder?.ids.includes(frame.id) ? rawValue(signal, frame.data) : NaN;
      if (Number.isNaN(raw)) return undefined;
      if (decoder?.isValid(raw)) return raw;
      const { count = 0, last } = invalid.get(signal) ?? {};
      invalid.set(signal, { count: count + Number(last !== frame), last: frame });
    });
    const notes = [...invalid].map(([{ name, range }, { count }]) =>
      `${name} is "not available", or outside the DBC's range [${
        range.join("|")
      }], in ${count} of its frames.`
    );
    if (silent.size === decoders.size) {
      const why = notes[0] ?? "Its frames are too short for them, or are other pages.";
      throw new InputError(
        `${path} holds no value of the signals in the vehicle file. ${why} Is ${dbcPath} this car's?`,
      );
    }
    for (const note of notes) warn(warnings, `${path}: ${note} Those were left out.`);
    for (const signal of [...silent].filter((each) => !invalid.has(each))) {
      warn(warnings, `${path} holds no frame of ${quoted(signal.name)}. ${whyNotCarried(signal, survey)}`);
    }
  }
  return { readings, isLocalTime: log.isLocalTime };
}
