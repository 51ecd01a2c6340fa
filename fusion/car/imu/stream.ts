/**
 * A six-axis IMU's readings, summed over time. Every reading counts for just its own interval, in whichever steps
 * that falls, so that what shakes to and fro cancels however the steps are cut.
 */
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../../gnss/constants.ts";
import { norm, type Vector3 } from "../../../gnss/frames.ts";
import { IMU_KEYS } from "../../../proto/defaults.ts";
import type { SensorReading } from "../../../proto/messages.ts";
import { dropFirst, extendSum, placeOf, type RunningSum, sumAt } from "../running_sum.ts";

interface Axis extends RunningSum {
  last: number;
  /** A logger that lacks an axis may fill its column with a constant. */
  varies: boolean;
  /** Between its readings, usually, and how many have shown that. */
  intervalS: number;
  count: number;
  /** The sum that has been handed out, smoothed and not. */
  taken?: { smooth: number; rough: number };
}

export interface Stream {
  /** In the order of `IMU_KEYS`, and in SI units. Empty until there is an upward accelerometer. */
  axes: Axis[];
  takenS: number;
}

/** One step's means, in the order of `IMU_KEYS`. An axis with no readings there is NaN. */
export interface Sweep {
  values: number[];
  /** Not smoothed, to show how the IMU shakes. */
  rough: number[];
  spanS: number;
  /** Of the slowest axis: the usual time between readings, and how much longer than that it went unread here. */
  intervalS: number;
  unreadS: number;
}

/** Beyond a kerb's blow and a spin: such a value marks a fault. */
const LIMITS = { mps2: 80, dps: 300 };
const LONGEST_GAP_S = 0.5;
/** Readings that have not yet come are taken to be like those of this span. */
const RECENT_S = 0.1;
/** A sum is averaged over these times about a step's end, which keeps shaking out of the turn rates and the attitude. */
const SMOOTHING_S = [-4, -3, -2, -1, 0, 1, 2, 3, 4].map((part) => part * 0.007);
/** While the mount is sought, enough is kept to look back at the pull that shows it. */
const KEPT_S = { mounted: 2, sought: 16, spare: 2 };
/** An IMU samples evenly, and its stamps jitter: the share of a stamp's surprise that is believed. */
const CLOCK = { share: 0.1, readings: 200, mostIntervals: 0.75 };
const GRAVITY_SHARES = { least: 0.7, most: 1.4 };

export function newStream(): Stream {
  return { axes: [], takenS: -Infinity };
}

function evenStampS(axis: Axis, atS: number): number {
  const lastS = axis.stampsS.at(-1);
  if (lastS === undefined) return atS;
  const sinceS = Math.max(atS - lastS, 0);
  const lateS = sinceS - axis.intervalS;
  const even = Math.abs(lateS) < CLOCK.mostIntervals * axis.intervalS;
  const stepS = even ? axis.intervalS + CLOCK.share * lateS : sinceS;
  axis.intervalS += (Math.min(stepS, LONGEST_GAP_S) - axis.intervalS) /
    Math.min(++axis.count, CLOCK.readings);
  return lastS + stepS;
}

export function addToStream({ axes }: Stream, atS: number, reading: SensorReading): void {
  if (axes.length === 0 && reading.accelUpMps2 === undefined) return;
  IMU_KEYS.forEach((key, index) => {
    const axis = axes[index] ??= { stampsS: [], sums: [], last: NaN, varies: false, intervalS: 0, count: 0 };
    const given = reading[key] ?? NaN;
    if (!(Math.abs(given) < (index < 3 ? LIMITS.mps2 : LIMITS.dps))) return;
    const value = index < 3 ? given : given * RAD_PER_DEG;
    const before = axis.stampsS.length ? axis.last : value;
    extendSum(axis, evenStampS(axis, atS), (before + value) / 2);
    axis.varies ||= value !== before;
    axis.last = value;
  });
}

/** The newest specific force and turn rate. */
export function newestOf({ axes }: Stream): [Vector3, Vector3] {
  return vectorsOf(axes.map(({ last }) => last));
}

export function vectorsOf([x, y, z, roll, pitch, yaw]: number[]): [force: Vector3, rate: Vector3] {
  return [[x, y, z], [roll, pitch, yaw]];
}

/** The mean specific force of what is held, if all six axes are there and that is about gravity. */
export function gravityIn({ axes }: Stream): Vector3 | undefined {
  if (axes.length === 0 || !axes.every(({ varies }) => varies)) return undefined;
  const [forceMps2] = vectorsOf(
    axes.map(({ stampsS, sums }) => (sums.at(-1)! - sums[0]) / (stampsS.at(-1)! - stampsS[0])),
  );
  const share = norm(forceMps2) / GRAVITY_MPS2;
  return share > GRAVITY_SHARES.least && share < GRAVITY_SHARES.most ? forceMps2 : undefined;
}

export function forgetOld({ axes }: Stream, atS: number, mounted: boolean): void {
  const fromS = atS - (mounted ? KEPT_S.mounted : KEPT_S.sought);
  for (const axis of axes) if (axis.stampsS[0] < fromS - KEPT_S.spare) dropFirst(axis, placeOf(axis, fromS));
}

/** The specific force along a direction, summed over all that is held. */
export function forceAlong({ axes }: Stream, direction: Vector3): RunningSum {
  const stampsS = [...axes[0].stampsS];
  const sums = stampsS.map((atS) =>
    direction.reduce((sum, share, at) => sum + share * sumAt(axes[at], atS), 0)
  );
  return { stampsS, sums };
}

/** A guess beyond the newest reading is put right by the next step that has the reading. */
function sumUntil(axis: Axis, atS: number): { sum: number; gapS: number } {
  const { stampsS, sums } = axis;
  const beyondS = atS - stampsS.at(-1)!;
  if (beyondS > 0) {
    const recent = (sums.at(-1)! - sumAt(axis, stampsS.at(-1)! - RECENT_S)) / RECENT_S;
    return { sum: sums.at(-1)! + recent * beyondS, gapS: beyondS };
  }
  const place = placeOf(axis, atS);
  return { sum: sumAt(axis, atS), gapS: atS < stampsS[0] ? NaN : stampsS[place + 1] - stampsS[place] };
}

/** The means since the last call. */
export function sweep(stream: Stream, untilS: number): Sweep {
  const spanS = untilS - stream.takenS;
  const swept: Sweep = {
    values: IMU_KEYS.map(() => NaN),
    rough: IMU_KEYS.map(() => NaN),
    spanS,
    intervalS: 0,
    unreadS: 0,
  };
  if (!(spanS > 0)) return swept;
  stream.takenS = untilS;
  stream.axes.forEach((axis, index) => {
    const { sum, gapS } = sumUntil(axis, untilS);
    const smooth = SMOOTHING_S.reduce((all, offS) => all + sumUntil(axis, untilS + offS).sum, 0) /
      SMOOTHING_S.length;
    const read = gapS < Math.max(LONGEST_GAP_S, 2.5 * axis.intervalS);
    if (read && axis.taken !== undefined && spanS < LONGEST_GAP_S) {
      swept.values[index] = (smooth - axis.taken.smooth) / spanS;
      swept.rough[index] = (sum - axis.taken.rough) / spanS;
      swept.intervalS = Math.max(swept.intervalS, axis.intervalS);
      swept.unreadS = Math.max(swept.unreadS, gapS - 2 * axis.intervalS);
    }
    axis.taken = read ? { smooth, rough: sum } : undefined;
  });
  return swept;
}
