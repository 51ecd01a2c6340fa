/** Which of a satellite's broadcast sets holds at a time. The store is plain data, and so fits in a checkpoint. */
import { WEEK_S } from "./constants.ts";
import { type Ephemeris, isDated, isPossibleEphemeris } from "./orbit.ts";
import { compareSatellites, type Satellite, satelliteOf } from "./satellite.ts";
import { modelOf } from "./systems/models.ts";
import type { GpsTime } from "./time.ts";

/** With a refusal, `ephemeris` is the set that says "unhealthy", or the stale one that is nearest in time. */
export type Choice =
  | { ephemeris: Ephemeris; refusal?: undefined }
  | { ephemeris: Ephemeris; refusal: "stale" | "unhealthy" }
  | { ephemeris?: undefined; refusal: "none" };

/** Times are seconds since 1980, whose rounding does not matter here. */
interface Entry {
  ephemeris: Ephemeris;
  sentS: number;
  fromS: number;
  toS: number;
}

interface History {
  entries: Entry[];
  /** The last choice, and the span in which it cannot change. */
  held?: { choice: Choice; fromS: number; toS: number };
}

export interface Ephemerides {
  histories: Map<Satellite, History>;
  /** The time of the last choice. */
  nowS: number;
}

/** A set is first sent as its fit begins, and the signal is older than its reception. */
const FIT_GRACE_S = 60;
/** A set is forgotten this long after its fit has ended. */
const KEPT_S = 2 * 3600;
/** A week of Galileo's two messages. Beyond it, the set that is furthest from the present goes. */
const MAX_SETS = 2048;
const NONE: Choice = { refusal: "none" };

function secondsOf({ week, towS }: GpsTime): number {
  return week * WEEK_S + towS;
}

export function newEphemerides(): Ephemerides {
  return { histories: new Map(), nowS: -Infinity };
}

export function satellitesIn({ histories }: Ephemerides): Satellite[] {
  return [...histories.keys()].sort(compareSatellites);
}

function entryOf(ephemeris: Ephemeris): Entry {
  const model = modelOf(ephemeris);
  const toeS = secondsOf(ephemeris.toe);
  const [fromS, toS] = model.fitS(ephemeris);
  const sentS = ephemeris.sent ? secondsOf(ephemeris.sent) : toeS + model.usualSentS(ephemeris);
  return { ephemeris, sentS, fromS: toeS + fromS - FIT_GRACE_S, toS: toeS + toS + FIT_GRACE_S };
}

function isRepeat(a: Entry, b: Entry): boolean {
  return a.sentS === b.sentS && a.fromS === b.fromS && a.ephemeris.message === b.ephemeris.message &&
    a.ephemeris.health === b.ephemeris.health && !a.ephemeris.alert === !b.ephemeris.alert;
}

function distanceS({ fromS, toS }: Entry, timeS: number): number {
  return Math.max(fromS - timeS, timeS - toS);
}

/** False for a set that is undated or no orbit, which is left out. */
export function addEphemeris(
  store: Ephemerides,
  ephemeris: Omit<Ephemeris, "toe" | "toc"> & { toe?: GpsTime; toc?: GpsTime },
): boolean {
  if (!isDated(ephemeris) || !isPossibleEphemeris(ephemeris)) return false;
  const satellite = satelliteOf(ephemeris);
  const entry = entryOf(ephemeris);
  const entries = (store.histories.get(satellite)?.entries ?? [])
    .filter((other) => other.toS > Math.min(store.nowS, entry.toS) - KEPT_S && !isRepeat(other, entry));
  entries.push(entry);
  if (entries.length > MAX_SETS) {
    const nowS = Number.isFinite(store.nowS) ? store.nowS : entries[0].fromS;
    const furthest = entries.reduce((a, b) => distanceS(b, nowS) > distanceS(a, nowS) ? b : a);
    entries.splice(entries.indexOf(furthest), 1);
  }
  store.histories.set(satellite, { entries });
  return true;
}

function isHealthy({ ephemeris }: Entry): boolean {
  return modelOf(ephemeris).isHealthy(ephemeris);
}

/** The order of a file must not matter, so where the times cannot tell, the one that warns is the newer. */
function newer(a: Entry, b: Entry): Entry {
  const { preference } = modelOf(a.ephemeris);
  const byToe = secondsOf(b.ephemeris.toe) - secondsOf(a.ephemeris.toe);
  const byIssue = preference ? byToe || preference(b.ephemeris) - preference(a.ephemeris) : 0;
  return (byIssue || b.sentS - a.sentS || byToe || Number(isHealthy(a)) - Number(isHealthy(b))) < 0 ? a : b;
}

function choiceAt(entries: Entry[], timeS: number): Choice {
  const current = entries.filter((entry) => distanceS(entry, timeS) <= 0);
  if (current.length === 0) {
    const nearest = entries.reduce((a, b) => distanceS(b, timeS) <= distanceS(a, timeS) ? b : a);
    return { ephemeris: nearest.ephemeris, refusal: "stale" };
  }
  // A receiver notes when it first heard a set, so the first of a log was on the air before that.
  const heardS = Math.max(timeS, Math.min(...current.map(({ sentS }) => sentS)));
  const isHeard = ({ sentS }: Entry): boolean => sentS <= heardS;
  // A warning counts even if the orbit that comes with it is of no use.
  const latest = entries.filter(isHeard).reduce(newer);
  const chosen = isHealthy(latest) ? current.filter(isHeard).reduce(newer) : latest;
  const { ephemeris } = chosen;
  return isHealthy(chosen) ? { ephemeris } : { ephemeris, refusal: "unhealthy" };
}

/** The set that the satellite sent last before `time`, of those that are fitted to it. */
export function chooseEphemeris(store: Ephemerides, satellite: Satellite, time: GpsTime): Choice {
  const history = store.histories.get(satellite);
  const timeS = secondsOf(time);
  if (!history || !Number.isFinite(timeS)) return NONE;
  store.nowS = timeS;
  const { entries, held } = history;
  if (held && timeS > held.fromS && timeS < held.toS) return held.choice;
  const span = { fromS: -Infinity, toS: Infinity };
  for (const edgeS of entries.flatMap(({ sentS, fromS, toS }) => [sentS, fromS, toS])) {
    if (edgeS <= timeS) span.fromS = Math.max(span.fromS, edgeS);
    if (edgeS >= timeS) span.toS = Math.min(span.toS, edgeS);
  }
  history.held = { choice: choiceAt(entries, timeS), ...span };
  return history.held.choice;
}
