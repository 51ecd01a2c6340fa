/** Opens an archive as a recording. */
import { mergedNavigation } from "../../gnss/message.ts";
import { describeTime, secondsBetween } from "../../gnss/time.ts";
import { DEFAULT_VEHICLE } from "../../proto/defaults.ts";
import { type GpsTime, Settings, type Vehicle } from "../../proto/messages.ts";
import type { Recording, Series } from "../recording.ts";
import { readBase } from "./base.ts";
import { camelCase } from "./columns.ts";
import { Group, readAttributes } from "./hdf5.ts";
import { ArchiveInput } from "./input.ts";
import { jsonAttribute } from "./json.ts";
import { DELIVERIES, FIXES, INTERRUPTIONS, PARTS, REFERENCE, SENSORS, VEHICLE } from "./layout.ts";
import { readBits, readNavigation, readObservations } from "./parts.ts";
import { readSamples, SAMPLES } from "./samples.ts";

function inOrder<Row extends { time?: GpsTime }>(
  input: ArchiveInput,
  name: string,
  series: Series<Row> | undefined,
): Series<Row> | undefined {
  return series && function* (): Iterable<Row> {
    let last: GpsTime | undefined;
    for (const row of series()) {
      const stepS = last ? secondsBetween(row.time!, last) : 0;
      if (stepS < 0) {
        throw input.fault(
          `/${name} goes ${Number((-stepS).toPrecision(3))} s back in time at ${describeTime(last!)}`,
        );
      }
      last = row.time;
      yield row;
    }
  };
}

function readVehicle(input: ArchiveInput): Partial<Vehicle> | undefined {
  if (!input.names.includes(VEHICLE)) return undefined;
  const attributes = input.use((file) => {
    const group = file.get(VEHICLE);
    if (!(group instanceof Group)) throw input.fault(`expected /${VEHICLE} to be a group with attributes`);
    return readAttributes(group);
  });
  const vehicle: Record<string, number> = {};
  for (const [name, value] of Object.entries(attributes)) {
    if (!(camelCase(name) in DEFAULT_VEHICLE)) {
      input.warnings.push(`${input.path}: /${VEHICLE} has an attribute that is not read: ${name}`);
    } else if (Number.isFinite(value)) vehicle[camelCase(name)] = value as number;
    else throw input.fault(`expected a number in the attribute ${name} of /${VEHICLE}, found ${value}`);
  }
  return vehicle;
}

function readStart(input: ArchiveInput): GpsTime | undefined {
  const { start_gps_week: week, start_tow_s: towS } = input.attributes;
  if (week === undefined && towS === undefined) return undefined;
  if (Number.isInteger(week) && Number.isFinite(towS)) return { week, towS } as GpsTime;
  throw input.fault(`expected numbers in start_gps_week and start_tow_s, found ${week} and ${towS}`);
}

export function recordingIn(input: ArchiveInput): Recording {
  const { origin, simulated, oscillator, live } = input.attributes;
  const known = [SAMPLES, VEHICLE, ...PARTS.map((part) => part.name)];
  const strangers = input.names.filter((name) => !known.includes(name));
  if (strangers.length > 0) {
    input.warnings.push(`${input.path} holds parts that are not read: ${strangers.join(", ")}`);
  }
  const navigation = readNavigation(input);
  const observations = readObservations(input);
  const sensors = input.series(SENSORS);
  // A run's results may be run on in turn, as observations, but its settings were for another input.
  const settings = input.holdsResults ? undefined : jsonAttribute(input, "settings");
  return {
    origin: origin ? String(origin) : input.path,
    simulated: Boolean(simulated),
    start: readStart(input),
    oscillator: oscillator ? String(oscillator) : undefined,
    samples: readSamples(input),
    observations: inOrder(
      input,
      "observations",
      observations &&
        (() => Iterator.from(observations()).map(({ time, satellites }) => ({ time, satellites }))),
    ),
    fixes: inOrder(input, FIXES.name, input.series(FIXES)),
    navigation: mergedNavigation([...navigation.values()]),
    bits: readBits(input),
    base: readBase(input),
    sensors: live ? sensors : inOrder(input, SENSORS.name, sensors),
    vehicle: readVehicle(input),
    reference: inOrder(input, REFERENCE.name, input.series(REFERENCE)),
    settings: settings && Settings.fromPartial(settings),
    live: live && settings
      ? { navigation, deliveries: input.series(DELIVERIES), interruptions: input.series(INTERRUPTIONS) }
      : undefined,
    warnings: input.warnings,
  };
}

/** Rows and samples are read as they are needed, and the file is never changed. */
export function openArchive(path: string): Recording {
  return recordingIn(new ArchiveInput(path));
}
