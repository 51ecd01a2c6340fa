/** Drives a scenario's route, over and over: first how fast, then where that leads. */
import type { Faults, Leg, Route } from "../../datasets/scenarios/schema.ts";
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../gnss/constants.ts";
import { add, enuToEcef, scale, subtract, type Vector3 } from "../../gnss/frames.ts";
import { bodyAxes, type Car, NO_SKID, type Skid, TICK_HZ } from "./car.ts";
import { rampSlope } from "./faults.ts";
import { type Accelerations, gripOf, nextSkid } from "./grip.ts";
import { Random } from "./random.ts";

const SPEEDING_UP_MPS2 = 1.6;
const BRAKING_MPS2 = 2.4;
const CORNERING_MPS2 = 2.5;
const REVERSE_MPS = 1.8;
const GEAR_CHANGE_S = 1.5;
/** Two running means of this length limit the jerk. */
const EASING_TICKS = 30;
const TURN_RADIUS_M = 12;

/** How the tyres and the springs give, for each g of acceleration. */
const SLIP_RAD = 2.5 * RAD_PER_DEG;
const LEAN_RAD = 4 * RAD_PER_DEG;
const SQUAT_RAD = 2 * RAD_PER_DEG;
/** How far the tail swings out in a full slide. */
const SLIDE_RAD = 12 * RAD_PER_DEG;
/** Roads drain to the right, and bends are banked. */
const CROWN_RAD = 1.2 * RAD_PER_DEG;
const BANK_RAD = 3 * RAD_PER_DEG;
const BANKED_RADIUS_M = 60;
const HILLS = [{ share: 0.7, lengthM: 600 }, { share: 0.3, lengthM: 170 }];

interface Stretch {
  lengthM: number;
  limitMps: number;
  /** To the left. */
  turnRad: number;
  backwards: boolean;
  pauseS: number;
  grip: Accelerations;
}

function stretchesOf(leg: Leg, { speed_mps: cruiseMps, friction }: Route): Stretch[] {
  const grip = gripOf(leg.friction ?? friction);
  const rest = { lengthM: 0, limitMps: 0, turnRad: 0, backwards: false, pauseS: 0, grip };
  if (leg.stop_s) return [{ ...rest, pauseS: leg.stop_s }];
  if (leg.reverse_m) {
    const pause = { ...rest, pauseS: GEAR_CHANGE_S };
    const limitMps = leg.speed_mps ?? REVERSE_MPS;
    return [pause, { ...rest, lengthM: leg.reverse_m, limitMps, backwards: true }, pause];
  }
  if (leg.straight_m) return [{ ...rest, lengthM: leg.straight_m, limitMps: leg.speed_mps ?? cruiseMps }];
  const turnRad = leg.turn_deg! * RAD_PER_DEG;
  const radiusM = leg.radius_m ?? TURN_RADIUS_M;
  const wantedMps = leg.speed_mps ?? Math.min(cruiseMps, Math.sqrt(CORNERING_MPS2 * radiusM));
  const limitMps = Math.min(wantedMps, Math.sqrt(grip.corneringMps2 * radiusM));
  // The curvature rises and falls as a cosine, so its mean is half its peak.
  return [{ ...rest, lengthM: 2 * radiusM * Math.abs(turnRad), limitMps, turnRad }];
}

function brakingFromMps(endMps: number, distanceM: number, { grip }: Stretch): number {
  return Math.sqrt(endMps ** 2 + 2 * Math.min(BRAKING_MPS2, grip.brakingMps2) * distanceM);
}

/** The speed at each tick, of a driver who is always at a limit. */
function* plannedSpeeds(stretches: Stretch[]): Generator<number, never> {
  const count = stretches.length;
  const entryMps = stretches.map(({ limitMps }) => limitMps);
  for (let step = 2 * count - 1; step >= 0; step--) {
    const at = step % count;
    entryMps[at] = Math.min(
      entryMps[at],
      brakingFromMps(entryMps[(at + 1) % count], stretches[at].lengthM, stretches[at]),
    );
  }
  let speedMps = 0;
  let leftM = 0;
  for (let at = 0;; at = (at + 1) % count) {
    const { lengthM, limitMps, pauseS, grip } = stretches[at];
    const gainMps2 = Math.min(SPEEDING_UP_MPS2, grip.speedingUpMps2);
    const exitMps = entryMps[(at + 1) % count];
    for (let tick = 0; tick < pauseS * TICK_HZ; tick++) yield speedMps = 0;
    for (leftM += lengthM; leftM > 1e-9; leftM -= speedMps / TICK_HZ) {
      const allowedMps = Math.min(
        limitMps,
        exitMps ? Infinity : leftM * TICK_HZ,
        brakingFromMps(exitMps, leftM, stretches[at]),
      );
      yield speedMps = Math.min(speedMps + gainMps2 / TICK_HZ, allowedMps);
    }
  }
}

function* eased(speeds: Iterator<number, never>): Generator<number, never> {
  const recent = new Float64Array(EASING_TICKS);
  for (let tick = 0;; tick++) {
    recent[tick % EASING_TICKS] = speeds.next().value;
    let sum = 0;
    for (let at = 0; at < EASING_TICKS; at++) sum += recent[at];
    yield sum / EASING_TICKS;
  }
}

type RoadFaults = Pick<Faults, "ramps" | "dive_deg_per_g">;

interface Placement {
  positionM: Vector3;
  attitudeRad: Vector3;
  skid: Skid;
}

/** Where the middle of the rear axle is at each tick, and how the body sits on it. */
function* axlePath(route: Route, faults: RoadFaults, random: Random): Generator<Placement, never> {
  const legs = route.speed_mps ? route.legs : [{ stop_s: 1 }];
  const stretches = legs.flatMap((leg) => stretchesOf(leg, route));
  const speeds = eased(eased(plannedSpeeds(stretches)));
  const hills = HILLS.map((hill) => ({ ...hill, phaseRad: random.uniform(0, 2 * Math.PI) }));
  const gradeRad = (alongM: number): number =>
    Math.atan(route.grade_percent / 100) *
    hills.reduce(
      (sum, hill) => sum + hill.share * Math.sin(2 * Math.PI * alongM / hill.lengthM + hill.phaseRad),
      0,
    );
  const rampRad = rampSlope(faults.ramps);
  const squatRad = SQUAT_RAD + faults.dive_deg_per_g * RAD_PER_DEG;

  let at = 0;
  let intoM = 0;
  let alongM = 0;
  let lastMps = 0;
  let skid = NO_SKID;
  let entryRad = (route.heading_deg ?? random.uniform(0, 360)) * RAD_PER_DEG;
  let positionM: Vector3 = [0, 0, 0];
  let lastForward = bodyAxes([entryRad, gradeRad(0), 0])[0];
  for (let tick = 0;; tick++) {
    const pacedMps = speeds.next().value;
    for (
      intoM += pacedMps / TICK_HZ;
      intoM > stretches[at].lengthM + 1e-6;
      at = (at + 1) % stretches.length
    ) {
      intoM -= stretches[at].lengthM;
      entryRad -= stretches[at].turnRad;
    }
    const { lengthM, turnRad, backwards, grip } = stretches[at];
    const speedMps = backwards ? -pacedMps : pacedMps;
    alongM += speedMps / TICK_HZ;
    const sweptRad = lengthM && 2 * Math.PI * intoM / lengthM;
    const courseRad = entryRad - turnRad * (sweptRad - Math.sin(sweptRad)) / (2 * Math.PI);
    const curvature = lengthM && turnRad * (1 - Math.cos(sweptRad)) / lengthM;
    const slopeRad = gradeRad(alongM) + rampRad(tick / TICK_HZ, alongM);
    const [forward] = bodyAxes([courseRad, slopeRad, 0]);
    positionM = add(positionM, scale(add(forward, lastForward), speedMps / TICK_HZ / 2));

    const leftG = speedMps ** 2 * curvature / GRAVITY_MPS2;
    const forwardG = (speedMps - lastMps) * TICK_HZ / GRAVITY_MPS2;
    const bankRad = CROWN_RAD - BANK_RAD * Math.tanh(curvature * BANKED_RADIUS_M);
    skid = nextSkid(skid, grip, {
      speedMps: pacedMps,
      gainMps2: (pacedMps - Math.abs(lastMps)) * TICK_HZ,
      leftMps2: leftG * GRAVITY_MPS2,
    });
    yield {
      positionM,
      skid,
      attitudeRad: [
        courseRad - SLIP_RAD * leftG - SLIDE_RAD * skid.slide,
        slopeRad + squatRad * forwardG,
        bankRad + LEAN_RAD * leftG,
      ],
    };
    [lastMps, lastForward] = [speedMps, forward];
  }
}

function differences(before: Vector3, now: Vector3, after: Vector3): [rate: Vector3, acceleration: Vector3] {
  const early = subtract(now, before);
  const late = subtract(after, now);
  return [scale(add(early, late), TICK_HZ / 2), scale(subtract(late, early), TICK_HZ ** 2)];
}

/** The car at each tick, without end. The antenna starts at the origin, and the car at rest. */
export function* drive(
  route: Route,
  leverArmM: Vector3,
  seed: number,
  faults: RoadFaults = { ramps: [], dive_deg_per_g: 0 },
): Generator<Car, never> {
  const path = axlePath(route, faults, new Random(seed, "route"));
  let startM: Vector3 | undefined;
  const next = (): Placement => {
    const { positionM, attitudeRad, skid } = path.next().value;
    const antennaM = add(positionM, enuToEcef(bodyAxes(attitudeRad), leverArmM));
    return { positionM: subtract(antennaM, startM ??= antennaM), attitudeRad, skid };
  };
  let now = next();
  let before = now;
  for (let tick = 0;; tick++) {
    const after = next();
    const [velocityMps, accelerationMps2] = differences(before.positionM, now.positionM, after.positionM);
    const [attitudeRadS, attitudeRadS2] = differences(before.attitudeRad, now.attitudeRad, after.attitudeRad);
    const { positionM, attitudeRad, skid } = now;
    yield { tick, positionM, velocityMps, accelerationMps2, attitudeRad, attitudeRadS, attitudeRadS2, skid };
    [before, now] = [now, after];
  }
}
