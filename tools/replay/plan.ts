/** A script as the list of its runs and the columns of its table. */
import { createHash } from "node:crypto";
import { didYouMean, listOf } from "../../datasets/text/spelling.ts";
import { outage } from "../../datasets/text/values.ts";
import { selectsAll } from "../../gnss/satellite.ts";
import { InputError } from "../../proto/errors.ts";
import { parseRunOptions, type RunOptions } from "../pipeline/options.ts";
import type { AggregateName } from "./aggregate.ts";
import { DRIFTS, METRIC_NAMES, type MetricName } from "./metrics.ts";
import {
  type Column,
  dotted,
  MOST_RUNS,
  type Script,
  type ScriptSettings,
  type Sweep,
  sweptValues,
  type TimedEvent,
} from "./script.ts";

const DEFAULT_METRICS: MetricName[] = [
  "rms_horizontal_m",
  "rms_up_m",
  "rms_velocity_axis_mps",
  "mean_satellites",
];
/** An outage with no end: longer than any drive, and still a number in JSON. */
const FOR_EVER_S = 1e9;

/** All that shapes one run. Paths are as the script has them. */
export interface RunSpec {
  input: string;
  options: RunOptions;
  /** Outages and masks are in the options instead. */
  events: TimedEvent[];
}

/** A value for each axis. */
export type Labels = Record<string, string>;

export interface PlannedRun {
  /** Names its folder. It changes when the spec does, and is the same on every machine. */
  id: string;
  labels: Labels;
  spec: RunSpec;
  /** The plan's columns with their spans filled in, and nothing that only concerns the table. */
  columns: Column[];
}

export type NamedColumn = Column & { name: string; aggregate: AggregateName };

export interface Plan {
  axes: string[];
  /** The axes that are not summed over. */
  rowAxes: string[];
  columns: NamedColumn[];
  runs: PlannedRun[];
}

interface Choice {
  label: string;
  /** Scenario keys are dotted, after "set.". */
  settings: [string, unknown][];
  events: TimedEvent[];
}

export function labelOf(value: unknown): string {
  return typeof value === "string"
    ? value
    : value instanceof Date
    ? value.toISOString()
    : JSON.stringify(value);
}

/** The order of keys makes no difference to it. */
export function fingerprint(value: unknown): string {
  const sorted = JSON.stringify(
    value,
    (_, inner) =>
      inner && typeof inner === "object" && !Array.isArray(inner)
        ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => a < b ? -1 : 1))
        : inner,
  );
  return createHash("sha256").update(sorted).digest("hex").slice(0, 12);
}

function flattened({ set, ...settings }: ScriptSettings | Sweep): [string, unknown][] {
  return [...Object.entries(settings), ...dotted(parseRunOptions({ set }).set ?? {}, "set.")];
}

function axesOf({ sweep = {}, variant = [] }: Script, overrides: ScriptSettings): Map<string, Choice[]> {
  const axes = new Map<string, Choice[]>();
  const taken = new Set<string>();
  const add = (axis: string, choice: Choice): void => {
    const key = JSON.stringify([axis, choice.label]);
    if (taken.has(key)) {
      throw new InputError(`${axis} has ${choice.label} twice.`);
    }
    taken.add(key);
    axes.set(axis, axes.get(axis) ?? []).get(axis)!.push(choice);
  };
  const fixed = [overrides, ...variant].flatMap(flattened).map(([key]) => key);
  for (const [key, values] of flattened(sweep)) {
    if (fixed.includes(key)) {
      throw new InputError(
        `${key} is swept, so no variant or flag can set it. --only picks among its values.`,
      );
    }
    for (const value of sweptValues(values)) {
      add(key.replace(/^set\./, ""), { label: labelOf(value), settings: [[key, value]], events: [] });
    }
  }
  const swept = [...axes.keys()];
  for (const { name, axis = "variant", event = [], ...settings } of variant) {
    if (swept.includes(axis)) {
      throw new InputError(`${axis} is in [sweep], so a variant's axis needs another name.`);
    }
    add(axis, { label: name, settings: flattened(settings), events: event });
  }
  // Inputs vary slowest and seeds fastest, with variants before other settings.
  const rank = (axis: string): number =>
    axis === "input" ? 0 : axis === "seed" ? 3 : swept.includes(axis) ? 2 : 1;
  return new Map([...axes].sort(([a], [b]) => rank(a) - rank(b)));
}

/** Later settings win: the script's, then each axis's, then the caller's. */
function specOf(script: Script, choices: Choice[], overrides: ScriptSettings): RunSpec {
  const entries = [
    ...flattened({ input: script.input, ...script.settings }),
    ...choices.flatMap(({ settings }) => settings),
    ...flattened(overrides),
  ];
  const { input, ...given } = Object.fromEntries(entries.filter(([key]) => !key.startsWith("set.")));
  if (input === undefined) {
    throw new InputError('no input is given: write input = "canyon", or a file\'s name.');
  }
  const set = entries.filter(([key]) => key.startsWith("set.")).map(([key, value]) => [key.slice(4), value]);
  const options = parseRunOptions({ ...given, set: set.length ? Object.fromEntries(set) : undefined });
  const events = [...script.event ?? [], ...choices.flatMap((choice) => choice.events)];
  const withholds = ({ kind }: TimedEvent): boolean => kind === "outage" || kind === "mask";
  for (const { from_s: fromS, to_s: toS = FOR_EVER_S, prns, satellites } of events.filter(withholds)) {
    options.outage = [...options.outage ?? [], outage({ fromS, toS, prns, satellites })];
  }
  return { input: input as string, options, events: events.filter((event) => !withholds(event)) };
}

function columnsOf({ score = {}, expect = [] }: Script): NamedColumn[] {
  const named = (given: Column | MetricName): NamedColumn => {
    const column = typeof given === "string" ? { metric: given } : given;
    return { name: column.metric, aggregate: column.metric.startsWith("rms_") ? "rms" : "mean", ...column };
  };
  const columns = (score.metrics ?? DEFAULT_METRICS).map(named);
  const names = (): string[] => columns.map(({ name }) => name);
  for (const { metric } of expect) {
    if (names().includes(metric)) continue;
    if (!METRIC_NAMES.includes(metric as MetricName)) {
      const hint = didYouMean(metric, [...names(), ...METRIC_NAMES]);
      throw new InputError(`an expectation names "${metric}", which is no column or metric.${hint}`);
    }
    columns.push(named(metric as MetricName));
  }
  for (const [index, { name, metric, event }] of columns.entries()) {
    if (names().indexOf(name) < index) {
      throw new InputError(`two columns are called ${name}: give one a name.`);
    }
    if (/event/.test(metric) && !event) {
      throw new InputError(`${metric} needs the kind to look for, such as event = "sensor-fault".`);
    }
  }
  return columns;
}

function withSpan(
  { name: _, aggregate: __, ...column }: NamedColumn,
  { score }: Script,
  { options }: RunSpec,
): Column {
  const blackout = column.metric in DRIFTS ? options.outage?.find(selectsAll) : undefined;
  const ended = column.after_m ?? column.after_driving_s;
  const toS = ended ? undefined : blackout ? blackout.toS : score?.to_s;
  return { from_s: blackout?.fromS ?? score?.from_s, to_s: toS === FOR_EVER_S ? undefined : toS, ...column };
}

function checkAxis(name: string, axes: string[]): void {
  if (axes.includes(name)) return;
  const hint = didYouMean(name, axes) || (axes.length ? ` It varies ${listOf(axes, "and")}.` : "");
  throw new InputError(`"${name}" is not one of the things that the script varies.${hint}`);
}

/** Throws unless the script varies this axis, and through this value. */
export function checkLabel({ axes, runs }: Plan, axis: string, label: string): void {
  checkAxis(axis, axes);
  if (runs.some(({ labels }) => labels[axis] === label)) return;
  const known = [...new Set(runs.map(({ labels }) => labels[axis]))];
  const hint = didYouMean(label, known) || ` It is ${listOf(known.slice(0, 10))}.`;
  throw new InputError(`no run has ${axis} "${label}".${hint}`);
}

/** Keeps the runs that have one of these values on each of these axes. */
export function narrowed(plan: Plan, only: Record<string, unknown[]>): Plan {
  const wanted = Object.entries(only).map(([axis, values]) => ({ axis, labels: values.map(labelOf) }));
  for (const { axis, labels } of wanted) for (const label of labels) checkLabel(plan, axis, label);
  const runs = plan.runs.filter((run) =>
    wanted.every(({ axis, labels }) => labels.includes(run.labels[axis]))
  );
  return { ...plan, runs };
}

export function planOf(script: Script, overrides: ScriptSettings = {}): Plan {
  const choicesByAxis = axesOf(script, overrides);
  const axes = [...choicesByAxis.keys()];
  const count = [...choicesByAxis.values()].reduce((product, { length }) => product * length, 1);
  if (count > MOST_RUNS) throw new InputError(`the sweep has ${count} runs, and the limit is ${MOST_RUNS}.`);
  const over = script.score?.over ?? axes.filter((axis) => axis === "seed");
  for (const axis of over) checkAxis(axis, axes);
  const columns = columnsOf(script);
  const combinations = [...choicesByAxis.values()].reduce<Choice[][]>(
    (earlier, choices) => earlier.flatMap((some) => choices.map((choice) => [...some, choice])),
    [[]],
  );
  const runs = combinations.map((choices): PlannedRun => {
    const spec = specOf(script, choices, overrides);
    const labels = Object.fromEntries(axes.map((axis, index) => [axis, choices[index].label]));
    const words = choices.map(({ label }) =>
      label.replace(/[^a-z0-9]+/gi, "-").replace(/^-|-$/g, "").slice(-24)
    );
    const id = [...words.slice(0, 6), fingerprint([labels, spec])].join("_");
    return { id, labels, spec, columns: columns.map((column) => withSpan(column, script, spec)) };
  });
  return { axes, rowAxes: axes.filter((axis) => !over.includes(axis)), columns, runs };
}
