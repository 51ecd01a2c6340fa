/**
 * Finds how late the sensors are stamped, by sliding their readings along what the satellites alone show of the
 * speed, the turn and the acceleration. It owes nothing to the filter, whose own estimate holds only for small lags.
 */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { SensorReading } from "../../proto/messages.ts";
import type { Topic } from "./opinions.ts";
import { dropFirst, extendSum, type RunningSum, sumAt } from "./running_sum.ts";

/** The speeds are often later than the rest, so each group has a lag of its own. */
export type Group = "speeds" | "others";

/** What the satellites have shown over a short span, as means. */
export interface Span {
  fromS: number;
  toS: number;
  means: Partial<Record<Topic, number>>;
}

/** The last seconds of readings. */
interface Series extends RunningSum {
  /** For each lag that is tried: the usual miss, which is a bias or a tilt, and what is left, squared and summed. */
  offsets?: number[];
  costs: number[];
}

export interface LagSearch {
  series: Record<Topic, Series>;
  /** Until the readings have gone past them. */
  spans: Span[];
  /** The last of those that have been scored. */
  scored: Span[];
  sixAxes?: boolean;
  /** Absent until the motion has shown it. */
  lagsS: Partial<Record<Group, number>>;
}

export const LONGEST_LAG_S = 1.2;
const TRIED_S = Array.from({ length: 49 }, (_, index) => (index - 24) * LONGEST_LAG_S / 24);
const RESCORED_SPANS = 30;
const KEPT_S = 8;
/** How far a sound sensor misses a span's mean. */
const MISSES: Record<Topic, number> = { speed: 0.1, turn: 1.5 * RAD_PER_DEG, push: 0.3 };
const GROUPS: Record<Group, Topic[]> = { speeds: ["speed"], others: ["turn", "push"] };
/** For each span: the most that it costs, and the shares of the offsets and of the costs that it renews. */
const SPAN = { mostCost: 50, offsetShare: 0.05, costShare: 0.01 };
/** A lag is found when those `apartS` from it cost this much more and so many times. A large one takes more. */
const CLEARLY = { apartS: 0.3, cost: 20, times: 1.5, largeTimes: 2.5, sharedCost: 4 };

export function newLagSearch(): LagSearch {
  const series = (): Series => ({ stampsS: [], sums: [], costs: TRIED_S.map(() => 0) });
  return { series: { speed: series(), turn: series(), push: series() }, spans: [], scored: [], lagsS: {} };
}

function extend(series: Series, atS: number, value: number | undefined): void {
  const { stampsS } = series;
  if (value === undefined || !(Math.abs(value) < 100) || atS < stampsS.at(-1)!) return;
  extendSum(series, atS, value);
  if (atS - stampsS[0] >= 2 * KEPT_S) dropFirst(series, stampsS.findIndex((stampS) => atS - stampS < KEPT_S));
}

export function noteReading({ series }: LagSearch, atS: number, reading: SensorReading): void {
  const { wheelRlMps = NaN, wheelRrMps = NaN, speedMps = (wheelRlMps + wheelRrMps) / 2, yawRateDps } =
    reading;
  extend(series.speed, atS, Math.abs(speedMps));
  extend(series.turn, atS, yawRateDps && yawRateDps * RAD_PER_DEG);
  extend(series.push, atS, reading.accelForwardMps2);
}

function score(series: Series, { fromS, toS }: Span, mean: number, miss: number): void {
  if (!(series.stampsS[0] <= fromS - LONGEST_LAG_S && series.stampsS.at(-1)! >= toS + LONGEST_LAG_S)) return;
  const misses = TRIED_S.map((lagS) =>
    (sumAt(series, toS + lagS) - sumAt(series, fromS + lagS)) / (toS - fromS) - mean
  );
  const offsets = series.offsets ??= misses.map(() => 0);
  misses.forEach((missed, at) => {
    series.costs[at] += Math.min(((missed - offsets[at]) / miss) ** 2, SPAN.mostCost) -
      SPAN.costShare * series.costs[at];
    offsets[at] += SPAN.offsetShare * (missed - offsets[at]);
  });
}

/** An IMU's mount has been found, so its past readings now tell the push that first showed it. */
export function rescorePush(search: LagSearch, push: RunningSum): void {
  const series = search.series.push = { ...push, costs: TRIED_S.map(() => 0) };
  search.sixAxes = true;
  for (const span of search.scored) {
    if (span.means.push !== undefined) score(series, span, span.means.push, MISSES.push);
  }
}

/** The full inertial model cannot wait for long, and it takes less to show that an IMU shares the speeds' large lag. */
function sharedLagS(costs: number[], speedsS = 0): number | undefined {
  const [shared, none] = [speedsS, 0].map((lagS) => costs[TRIED_S.indexOf(lagS)]);
  return Math.abs(speedsS) >= CLEARLY.apartS && shared + CLEARLY.sharedCost < none ? speedsS : undefined;
}

function bestLagS({ series, lagsS, sixAxes }: LagSearch, group: Group, heldS?: number): number | undefined {
  const costs = TRIED_S.map((_, at) =>
    GROUPS[group].reduce((sum, topic) => sum + series[topic].costs[at], 0)
  );
  const least = Math.min(...costs);
  const bestS = TRIED_S[costs.indexOf(least)];
  const rivals = costs.filter((_, at) => Math.abs(TRIED_S[at] - bestS) >= CLEARLY.apartS);
  const large = Math.abs(bestS) >= CLEARLY.apartS;
  const clear = Math.min(...rivals) > Math.max(least + CLEARLY.cost, CLEARLY.times * least) &&
    (!large || costs[TRIED_S.indexOf(0)] > CLEARLY.largeTimes * (least + CLEARLY.cost));
  if (!clear && sixAxes && group === "others" && heldS === undefined) return sharedLagS(costs, lagsS.speeds);
  return clear && !(Math.abs(bestS - heldS!) < CLEARLY.apartS) ? bestS : undefined;
}

/** Scores the spans that are old enough. Gives the groups whose lag it has newly found. */
export function searchLags(search: LagSearch, nowS: number, aheadS: number): Group[] {
  const { spans, series, lagsS } = search;
  if (!(spans[0]?.toS + LONGEST_LAG_S + 0.1 < nowS + Math.max(aheadS, 0))) return [];
  const span = spans.shift()!;
  if (search.scored.push(span) > RESCORED_SPANS) search.scored.shift();
  for (const topic of ["speed", "turn", "push"] as const) {
    const mean = span.means[topic];
    if (mean !== undefined) score(series[topic], span, mean, MISSES[topic]);
  }
  return (["speeds", "others"] as const).filter((group) => {
    const foundS = bestLagS(search, group, lagsS[group]);
    if (foundS !== undefined) lagsS[group] = foundS;
    return foundS !== undefined;
  });
}
