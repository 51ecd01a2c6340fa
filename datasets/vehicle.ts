/** The vehicle file: geometry, sensor grades and, under [signals], which CAN signal is which sensor. */
import { stringify } from "smol-toml";
import { z } from "zod";
import type { Vehicle } from "../proto/messages.ts";
import { SENSOR_COLUMNS, SENSOR_KEYS, type SensorKey } from "./csv/layouts.ts";
import { separated } from "./text/spelling.ts";
import { readToml } from "./text/toml.ts";
import { VEHICLE_LIMITS } from "./vehicle_limits.ts";

const FIELDS = Object.keys(VEHICLE_LIMITS) as (keyof Vehicle)[];
const SHAPE = Object.fromEntries(
  Object.entries(VEHICLE_LIMITS)
    .map(([field, [least, most]]) => [separated(field, "_"), z.number().min(least).max(most).optional()]),
);

/** For each sensor, a sum of signals such as "-ACCEL_X", or for `reverse` a test such as "GEAR == R". */
export type SignalMap = Partial<Record<SensorKey, string>>;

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

const SignalTable = z
  .strictObject(
    Object.fromEntries(SENSOR_KEYS.map((key) => [signalKey(key), z.string().max(500).optional()])),
  )
  .transform((table): SignalMap => renamed(table, SENSOR_KEYS, signalKey));

const VehicleFile = z.strictObject({
  ...SHAPE,
  name: z.string().optional(),
  wheel_tick_m: z.number().positive().max(10).optional(),
  can_interface: z.string().optional(),
  signals: SignalTable.optional(),
});

/** The car, and how its logs are to be read. */
export interface Car {
  vehicle: Partial<Vehicle>;
  /** The distance of one wheel tick in a u-blox log. */
  wheelTickM?: number;
  canInterface?: string;
  signals?: SignalMap;
}

export function readVehicle(path: string): Car {
  const table = readToml(path, VehicleFile);
  const { wheel_tick_m: wheelTickM, can_interface: canInterface, signals } = table;
  return { vehicle: vehicleIn(table), wheelTickM, canInterface, signals };
}

/** A field that is zero takes its default, so it is left out. */
export function vehicleToml(vehicle: Partial<Vehicle>): string {
  const given = FIELDS.filter((field) => vehicle[field]);
  return stringify(Object.fromEntries(given.map((field) => [separated(field, "_"), vehicle[field]])));
}
