/** The car's true state, in the east-north-up frame of the place where the drive starts. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import {
  add,
  ecefToEnu,
  ecefToGeodetic,
  type EnuAxes,
  enuAxes,
  enuToEcef,
  type Geodetic,
  geodeticToEcef,
  scale,
  subtract,
  type Vector3,
} from "../../gnss/frames.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { Pose, Vehicle } from "../../proto/messages.ts";

/** The world moves in ticks. The sensors read at each, and the signal's phase is a line between two. */
export const TICK_HZ = 50;
/** Rays are traced, and the reference, truth and observations given, at every so many ticks. */
export const TICKS_PER_ROW = 5;

/** How far the tyres have let go, each from 0 to 1. A slide is negative in a bend to the right. */
export interface Skid {
  spin: number;
  lock: number;
  slide: number;
}

export const NO_SKID: Skid = { spin: 0, lock: 0, slide: 0 };

export interface Car {
  tick: number;
  /** Of the antenna. */
  positionM: Vector3;
  velocityMps: Vector3;
  accelerationMps2: Vector3;
  /** Heading, pitch and roll, as in a `Pose`. */
  attitudeRad: Vector3;
  attitudeRadS: Vector3;
  attitudeRadS2: Vector3;
  skid?: Skid;
}

export function parkedCar(tick: number): Car {
  const none = [0, 0, 0] as const;
  return {
    tick,
    positionM: none,
    velocityMps: none,
    accelerationMps2: none,
    attitudeRad: none,
    attitudeRadS: none,
    attitudeRadS2: none,
  };
}

/** The unit vectors forward, left and up. */
export function bodyAxes([headingRad, pitchRad, rollRad]: Vector3): EnuAxes {
  const sinH = Math.sin(headingRad);
  const cosH = Math.cos(headingRad);
  const sinP = Math.sin(pitchRad);
  const cosP = Math.cos(pitchRad);
  const sinR = Math.sin(rollRad);
  const cosR = Math.cos(rollRad);
  return [
    [sinH * cosP, cosH * cosP, sinP],
    [-cosH * cosR - sinH * sinP * sinR, sinH * cosR - cosH * sinP * sinR, cosP * sinR],
    [cosH * sinR - sinH * sinP * cosR, -sinH * sinR - cosH * sinP * cosR, cosP * cosR],
  ];
}

export function attitudeOf([forward, left, up]: Vector3[]): Vector3 {
  return [Math.atan2(forward[0], forward[1]), Math.asin(forward[2]), Math.atan2(left[2], up[2])];
}

/** From the middle of the rear axle to the antenna: forward, left, up. */
export function leverArmM(vehicle: Vehicle): Vector3 {
  return [vehicle.antennaForwardM, vehicle.antennaLeftM, vehicle.antennaUpM];
}

export interface Spot {
  ecefM: Vector3;
  place: Geodetic;
  axes: EnuAxes;
}

/** When and where a drive starts. Its frame is flat, so the level of a place far away is tilted in it. */
export class Origin {
  readonly axes: EnuAxes;
  readonly #ecefM: Vector3;

  constructor(readonly time: GpsTime, readonly place: Geodetic) {
    this.axes = enuAxes(place);
    this.#ecefM = geodeticToEcef(place);
  }

  timeAt(tick: number, laterS = 0): GpsTime {
    return addSeconds(this.time, tick / TICK_HZ + laterS);
  }

  ecefAt(positionM: Vector3): Vector3 {
    return add(this.#ecefM, enuToEcef(this.axes, positionM));
  }

  spotAt(positionM: Vector3): Spot {
    const ecefM = this.ecefAt(positionM);
    const place = ecefToGeodetic(ecefM);
    return { ecefM, place, axes: enuAxes(place) };
  }

  positionOf(place: Geodetic): Vector3 {
    return ecefToEnu(this.axes, subtract(geodeticToEcef(place), this.#ecefM));
  }

  /** A vector given in another place's level frame. */
  fromLevel(axes: EnuAxes, vector: Vector3): Vector3 {
    return ecefToEnu(this.axes, enuToEcef(axes, vector));
  }

  poseOf(car: Pick<Car, "tick" | "positionM" | "velocityMps" | "attitudeRad">): Pose {
    const { place, axes } = this.spotAt(car.positionM);
    const level = (vector: Vector3): Vector3 => ecefToEnu(axes, enuToEcef(this.axes, vector));
    const [east, north, up] = level(car.velocityMps);
    const attitudeRad = attitudeOf(bodyAxes(car.attitudeRad).map(level));
    const [headingDeg, pitchDeg, rollDeg] = scale(attitudeRad, 1 / RAD_PER_DEG);
    return {
      time: this.timeAt(car.tick),
      position: place,
      velocityMps: { east, north, up },
      headingDeg: (headingDeg + 360) % 360,
      pitchDeg,
      rollDeg,
    };
  }
}
