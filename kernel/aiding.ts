/** Which sensor readings, data bits and epochs of a base station go with an epoch. */
import type { FullSettings } from "../proto/defaults.ts";
import type { BaseEpoch, DataBits, GpsTime, SensorReading } from "../proto/messages.ts";

export interface Aiding {
  sensors: SensorReading[];
  bits: DataBits[];
  base?: BaseEpoch[];
}

const WEEK_S = 604_800;
const BIT_S = 0.02;
/** Covers the receiver's clock error, and readings that were stamped up to a second late. */
const LEAD_S = 1.3;
/** What is older than this when GPS time becomes known is of no more use. */
const HISTORY_S = 60;

export function shifted({ week, towS }: GpsTime, seconds: number): GpsTime {
  const weeks = Math.floor((towS + seconds) / WEEK_S);
  return { week: week + weeks, towS: towS + seconds - weeks * WEEK_S };
}

function secondsAfter(time: GpsTime, origin: GpsTime): number {
  return (time.week - origin.week) * WEEK_S + (time.towS - origin.towS);
}

/** The span of time stamps that may matter to the epoch that ends at `end`. */
export function aidingSpan(end: GpsTime, { vehicle }: FullSettings): { since: GpsTime; until: GpsTime } {
  const offsetS = Math.abs(vehicle.sensorTimeOffsetS);
  return { since: shifted(end, -offsetS - HISTORY_S), until: shifted(end, offsetS + LEAD_S) };
}

export function withoutOlder({ sensors, bits, base }: Aiding, since: GpsTime): Aiding {
  return {
    sensors: sensors.filter(({ time }) => secondsAfter(time!, since) >= 0),
    bits: bits.filter((run) => secondsAfter(run.start!, since) + run.bits.length * BIT_S >= 0),
    ...base && { base: base.filter(({ observations }) => secondsAfter(observations!.time!, since) >= 0) },
  };
}
