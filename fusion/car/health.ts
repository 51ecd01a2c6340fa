/** Finds the sensor that disagrees with the rest, leaves it out, names it, and takes it back when it agrees. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { State } from "../filter/states.ts";
import { type Notice, notice, warning } from "../notice.ts";
import type { Claim, Tilt, Topic } from "./opinions.ts";
import type { Means } from "./readings.ts";
import { type SensorKey, SENSORS, SPEED_KEYS } from "./sensors.ts";

/** A source's claims, smoothed. */
export interface Opinion extends Claim {
  atS: number;
  /** Smoothed over longer: it shows who moved when two fall out. */
  settled: number;
  /** Not smoothed: it shows that a slip is over. */
  latest: number;
  /** Its sum over time since the last audit, and the time that this covers. */
  sum: number;
  summedS: number;
  /** Audits in a row at which GPS has contradicted it. */
  strikes: number;
}

export interface Condition {
  heardS: number;
  /** Between its readings, usually. */
  intervalS: number;
  last: number;
  changedS: number;
  /** The share of its steps in which it changes, while the car moves; and how many such have passed with none. */
  restless: number;
  stillSteps: number;
  silent: boolean;
  /** While it is left out. */
  doubt?: { sinceS: number; latestS: number; named: boolean };
}

export interface Health {
  sensors: Map<SensorKey, Condition>;
  opinions: Map<string, Opinion>;
  tilt: Tilt;
  /** The sound wheels' latest speed. */
  pace?: { speedMps: number; atS: number };
}

/** A sensor has just been named, after it misled the filter by about this much. */
export interface Fault {
  key: SensorKey;
  topic: Topic;
  by: number;
  notice: Notice;
}

const SMOOTH_S = 0.25;
const SETTLED_S = 1.5;
/** A ramp tilts the car by 9° in as little as 20 m. A fault is more sudden, so the tilt is let follow no faster. */
const TILT = { radPerM: 0.008, radPerS: 0.01, pitchS: 0.3, rollS: 4 };
/** For each second that the speeds may be out of step: what that does to their yaw rate, and to a conflict's length. */
const OUT_OF_STEP = { radS: 0.1, timesAsLong: 5 };
const FRESH_S = 0.6;
const FROZEN_S = 0.5;
const RESTLESS_STEPS = 100;
const SEIZED = { restless: 0.85, steps: 8, afterS: 1.2 };
const LEAP = { mps: 0.7, mps2: 10 };
const SILENT_S = 1;
/** A wheel that slips for less than this is left out without a word. */
const NAME_AFTER_S = 0.7;
const PARDON_AFTER_S = 3;
/** When nothing is left to check it against. */
const RETRY_AFTER_S = 20;
const STRIKES = 2;

const TOPICS: Record<Topic, { about: string; unit: string; size: number }> = {
  speed: { about: "speed", unit: "m/s", size: 1 },
  turn: { about: "yaw rate", unit: "°/s", size: RAD_PER_DEG },
  push: { about: "acceleration", unit: "m/s²", size: 1 },
};

export function newHealth(): Health {
  return { sensors: new Map(), opinions: new Map(), tilt: { pitchRad: 0, rollRad: 0 } };
}

export function isSound({ sensors }: Health, key: SensorKey): boolean {
  const condition = sensors.get(key);
  return condition !== undefined && !condition.silent && !condition.doubt;
}

/** A sensor whose noise always shows cannot hold one value for long. A steering wheel can. */
function isSeized(key: SensorKey, { restless, stillSteps, intervalS }: Condition): boolean {
  return restless > SEIZED.restless && stillSteps >= Math.max(SEIZED.steps, SEIZED.afterS / intervalS) &&
    key !== "steeringWheelDeg";
}

/** Notes which sensors have spoken, and tells of those that have stopped or started again, unless `untold`. */
export function hear(
  { sensors }: Health,
  means: Means,
  nowS: number,
  moving: boolean,
  untold: readonly SensorKey[] = [],
): Notice[] {
  const notices: Notice[] = [];
  for (const [key, { last }] of means) {
    const known = sensors.get(key);
    if (!known) {
      sensors.set(key, {
        heardS: nowS,
        intervalS: SILENT_S / 2,
        last,
        changedS: nowS,
        restless: 0.5,
        stillSteps: 0,
        silent: false,
      });
      continue;
    }
    if (known.silent && !untold.includes(key)) {
      notices.push(notice("sensor-back", `${SENSORS[key].name} gives readings again.`));
    }
    known.intervalS += (Math.min(nowS - known.heardS, 2 * SILENT_S) - known.intervalS) / 3;
    const changed = last !== known.last;
    const leapMps = key === "speedMps" ? Math.abs(last - known.last) : 0;
    // A lone speed has no other sensor to be held against, but no car changes its speed like this.
    if (!known.doubt?.named && leapMps > LEAP.mps + LEAP.mps2 * (nowS - known.heardS)) {
      known.doubt = { sinceS: nowS, latestS: nowS, named: true };
      const message = `${
        SENSORS[key].name
      } jumped from ${known.last} to ${last}. It is left out until it agrees again.`;
      notices.push(warning("sensor-fault", message));
    }
    if (changed) known.changedS = nowS;
    // It is judged by how it behaved before it froze.
    if (changed && moving) {
      known.restless += (1 / (1 + known.stillSteps) - known.restless) *
        Math.min((1 + known.stillSteps) / RESTLESS_STEPS, 0.2);
    }
    known.stillSteps = changed || !moving ? 0 : known.stillSteps + 1;
    if (!known.doubt?.named && isSeized(key, known)) {
      known.doubt = { sinceS: nowS, latestS: nowS, named: true };
      const message = `${SENSORS[key].name} is stuck at ${last}. It is left out until it moves again.`;
      notices.push(warning("sensor-fault", message));
    }
    [known.heardS, known.last, known.silent] = [nowS, last, false];
  }
  for (const [key, known] of sensors) {
    const quietS = nowS - known.heardS;
    if (known.silent || quietS <= Math.max(SILENT_S, 3 * known.intervalS)) continue;
    known.silent = true;
    if (untold.includes(key)) continue;
    const message = `${SENSORS[key].name} has given no reading for ${
      quietS.toFixed(1)
    } s, so it is left out.`;
    notices.push(warning("sensor-fault", message));
  }
  return notices;
}

/** The wheels and the steering say nothing of the turn at a crawl. */
function needsRolling({ source, keys }: Claim): boolean {
  return keys.length > 1 || source === "steeringWheelDeg";
}

function absorb({ opinions }: Health, claim: Claim, nowS: number): void {
  const held = opinions.get(claim.source);
  const { value } = claim;
  if (!held || nowS - held.atS > 2 * SILENT_S) {
    // Means over different spans differ in any brisk turn, so one that resumes begins as the gyro's stands.
    const gyro = needsRolling(claim) ? opinions.get("yawRateDps") : undefined;
    opinions.set(claim.source, {
      ...claim,
      value: gyro && nowS - gyro.atS < FRESH_S ? gyro.value : value,
      atS: nowS,
      settled: value,
      latest: value,
      sum: 0,
      summedS: 0,
      strikes: 0,
    });
    return;
  }
  const stepS = nowS - held.atS;
  const share = 1 - Math.exp(-stepS / SMOOTH_S);
  held.value += share * (value - held.value);
  held.tolerance += share * (claim.tolerance - held.tolerance);
  held.settled += (1 - Math.exp(-stepS / SETTLED_S)) * (value - held.settled);
  held.sum += (claim.untilted ?? value) * stepS;
  held.summedS += stepS;
  held.latest = value;
  held.atS = nowS;
}

/** The sound wheels' acceleration: all that the forward accelerometer can be held against. */
function wheelsPush(health: Health, claims: Claim[], nowS: number): Claim[] {
  const speeds = claims.filter(({ topic, keys }) => topic === "speed" && isSound(health, keys[0]));
  if (speeds.length === 0) return [];
  const before = health.pace;
  const speedMps = speeds.reduce((sum, { value }) => sum + value, 0) / speeds.length;
  health.pace = { speedMps, atS: nowS };
  if (!before || nowS - before.atS > FRESH_S) return [];
  const value = (speedMps - before.speedMps) / (nowS - before.atS);
  // Wheels that read zero at a crawl seem to start and stop with a jolt.
  return [{ source: "wheels", topic: "push", keys: [], value, tolerance: Math.abs(speedMps) < 1 ? 3 : 0.3 }];
}

function conflicts(a: Opinion, b: Opinion): boolean {
  return a.topic === b.topic && (a.value - b.value) ** 2 > a.tolerance ** 2 + b.tolerance ** 2;
}

function isFrozen({ sensors }: Health, key: SensorKey): boolean {
  const { heardS, changedS, intervalS } = sensors.get(key)!;
  return heardS - changedS > Math.max(FROZEN_S, 3 * intervalS);
}

/** Most conflicts first. Between equals, it is the one that is frozen, far from the rest, or has moved. */
function suspicion(health: Health, opinion: Opinion, jury: Opinion[]): number {
  const struck = opinion.strikes >= STRIKES;
  const frozen = opinion.keys.some((key) => isFrozen(health, key));
  const against = jury.filter((other) => conflicts(opinion, other)).length;
  const peers = jury.filter(({ topic }) => topic === opinion.topic);
  // GPS alone does not outvote sensors that agree, unless they are all frozen.
  if (opinion.keys.length === 0 || against === 0 && !(struck && (frozen || peers.length === 1))) return 0;
  const odd = Math.abs(opinion.value - (peers.length > 2 ? middle(peers)! : opinion.settled));
  return against + Math.min(opinion.strikes, STRIKES) / 2 + (frozen ? 0.4 : 0.3 * odd / (1 + odd)) + 0.01;
}

/** Of a pair of wheels, the frozen one, or the one further from the car's speed. */
function culprit(health: Health, { keys }: Opinion, speedMps: number): SensorKey {
  const oddness = (key: SensorKey): number =>
    isFrozen(health, key) ? Infinity : Math.abs((health.opinions.get(key)?.value ?? speedMps) - speedMps);
  return keys.reduce((worst, key) => oddness(key) > oddness(worst) ? key : worst);
}

function middle(opinions: Opinion[]): number | undefined {
  const values = opinions.map(({ value }) => value).sort((a, b) => a - b);
  const half = (values.length - 1) / 2;
  return values.length ? (values[Math.floor(half)] + values[Math.ceil(half)]) / 2 : undefined;
}

function faultOf(health: Health, key: SensorKey, opinion: Opinion, jury: Opinion[], state: State): Fault {
  const { topic } = opinion;
  const { about, unit, size } = TOPICS[topic];
  const others = middle(jury.filter((other) => other.topic === topic));
  const by = Math.abs(opinion.value - (others ?? (topic === "speed" ? state.speedMps : 0)));
  const how = isFrozen(health, key) ? `is stuck at ${health.sensors.get(key)!.last}` : "is off";
  const why = others === undefined
    ? `GPS shows another ${about}`
    : `its ${about} is ${(by / size).toFixed(1)} ${unit} from the other sensors'`;
  const message = `${SENSORS[key].name} ${how}: ${why}. It is left out until it agrees again.`;
  return { key, topic, by: Math.max(by, 3 * opinion.tolerance), notice: warning("sensor-fault", message) };
}

/**
 * Weighs one step's claims. `audited` says that GPS has lately been able to check them,
 * and `lagS` how far the speeds may be out of step with the rest.
 */
export function vote(
  health: Health,
  claims: Claim[],
  state: State,
  { nowS, stepS, audited, lagS }: { nowS: number; stepS: number; audited: boolean; lagS: number },
): { faults: Fault[]; notices: Notice[] } {
  const { sensors, tilt } = health;
  const faults: Fault[] = [];
  const notices: Notice[] = [];
  for (const claim of [...wheelsPush(health, claims, nowS), ...claims]) {
    if (claim.keys.length > 1) claim.tolerance += OUT_OF_STEP.radS * lagS;
    absorb(health, claim, nowS);
  }
  for (const opinion of health.opinions.values()) {
    const isRead = opinion.keys.every((key) => sensors.get(key)?.heardS === nowS);
    if (needsRolling(opinion) && isRead && opinion.atS < nowS) health.opinions.delete(opinion.source);
  }
  const mostRad = (TILT.radPerM * Math.abs(state.speedMps) + TILT.radPerS) * stepS;
  tilt.pitchRad += Math.max(
    Math.min((state.pitchRad - tilt.pitchRad) * stepS / TILT.pitchS, mostRad),
    -mostRad,
  );
  tilt.rollRad += (state.rollRad - tilt.rollRad) * stepS / TILT.rollS;

  const fresh = [...health.opinions.values()].filter(({ atS, keys }) =>
    nowS - atS < Math.max(FRESH_S, keys.length ? 1.5 * sensors.get(keys[0])!.intervalS : 0)
  );
  let jury = fresh.filter(({ keys }) => keys.every((key) => !sensors.get(key)!.doubt));
  while (jury.some((one) => one.strikes >= STRIKES || jury.some((other) => conflicts(one, other)))) {
    const scores = jury.map((opinion) => suspicion(health, opinion, jury));
    const highest = Math.max(...scores);
    if (highest === 0) break;
    const speedMps = middle(jury.filter(({ topic }) => topic === "speed")) ?? state.speedMps;
    const key = culprit(health, jury[scores.indexOf(highest)], speedMps);
    sensors.get(key)!.doubt = { sinceS: nowS, latestS: nowS, named: false };
    jury = jury.filter(({ keys }) => !keys.includes(key));
  }

  for (const [key, condition] of sensors) {
    const { doubt } = condition;
    if (!doubt) continue;
    const own = fresh.filter(({ keys }) => keys.includes(key));
    const wrong = own.find((one) => jury.some((other) => conflicts(one, other))) ??
      own.find(({ strikes }) => strikes > 0);
    const checked = own.some(({ topic }) => audited || jury.some((other) => other.topic === topic));
    if (wrong || isFrozen(health, key) && (doubt.named || SPEED_KEYS.includes(key))) doubt.latestS = nowS;
    const patienceS = NAME_AFTER_S + (wrong?.topic === "push" ? OUT_OF_STEP.timesAsLong * lagS : 0);
    const lasting = wrong && nowS - doubt.sinceS >= patienceS &&
      jury.some((other) => conflicts({ ...wrong, value: wrong.latest }, other));
    if (wrong && !doubt.named && (lasting || wrong.strikes >= STRIKES)) {
      doubt.named = true;
      faults.push(faultOf(health, key, wrong, jury, state));
    }
    const waitS = !doubt.named ? SMOOTH_S : checked ? PARDON_AFTER_S : RETRY_AFTER_S;
    if (nowS - doubt.latestS < waitS) continue;
    condition.doubt = undefined;
    if (doubt.named) notices.push(notice("sensor-back", `${SENSORS[key].name} is used again.`));
  }
  return { faults, notices };
}
