/** How much larger a sensor reads than the satellites say it should, from pairs of the two. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Stride } from "./ground_motion.ts";

const FEWEST = { levels: 15, changes: 30 };
const SMOOTHING_STRIDES = 6;
/** By chance a sixth would be shared, with the same sign. */
const MIN_SHARED = 0.55;
const MIN_LASTING = 0.7;
const MAX_QUARTILE_RATIO = 1.25;
const TURN_STRIDES = 10;
/** One fit beats another by this share of what that leaves unexplained, within these bounds. */
const CLEARLY = { shareOfRest: 0.25, least: 0.04, most: 0.1 };
const MAX_BIAS_DPS = 8;

export type Pair = [expected: number, read: number, over: Stride];
/** Between which the ratio lies. Its sign is for the filter to find. */
export type Bounds = [least: number, most: number];

export function meanOf(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function quartilesOf(values: number[]): number[] {
  const sorted = values.toSorted((a, b) => a - b);
  return [1, 2, 3].map((quarter) => sorted[Math.floor(quarter * sorted.length / 4)]);
}

/** For what is far from zero, such as speed. */
export function boundsOfLevels(pairs: Pair[]): Bounds | undefined {
  const [lower, middle, upper] = quartilesOf(pairs.map(([expected, read]) => Math.abs(read / expected)));
  // A sensor on a wrong clock also reads high or low for a while, but never steadily so.
  const isSteady = upper / lower < Math.min(MAX_QUARTILE_RATIO, Math.max(middle, 1 / middle) ** 0.25);
  return pairs.length >= FEWEST.levels && isSteady ? [middle, middle] : undefined;
}

/** Each value less the median, but NaN for all except the third that lie furthest from it. */
function largeSwingsOf(values: number[]): number[] {
  const [, middle] = quartilesOf(values);
  const sizes = values.map((value) => Math.abs(value - middle));
  const large = sizes.toSorted((a, b) => a - b)[Math.floor(2 / 3 * sizes.length)];
  return values.map((value, at) => sizes[at] > large ? value - middle : NaN);
}

/** A manoeuvre lasts for seconds, while noise in a velocity is taken back in the next. */
function isMotion(values: number[]): boolean {
  const [, middle] = quartilesOf(values);
  const lasting = largeSwingsOf(values).map((swing, at) => swing * (values[at + 1] - middle)).filter(
    Number.isFinite,
  );
  return lasting.filter((product) => product > 0).length > MIN_LASTING * lasting.length;
}

/**
 * For what varies about a bias. Means of a few seconds lose most of the satellites' noise, and the larger third
 * of each side's swings must mostly be the same seconds, which reflections in a street do not upset.
 */
export function boundsOfChanges(pairs: Pair[]): Bounds | undefined {
  const [expected, read] = ([0, 1] as const).map((side) => {
    const values = pairs.map((pair) => pair[side]);
    return largeSwingsOf(
      values.slice(SMOOTHING_STRIDES).map((_, at) => meanOf(values.slice(at, at + SMOOTHING_STRIDES))),
    );
  });
  if (!isMotion(pairs.map(([value]) => value))) return undefined;
  const ratios = expected.map((swing, at) => read[at] / swing).filter(Number.isFinite);
  const [, usual] = quartilesOf(ratios);
  const alike = ratios.filter((ratio) => ratio * usual > 0).map(Math.abs);
  if (pairs.length < FEWEST.changes || alike.length < MIN_SHARED * expected.length / 3) return undefined;
  const [lower, , upper] = quartilesOf(alike);
  return [lower, upper];
}

/** How well the gyro's turns, divided by `ratio`, match the changes of course: 1 at best. No outlier counts for much. */
function fitOfTurns(pairs: Pair[], ratio: number): number {
  const [, biasDps] = quartilesOf(pairs.map(([, read]) => read));
  const fits = [1, -1].map((sign) =>
    meanOf(
      pairs.slice(TURN_STRIDES).map((_, at) => {
        const offDeg = pairs.slice(at, at + TURN_STRIDES)
          .reduce((sum, [expected, read, { lengthS }]) =>
            sum + lengthS * (expected - sign * (read - biasDps) / ratio), 0);
        return Math.cos(offDeg * RAD_PER_DEG);
      }),
    )
  );
  return Math.max(...fits);
}

/**
 * For a yaw rate in a deep street, where only whole turns show: radians against degrees, either way. If it fits
 * no better than no gyro at all, it is known only to be too large.
 */
export function boundsOfTurns(pairs: Pair[]): Bounds | undefined {
  if (pairs.length < FEWEST.changes) return undefined;
  const [asRead, asNone] = [1, Infinity].map((ratio) => fitOfTurns(pairs, ratio));
  const beats = (fit: number, other: number): boolean =>
    fit - other > Math.min(CLEARLY.most, Math.max(CLEARLY.least, CLEARLY.shareOfRest * (1 - other)));
  const ratio = [RAD_PER_DEG, 1 / RAD_PER_DEG].find((each) =>
    beats(fitOfTurns(pairs, each), Math.max(asRead, asNone))
  );
  if (ratio) return [ratio, ratio];
  const [, offDps] = quartilesOf(pairs.map(([expected, read]) => Math.abs(read) - Math.abs(expected)));
  return beats(asNone, asRead) || offDps > MAX_BIAS_DPS ? [2, Infinity] : undefined;
}
