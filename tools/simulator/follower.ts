/** Turns a driving simulator's poses into the car at every tick, along cubics that pass through them. */
import { RAD_PER_DEG, WEEK_S } from "../../gnss/constants.ts";
import { add, enuAxes, norm, scale, subtract, type Vector3, wrapRad } from "../../gnss/frames.ts";
import { secondsBetween } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Geodetic, GpsTime, Pose } from "../../proto/messages.ts";
import { attitudeOf, bodyAxes, type Car, type Origin, TICK_HZ } from "./car.ts";

const SHORTEST_STEP_S = 0.001;
const LONGEST_STEP_S = 2;
const FASTEST_MPS = 150;
/** Slower than this, a car's motion says nothing of where it points. */
const MOVING_MPS = 0.3;
/** Times of week carry rounding errors far below this. */
const SLACK_S = 1e-6;
const STILL: Vector3 = [0, 0, 0];

/** Three coordinates at one pose. */
interface Knot {
  value: Vector3;
  /** Unknown at a first pose that does not state it. */
  rate?: Vector3;
  /** The mean rate since the pose before, and over how long. */
  chord?: { rate: Vector3; spanS: number };
}

/** With no rate given, it takes that of the parabola through the last three poses. */
function nextKnot(last: Knot, value: Vector3, spanS: number, given?: Vector3): Knot {
  const rate = scale(subtract(value, last.value), 1 / spanS);
  const bend = last.chord && norm(rate) > 0
    ? scale(subtract(rate, last.chord.rate), spanS / (spanS + last.chord.spanS))
    : STILL;
  return { value, rate: given ?? add(rate, bend), chord: { rate, spanS } };
}

/** The value and its two derivatives, `intoS` along Hermite's cubic. */
function between(from: Knot, to: Knot, intoS: number): [Vector3, Vector3, Vector3] {
  const { rate: chord, spanS } = to.chord!;
  const rate = from.rate ?? chord;
  const early = subtract(chord, rate);
  const late = subtract(to.rate!, chord);
  const second = scale(subtract(scale(early, 2), late), 1 / spanS);
  const third = scale(subtract(late, early), 1 / spanS ** 2);
  return [
    add(from.value, scale(add(rate, scale(add(second, scale(third, intoS)), intoS)), intoS)),
    add(rate, scale(add(scale(second, 2), scale(third, 3 * intoS)), intoS)),
    add(scale(second, 2), scale(third, 6 * intoS)),
  ];
}

export function checkPose(pose: Pose): asserts pose is Pose & { time: GpsTime; position: Geodetic } {
  const { time, position, velocityMps, headingDeg = 0, pitchDeg = 0, rollDeg = 0 } = pose;
  if (!time || !position) throw new InputError("a pose needs a time and a position.");
  const { east = 0, north = 0, up = 0 } = velocityMps ?? {};
  const limits: [name: string, value: number, least: number, most: number][] = [
    ["week", time.week, 1, 8191],
    ["tow_s", time.towS, 0, WEEK_S],
    ["lat_deg", position.latDeg, -89, 89],
    ["lon_deg", position.lonDeg, -180, 360],
    ["height_m", position.heightM, -500, 9000],
    ["speed", Math.hypot(east, north, up), 0, FASTEST_MPS],
    ["heading_deg", headingDeg, -720, 720],
    ["pitch_deg", pitchDeg, -60, 60],
    ["roll_deg", rollDeg, -60, 60],
  ];
  for (const [name, value, least, most] of limits) {
    if (value >= least && value <= most) continue;
    throw new InputError(`a pose's ${name} must be from ${least} to ${most}, found ${value}.`);
  }
}

export class Follower {
  #timeS = 0;
  #tick = 0;
  #position: Knot;
  #attitude: Knot;
  #pointed: boolean;

  /** The first pose is at the origin. */
  constructor(readonly origin: Origin, first: Pose) {
    this.#position = { value: STILL, rate: this.#velocityOf(first) };
    const attitude = this.#attitudeOf(first, this.#position.rate);
    this.#attitude = { value: attitude ?? STILL };
    this.#pointed = attitude !== undefined;
  }

  /** The car at each tick that is new, up to this pose. A pose that is refused changes nothing. */
  follow(pose: Pose): Car[] {
    checkPose(pose);
    const timeS = secondsBetween(pose.time, this.origin.time);
    const spanS = timeS - this.#timeS;
    if (spanS < SHORTEST_STEP_S - SLACK_S || spanS > LONGEST_STEP_S + SLACK_S) {
      throw new InputError(
        `a pose must come ${SHORTEST_STEP_S} to ${LONGEST_STEP_S} s after the one before, found ${
          spanS.toFixed(4)
        } s.`,
      );
    }
    const position = nextKnot(
      this.#position,
      this.origin.positionOf(pose.position),
      spanS,
      this.#velocityOf(pose),
    );
    const speedMps = norm(position.chord!.rate);
    if (speedMps > FASTEST_MPS) {
      throw new InputError(
        `the pose jumps ${(speedMps * spanS).toFixed(1)} m in ${spanS.toFixed(3)} s: ` +
          "to move the car elsewhere, start again there.",
      );
    }
    const stated = this.#attitudeOf(pose, position.rate);
    if (stated && !this.#pointed) [this.#attitude, this.#pointed] = [{ value: stated }, true];
    const attitude = nextKnot(this.#attitude, this.#continued(stated, pose), spanS);

    const cars: Car[] = [];
    for (; this.#tick / TICK_HZ <= timeS + SLACK_S; this.#tick++) {
      const intoS = this.#tick / TICK_HZ - this.#timeS;
      const [positionM, velocityMps, accelerationMps2] = between(this.#position, position, intoS);
      const [attitudeRad, attitudeRadS, attitudeRadS2] = between(this.#attitude, attitude, intoS);
      cars.push({
        tick: this.#tick,
        positionM,
        velocityMps,
        accelerationMps2,
        attitudeRad,
        attitudeRadS,
        attitudeRadS2,
      });
    }
    [this.#timeS, this.#position, this.#attitude] = [timeS, position, attitude];
    return cars;
  }

  /** Heading does not jump at north; and a car whose motion turns about is reversing, not spinning. */
  #continued(stated: Vector3 | undefined, pose: Pose): Vector3 {
    const last = this.#attitude.value;
    if (!stated) return last;
    const turnRad = wrapRad(stated[0] - last[0]);
    if (pose.headingDeg !== undefined || Math.abs(turnRad) < Math.PI / 2) {
      return [last[0] + turnRad, stated[1], stated[2]];
    }
    return [
      last[0] + wrapRad(turnRad + Math.PI),
      pose.pitchDeg === undefined ? -stated[1] : stated[1],
      stated[2],
    ];
  }

  #velocityOf({ velocityMps: given, position }: Pose): Vector3 | undefined {
    return given && this.origin.fromLevel(enuAxes(position!), [given.east, given.north, given.up]);
  }

  /** What the pose does not state follows from the way that the car moves. */
  #attitudeOf(pose: Pose, velocityMps = STILL): Vector3 | undefined {
    const moving = norm(velocityMps) > MOVING_MPS;
    if (pose.headingDeg === undefined && !moving) return undefined;
    const levelRad = scale([pose.headingDeg ?? 0, pose.pitchDeg ?? 0, pose.rollDeg ?? 0], RAD_PER_DEG);
    const axes = enuAxes(pose.position!);
    const stated = attitudeOf(bodyAxes(levelRad).map((axis) => this.origin.fromLevel(axes, axis)));
    const [east, north, up] = velocityMps;
    const headingRad = pose.headingDeg === undefined ? Math.atan2(east, north) : stated[0];
    if (pose.pitchDeg !== undefined) return [headingRad, stated[1], stated[2]];
    const aheadMps = east * Math.sin(headingRad) + north * Math.cos(headingRad);
    const pitchRad = Math.abs(aheadMps) > MOVING_MPS
      ? Math.atan(up / aheadMps)
      : this.#attitude?.value[1] ?? 0;
    return [headingRad, pitchRad, stated[2]];
  }
}
