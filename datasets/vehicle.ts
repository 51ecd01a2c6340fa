/** The vehicle file: geometry, sensor grades and, under [signals], which signal, column or ROS field is which sensor. */
import { stringify } from "smol-toml";
import { z } from "zod";
import type { GpsTime, Vehicle } from "../proto/messages.ts";
import { SENSOR_COLUMNS, SENSOR_KEYS, type SensorKey } from "./csv/layouts.ts";
import type { SignalMap } from "./signals/formula.ts";
import { parseTime } from "./text/dates.ts";
import { separated } from "./text/spelling.ts";
import { readToml } from "./text/toml.ts";
import { VEHICLE_LIMITS } from "./vehicle_limits.ts";

const FIELDS = Object.keys(VEHICLE_LIMITS) as (keyof Vehicle)[];
const SHAPE = Object.fromEntries(
  Object.entries(VEHICLE_LIMITS)
    .map(([field, [least, most]]) => [separated(field, "_"), z.number().min(least).max(most).optional()]),
);

/** Keys of [signals] that say where a table has its time. */
export const TIME_KEYS = ["gps_week", "tow_s", "unix_s", "utc", "gps_time", "elapsed_s"] as const;

export type TimeMap = Partial<Record<typeof TIME_KEYS[number], string>>;

function renamed<Key extends string, Value>(
  table: Record<string, unknown>,
  keys: Key[],
  writtenAs: (key: Key) => string,
): Partial<Record<Key, Value>> {
  const entries = keys.map((key) => [key, table[writtenAs(key)]]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function vehicleIn(table: Record<string, unknown>): Partial<Vehicle> {
  return renamed(table, FIELDS, (field) => separated(field, "_"));
}

function signalKey(key: SensorKey): string {
  return SENSOR_COLUMNS[key].name;
}

export const VehicleTable: z.ZodType<Partial<Vehicle>> = z.strictObject(SHAPE).transform(vehicleIn);

const Text = z.union([z.string().max(500), z.number().transform(String)], "expected text in quotes.");
const SignalTable = z.strictObject(
  Object.fromEntries([...SENSOR_KEYS.map(signalKey), ...TIME_KEYS].map((key) => [key, Text.optional()])),
);

const LogStart = z.union([z.string(), z.date()]).transform((given, context) => {
  const time = parseTime(typeof given === "string" ? given : given.toISOString());
  if (!time) context.addIssue("expected a time with its zone, such as 2022-01-31T12:00:00.25Z.");
  return time;
});

const VehicleFile = z.strictObject({
  ...SHAPE,
  name: z.string().optional(),
  wheel_tick_m: z.number().positive().max(10).optional(),
  can_interface: Text.optional(),
  j1939_source: z.number().int().min(0).max(255).optional(),
  fix_topic: z.string().optional(),
  log_start: LogStart.optional(),
  signals: SignalTable.optional(),
});

/** The car, and how its logs are to be read. */
export interface Car {
  vehicle: Partial<Vehicle>;
  /** The distance of one wheel tick in a u-blox log. */
  wheelTickM?: number;
  canInterface?: string;
  j1939Source?: number;
  fixTopic?: string;
  /** When a log that counts from zero starts. */
  logStart?: GpsTime;
  signals?: SignalMap;
  times?: TimeMap;
}

export function readVehicle(path: string): Car {
  const table = readToml(path, VehicleFile);
  const { signals = {} } = table;
  return {
    vehicle: vehicleIn(table),
    wheelTickM: table.wheel_tick_m,
    canInterface: table.can_interface,
    j1939Source: table.j1939_source,
    fixTopic: table.fix_topic,
    logStart: table.log_start,
    signals: renamed(signals, SENSOR_KEYS, signalKey),
    times: renamed(signals, [...TIME_KEYS], (key) => key),
  };
}

/** A field that is zero takes its default, so it is left out. */
export function vehicleToml(vehicle: Partial<Vehicle>): string {
  const given = FIELDS.filter((field) => vehicle[field]);
  return stringify(Object.fromEntries(given.map((field) => [separated(field, "_"), vehicle[field]])));
}
