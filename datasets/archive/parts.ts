/** The parts of a recording that take more than a row of one table each: how they are written and read. */
import { named, satelliteOf } from "../../gnss/satellite.ts";
import { describeTime, secondsBetween } from "../../gnss/time.ts";
import {
  type DataBits,
  Ephemeris,
  Ionosphere,
  type Navigation,
  type ObservationEpoch,
  SatelliteObservation,
  SignalObservation,
  UtcTerms,
} from "../../proto/messages.ts";
import type { Series } from "../recording.ts";
import type { ArchiveInput } from "./input.ts";
import {
  BIT_VALUES,
  BITS,
  EPHEMERIDES,
  type InEpoch,
  IONOSPHERE,
  OBSERVATIONS,
  OTHER_SIGNALS,
  UTC,
} from "./layout.ts";
import type { ArchiveOutput } from "./output.ts";

const NO_SATELLITE = SatelliteObservation.fromPartial({});
const ROVER = { first: OBSERVATIONS, others: OTHER_SIGNALS };

export function addObservations(
  output: ArchiveOutput,
  { time, satellites }: ObservationEpoch,
  epoch: number,
  tables = ROVER,
): void {
  for (const satellite of satellites.length > 0 ? satellites : [NO_SATELLITE]) {
    const row = { ...named(satellite), time: time!, epoch };
    output.add(tables.first, row);
    // A program that knows only the first band leaves the list out.
    for (const signal of satellite.otherSignals ?? []) {
      output.add(tables.others, { ...signal, satellite: satelliteOf(row), time: row.time, epoch });
    }
  }
}

function firstBands(
  input: ArchiveInput,
  tables: typeof ROVER,
): Series<InEpoch<ObservationEpoch>> | undefined {
  const rows = input.series(tables.first);
  return rows && function* (): Iterable<InEpoch<ObservationEpoch>> {
    let open: InEpoch<ObservationEpoch> | undefined;
    for (const { time, epoch, ...satellite } of rows()) {
      if (open?.epoch !== epoch || open.time!.towS !== time.towS || open.time!.week !== time.week) {
        if (open) yield open;
        open = { epoch, time, satellites: [] };
      }
      if (satelliteOf(satellite)) open.satellites.push(satellite);
    }
    if (open) yield open;
  };
}

export function readObservations(
  input: ArchiveInput,
  tables = ROVER,
): Series<InEpoch<ObservationEpoch>> | undefined {
  const epochs = firstBands(input, tables);
  const otherSignals = input.series(tables.others);
  if (!epochs || !otherSignals) return epochs;
  return function* (): Iterable<InEpoch<ObservationEpoch>> {
    const rows = otherSignals()[Symbol.iterator]();
    let next = rows.next();
    for (const epoch of epochs()) {
      for (; !next.done && secondsBetween(next.value.time, epoch.time!) <= 0; next = rows.next()) {
        const { time, satellite } = next.value;
        const owner = epoch.satellites.find((each) => satelliteOf(each) === satellite);
        if (!owner || secondsBetween(time, epoch.time!) < 0) {
          throw input.fault(
            `/${tables.others.name} has ${satellite} at ${
              describeTime(time)
            }, but /${tables.first.name} has not`,
          );
        }
        owner.otherSignals.push(SignalObservation.fromPartial(next.value));
      }
      yield epoch;
    }
  };
}

export function addNavigation(output: ArchiveOutput, navigation: Navigation, epoch: number): void {
  for (const ephemeris of navigation.ephemerides) output.add(EPHEMERIDES, { ...named(ephemeris), epoch });
  if (navigation.ionosphere) output.add(IONOSPHERE, { ...navigation.ionosphere, epoch });
  if (navigation.utc) output.add(UTC, { ...navigation.utc, epoch });
}

/** By the epoch in which each piece became known. */
export function readNavigation(input: ArchiveInput): Map<number, Navigation> {
  const byEpoch = new Map<number, Navigation>();
  function at(epoch: number): Navigation {
    if (!byEpoch.has(epoch)) byEpoch.set(epoch, { ephemerides: [], ionosphere: undefined, utc: undefined });
    return byEpoch.get(epoch)!;
  }
  for (const row of input.series(EPHEMERIDES)?.() ?? []) {
    at(row.epoch).ephemerides.push(Ephemeris.fromPartial(row));
  }
  for (const row of input.series(IONOSPHERE)?.() ?? []) {
    at(row.epoch).ionosphere = Ionosphere.fromPartial(row);
  }
  for (const row of input.series(UTC)?.() ?? []) at(row.epoch).utc = UtcTerms.fromPartial(row);
  return new Map([...byEpoch].sort(([a], [b]) => a - b));
}

export function addBits(output: ArchiveOutput, run: DataBits): void {
  output.add(BITS, { ...named(run), start: run.start!, ...output.extend(BIT_VALUES, run.bits) });
}

export function readBits(input: ArchiveInput): Series<DataBits> | undefined {
  const runs = input.series(BITS);
  return runs && function* (): Iterable<DataBits> {
    const valuesOf = input.spans(BIT_VALUES);
    for (const run of runs()) {
      const values = valuesOf(run);
      const stray = values.find((value) => value !== 0 && value !== 1);
      if (stray !== undefined) throw input.fault(`expected 0 or 1 in /${BIT_VALUES.name}, found ${stray}`);
      yield { prn: run.prn, satellite: run.satellite, start: run.start, bits: Uint8Array.from(values) };
    }
  };
}
