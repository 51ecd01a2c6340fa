/** The car's motion second by second, from satellites alone, against which its sensors can be checked. */
import type { Recording } from "../../datasets/recording.ts";
import {
  ecefToEnu,
  enuAxes,
  geodeticToEcef,
  scale,
  subtract,
  type Vector3,
  wrapRad,
} from "../../gnss/frames.ts";
import { addSeconds, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { PositionFix } from "../../proto/messages.ts";
import { placeOf, sightingsOf, storeOf, velocityOf } from "./point_fix.ts";

export const STEP_S = 0.95;
const MAX_STEP_S = 3;
/** Slower than this, the course is mostly noise. */
const MOVING_MPS = 3;
/** The car is within a kilometre of a place this old, which is close enough for its velocity. */
const PLACE_LASTS_S = 20;

interface Velocity {
  time: GpsTime;
  enuMps: Vector3;
}

/** Means over a second or so. Left is positive. */
export interface Stride {
  from: GpsTime;
  to: GpsTime;
  lengthS: number;
  speedMps: number;
  turnRadS: number;
  forwardMps2: number;
}

function* spaced<Row extends { time?: GpsTime }>(rows: Iterable<Row>): Generator<Row & { time: GpsTime }> {
  let last: GpsTime | undefined;
  for (const row of rows) {
    if (row.time && !(last && secondsBetween(row.time, last) < STEP_S)) {
      yield { ...row, time: last = row.time };
    }
  }
}

function* velocitiesOfFixes(fixes: Iterable<PositionFix>): Generator<Velocity> {
  let last: { time: GpsTime; ecefM: Vector3 } | undefined;
  for (const { time, position, velEMps, velNMps } of spaced(fixes)) {
    if (!position) continue;
    const ecefM = geodeticToEcef(position);
    const stepS = last ? secondsBetween(time, last.time) : Infinity;
    if (velEMps !== undefined && velNMps !== undefined) yield { time, enuMps: [velEMps, velNMps, 0] };
    else if (last && stepS < MAX_STEP_S) {
      const enuMps = scale(ecefToEnu(enuAxes(position), subtract(ecefM, last.ecefM)), 1 / stepS);
      yield { time: addSeconds(time, -stepS / 2), enuMps };
    }
    last = { time, ecefM };
  }
}

function* velocitiesOf({ observations, navigation, fixes }: Recording): Generator<Velocity> {
  if (fixes) return yield* velocitiesOfFixes(fixes());
  const store = storeOf(navigation);
  let placed: { time: GpsTime; ecefM?: Vector3 } | undefined;
  for (const { time, satellites } of spaced(observations?.() ?? [])) {
    const sightings = sightingsOf(satellites, time, store);
    if (!placed?.ecefM || secondsBetween(time, placed.time) > PLACE_LASTS_S) {
      placed = { time, ecefM: placeOf(sightings, time) };
    }
    const enuMps = placed.ecefM && velocityOf(sightings, time, placed.ecefM);
    if (enuMps) yield { time, enuMps };
  }
}

/** Only while the car moves. There are none for samples, whose satellites are not known before the run. */
export function* stridesOf(recording: Recording): Generator<Stride> {
  let last: { time: GpsTime; speedMps: number; angleRad: number } | undefined;
  for (const { time, enuMps: [east, north] } of velocitiesOf(recording)) {
    const now = { time, speedMps: Math.hypot(east, north), angleRad: Math.atan2(north, east) };
    const stepS = last ? secondsBetween(time, last.time) : Infinity;
    if (last && stepS > 0 && stepS < MAX_STEP_S && Math.min(now.speedMps, last.speedMps) > MOVING_MPS) {
      yield {
        from: last.time,
        to: time,
        lengthS: stepS,
        speedMps: (now.speedMps + last.speedMps) / 2,
        turnRadS: wrapRad(now.angleRad - last.angleRad) / stepS,
        forwardMps2: (now.speedMps - last.speedMps) / stepS,
      };
    }
    last = now;
  }
}
