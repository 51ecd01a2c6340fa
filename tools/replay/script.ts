/** What a replay script may say. */
import { z } from "zod";
import { SENSORS } from "../../datasets/archive/layout.ts";
import { separated } from "../../datasets/text/spelling.ts";
import { parseSatellite, SATELLITE_RANGES } from "../../gnss/satellite.ts";
import { InputError } from "../../proto/errors.ts";
import { OPTION_KEYS, parseRunOptions, type RunOptions } from "../pipeline/options.ts";
import { AGGREGATE_NAMES } from "./aggregate.ts";
import { METRIC_NAMES } from "./metrics.ts";

export const MOST_RUNS = 100_000;

type SnakeCase<Name> = Name extends `${infer First}${infer Rest}`
  ? `${First extends Lowercase<First> ? First : `_${Lowercase<First>}`}${SnakeCase<Rest>}`
  : Name;

/** The options of `run`, typed or as on the command line. */
export type ScriptSettings =
  & { [Key in keyof RunOptions as SnakeCase<Key>]?: RunOptions[Key] | string }
  & { input?: string; no_troposphere?: boolean };

/** A list for each setting, or a range of whole numbers such as "1..30". */
export type Sweep =
  & { [Key in Exclude<keyof ScriptSettings, "set">]?: NonNullable<ScriptSettings[Key]>[] | string }
  & { set?: Record<string, unknown> };

const SETTING_KEYS = ["input", "no_troposphere", ...OPTION_KEYS.map((key) => separated(key, "_"))];

/** Nested tables as dotted keys, so that two sets of scenario keys can be merged. */
export function dotted(table: object, prefix = ""): [string, unknown][] {
  return Object.entries(table).flatMap(([key, value]) => {
    const nested = typeof value === "object" && value && !Array.isArray(value) && !(value instanceof Date);
    return nested ? dotted(value, `${prefix}${key}.`) : [[prefix + key, value]];
  });
}

export function sweptValues(given: unknown): unknown[] {
  if (Array.isArray(given) && given.length) return given;
  const [first, last] = /^(-?\d+) *\.\. *(-?\d+)$/.exec(String(given))?.slice(1).map(Number) ?? [];
  if (!(last - first >= 0 && last - first < MOST_RUNS)) {
    throw new InputError(`expected a list, or a range such as "1..30", found ${JSON.stringify(given)}.`);
  }
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

function checkSetting(key: string, value: unknown): void {
  if (key !== "input") parseRunOptions({ [key]: value });
  else if (typeof value !== "string" || value === "" || value === "-") {
    throw new InputError(`expected the name of a file or a scenario, found ${JSON.stringify(value)}.`);
  }
}

function checkSwept(key: string, given: unknown): void {
  if (key !== "set") return sweptValues(given).forEach((value) => checkSetting(key, value));
  if (typeof given !== "object" || Array.isArray(given)) {
    throw new InputError("expected set.KEY = [VALUE, …].");
  }
  for (const [, values] of dotted(given!)) sweptValues(values);
}

/** The values stay as they were written. They are checked here, where an error can name its line. */
function settingsShape(check: (key: string, value: unknown) => void): z.ZodRawShape {
  const checked = (key: string): z.ZodType =>
    z.unknown().superRefine((value, context) => {
      try {
        check(key, value);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        context.addIssue({ code: "custom", message: error.message.replace(/^--[\w-]+: /, "") });
      }
    }).optional();
  return Object.fromEntries(SETTING_KEYS.map((key) => [key, checked(key)]));
}

const seconds = z.number().min(0);
const prn = z.int().min(1).max(32);
const satellite = z.union([z.string(), z.int()]).refine(
  (given) => parseSatellite(String(given)) !== undefined,
  `expected a satellite of ${SATELLITE_RANGES}.`,
);

const SENSOR_NAMES = SENSORS.columns.filter(({ required, flag }) => !required && !flag).map(({ name }) =>
  name
);

/** For each kind of event, the keys of which it needs one. It takes no others. */
const EVENT_NEEDS = {
  outage: [],
  mask: ["prns", "satellites"],
  noise: ["db", "range_m", "doppler_hz"],
  "sensor-fault": ["sensor"],
} satisfies Record<string, string[]>;

const TimedEvent = z.strictObject({
  kind: z.enum(["outage", "mask", "noise", "sensor-fault"]),
  from_s: seconds,
  to_s: seconds.optional(),
  prns: z.array(prn).min(1).optional(),
  satellites: z.array(satellite).min(1).optional(),
  db: z.number().positive().max(60).optional(),
  range_m: z.number().positive().optional(),
  doppler_hz: z.number().positive().optional(),
  sensor: z.enum(SENSOR_NAMES).optional(),
  fault: z.enum(["stuck", "dead", "offset", "scale", "noise"]).optional(),
  size: z.number().optional(),
}).superRefine(({ kind, from_s, to_s = Infinity, ...rest }, context) => {
  const refuse = (message: string): void => context.addIssue({ code: "custom", message });
  const needs: string[] = EVENT_NEEDS[kind];
  const sized = rest.fault !== "stuck" && rest.fault !== "dead";
  const takes = kind === "sensor-fault" ? [...needs, "fault", ...sized ? ["size"] : []] : needs;
  const stray = Object.keys(rest).find((key) => !takes.includes(key));
  const lacking = kind !== "sensor-fault" && Object.keys(rest).length
    ? []
    : takes.filter((key) => !(key in rest));
  if (to_s <= from_s) refuse(`to_s ${to_s} must be later than from_s ${from_s}.`);
  else if (stray) refuse(`this ${kind} event takes no ${stray}.`);
  else if (lacking.length) {
    refuse(`this ${kind} event needs ${kind !== "sensor-fault" ? lacking.join(" or ") : lacking[0]}.`);
  }
});
export type TimedEvent = z.output<typeof TimedEvent>;

const aggregate = z.enum(AGGREGATE_NAMES).optional();

const Column = z.strictObject({
  metric: z.enum(METRIC_NAMES),
  name: z.string().min(1).optional(),
  from_s: seconds.optional(),
  to_s: seconds.optional(),
  skip_s: seconds.optional(),
  after_m: z.number().positive().optional(),
  after_driving_s: z.number().positive().optional(),
  smoothed: z.boolean().optional(),
  prn: prn.optional(),
  satellite: z.string().refine(
    (given) => given === "highest" || given === "lowest" || parseSatellite(given) !== undefined,
    `expected "highest", "lowest", or a satellite of ${SATELLITE_RANGES}.`,
  ).optional(),
  event: z.string().optional(),
  aggregate,
}).refine(({ from_s = 0, to_s = Infinity }) => to_s > from_s, "to_s must be later than from_s.");
export type Column = z.output<typeof Column>;

const Labels = z.record(z.string(), z.unknown());

const Expectation = z.strictObject({
  metric: z.string(),
  where: Labels.optional(),
  except: Labels.optional(),
  relative_to: Labels.optional(),
  at_most: z.number().optional(),
  at_least: z.number().optional(),
  aggregate,
}).refine((each) => each.at_most !== undefined || each.at_least !== undefined, "give at_most or at_least.");
export type Expectation = z.output<typeof Expectation>;

export type Variant = ScriptSettings & { name: string; axis?: string; event?: TimedEvent[] };

export interface Script {
  title?: string;
  /** A file, relative to the script, or a scenario. */
  input?: string;
  settings?: ScriptSettings;
  /** Every combination is run. */
  sweep?: Sweep;
  /** Named bundles of settings and events. Those of one `axis` are swept like one setting. */
  variant?: Variant[];
  event?: TimedEvent[];
  score?: {
    from_s?: number;
    to_s?: number;
    metrics?: (Column["metric"] | Column)[];
    /** The axes that one row of the table sums up. By default, the seed. */
    over?: string[];
  };
  expect?: Expectation[];
}

const events = z.array(TimedEvent).optional();

/** A bare name stands for a column with nothing but its metric. */
const columns = z.array(z.preprocess((each) => typeof each === "string" ? { metric: each } : each, Column));

export const ScriptTable = z.strictObject({
  title: z.string().optional(),
  input: settingsShape(checkSetting).input,
  settings: z.strictObject(settingsShape(checkSetting)).optional(),
  sweep: z.strictObject(settingsShape(checkSwept)).optional(),
  variant: z.array(
    z.strictObject({
      name: z.string().min(1),
      axis: z.string().min(1).optional(),
      event: events,
      ...settingsShape(checkSetting),
    }),
  ).optional(),
  event: events,
  score: z.strictObject({
    from_s: seconds.optional(),
    to_s: seconds.optional(),
    metrics: columns.min(1).optional(),
    over: z.array(z.string()).optional(),
  }).optional(),
  expect: z.array(Expectation).optional(),
}) as z.ZodType<Script>;
