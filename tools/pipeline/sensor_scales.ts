/** Finds sensors in a wrong unit or scale, by holding them against the satellites' motion. */
import { SENSOR_COLUMNS, SENSOR_KEYS, type SensorKey } from "../../datasets/csv/layouts.ts";
import type { Recording, Series } from "../../datasets/recording.ts";
import { warn } from "../../datasets/text/lines.ts";
import { type Quantity, unitFactor } from "../../datasets/units.ts";
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../gnss/constants.ts";
import { add, dot, norm, type Vector3 } from "../../gnss/frames.ts";
import { secondsBetween } from "../../gnss/time.ts";
import { FORCE_KEYS, IMU_KEYS, RATE_KEYS, withDefaults } from "../../proto/defaults.ts";
import type { SensorReading, Vehicle } from "../../proto/messages.ts";
import { type Stride, stridesOf } from "./ground_motion.ts";
import {
  type Bounds,
  boundsOfChanges,
  boundsOfLevels,
  boundsOfTurns,
  meanOf,
  type Pair,
} from "./scale_bounds.ts";

export const MAX_STRIDES = 600;
/** Where accelerometers feel gravity, this much of the force keeps one direction. */
const GRAVITY_SHARE = 0.9;
/** A shorter drive tells a wrong unit, but not a lesser error of scale from chance. */
const STRIDES_FOR_ANY_SCALE = { speed: 50, other: 200 };

/** By what factor a sound sensor may seem off, through tyres, slopes or understeer, and the units that get mixed up. */
const QUANTITIES: Partial<Record<Quantity, { leeway: number; units: string[] }>> = {
  speed: { leeway: 1.12, units: ["m/s", "km/h", "mph", "knots", "cm/s", "mm/s"] },
  turn: { leeway: 1.5, units: ["deg/s", "rad/s"] },
  acceleration: { leeway: 2.5, units: ["m/s²", "g", "mg"] },
  angle: { leeway: 4, units: ["deg", "rad"] },
};

/** What each sensor should read, by its column's name. All speeds read the speed. */
const EXPECTED: Record<string, (stride: Stride, vehicle: Vehicle) => number> = {
  yaw_rate_dps: ({ turnRadS }) => turnRadS / RAD_PER_DEG,
  accel_forward_mps2: ({ forwardMps2 }) => forwardMps2,
  accel_left_mps2: ({ turnRadS, speedMps }) => turnRadS * speedMps,
  accel_up_mps2: () => GRAVITY_MPS2,
  steering_wheel_deg: ({ turnRadS, speedMps }, { wheelbaseM, steeringRatio }) =>
    steeringRatio * Math.atan(wheelbaseM * turnRadS / speedMps) / RAD_PER_DEG,
};

type Means = Partial<Record<SensorKey, number>>;

function meansOf(readings: SensorReading[]): Means {
  return Object.fromEntries(SENSOR_KEYS.flatMap((key) => {
    const values = readings.map((each) => Number(each[key])).filter(Number.isFinite);
    return values.length ? [[key, meanOf(values)]] : [];
  }));
}

/** Six axes may be turned any way, so of them only the whole force and the turn about the vertical are tested. */
function unturned(all: Means[]): Means[] {
  const whole = all.filter((means) => IMU_KEYS.every((key) => key in means));
  const varies = (key: SensorKey): boolean => whole.some((means) => means[key] !== whole[0][key]);
  if (!IMU_KEYS.every(varies)) return all;
  const forceOf = (means: Means): Vector3 => vectorOf(means, FORCE_KEYS);
  const summed = whole.map(forceOf).reduce(add);
  if (norm(summed) < GRAVITY_SHARE * whole.length * meanOf(whole.map(forceOf).map(norm))) return all;
  return all.map((means) => {
    const others = Object.entries(means).filter(([key]) => !IMU_KEYS.some((axis) => axis === key));
    const yawRateDps = dot(vectorOf(means, RATE_KEYS), summed) / norm(summed);
    return { ...Object.fromEntries(others), accelUpMps2: norm(forceOf(means)), yawRateDps };
  });
}

function vectorOf(means: Means, keys: readonly SensorKey[]): Vector3 {
  const [x, y, z] = keys.map((key) => means[key] ?? NaN);
  return [x, y, z];
}

export function pairsOf(recording: Recording, readings: Iterable<SensorReading>): Map<SensorKey, Pair[]> {
  const { vehicle } = withDefaults({ vehicle: recording.vehicle });
  const strides = stridesOf(recording).take(MAX_STRIDES);
  const read: [Stride, Means][] = [];
  let stride = strides.next().value;
  let within: SensorReading[] = [];
  for (const reading of readings) {
    const afterS = (time: Stride["to"]): number =>
      secondsBetween(reading.time!, time) + vehicle.sensorTimeOffsetS;
    for (; stride && afterS(stride.to) > 0; [stride, within] = [strides.next().value, []]) {
      read.push([stride, meansOf(within)]);
    }
    if (!stride) break;
    if (afterS(stride.from) > 0) within.push(reading);
  }
  strides.return?.();
  const means = unturned(read.map(([, each]) => each));
  return new Map(SENSOR_KEYS.map((key) => {
    const { name, quantity } = SENSOR_COLUMNS[key];
    const pairs = read.flatMap(([over], at): Pair[] => {
      const expected = quantity === "speed" ? over.speedMps : EXPECTED[name]?.(over, vehicle);
      return Number.isFinite(means[at][key]) && expected !== undefined
        ? [[expected, means[at][key]!, over]]
        : [];
    });
    return [key, pairs];
  }));
}

interface Mend {
  /** The readings are divided by it. */
  ratio: number;
  cause: string;
  isOfUnits?: boolean;
}

export type SensorMend = Mend & { key: SensorKey; isTested: boolean };

const ROUND_SLIPS: Mend[] = [2, 0.5, 10, 0.1].map((ratio) => ({
  ratio,
  cause: "as if its factor were wrong",
}));

/** The mix-up of two units that fits best, if any does. Speeds are known too well to allow much. */
function mixUpOf([least, most]: Bounds, quantity: Quantity): Mend | undefined {
  const { leeway = 1, units = [] } = QUANTITIES[quantity] ?? {};
  const slack = Math.min(Math.sqrt(leeway), 1.5);
  const factorOf = (unit: string): number => unitFactor(quantity, unit) ?? NaN;
  const misfit = ({ ratio }: Mend): number => Math.abs(Math.log(ratio ** 2 / least / most));
  return units.flatMap((taken): Mend[] =>
    units.map((real) => ({
      ratio: factorOf(taken) / factorOf(real),
      cause: `as if ${real} were taken for ${taken}`,
      isOfUnits: true,
    }))
  ).concat(quantity === "speed" ? ROUND_SLIPS : []).filter(({ ratio }) =>
    ratio > least / slack && ratio < most * slack
  )
    // Of two that fit alike, the first is the commoner.
    .reduce<Mend | undefined>(
      (best, each) => best && misfit(best) < misfit(each) + 1e-9 ? best : each,
      undefined,
    );
}

export function boundsOf(key: SensorKey, pairs: Pair[]): Bounds | undefined {
  const { name, quantity } = SENSOR_COLUMNS[key];
  if (quantity === "speed" || name === "accel_up_mps2") return boundsOfLevels(pairs);
  return boundsOfChanges(pairs) ?? (key === "yawRateDps" ? boundsOfTurns(pairs) : undefined);
}

/** Nothing for a sensor that seems sound. A ratio of Infinity is too large by an unknown amount. */
function mendOf(key: SensorKey, bounds: Bounds, strides: number): Mend | undefined {
  const { name, quantity } = SENSOR_COLUMNS[key];
  const { leeway = Infinity } = QUANTITIES[quantity] ?? {};
  const [least, most] = bounds;
  if (least < leeway && most > 1 / leeway) return undefined;
  const mixUp = Number.isFinite(most) ? mixUpOf(bounds, quantity) : undefined;
  if (strides < STRIDES_FOR_ANY_SCALE[quantity === "speed" ? "speed" : "other"] && Number.isFinite(most)) {
    return mixUp;
  }
  // An upward acceleration without gravity is small, and has no wrong scale.
  return mixUp || name === "accel_up_mps2"
    ? mixUp
    : { ratio: Math.sqrt(least * most), cause: "which fits no unit" };
}

/** An axis that the drive does not test is taken to have the unit that the same instrument's others have. */
export function mendsOf(
  pairs: Map<SensorKey, Pair[]>,
  present: Set<SensorKey>,
): SensorMend[] {
  const tested = new Map([...pairs].flatMap(([key, list]) => {
    const bounds = boundsOf(key, list);
    return bounds ? [[key, mendOf(key, bounds, list.length)]] : [];
  }));
  return SENSOR_KEYS.filter((key) => present.has(key)).flatMap((key) => {
    const { quantity } = SENSOR_COLUMNS[key];
    const [first, ...others] = [...tested].filter(([other]) => SENSOR_COLUMNS[other].quantity === quantity)
      .map(([, mend]) => mend);
    const isShared = (first?.isOfUnits || first && quantity === "turn") &&
      others.every((other) => other?.ratio === first.ratio);
    const mend = tested.has(key) || quantity === "speed" ? tested.get(key) : isShared ? first : undefined;
    return mend ? [{ key, ...mend, isTested: tested.has(key) }] : [];
  });
}

export function describeMend({ key, ratio, cause, isTested }: SensorMend): string {
  const times = Number(ratio.toPrecision(3));
  const finding = !Number.isFinite(ratio)
    ? "turns when the satellites do not, as if deg/s were taken for rad/s, or its clock were wrong."
    : `${
      isTested ? `reads ${times} times what the satellites show` : "is like the other axes"
    }, ${cause}. It is divided by ${times}.`;
  return `${SENSOR_COLUMNS[key].name} ${finding} Check its unit and scale.`;
}

export function mended(reading: SensorReading, mends: Iterable<SensorMend>): SensorReading {
  const copy = { ...reading };
  for (const { key, ratio } of mends) {
    if (reading[key] !== undefined && Number.isFinite(ratio)) {
      Object.assign(copy, { [key]: Number(reading[key]) / ratio });
    }
  }
  return copy;
}

export function noteKeys(present: Set<SensorKey>, reading: SensorReading): SensorReading {
  for (const key of SENSOR_KEYS) if (reading[key] !== undefined) present.add(key);
  return reading;
}

/** Gives the readings with each wrong scale taken out, and warns of it. */
export function withTrueScales(
  recording: Recording & { warnings: string[] },
  readings: Series<SensorReading>,
  path: string,
): Series<SensorReading> {
  const present = new Set<SensorKey>();
  const noted = Iterator.from(readings()).map((reading) => noteKeys(present, reading));
  const mends = mendsOf(pairsOf(recording, noted), present);
  for (const mend of mends) warn(recording.warnings, `${path}: ${describeMend(mend)}`);
  return mends.length ? () => Iterator.from(readings()).map((reading) => mended(reading, mends)) : readings;
}
