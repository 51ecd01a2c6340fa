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
import type { Recording } from "./recording.ts";
import { warn } from "./text/lines.ts";

/** Loggers that were started together write their first rows this close. */
const TOGETHER_S = 1.5;

/** Reads all the sensors, so that any fault in their file shows before the run. */
export function checkSensorTimes(recording: Recording & { warnings: string[] }, path: string): void {
  const offsetS = recording.vehicle?.sensorTimeOffsetS ?? 0;
  let first: GpsTime | undefined;
  let last: GpsTime | undefined;
  for (const { time } of recording.sensors!()) [first, last] = [first ?? time, time];
  if (!first || !last) throw new InputError(`${path} holds no sensor readings.`);
  [first, last] = [addSeconds(first, offsetS), addSeconds(last, offsetS)];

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
