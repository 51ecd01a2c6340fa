/** A car that is driven after the poses' path, and does no more than tyres, brakes and steering can. */
import { add, dot, scale, subtract, type Vector3 } from "../../../gnss/frames.ts";
import { TICK_HZ } from "../car.ts";
import { eitherWayRad, within } from "./rolling.ts";

/** On a dry road. */
const PUSH = { mps2: 7, mps3: 40 };
const CORNERING_MPS2 = 9;
const YAW = { radS: 1.6, radS2: 5 };
/** Tighter than a real car's, since a traffic simulator's turns round within two lanes. */
const TIGHTEST_RADIUS_M = 2;
/** The driver closes a gap in place, and one in velocity, in about these times. */
const CLOSING_S = 1;
const MATCHING_S = 0.3;
/** Slower than this, steering hardly moves a car sideways. */
const STEERAGE_MPS = 1.5;
/** A point is behind the car when it is this many times as far back as it is aside. */
const BEHIND = { toBackUp: 2, toGoOn: 1 };
/** A car that has stopped this near to its place stays there. */
const PARKED_M = 0.3;

/** The antenna's place and velocity, and the way that the rear wheels roll. */
export interface Track {
  positionM: Vector3;
  velocityMps: Vector3;
  headingRad: number;
}

function along(headingRad: number, forward = 1, right = 0): Vector3 {
  const [sine, cosine] = [Math.sin(headingRad), Math.cos(headingRad)];
  return [forward * sine + right * cosine, forward * cosine - right * sine, 0];
}

function speedOf({ velocityMps, headingRad }: Track): number {
  return dot(velocityMps, along(headingRad));
}

/**
 * The single-track model. It copies the path's speed and turn, so it keeps to a path that a car can drive. From any
 * other, such as a traffic simulator's corner at 2 g, it swings wide and steers back.
 */
export class Chassis {
  readonly #antennaForwardM: number;
  #track: Track;
  #wanted: Track;
  #accelMps2 = 0;
  #turnRadS = 0;
  #gear = 1;

  constructor(start: Track, antennaForwardM: number) {
    this.#antennaForwardM = antennaForwardM;
    this.#track = this.#wanted = start;
  }

  /** One tick on. The height is the path's own. */
  follow(wanted: Track): Track {
    const track = this.#track;
    // The path may have been turned about since.
    const turnedRad = eitherWayRad(wanted.headingRad - this.#wanted.headingRad);
    const before = { ...this.#wanted, headingRad: wanted.headingRad - turnedRad };
    const [speedMps, fromMps, toMps] = [track, before, wanted].map(speedOf);
    const forward = along(track.headingRad);
    const pathRadS = turnedRad * TICK_HZ;
    const aimMps = this.#inGear(add(along(before.headingRad, fromMps), this.#closingMps(toMps)));
    const lackMps = subtract(aimMps, scale(forward, speedMps));
    // The pedal must be let up in time, or the speed would swing about the path's.
    const matchingS = Math.max(MATCHING_S, Math.sqrt(Math.abs(dot(lackMps, forward)) / PUSH.mps3));
    const wantedMps2 = add(
      along(before.headingRad, (toMps - fromMps) * TICK_HZ, fromMps * pathRadS),
      scale(lackMps, 1 / matchingS),
    );
    const nextMps = this.#pedal(speedMps, dot(wantedMps2, forward), dot(aimMps, forward) + toMps - fromMps);
    this.#steer(nextMps, dot(wantedMps2, along(track.headingRad, 0, 1)), pathRadS);

    const headingRad = track.headingRad + this.#turnRadS / TICK_HZ;
    const levelMps = along(headingRad, nextMps, this.#turnRadS * this.#antennaForwardM);
    const [eastM, northM] = add(track.positionM, scale(add(track.velocityMps, levelMps), 0.5 / TICK_HZ));
    this.#wanted = wanted;
    return this.#track = {
      positionM: [eastM, northM, wanted.positionM[2]],
      velocityMps: [levelMps[0], levelMps[1], wanted.velocityMps[2]],
      headingRad,
    };
  }

  /** The velocity that brings the rear axle back to the path's. */
  #closingMps(pathMps: number): Vector3 {
    const [wantedM, ownM] = [this.#wanted, this.#track].map(({ positionM, headingRad }) =>
      subtract(positionM, along(headingRad, this.#antennaForwardM))
    );
    const [eastM, northM] = subtract(wantedM, ownM);
    const gapM = Math.hypot(eastM, northM);
    const closedM = Math.min(gapM, Math.max(Math.abs(pathMps) * CLOSING_S, gapM - PARKED_M));
    return scale([eastM, northM, 0], gapM && closedM / gapM / CLOSING_S);
  }

  /** A car must roll to turn. So it goes on towards a path that leads off sideways, and backs up only for one behind it. */
  #inGear(aimMps: Vector3): Vector3 {
    const { headingRad } = this.#track;
    const [aheadMps, rightMps] = [dot(aimMps, along(headingRad)), dot(aimMps, along(headingRad, 0, 1))];
    this.#gear = -aheadMps > BEHIND[this.#gear > 0 ? "toBackUp" : "toGoOn"] * Math.abs(rightMps) ? -1 : 1;
    const rollingMps = Math.max(this.#gear * aheadMps, Math.abs(rightMps));
    return along(headingRad, this.#gear * rollingMps, rightMps);
  }

  /** Gives the next speed. */
  #pedal(speedMps: number, wantedMps2: number, aimMps: number): number {
    this.#accelMps2 += within(within(wantedMps2, PUSH.mps2) - this.#accelMps2, PUSH.mps3 / TICK_HZ);
    const nextMps = speedMps + this.#accelMps2 / TICK_HZ;
    // Brakes stop a car, and do not send it back.
    if (nextMps * speedMps > 0 || nextMps * aimMps > 0) return nextMps;
    return this.#accelMps2 = 0;
  }

  #steer(speedMps: number, rightMps2: number, pathRadS: number): void {
    const paceMps = Math.abs(speedMps);
    const wantedRadS = (rightMps2 * speedMps + pathRadS * STEERAGE_MPS ** 2) /
      (paceMps ** 2 + STEERAGE_MPS ** 2);
    const gripRadS = within(wantedRadS, Math.min(YAW.radS, CORNERING_MPS2 / paceMps));
    const swungRadS = this.#turnRadS + within(gripRadS - this.#turnRadS, YAW.radS2 / TICK_HZ);
    this.#turnRadS = within(swungRadS, paceMps / TIGHTEST_RADIUS_M);
  }
}
