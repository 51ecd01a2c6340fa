/** Ranges are judged every few seconds, as each signal's mean. Such a set of means is a keyframe. */
import type { Vector3 } from "../../gnss/frames.ts";
import type { Satellite } from "../../gnss/satellite.ts";
import { type Mixture, UNJUDGED, type Verdict } from "../filter/mixture.ts";
import type { Partials } from "../filter/states.ts";
import { noteKeyframeChange } from "./cues.ts";
import type { Cues } from "./error_model.ts";
import { cuesFor, rangeNoiseM, type TrackedLook, type Tracks } from "./tracks.ts";
import type { Weighting } from "./weighting.ts";

export interface Range {
  key: string;
  satellite: Satellite;
  /** The middle of the epochs in it. */
  atS: number;
  direction: Vector3;
  /** Its partials by the slow errors. */
  biases: Partials;
  /** Against the odometry: the track and the clock as they would run if no range had corrected them. */
  residualM: number;
  /** In average surroundings. */
  errors: Mixture;
  verdict: Verdict;
  /** By the estimate that gave that verdict. */
  errorM: number;
}

export interface Keyframe {
  atS: number;
  ranges: Range[];
  /** The log odds of a reflection about here, over the average. */
  surroundings: number;
  /** The track may have jumped by about this much before it. */
  jumpM?: number;
  /** Sensors or Dopplers have told how the car came here. */
  carried: boolean;
}

/** One signal's sums over the epochs since the last keyframe. */
interface Sums {
  epochs: number;
  atS: number;
  residualM: number;
  noiseM2: number;
  flags: number;
  latest: TrackedLook;
  biases: Partials;
}

export interface Averaging {
  sums: Map<string, Sums>;
  closedS: number;
  /** Each signal's previous mean, and since when it has had one in every keyframe. */
  previous: Map<string, { residualM: number; noiseM2: number; sinceS: number }>;
}

/** How things stand as a keyframe closes. */
export interface Closing {
  atS: number;
  stepS: number;
  speedMps: number;
  clutter: number;
  /** How fast the odometry may stray. */
  odometryMps: number;
  /** Sensors or Dopplers tell how the car moves. */
  carried: boolean;
}

/** Across a longer gap, one keyframe says nothing of the next. */
const GAP_S = 4;
const BREAK_M = 8;

export function newAveraging(): Averaging {
  return { sums: new Map(), closedS: -Infinity, previous: new Map() };
}

export function addRange(
  { sums }: Averaging,
  tracks: Tracks,
  look: TrackedLook,
  { atS, residualM, biases }: Pick<Range, "atS" | "residualM" | "biases">,
): void {
  const held = sums.get(look.key);
  sums.set(look.key, {
    epochs: (held?.epochs ?? 0) + 1,
    atS: (held?.atS ?? 0) + atS,
    residualM: (held?.residualM ?? 0) + residualM,
    noiseM2: (held?.noiseM2 ?? 0) + rangeNoiseM(tracks, look) ** 2,
    flags: (held?.flags ?? 0) + Number(look.flagged),
    latest: look,
    biases,
  });
}

/** Drops sums that a gap in the epochs has left behind. */
export function dropStale({ sums }: Averaging, nowS: number): void {
  for (const [key, { atS, epochs }] of sums) if (nowS - atS / epochs > GAP_S) sums.delete(key);
}

/** Whether nearly every range has moved further between two keyframes than multipath moves a direct one. */
export function isBrokenBetween(before: Keyframe, after: Keyframe): boolean {
  const moved = after.ranges.flatMap(({ key, residualM, errors }) => {
    const earlier = before.ranges.find((range) => range.key === key);
    return earlier
      ? Math.abs(residualM - earlier.residualM) > BREAK_M + 2 * Math.sqrt(errors.noiseVariance)
      : [];
  });
  return moved.length >= 4 && moved.filter(Boolean).length >= 0.7 * moved.length;
}

/** The first keyframes come sooner, while each still adds much. */
export function isDue({ closedS }: Averaging, nowS: number, { keyframeS }: Weighting): boolean {
  return nowS - closedS > 0.95 * Math.min(keyframeS, closedS / 2);
}

/** Also gives each range's cues, and for how long the keyframe stands. */
export function closeKeyframe(
  averaging: Averaging,
  tracks: Tracks,
  weighting: Weighting,
  { atS: nowS, stepS, speedMps, clutter, odometryMps, carried }: Closing,
): { keyframe: Keyframe; cues: Cues[]; spanS: number } {
  const { sums, closedS } = averaging;
  const mostEpochs = Math.max(...[...sums.values()].map(({ epochs }) => epochs));
  const spanS = Math.min(nowS - closedS, 1.2 * stepS * mostEpochs);
  const previous = nowS - closedS < Math.max(GAP_S, 3 * stepS) ? averaging.previous : undefined;
  const cues: Cues[] = [];
  averaging.previous = new Map();
  const ranges = [...sums].map(([key, { epochs, flags, latest, biases, ...sum }], index): Range => {
    const residualM = sum.residualM / epochs;
    const noiseM2 = sum.noiseM2 / epochs ** 2;
    const before = previous?.get(key);
    if (before) {
      const doubtM2 = (odometryMps * spanS) ** 2 + 2 * (noiseM2 + before.noiseM2);
      noteKeyframeChange(latest.track.signs, residualM - before.residualM, doubtM2, spanS);
    }
    const sinceS = before?.sinceS ?? nowS;
    averaging.previous.set(key, { residualM, noiseM2, sinceS });
    cues.push(cuesFor(tracks, latest));
    const errors = weighting.rangeErrors({
      cues: cues[index],
      flagged: 2 * flags > epochs,
      speedMps,
      clutter,
      spanS,
      noiseVariance: noiseM2,
      carried,
      ageS: nowS - sinceS,
    });
    const { satellite, direction } = latest;
    return {
      key,
      satellite,
      atS: sum.atS / epochs,
      direction,
      biases,
      residualM,
      errors,
      verdict: UNJUDGED,
      errorM: 0,
    };
  });
  sums.clear();
  averaging.closedS = nowS;
  return { keyframe: { atS: nowS, ranges, surroundings: 0, carried }, cues, spanS };
}
