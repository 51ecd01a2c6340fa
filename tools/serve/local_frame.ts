/** A simulator's own frame: metres east, north and up from an origin, and seconds from zero. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { scale, type Vector3 } from "../../gnss/frames.ts";
import { addSeconds } from "../../gnss/time.ts";
import type { LocalPose } from "../../proto/gen/tightrope/v1/simulator.ts";
import type { Enu, Geodetic, Pose, SensorReading } from "../../proto/messages.ts";
import type { Origin } from "../simulator/car.ts";

function vectorOf(enu?: Enu): Vector3 {
  return enu ? [enu.east, enu.north, enu.up] : [0, 0, 0];
}

/** What the local pose leaves out stays out. */
export function globalPose(origin: Origin, local: LocalPose): Pose {
  const { timeS, positionM, velocityMps, headingDeg, pitchDeg, rollDeg } = local;
  const whole = origin.poseOf({
    tick: 0,
    positionM: vectorOf(positionM),
    velocityMps: vectorOf(velocityMps),
    attitudeRad: scale([headingDeg ?? 0, pitchDeg ?? 0, rollDeg ?? 0], RAD_PER_DEG),
  });
  return {
    time: addSeconds(origin.time, timeS),
    position: whole.position,
    velocityMps: velocityMps && whole.velocityMps,
    headingDeg: headingDeg === undefined ? undefined : whole.headingDeg,
    pitchDeg: pitchDeg === undefined ? undefined : whole.pitchDeg,
    rollDeg: rollDeg === undefined ? undefined : whole.rollDeg,
  };
}

/** A time in week 0 counts from the origin's. */
export function globalReading(origin: Origin, reading: SensorReading): SensorReading {
  return reading.time?.week === 0
    ? { ...reading, time: addSeconds(origin.time, reading.time.towS) }
    : reading;
}

export function localPosition(origin: Origin, place: Geodetic): Enu {
  const [east, north, up] = origin.positionOf(place);
  return { east, north, up };
}
