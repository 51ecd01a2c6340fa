/** A recording as the kernel takes it. The reference stays behind. */
import type { Recording, Series } from "../../datasets/recording.ts";
import { samplesPerEpoch } from "../../datasets/samples/format.ts";
import { BIT_MS } from "../../gnss/constants.ts";
import { addSeconds, secondsBetween } from "../../gnss/time.ts";
import type { Source, SourceEpoch } from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { DataBits, GpsTime } from "../../proto/messages.ts";

/** Hands out a series' rows, each once. Those that are over before `since` are passed over. */
function rowsUntil<Row>(
  series: Series<Row> | undefined,
  startOf: (row: Row) => GpsTime,
  endOf = startOf,
): (time: GpsTime, since?: GpsTime) => Row[] {
  const rows = series?.()[Symbol.iterator]();
  let next: Row | undefined = rows?.next().value;
  return (time, since) => {
    const due: Row[] = [];
    for (; next && secondsBetween(time, startOf(next)) >= 0; next = rows!.next().value) {
      if (!since || secondsBetween(endOf(next), since) >= 0) due.push(next);
    }
    return due;
  };
}

function endOfBits({ start, bits }: DataBits): GpsTime {
  return addSeconds(start!, bits.length * BIT_MS / 1000);
}

/** A receiver's log may hold both. Its own fixes serve loose coupling, and stand in when there is no ephemeris. */
export function runsOnFixes(recording: Recording, coupling: string | undefined): boolean {
  if (recording.samples || !recording.fixes) return false;
  return coupling === "loose" || !recording.observations || !recording.navigation?.ephemerides.length;
}

async function* measurementsOf(recording: Recording, settings: FullSettings): AsyncIterable<SourceEpoch> {
  if (recording.samples) {
    const size = samplesPerEpoch(recording.samples.format.rateHz, settings.epochMs);
    for await (const samples of recording.samples.blocks(size)) yield { samples };
  } else if (runsOnFixes(recording, settings.coupling)) {
    for (const fix of recording.fixes!()) yield { fix };
  } else {
    for (const observations of recording.observations!()) yield { observations };
  }
}

async function* epochsOf(recording: Recording, settings: FullSettings): AsyncIterable<SourceEpoch> {
  let navigation = recording.navigation;
  for await (const epoch of measurementsOf(recording, settings)) {
    yield navigation ? { ...epoch, navigation } : epoch;
    navigation = undefined;
  }
}

export function sourceOf(recording: Recording, settings: FullSettings): Source {
  const sensorsUntil = rowsUntil(
    settings.coupling === "none" ? undefined : recording.sensors,
    (reading) => reading.time!,
  );
  const bitsUntil = rowsUntil(recording.bits, (run) => run.start!, endOfBits);
  return {
    epochs: epochsOf(recording, settings),
    aidingUntil: (time, since) => ({ sensors: sensorsUntil(time, since), bits: bitsUntil(time, since) }),
  };
}
