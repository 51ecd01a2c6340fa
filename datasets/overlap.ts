/** Sensors from another day, or stamped in UTC, would otherwise fail without a word. */
import {
  addSeconds,
  describeTime,
  type GpsTime,
  leapSeconds,
  secondsBetween,
  toUnixUtc,
} from "../gnss/time.ts";
import { InputError } from "../proto/errors.ts";
import type { SensorReading } from "../proto/messages.ts";
import type { Recording, Series } from "./recording.ts";
import { warn } from "./text/lines.ts";

/** Loggers that were started together write their first rows this close. */
const TOGETHER_S = 1.5;

/** Hours ahead of UTC. */
const ZONES_H = [
  ...Array.from({ length: 27 }, (_, at) => at - 12),
  -3.5,
  -2.5,
  3.5,
  4.5,
  5.5,
  5.75,
  6.5,
  9.5,
  10.5,
];

type Span = [first: GpsTime, last: GpsTime];

function spanOf(rows: Iterable<{ time?: GpsTime }>): Span | undefined {
  let span: Span | undefined;
  for (const { time } of rows) span = time && [span?.[0] ?? time, time];
  return span;
}

function spanOfInput({ observations, fixes, samples, start }: Recording): Span | undefined {
  const lengthS = samples?.count ? samples.count / samples.format.rateHz : 0;
  return spanOf((observations ?? fixes)?.() ?? []) ?? (start && [start, addSeconds(start, lengthS || 1)]);
}

/** For a log on a wall clock. Its zone is UTC if that fits the recording, and otherwise the one that fits best. */
export function inRecordingsZone(
  recording: Recording & { warnings: string[] },
  readings: Series<SensorReading>,
  path: string,
): Series<SensorReading> {
  const [input, log] = [spanOfInput(recording), spanOf(readings())];
  if (!input || !log) return readings;
  const [fromS, toS] = log.map((time) =>
    secondsBetween(time, input[0]) + (recording.vehicle?.sensorTimeOffsetS ?? 0)
  );
  const sharedS = (zoneH: number): number =>
    Math.min(toS - 3600 * zoneH, secondsBetween(input[1], input[0])) - Math.max(fromS - 3600 * zoneH, 0);
  const mostS = Math.max(...ZONES_H.map(sharedS));
  if (mostS < 0) return readings;
  const fitting = ZONES_H.filter((zoneH) => sharedS(zoneH) >= 0.9 * mostS)
    .sort((a, b) => Math.abs(fromS - 3600 * a) - Math.abs(fromS - 3600 * b));
  const zoneH = fitting.includes(0) ? 0 : fitting[0];
  if (zoneH || fitting.length > 1) {
    warn(
      recording.warnings,
      `${path} names no time zone. It is taken to be UTC${zoneH < 0 ? "" : "+"}${zoneH}, which fits ` +
        `${recording.origin}. If that is wrong, set sensor_time_offset_s or log_start in the vehicle file.`,
    );
  }
  return function* (): Generator<SensorReading> {
    for (const reading of readings()) yield { ...reading, time: addSeconds(reading.time!, -3600 * zoneH) };
  };
}

/** Reads all the sensors, so that any fault in their file shows before the run. */
export function checkSensorTimes(recording: Recording & { warnings: string[] }, path: string): void {
  const offsetS = recording.vehicle?.sensorTimeOffsetS ?? 0;
  const span = spanOf(recording.sensors!());
  if (!span) throw new InputError(`${path} holds no sensor readings.`);
  const [first, last] = span.map((time) => addSeconds(time, offsetS));

  const epochs = (recording.observations ?? recording.fixes)?.() ?? [];
  let start: GpsTime | undefined;
  let end: GpsTime | undefined;
  for (const { time } of epochs) {
    [start, end] = [start ?? time, time];
    if (secondsBetween(time!, first) >= 0) break;
  }
  if (!start || !end) return;
  if (secondsBetween(last, start) < 0 || secondsBetween(end, first) < 0) {
    throw new InputError(
      `${path} runs from ${describeTime(first)} to ${
        describeTime(last)
      }, but ${recording.origin} starts at ` +
        `${
          describeTime(start)
        } and they do not overlap. Check the week, the time zone and sensor_time_offset_s.`,
    );
  }
  const leapS = leapSeconds(toUnixUtc(start));
  if (Math.abs(secondsBetween(start, first) - leapS) < TOGETHER_S) {
    warn(
      recording.warnings,
      `${path} starts ${leapS} s before ${recording.origin}, as if its times were UTC. ` +
        `If they are, set sensor_time_offset_s = ${offsetS + leapS} in the vehicle file.`,
    );
  }
}
