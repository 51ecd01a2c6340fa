/** Readings come at any rate. They wait here, and are handed out as one mean for each sensor and step. */
import { type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { SensorReading, Vehicle } from "../../proto/messages.ts";
import { type Imu, newImu, rowInCarAxes } from "./imu/imu.ts";
import { addToStream, forgetOld } from "./imu/stream.ts";
import { type Group, type LagSearch, newLagSearch, noteReading } from "./lag_search.ts";
import { type SensorKey, SENSORS, SPEED_KEYS } from "./sensors.ts";

export interface Mean {
  /** In SI units. */
  value: number;
  count: number;
  atS: number;
  /** The newest reading in it. */
  last: number;
  /** One of the readings was of a wheel too slow to sense. */
  stalled: boolean;
  /** The variance that the sensor has shown, over that of its grade. */
  noiseShare: number;
}

export type Means = Map<SensorKey, Mean>;

/** A sensor's last two readings, in units of its grade's noise, and how much they scatter. */
interface Scatter {
  last: number;
  step: number;
  share: number;
}

export interface Readings {
  /** Times are seconds from this, on the GPS scale. */
  origin?: GpsTime;
  scatters: Map<SensorKey, Scatter>;
  /** A row waits until both its groups have been taken. */
  waiting: { atS: number; reading: SensorReading; taken: Record<Group, boolean> }[];
  /** How much sooner than their stamps each group's readings are taken. */
  lagsS: Record<Group, number>;
  lagSearch: LagSearch;
  imu: Imu;
  /** As last stated. Absent while the sensors have never stated it. */
  reverse?: boolean;
  /** A speed has been clearly negative, so the speeds carry their own sign. */
  signed: boolean;
}

/** A reading older than this says too little of the present. */
const TOO_LATE_S = 0.5;
const STALLED_MPS = 0.03;
const CLEARLY_BACKWARDS_MPS = -0.25;
/** Before the first fix nothing takes readings away. */
const MOST_WAITING = 200_000;

/** A sensor that filters its output scatters less than it errs, so it is never believed to be much better. */
const NOISE_SHARES = { least: 0.1, most: 25 };
const SCATTER_READINGS = 40;

/** Second differences hold six times the noise's variance, and little of the car's motion. */
function scatter({ scatters }: Readings, key: SensorKey, value: number): number {
  let held = scatters.get(key);
  if (!held) scatters.set(key, held = { last: value, step: 0, share: 1 });
  const step = value - held.last;
  const share = Math.min((step - held.step) ** 2 / 6, 9 * held.share);
  held.share += (share - held.share) / SCATTER_READINGS;
  held.share = Math.min(Math.max(held.share, NOISE_SHARES.least), NOISE_SHARES.most);
  held.last = value;
  held.step = step;
  return held.share;
}

export function newReadings(): Readings {
  return {
    scatters: new Map(),
    waiting: [],
    lagsS: { speeds: 0, others: 0 },
    lagSearch: newLagSearch(),
    imu: newImu(),
    signed: false,
  };
}

export function addReadings(readings: Readings, rows: SensorReading[], offsetS: number): void {
  const { waiting } = readings;
  for (const reading of rows) {
    const atS = reading.time ? secondsBetween(reading.time, readings.origin ??= reading.time) + offsetS : NaN;
    if (!Number.isFinite(atS)) continue;
    waiting.push({ atS, reading, taken: { speeds: false, others: false } });
    addToStream(readings.imu.stream, atS, reading);
    noteReading(readings.lagSearch, atS, rowInCarAxes(readings.imu, reading));
  }
  if (waiting.length > MOST_WAITING) waiting.splice(0, waiting.length - MOST_WAITING);
}

function* dueRows(
  { waiting, lagsS }: Readings,
  group: Group,
  untilS: number,
): Generator<[number, SensorReading]> {
  for (const { atS, reading, taken } of waiting) {
    if (atS - lagsS[group] > untilS) return;
    if (!taken[group]) yield [atS - lagsS[group], reading];
    taken[group] = true;
  }
}

/** Takes all up to `untilS`. */
export function takeMeans(
  readings: Readings,
  keys: readonly SensorKey[],
  vehicle: Vehicle,
  untilS: number,
): Means {
  const means: Means = new Map();
  for (const group of ["others", "speeds"] as const) {
    const own = keys.filter((key) => SPEED_KEYS.includes(key) === (group === "speeds"));
    for (const [atS, reading] of dueRows(readings, group, untilS)) {
      if (group === "speeds") readings.reverse = reading.reverse ?? readings.reverse;
      if (atS >= untilS - TOO_LATE_S) addToMeans(means, readings, own, vehicle, atS, reading);
    }
  }
  forgetOld(readings.imu.stream, untilS, readings.imu.mount !== undefined);
  const open = readings.waiting.findIndex(({ taken }) => !taken.speeds || !taken.others);
  readings.waiting.splice(0, open < 0 ? Infinity : open);
  return means;
}

/** Speeds get the sign of the gear, where that is known. */
function addToMeans(
  means: Means,
  readings: Readings,
  keys: SensorKey[],
  vehicle: Vehicle,
  atS: number,
  reading: SensorReading,
): void {
  for (const key of keys) {
    const given = reading[key];
    if (given === undefined || !(Math.abs(given) < SENSORS[key].limit)) continue;
    const rolls = SPEED_KEYS.includes(key);
    if (rolls && given < CLEARLY_BACKWARDS_MPS) readings.signed = true;
    const value = rolls && readings.reverse ? -Math.abs(given) : given * SENSORS[key].unit;
    let mean = means.get(key);
    if (!mean) {
      means.set(key, mean = { value: 0, count: 0, atS: 0, last: 0, stalled: false, noiseShare: 1 });
    }
    mean.count++;
    mean.value += (value - mean.value) / mean.count;
    mean.atS += (atS - mean.atS) / mean.count;
    mean.last = given;
    mean.noiseShare = scatter(readings, key, value / SENSORS[key].noise(vehicle));
    mean.stalled ||= rolls && Math.abs(value) < STALLED_MPS;
  }
}

/** Whether readings that have already come show one of these wheels turning by `untilS`. */
export function willRoll({ waiting, lagsS }: Readings, keys: readonly SensorKey[], untilS: number): boolean {
  for (const { atS, reading, taken } of waiting) {
    if (atS - lagsS.speeds > untilS) break;
    if (!taken.speeds && keys.some((key) => Math.abs(reading[key] ?? 0) > 3 * STALLED_MPS)) return true;
  }
  return false;
}
