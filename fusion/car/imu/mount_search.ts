/**
 * Finds how an IMU is mounted, at any angle, from its readings and the car's speed. In a frame that the gyros hold
 * still, the summed specific force is v(t) C(t) f + g t + c, where C is the IMU's attitude in that frame and f the car's
 * forward axis in the IMU's. That is linear in f, and taking off a line in time leaves out gravity, tilt and biases.
 */
import {
  add,
  composed,
  cross,
  dot,
  norm,
  scale,
  subtract,
  unit,
  type Vector3,
} from "../../../gnss/frames.ts";
import { inner } from "../../filter/symmetric.ts";
import { AS_GIVEN, type Mount, signed } from "./mount.ts";
import { across, type Axes, axesOf, NO_VECTOR, OWN_AXES, turned } from "./rotation.ts";

interface Moment {
  stepS: number;
  forceMps2: Vector3;
  rateRadS: Vector3;
  /** At its end, where it was known. */
  speedMps?: number;
}

/** Sums of products over the windows, in (m/s)², of the summed force y and of what a level unit f would make it. */
interface Fit {
  /** With f along each of the IMU's axes. */
  both: Vector3;
  expected: number;
  read: number;
}

export interface MountSearch {
  window: Moment[];
  sinceFitS: number;
  /** One for each of `SIGNS`. */
  fits: Fit[];
  windows: number;
  /** How many it must have before it gives a mount. */
  leastWindows: number;
  /** Those that it last found. */
  signs: Vector3;
  /** Slow means, over the last `meanS`, of the specific force, the turn rate, and that times the speed. */
  forceMps2: Vector3;
  rateRadS: Vector3;
  swingMps2: Vector3;
  meanS: number;
  /** The latest speed, and its slow mean rate of change. */
  speedMps?: number;
  accelMps2: number;
  /** What the gyros have read while the car stood, and for how long. */
  rest: { rateRadS: Vector3; spanS: number };
}

/** Each gyro may run against the accelerometers' axes. */
const SIGNS: Vector3[] = [1, -1].flatMap((x) =>
  [1, -1].flatMap((y) => [1, -1].map((z) => [x, y, z] as const))
);
/** Over longer, the gyros' biases would bend the line. */
const WINDOW = { lengthS: 8, leastS: 4, everyS: 2, leastSpeeds: 6, keeps: 0.97 };
const AGAIN = { windows: 8, most: 24 };
const MEAN_S = 60;
const LARGE_BIAS_RAD_S = 0.025;
const STANDING_MPS = 0.15;
const REST_S = { least: 3, most: 30 };
/** How much motion it takes, how far from 1 the length of f may be, and the most that may be left unexplained. */
const CLEAR = { m2S2: 0.3, scale: 1.5, share: 0.06, mostShare: 0.4 };
/** A gyro is taken to be reversed when that leaves so many times less unexplained, and less by this much. */
const REVERSED = { times: 2.5, m2S2: 0.15 };

export function newMountSearch(gravityMps2: Vector3): MountSearch {
  return {
    window: [],
    sinceFitS: 0,
    fits: SIGNS.map(() => ({ both: NO_VECTOR, expected: 0, read: 0 })),
    windows: 0,
    leastWindows: 0,
    signs: AS_GIVEN,
    forceMps2: gravityMps2,
    rateRadS: NO_VECTOR,
    swingMps2: NO_VECTOR,
    meanS: 1,
    accelMps2: 0,
    rest: { rateRadS: NO_VECTOR, spanS: 0 },
  };
}

/** After a mount that misled. Each time it takes longer, so that a wrong sign has both turns and pulls to show in. */
export function restartedSearch(
  { forceMps2, signs, leastWindows }: MountSearch,
  gravityMps2 = forceMps2,
): MountSearch {
  return {
    ...newMountSearch(gravityMps2),
    signs,
    leastWindows: Math.min(leastWindows + AGAIN.windows, AGAIN.most),
  };
}

function toward(mean: Vector3, value: Vector3, share: number): Vector3 {
  return add(mean, scale(subtract(value, mean), share));
}

/** A step that the IMU did not read breaks the window. */
export function breakWindow(search: MountSearch): void {
  search.window = [];
}

export function noteMotion(search: MountSearch, forceMps2: Vector3, rateRadS: Vector3, stepS: number): void {
  const { rest, speedMps } = search;
  search.window.push({ stepS, forceMps2, rateRadS });
  search.sinceFitS += stepS;
  search.meanS = Math.min(search.meanS + stepS, MEAN_S);
  const share = stepS / search.meanS;
  search.forceMps2 = toward(search.forceMps2, forceMps2, share);
  search.rateRadS = toward(search.rateRadS, rateRadS, share);
  search.swingMps2 = toward(search.swingMps2, scale(rateRadS, speedMps ?? 0), share);
  search.accelMps2 -= share * search.accelMps2;
  if (!(Math.abs(speedMps!) < STANDING_MPS)) return;
  rest.spanS = Math.min(rest.spanS + stepS, REST_S.most);
  rest.rateRadS = toward(rest.rateRadS, rateRadS, stepS / rest.spanS);
}

/** The speed at the end of the last step, if it is known. */
export function noteSpeed(search: MountSearch, speedMps: number | undefined): void {
  const last = search.window.at(-1);
  if (last) last.speedMps = speedMps;
  search.accelMps2 += (speedMps! - search.speedMps! || 0) / search.meanS;
  search.speedMps = speedMps;
}

/**
 * The gyros' biases, as a standstill showed them. With none, those about the level axes: a car may keep turning, but it
 * does not keep rolling or pitching.
 */
export function gyroBiasOf(search: MountSearch): { rateRadS: Vector3; spanS: number; resting: boolean } {
  const { rest, rateRadS, forceMps2, meanS } = search;
  if (rest.spanS >= REST_S.least) return { ...rest, resting: true };
  return { rateRadS: across(rateRadS, unit(forceMps2)), spanS: meanS, resting: false };
}

/** Polynomials in time, up to a degree, that are orthonormal over these times. */
function trendsOf(timesS: number[], degree: number): number[][] {
  const trends: number[][] = [];
  for (let power = 0; power <= degree; power++) {
    const trend = trends.reduce((left, lower) => {
      const share = inner(left, lower);
      return left.map((value, at) => value - share * lower[at]);
    }, timesS.map((atS) => (atS - timesS[0]) ** power));
    const size = Math.sqrt(inner(trend, trend));
    trends.push(trend.map((value) => value / size));
  }
  return trends;
}

function without(trends: number[][], vectors: Vector3[]): Vector3[] {
  return trends.reduce((left, trend) => {
    const share = left.map((vector, at) => scale(vector, trend[at])).reduce(add);
    return left.map((vector, at) => subtract(vector, scale(share, trend[at])));
  }, vectors);
}

function meanProduct(a: Vector3[], b: Vector3[]): number {
  return a.reduce((sum, vector, at) => sum + dot(vector, b[at]), 0) / a.length;
}

function fitOf(window: Moment[], up: Vector3, biasRadS: Vector3, signs: Vector3, degree: number): Fit {
  const points: { atS: number; summedMps: Vector3; attitude: Axes; speedMps: number }[] = [];
  let [atS, summedMps, attitude] = [0, NO_VECTOR, OWN_AXES];
  for (const { stepS, forceMps2, rateRadS, speedMps } of window) {
    const turnRad = scale(signed(subtract(rateRadS, biasRadS), signs), stepS);
    const gainMps = scale(add(forceMps2, scale(cross(turnRad, forceMps2), 0.5)), stepS);
    summedMps = add(summedMps, composed(attitude, gainMps));
    attitude = turned(attitude, turnRad);
    atS += stepS;
    if (speedMps !== undefined) points.push({ atS, summedMps, attitude, speedMps });
  }
  const trends = trendsOf(points.map((point) => point.atS), degree);
  const read = without(trends, points.map((point) => point.summedMps));
  const expected = OWN_AXES.map((axis) =>
    without(
      trends,
      points.map((point) => scale(composed(point.attitude, across(axis, up)), point.speedMps)),
    )
  );
  const [x, y, z] = expected.map((each) => meanProduct(each, read));
  return {
    both: [x, y, z],
    expected: expected.reduce((sum, each) => sum + meanProduct(each, each), 0) / 2,
    read: meanProduct(read, read),
  };
}

/** Whether there was a window to add. */
function addWindow(search: MountSearch): boolean {
  const { window } = search;
  let spanS = window.reduce((sum, { stepS }) => sum + stepS, 0);
  while (spanS > WINDOW.lengthS) spanS -= window.shift()!.stepS;
  const speeds = window.flatMap(({ speedMps }) => speedMps ?? []);
  const moves = speeds.some((speedMps) => Math.abs(speedMps) > 1);
  if (spanS < WINDOW.leastS || speeds.length < WINDOW.leastSpeeds || !moves) return false;
  const up = unit(search.forceMps2);
  const bias = gyroBiasOf(search);
  // A large bias that is not well known tilts the frame steadily, and gravity then bends the line.
  const unknown = !bias.resting && bias.spanS < REST_S.most && norm(bias.rateRadS) > LARGE_BIAS_RAD_S;
  const degree = unknown ? 2 : 1;
  search.fits = search.fits.map((before, at) => {
    const { both, expected, read } = fitOf(window, up, bias.rateRadS, SIGNS[at], degree);
    return {
      both: add(scale(before.both, WINDOW.keeps), both),
      expected: WINDOW.keeps * before.expected + expected,
      read: WINDOW.keeps * before.read + read,
    };
  });
  search.windows = WINDOW.keeps * search.windows + 1;
  return true;
}

/** How many columns must be wrong for the gyros to need these signs. One accelerometer that is reverses two of them. */
function reversalsOf(signs: Vector3, held: Vector3, up: Vector3, yawSign = 1): number {
  if (dot(signs, held) === 3) return 0;
  const negative = (each: Vector3): number => each.filter((sign) => sign < 0).length;
  if (dot(signed(up, signs), up) * yawSign > 0) return negative(signs);
  return 1 + Math.min(...OWN_AXES.map((axis) => negative(signed(signs, subtract(scale(axis, 2), AS_GIVEN)))));
}

/** Gives the mount, every few seconds, once the motion has shown it clearly. `yawSign` is as an `Imu` has it. */
export function searchMount(search: MountSearch, yawSign?: number): Mount | undefined {
  if (search.sinceFitS < WINDOW.everyS) return undefined;
  search.sinceFitS = 0;
  if (!addWindow(search) || search.windows < search.leastWindows) return undefined;
  const costs = search.fits.map(({ both, expected, read }) => Math.max(read - 2 * norm(both) + expected, 0));
  const least = Math.min(...costs);
  const up = unit(search.forceMps2);
  const reversals = SIGNS.map((signs) => reversalsOf(signs, search.signs, up, yawSign));
  const [best = 0] = SIGNS.keys().filter((at) => costs[at] <= REVERSED.times * least + REVERSED.m2S2)
    .toArray()
    .sort((a, b) => reversals[a] - reversals[b] || costs[a] - costs[b]);
  // Either the gyros or the accelerometers have the turns the wrong way, and it is not yet known which.
  if (yawSign === undefined && dot(signed(up, SIGNS[best]), up) < 0) return undefined;
  const { both, expected } = search.fits[best];
  const clear = expected > CLEAR.m2S2 && Math.abs(Math.log(norm(both) / expected)) < Math.log(CLEAR.scale) &&
    costs[best] < expected * Math.min(CLEAR.share * search.windows, CLEAR.mostShare);
  if (!clear) return undefined;
  const [forward, signs] = [unit(both), search.signs = SIGNS[best]];
  const pushMps2 = add(scale(forward, search.accelMps2), cross(signed(search.swingMps2, signs), forward));
  return {
    axes: axesOf(subtract(search.forceMps2, pushMps2), forward),
    forceSigns: AS_GIVEN,
    rateSigns: signs,
  };
}
