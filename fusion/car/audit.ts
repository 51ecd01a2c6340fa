/** Holds the sensors against GPS alone: it settles disputes, checks a lone sensor, and shows a wrong sign. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { norm, type Vector3, wrapRad } from "../../gnss/frames.ts";
import type { Health, Opinion } from "./health.ts";
import type { Span } from "./lag_search.ts";
import type { Topic } from "./opinions.ts";
import type { SensorKey } from "./sensors.ts";

/** A velocity that owes nothing to the sensors, and that enough satellites agree on. */
export interface Testimony {
  velocityMps: Vector3;
  sigmaMps: number;
  /** How many more Dopplers fit it than fit the car's own velocity. */
  lead: number;
}

export interface Audit {
  openedS: number;
  /** The testimony since then, if there was any at the time. */
  run?: { first: Testimony; last: Testimony; lastS: number; distanceM: number };
  passedS: number;
  /** What the testimony has shown, until it is taken. */
  shown: Span[];
  /** For each sensor that has a sign: the sums of its claims times the truth, and of both squared. */
  signs: Map<SensorKey, { both: number; own: number; truth: number }>;
  /** A sign is a matter of wiring, so one that has been borne out is not doubted again. */
  borneOut: Set<SensorKey>;
}

type Truths = Partial<Record<Topic, { value: number; tolerance: number }>>;

const WINDOW_S = 0.55;
const LONGEST_WINDOW_S = 2.5;
const YAW_ACCEL_RAD_S2 = 0.15;
/** A velocity that is less sure than this lags behind the truth itself. */
const SHARP_MPS = 0.25;
const COURSE_FROM_MPS = 2.5;
/** Smaller motions say nothing of a sign, and this much of them, squared and summed, settles it. */
const TELLING = {
  turn: { above: 3 * RAD_PER_DEG, enough: 2 * (7 * RAD_PER_DEG) ** 2 },
  push: { above: 0.7, enough: 3 },
};
const SIGN_MEMORY = 0.8;
const ALIKE = 0.85;

export function newAudit(): Audit {
  return { openedS: -Infinity, passedS: -Infinity, shown: [], signs: new Map(), borneOut: new Set() };
}

function truthsOf(
  { first, last, distanceM }: NonNullable<Audit["run"]>,
  spanS: number,
  lagS: number,
): Truths {
  const sigmaMps = Math.max(first.sigmaMps, last.sigmaMps);
  const speedMps = distanceM / spanS;
  const gainMps2 = Math.abs(norm(last.velocityMps) - norm(first.velocityMps)) / spanS + 1;
  const truths: Truths = {
    speed: { value: speedMps, tolerance: 0.5 + 0.06 * speedMps + 3 * sigmaMps + lagS * gainMps2 },
  };
  const slowestMps = Math.min(norm(first.velocityMps), norm(last.velocityMps));
  if (slowestMps < COURSE_FROM_MPS) return truths;
  const [from, to] = [first, last].map(({ velocityMps: [east, north] }) => Math.atan2(east, north));
  const value = wrapRad(from - to) / spanS;
  // Where the Dopplers fit the car as well, a course that differs is more likely multipath.
  const courseSigmas = last.lead > 1 ? 2 : 5;
  truths.turn = {
    value,
    tolerance: 1.5 * RAD_PER_DEG + 0.3 * Math.abs(value) + courseSigmas * sigmaMps / slowestMps / spanS +
      lagS * YAW_ACCEL_RAD_S2,
  };
  return truths;
}

function meanOf(opinion?: Opinion): number | undefined {
  return opinion?.summedS ? opinion.sum / opinion.summedS : undefined;
}

function isMirrored(
  { signs, borneOut }: Audit,
  { topic, keys }: Opinion,
  own: number,
  truth?: number,
): boolean {
  if (topic === "speed" || keys.length !== 1 || !(Math.abs(truth!) > TELLING[topic].above)) return false;
  if (borneOut.has(keys[0])) return false;
  const before = signs.get(keys[0]) ?? { both: 0, own: 0, truth: 0 };
  const sums = {
    both: SIGN_MEMORY * before.both + own * truth!,
    own: SIGN_MEMORY * before.own + own * own,
    truth: SIGN_MEMORY * before.truth + truth! * truth!,
  };
  signs.set(keys[0], sums);
  if (sums.truth < TELLING[topic].enough) return false;
  // The claims must also be of the right size, which a stuck sensor's seldom are.
  const likeness = 2 * sums.both / (sums.own + sums.truth);
  if (likeness > ALIKE) borneOut.add(keys[0]);
  if (likeness < -ALIKE) signs.delete(keys[0]);
  return likeness < -ALIKE;
}

/**
 * A wall mirrors the turn that GPS sees, and wheels that are taken to skid echo the accelerometer.
 * So where the two say the opposite, neither is believed.
 */
function agreed(byGps?: number, byWheels?: number): number | undefined {
  return byGps! * byWheels! < 0 ? undefined : byGps ?? byWheels;
}

/**
 * To be called each epoch. It gives the sensors that turn out to have the opposite sign.
 * `lagS` is how far they may be out of step with the satellites.
 */
export function audit(
  books: Audit,
  { opinions }: Health,
  nowS: number,
  lagS: number,
  testimony?: Testimony,
): SensorKey[] {
  const { run } = books;
  const spanS = nowS - books.openedS;
  if (run && testimony) {
    run.distanceM += (norm(run.last.velocityMps) + norm(testimony.velocityMps)) / 2 * (nowS - run.lastS);
    [run.last, run.lastS] = [testimony, nowS];
  }
  // A window that GPS opened waits a little for GPS to close it; one that it did not gives way when GPS is back.
  const waiting = run
    ? spanS < WINDOW_S || !testimony && spanS < LONGEST_WINDOW_S
    : spanS < WINDOW_S && !testimony;
  if (waiting) return [];

  const truths = run && testimony && spanS < LONGEST_WINDOW_S ? truthsOf(run, spanS, lagS) : {};
  let pushByGps: number | undefined;
  if (run && truths.speed) {
    const push = (norm(run.last.velocityMps) - norm(run.first.velocityMps)) / spanS;
    if (Math.max(run.first.sigmaMps, run.last.sigmaMps) < SHARP_MPS) {
      pushByGps = push;
      books.shown.push({
        fromS: books.openedS,
        toS: nowS,
        means: { speed: truths.speed.value, turn: truths.turn?.value, push },
      });
    }
    books.passedS = nowS;
  }
  const byWheels = meanOf(opinions.get("wheels"));
  const references = {
    speed: undefined,
    turn: agreed(truths.turn?.value, meanOf(opinions.get("rear"))),
    push: byWheels === undefined ? undefined : agreed(pushByGps, byWheels),
  };
  const mirrored: SensorKey[] = [];
  for (const opinion of opinions.values()) {
    const mean = meanOf(opinion);
    const truth = truths[opinion.topic];
    const missBy = truth && Math.abs((opinion.topic === "speed" ? Math.abs(mean!) : mean!) - truth.value);
    if (missBy! > Math.hypot(truth?.tolerance ?? 0, opinion.tolerance)) opinion.strikes++;
    else if (truth || nowS - books.passedS > LONGEST_WINDOW_S || opinion.topic === "turn") {
      opinion.strikes = 0;
    }
    if (mean && isMirrored(books, opinion, mean, references[opinion.topic])) mirrored.push(opinion.keys[0]);
  }
  for (const opinion of opinions.values()) opinion.sum = opinion.summedS = 0;
  books.openedS = nowS;
  books.run = testimony && { first: testimony, last: testimony, lastS: nowS, distanceM: 0 };
  return mirrored;
}
