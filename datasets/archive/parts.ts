/** The parts of a recording that take more than a row of one table each: how they are written and read. */
import {
  type DataBits,
  Ephemeris,
  Ionosphere,
  type Navigation,
  type ObservationEpoch,
  SatelliteObservation,
  UtcTerms,
} from "../../proto/messages.ts";
import type { Series } from "../recording.ts";
import type { ArchiveInput } from "./input.ts";
import { BIT_VALUES, BITS, EPHEMERIDES, type InEpoch, IONOSPHERE, OBSERVATIONS, UTC } from "./layout.ts";
import type { ArchiveOutput } from "./output.ts";

const NO_SATELLITE = SatelliteObservation.fromPartial({});

export function addObservations(
  output: ArchiveOutput,
  { time, satellites }: ObservationEpoch,
  epoch: number,
): void {
  for (const satellite of satellites.length > 0 ? satellites : [NO_SATELLITE]) {
    output.add(OBSERVATIONS, { ...satellite, time: time!, epoch });
  }
}

export function readObservations(input: ArchiveInput): Series<InEpoch<ObservationEpoch>> | undefined {
  const rows = input.series(OBSERVATIONS);
  return rows && function* (): Iterable<InEpoch<ObservationEpoch>> {
    let open: InEpoch<ObservationEpoch> | undefined;
    for (const { time, epoch, ...satellite } of rows()) {
      if (open?.epoch !== epoch || open.time!.towS !== time.towS || open.time!.week !== time.week) {
        if (open) yield open;
        open = { epoch, time, satellites: [] };
      }
      if (satellite.prn !== 0) open.satellites.push(satellite);
    }
    if (open) yield open;
  };
}

export function addNavigation(output: ArchiveOutput, navigation: Navigation, epoch: number): void {
  for (const ephemeris of navigation.ephemerides) output.add(EPHEMERIDES, { ...ephemeris, epoch });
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

export function addBits(output: ArchiveOutput, { prn, start, bits }: DataBits): void {
  output.add(BITS, { prn, start: start!, ...output.extend(BIT_VALUES, bits) });
}

export function readBits(input: ArchiveInput): Series<DataBits> | undefined {
  const runs = input.series(BITS);
  return runs && function* (): Iterable<DataBits> {
    const valuesOf = input.spans(BIT_VALUES);
    for (const run of runs()) {
      const values = valuesOf(run);
      const stray = values.find((value) => value !== 0 && value !== 1);
      if (stray !== undefined) throw input.fault(`expected 0 or 1 in /${BIT_VALUES.name}, found ${stray}`);
      yield { prn: run.prn, start: run.start, bits: Uint8Array.from(values) };
    }
  };
}
