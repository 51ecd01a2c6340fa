/**
 * Tracks that the sensors alone have carried from a moment when the satellites bore the filter out. The filter follows
 * signals that lead it slowly astray, and bends its calibrations to them. These keep the calibrations of that moment.
 */
import { add, enuToEcef, type Vector3 } from "../../gnss/frames.ts";
import type { Vehicle } from "../../proto/messages.ts";
import { antennaEcefM, type Estimate, presentS } from "../estimate.ts";
import { sigmaOf } from "../filter/filter.ts";
import type { Health } from "./health.ts";
import type { Means } from "./readings.ts";
import type { SensorKey } from "./sensors.ts";
import type { Traction } from "./traction.ts";

export const WITNESS_CALIBRATIONS = [
  "speedScale",
  "speedometerScale",
  "wheelRlScale",
  "wheelRrScale",
  "wheelFlScale",
  "wheelFrScale",
  "trackScale",
  "gyroBiasRadS",
  "gyroScale",
  "antennaForwardM",
  "sideslipRadPerMps2",
] as const;

/** A change of speed beyond what the accelerometer feels, or without one beyond any car's. */
const LEAP = { mps: 0.25, mps2: 1, unfeltMps2: 9 };

/** From the witness's start. */
export interface Trace {
  eastM: number;
  northM: number;
  headingRad: number;
}

export interface Witness {
  bornS: number;
  startEcefM: Vector3;
  calibrations: Record<typeof WITNESS_CALIBRATIONS[number], number>;
  sigmas: { placeM: number; headingRad: number; biasRadS: number; scale: number };
  drivenM: number;
  rolledS: number;
  speedMps?: number;
  /** The speed has changed as no car's can, so even wheels that agree may be wrong. */
  hasLeapt?: boolean;
  /** Turned by the gyro, and by the rear wheels' difference. Each lasts as long as its sensors do. */
  byGyro?: Trace;
  byWheels?: Trace;
}

interface Body extends Estimate {
  witnesses: Witness[];
  health: Health;
  held: Means;
  traction: Traction;
}

export function newWitness(car: Estimate): Witness {
  const { filter, filter: { state } } = car;
  const trace = { eastM: 0, northM: 0, headingRad: state.headingRad };
  return {
    bornS: presentS(car),
    startEcefM: antennaEcefM(car),
    calibrations: Object.fromEntries(
      WITNESS_CALIBRATIONS.map((name) => [name, state[name]]),
    ) as Witness["calibrations"],
    sigmas: {
      placeM: Math.max(sigmaOf(filter, "eastM"), sigmaOf(filter, "northM")),
      headingRad: sigmaOf(filter, "headingRad"),
      biasRadS: sigmaOf(filter, "gyroBiasRadS"),
      scale: sigmaOf(filter, "speedScale"),
    },
    drivenM: 0,
    rolledS: 0,
    byGyro: { ...trace },
    byWheels: { ...trace },
  };
}

export function placeOf({ startEcefM }: Witness, { eastM, northM }: Trace, { axes }: Estimate): Vector3 {
  return add(startEcefM, enuToEcef(axes, [eastM, northM, 0]));
}

/** NaN for a sensor that is absent, silent, named as faulty or skidding. */
function readingOf({ health, held, traction }: Body, key: SensorKey): number {
  const condition = health.sensors.get(key);
  const mean = held.get(key);
  if (
    !mean || !condition || condition.silent || condition.doubt?.named || traction.skid?.keys.includes(key)
  ) return NaN;
  return mean.value;
}

function moved(trace: Trace | undefined, aheadM: number, leftM: number, leftRad: number): Trace | undefined {
  if (!trace || !Number.isFinite(aheadM + leftRad)) return undefined;
  const midwayRad = trace.headingRad - leftRad / 2;
  const [sine, cosine] = [Math.sin(midwayRad), Math.cos(midwayRad)];
  trace.eastM += aheadM * sine - leftM * cosine;
  trace.northM += aheadM * cosine + leftM * sine;
  trace.headingRad -= leftRad;
  return trace;
}

/** After each step's readings have been taken. */
export function carryWitnesses(car: Body, { trackM }: Vehicle, stepS: number): void {
  if (!car.witnesses.length) return;
  const [left, right] = [readingOf(car, "wheelRlMps"), readingOf(car, "wheelRrMps")];
  const [lone, gyro] = [readingOf(car, "speedMps"), readingOf(car, "yawRateDps")];
  const intervalS = car.health.sensors.get(Number.isFinite(left) ? "wheelRlMps" : "speedMps")?.intervalS ?? 0;
  const feltMps2 = Math.abs(readingOf(car, "accelForwardMps2"));
  const leapMps = LEAP.mps +
    (LEAP.mps2 + (Number.isNaN(feltMps2) ? LEAP.unfeltMps2 : feltMps2)) * Math.max(stepS, intervalS);
  const level = Math.cos(car.filter.state.pitchRad);
  for (const witness of car.witnesses) {
    const { calibrations: known } = witness;
    const leftMps = left / (1 + known.speedScale + known.wheelRlScale);
    const rightMps = right / (1 + known.speedScale + known.wheelRrScale);
    const speedMps = Number.isFinite(left + right)
      ? (leftMps + rightMps) / 2
      : lone / (1 + known.speedScale + known.speedometerScale);
    witness.hasLeapt ||= Math.abs(speedMps - (witness.speedMps ?? speedMps)) > leapMps;
    witness.speedMps = speedMps;
    if (speedMps === 0) continue;
    const aheadM = level * speedMps * stepS;
    const armM = known.antennaForwardM - known.sideslipRadPerMps2 * speedMps ** 2;
    const gyroRad = (gyro - known.gyroBiasRadS) / (1 + known.gyroScale) * stepS;
    const wheelsRad = (rightMps - leftMps) / trackM / (1 + known.trackScale) * stepS;
    witness.byGyro = moved(witness.byGyro, aheadM, armM * gyroRad, gyroRad);
    witness.byWheels = moved(witness.byWheels, aheadM, armM * wheelsRad, wheelsRad);
    witness.drivenM += Math.abs(aheadM);
    witness.rolledS += stepS;
  }
}
