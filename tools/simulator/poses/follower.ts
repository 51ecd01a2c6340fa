/** Turns a driving simulator's poses, however rough, into a car at every tick that moves as a car can. */
import { RAD_PER_DEG } from "../../../gnss/constants.ts";
import { add, enuAxes, norm, scale, subtract, type Vector3, wrapRad } from "../../../gnss/frames.ts";
import { secondsBetween } from "../../../gnss/time.ts";
import { attitudeOf, bodyAxes, type Car, type Origin, TICK_HZ } from "../car.ts";
import type { Warn } from "../rays.ts";
import { Chassis, type Track } from "./chassis.ts";
import { type PlacedPose, SLACK_S } from "./checks.ts";
import { Coordinate } from "./coordinate.ts";
import { climbedRad, rolledM, trailing, within } from "./rolling.ts";
import { isTeleport, Steps } from "./steps.ts";

/** The most that smooth driving has. What goes beyond is the poses' error. */
const JERK_MPS3 = 4;
const TURNING_JERK_RAD_S3 = 1;
/** With no stated heading, a car is taken to start forwards. This far on, its direction is plain. */
const POINTING_M = 0.5;
/** At the rear axle, in hard cornering on a dry road. */
const MOST_SLIP_RAD = 2 * RAD_PER_DEG;
const SLIP_RAD_PER_M = 0.2 * RAD_PER_DEG;
/** No car slides so far sideways for so long. */
const CRABBING_RAD = 30 * RAD_PER_DEG;
const CRABBING_M = 30;
const ABOUT_TURN_RAD = 150 * RAD_PER_DEG;
const PARKED = { roughM: 0.5, mps: 0.1 };
const STILL: Vector3 = [0, 0, 0];

function each(of: (axis: number) => number): Vector3 {
  return [of(0), of(1), of(2)];
}

/** A difference over the last tick. Such rates add up to the very change, as a gyro's must. */
function perS(now: Vector3, before: Vector3): Vector3 {
  return scale(subtract(now, before), TICK_HZ);
}

export class Follower {
  readonly #origin: Origin;
  readonly #position: Coordinate[];
  /** Heading, pitch and roll, each while the poses state it. Roll is level otherwise. */
  readonly #attitude: (Coordinate | undefined)[] = [];
  readonly #antennaForwardM: number;
  readonly #warn: Warn;
  readonly #steps = new Steps();
  readonly #trailRad: ReturnType<typeof trailing>;
  #timeS: number;
  #tick: number;
  #last?: Car;
  #chassis?: Chassis;
  #attitudeRad: Vector3 = STILL;
  #pointed = false;
  #rollingRad = 0;
  /** The stated heading has never been further from the rolling one than tyres slip. */
  #believesSlip = true;
  #slipRad = 0;
  #crabbedM = 0;

  /** The first pose is at the origin's place. `tick` is the first that is wanted. */
  constructor(origin: Origin, first: PlacedPose, antennaForwardM: number, warn: Warn, tick = 0) {
    this.#warn = warn;
    this.#origin = origin;
    this.#timeS = secondsBetween(first.time, origin.time);
    this.#tick = tick;
    this.#antennaForwardM = antennaForwardM;
    this.#trailRad = trailing(antennaForwardM);
    const velocityMps = this.#velocityOf(first);
    this.#position = STILL.map((_, axis) => new Coordinate(JERK_MPS3, 0, velocityMps?.[axis]));
    this.#followAttitude(first, 0);
    this.#attitudeRad = each((axis) => this.#attitude[axis]?.at(0).value ?? 0);
  }

  /** How far the pose lies from where the car could be, if that is too far to make up for. */
  teleportM(pose: PlacedPose): number | undefined {
    const spanS = secondsBetween(pose.time, this.#origin.time) - this.#timeS;
    const missM = this.#missM(pose, spanS);
    const velocityMps = this.isUnderWay ? this.#last?.velocityMps ?? STILL : undefined;
    return isTeleport(missM, spanS, velocityMps) ? norm(missM) : undefined;
  }

  /** The car at each tick that is new, up to this pose. */
  follow(pose: PlacedPose): Car[] {
    const timeS = secondsBetween(pose.time, this.#origin.time);
    const spanS = timeS - this.#timeS;
    const wasUnderWay = this.isUnderWay;
    const left = bodyAxes([this.#rollingRad, 0, 0])[1];
    const stepM = wasUnderWay
      ? this.#steps.take(this.#missM(pose, spanS), spanS, left, this.#roughnessM)
      : STILL;
    const positionM = this.#origin.positionOf(pose.position);
    const velocityMps = this.#velocityOf(pose);
    this.#position.forEach((coordinate, axis) => {
      coordinate.shift(stepM[axis]);
      coordinate.advance(spanS, positionM[axis], velocityMps?.[axis]);
    });
    this.#followAttitude(pose, spanS);

    const cars: Car[] = [];
    for (; this.#tick / TICK_HZ <= timeS + SLACK_S; this.#tick++) {
      cars.push(this.#last = this.#carAt(this.#tick / TICK_HZ - this.#timeS, wasUnderWay));
    }
    this.#timeS = timeS;
    return cars;
  }

  /** The poses so far have shown its speed. */
  get isUnderWay(): boolean {
    return this.#position[0].isUnderWay;
  }

  get #roughnessM(): number {
    return Math.max(...this.#position.map(({ roughness }) => roughness));
  }

  #missM(pose: PlacedPose, spanS: number): Vector3 {
    const velocityMps = this.#velocityOf(pose);
    const expectedM = each((axis) => this.#position[axis].expected(spanS, velocityMps?.[axis]));
    return subtract(this.#origin.positionOf(pose.position), expectedM);
  }

  #velocityOf({ velocityMps: given, position }: PlacedPose): Vector3 | undefined {
    return given && this.#origin.fromLevel(enuAxes(position), [given.east, given.north, given.up]);
  }

  #followAttitude({ position, headingDeg, pitchDeg, rollDeg = 0 }: PlacedPose, spanS: number): void {
    const now = this.#attitudeRad;
    const levelRad = [headingDeg ?? now[0] / RAD_PER_DEG, pitchDeg ?? 0, rollDeg] as const;
    const axes = enuAxes(position);
    const statedRad = attitudeOf(
      bodyAxes(scale(levelRad, RAD_PER_DEG)).map((axis) => this.#origin.fromLevel(axes, axis)),
    );
    [headingDeg, pitchDeg, rollDeg].forEach((stated, axis) => {
      if (stated === undefined) return this.#attitude[axis] = undefined;
      const lastRad = this.#attitude[axis]?.expected(spanS) ?? now[axis];
      const valueRad = lastRad + wrapRad(statedRad[axis] - lastRad);
      const isFirst = !spanS || axis === 0 && !this.#pointed;
      this.#attitude[axis] ??= isFirst
        ? new Coordinate(TURNING_JERK_RAD_S3, valueRad)
        : new Coordinate(TURNING_JERK_RAD_S3, now[axis], 0);
      if (spanS) this.#attitude[axis].advance(spanS, valueRad);
    });
  }

  #carAt(intoS: number, wasUnderWay: boolean): Car {
    const path = this.#position.map((coordinate) => coordinate.at(intoS));
    const pathMps = each((axis) => path[axis].rate);
    const offset = this.#steps.offset(Math.hypot(pathMps[0], pathMps[1]));
    const wantedM = add(each((axis) => path[axis].value), offset.positionM);
    const wantedMps = add(pathMps, offset.velocityMps);
    // Until the motion and the heading are known, what changes is the knowledge and not the car.
    const moved = wasUnderWay ? this.#last : undefined;
    const turned = this.#pointed ? moved : undefined;
    const [slipRad, pitchRad, rollRad] = this.#attitudeAt(intoS, wantedM, wantedMps);
    const wanted = { positionM: wantedM, velocityMps: wantedMps, headingRad: this.#rollingRad };
    const { positionM, velocityMps, headingRad } = this.#drive(wanted, Boolean(moved && turned));
    // A sharp corner of sparse poses can pass for a stop and a reverse, where the car has driven round it.
    if (Math.abs(wrapRad(this.#rollingRad - headingRad)) > ABOUT_TURN_RAD) this.#rollingRad += Math.PI;
    const attitudeRad = this.#attitudeRad = [headingRad + slipRad, pitchRad, rollRad] as Vector3;
    const attitudeRadS = turned ? perS(attitudeRad, turned.attitudeRad) : STILL;
    return {
      tick: this.#tick,
      positionM,
      velocityMps,
      accelerationMps2: moved ? perS(velocityMps, moved.velocityMps) : STILL,
      attitudeRad,
      attitudeRadS,
      attitudeRadS2: turned ? perS(attitudeRadS, turned.attitudeRadS) : STILL,
    };
  }

  #drive(wanted: Track, isKnown: boolean): Track {
    if (isKnown && this.#chassis) return this.#chassis.follow(wanted);
    // Rough poses show the way only after some metres. A parked car waits for that, since it cannot turn unfelt.
    const last = this.#last;
    const waits = last && this.#roughnessM > PARKED.roughM && norm(last.velocityMps) < PARKED.mps;
    const start = waits ? { ...wanted, positionM: last.positionM, velocityMps: STILL } : wanted;
    this.#chassis = new Chassis(start, this.#antennaForwardM);
    return start;
  }

  /**
   * What the poses do not state follows from the way that the car moves. So does the heading, but for the tyres' slip:
   * a traffic simulator's heading, which is that of a line from bumper to bumper, would have the car slide.
   */
  #attitudeAt(intoS: number, positionM: Vector3, velocityMps: Vector3): Vector3 {
    const [heading, pitch, roll] = this.#attitude.map((coordinate) => coordinate?.at(intoS).value);
    const stepM = rolledM(velocityMps, this.#rollingRad);
    const courseRad = Math.atan2(velocityMps[0], velocityMps[1]);
    if (this.#pointed) this.#rollingRad = this.#trailRad(this.#rollingRad, courseRad, stepM);
    else {
      const awayM = Math.hypot(positionM[0], positionM[1]);
      this.#rollingRad = heading ?? (awayM > 0 ? Math.atan2(positionM[0], positionM[1]) : courseRad);
      this.#pointed = heading !== undefined || this.isUnderWay && awayM > POINTING_M + 4 * this.#roughnessM;
    }
    const slipRad = heading === undefined ? 0 : wrapRad(heading - this.#rollingRad);
    this.#noteSlip(slipRad, stepM);
    return [
      this.#slipRad,
      pitch ?? climbedRad(this.#attitudeRad[1], velocityMps[2], stepM),
      roll ?? 0,
    ];
  }

  #noteSlip(slipRad: number, stepM: number): void {
    this.#believesSlip &&= Math.abs(slipRad) < MOST_SLIP_RAD;
    const wantedRad = this.#believesSlip ? slipRad : 0;
    this.#slipRad += within(wantedRad - this.#slipRad, SLIP_RAD_PER_M * Math.abs(stepM));
    this.#crabbedM = Math.abs(slipRad) > CRABBING_RAD ? this.#crabbedM + Math.abs(stepM) : 0;
    if (this.#crabbedM < CRABBING_M) return;
    this.#crabbedM = -Infinity;
    this.#warn(
      "heading-off-course",
      `The poses' heading_deg is ${
        Math.abs(slipRad / RAD_PER_DEG).toFixed(0)
      }° off their motion, which the ` +
        "car follows instead. It counts clockwise from north, in degrees.",
    );
  }
}
