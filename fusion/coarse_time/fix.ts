/** When coarse-time ranges are enough for a fix, and the fix that they give. */
import { type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import { Solution } from "../../proto/messages.ts";
import { indexOfLargest } from "../filter/least_squares.ts";
import { type Fitted, type Prior, type Range, solve, type State } from "./solve.ts";

/** Five unknowns and a check. A faint satellite counts as half. */
export const FEWEST_SATELLITES = 6;
/** Orbits, the air and mild multipath. */
export const MODEL_SIGMA_M = 5;
const FAULT_SIGMAS = 4;
const WIDEST_SIGMA_M = 100;

export interface SnapshotFix {
  /** Its time is that of the first sample. It has no velocity. */
  solution: Solution;
  timeSigmaS: number;
  used: Satellite[];
  reason?: undefined;
}

export interface NoSnapshotFix {
  solution?: undefined;
  reason: string;
}

export type Heard = Range & { clear: boolean };

export function fixOf(fitted: Fitted, ranges: Range[]): SnapshotFix | NoSnapshotFix {
  const { covariance } = fitted;
  const sigmaM = Math.sqrt(covariance[0][0] + covariance[1][1]);
  if (!(sigmaM < WIDEST_SIGMA_M)) {
    return {
      reason: `the ${ranges.length} satellites lie so that they fix the place only to ${
        sigmaM.toFixed(0)
      } m.`,
    };
  }
  return {
    solution: Solution.fromPartial({
      time: fitted.time,
      position: fitted.place,
      positionCovarianceM2: covariance.slice(0, 3).flatMap((row) => row.slice(0, 3)),
      satellites: ranges.length,
    }),
    timeSigmaS: Math.sqrt(covariance[4][4]),
    used: ranges.map(({ ephemeris }) => satelliteOf(ephemeris)).sort(),
  };
}

/** Leaves out the worst range until the rest agree, while enough are left to tell. */
export function consistentFit(heard: Heard[], from: State, prior: Prior): [Fitted, Range[]] | undefined {
  const ranges = [...heard];
  while (ranges.reduce((sum, { clear }) => sum + (clear ? 1 : 0.5), 0) >= FEWEST_SATELLITES) {
    const fitted = solve(ranges, from, prior);
    if (!fitted) return undefined;
    const worst = indexOfLargest(fitted.scores);
    if (Math.abs(fitted.scores[worst]) < FAULT_SIGMAS) return [fitted, ranges];
    // With one range to spare all score alike, so picking the faulty one takes two, and one more to check the pick.
    if (ranges.length < FEWEST_SATELLITES + 2) return undefined;
    ranges.splice(worst, 1);
  }
  return undefined;
}
