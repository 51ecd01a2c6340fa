/** Notices wheels that spin or lock, leaves them out until they grip, and lets the car slide on such a road. */
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../gnss/constants.ts";
import { addState, type Filter, holds, loosen, observe, removeStates, sigmaOf } from "../filter/filter.ts";
import type { Observation } from "../filter/states.ts";
import { type Notice, notice } from "../notice.ts";
import { type Health, isSound } from "./health.ts";
import type { Means } from "./readings.ts";
import { type SensorKey, SPEED_KEYS } from "./sensors.ts";

export interface Traction {
  /** The speed as the accelerometer carries it on from what the wheels said a moment ago. */
  feltMps?: number;
  /** `grippedS` and `coastedS` are how long the wheels have agreed again, and the car has not pulled. */
  skid?: { isLock: boolean; keys: SensorKey[]; sinceS: number; grippedS: number; coastedS: number };
  /** When wheels last skidded, and when the car last cornered hard enough to slide since. */
  skiddedS: number;
  corneredS: number;
  /** When the tyres last gave more than a slippery road can. */
  firmS: number;
}

interface Body {
  filter: Filter;
  health: Health;
  held: Means;
  traction: Traction;
}

/** A wheel's word on the speed of the rear axle's middle. */
interface Wheel {
  key: SensorKey;
  speedMps: number;
}

const FELT_FOLLOWS_S = 0.5;
/** With less acceleration than this, a wheel that is off has a fault and not a skid. */
const PULL_MPS2 = 0.4;
/** A tyre that grips slips by less than this. */
const SLIP = { mps: 0.3, share: 0.02 };
/** On a slippery road a wheel that seems to grip may be off by this times the acceleration. */
const CREEP_S = 0.3;
/** Violent driving throws the wheels about too, but no slippery road gives this much. It vouches for so long. */
const FIRM = { mps2: 4.5, lastsS: 3 };
const GRIPS_AFTER_S = 0.3;
const COASTS_AFTER_S = 1.5;
const LONGEST_SKID_S = 30;
/** A road is taken to stay slippery for this long after a skid. */
const SLIPPERY_S = 120;
/** On such a road, cornering harder than this may change the slip angle by so much in a second, and leave some for so long. */
const SLIDE = { fromMps2: 0.8, rad: 6 * RAD_PER_DEG, endsS: 2.5 };
/** Sliding tyres do not go where they are steered, and the slide's own acceleration is no camber. */
const MISLED_BY_SLIDE: readonly SensorKey[] = ["steeringWheelDeg", "accelLeftMps2"];

export function newTraction(): Traction {
  return { skiddedS: -Infinity, corneredS: -Infinity, firmS: -Infinity };
}

export function hasJustSlipped({ skiddedS, corneredS }: Traction, nowS: number): boolean {
  return nowS - Math.max(skiddedS, corneredS) < SLIDE.endsS;
}

function marginMps(speedMps: number): number {
  return SLIP.mps + SLIP.share * Math.abs(speedMps);
}

function spreadMps(wheels: Wheel[]): number {
  const speeds = wheels.map(({ speedMps }) => speedMps);
  return Math.max(...speeds) - Math.min(...speeds);
}

/**
 * A skid is two wheels or more that run away from the felt speed in the direction of the pull, and not all alike,
 * as they would seem to where the road's grade changes. A lone speed must do so by more.
 */
function runawayWheels(wheels: Wheel[], feltMps: number, pullMps2: number): Wheel[] {
  const isLone = wheels.length === 1;
  const leastMps = (isLone ? 3 : 1) * marginMps(feltMps);
  if (Math.abs(pullMps2) < PULL_MPS2 || !isLone && spreadMps(wheels) < leastMps) return [];
  const runaways = wheels.filter(({ speedMps }) => Math.sign(pullMps2) * (speedMps - feltMps) > leastMps);
  return runaways.length >= Math.min(2, wheels.length) ? runaways : [];
}

/** Undoes what the wheels have told the filter and the vote on sensors since they began to slip. */
function beginSkid({ filter, health }: Body, feltMps: number, isLock: boolean): void {
  health.opinions.clear();
  health.pace = undefined;
  if (!isLock) return;
  loosen(filter, "speedMps", marginMps(feltMps));
  loosen(filter, "accelMps2", 1);
  loosen(filter, "pitchRad", 0.5 * RAD_PER_DEG);
  const residual = feltMps - filter.state.speedMps;
  observe(filter, [{ residual, partials: { speedMps: 1 }, sigma: marginMps(feltMps) / 2 }]);
}

/** Looks among the wheels that still grip. One that spins may go straight on to lock with the others. */
function watchWheels(body: Body, wheels: Wheel[], pullMps2: number, nowS: number, stepS: number): void {
  const { filter: { state }, traction } = body;
  const gripping = wheels.filter(({ key }) => !traction.skid?.keys.includes(key));
  if (!gripping.length) return;
  const feltMps = traction.feltMps ?? state.speedMps;
  const runaways = runawayWheels(gripping, feltMps, pullMps2);
  // A wheel that pulls turns too fast and one that brakes too slowly, so the one that lags most is nearest.
  const sense = pullMps2 < 0 ? -1 : 1;
  const truestMps = sense * Math.min(...gripping.map(({ speedMps }) => sense * speedMps));
  traction.feltMps = feltMps + (truestMps - feltMps) * stepS / FELT_FOLLOWS_S;
  if (!runaways.length) return;
  // All wheels brake, but only some drive.
  const isLock = pullMps2 * feltMps < 0 && Math.abs(feltMps) > marginMps(0);
  const keys = isLock ? [...SPEED_KEYS] : [...traction.skid?.keys ?? [], ...runaways.map(({ key }) => key)];
  traction.skid = { isLock, keys, sinceS: nowS, grippedS: 0, coastedS: 0 };
  beginSkid(body, feltMps, isLock);
}

/** A skid is over when the wheels agree again. What outlasts the pull is a fault, and is left to the vote. */
function awaitGrip(
  { filter, traction }: Body,
  wheels: Wheel[],
  pullMps2: number,
  nowS: number,
  stepS: number,
): void {
  const { skid } = traction;
  if (!skid) return;
  const { speedMps } = filter.state;
  const offMps = Math.abs(wheels[0].speedMps - speedMps) - 3 * sigmaOf(filter, "speedMps");
  const grips = Math.max(2 * spreadMps(wheels), offMps) < marginMps(speedMps);
  skid.grippedS = grips ? skid.grippedS + stepS : 0;
  skid.coastedS = Math.abs(pullMps2) < PULL_MPS2 ? skid.coastedS + stepS : 0;
  if (
    skid.grippedS > GRIPS_AFTER_S || skid.coastedS > COASTS_AFTER_S || nowS - skid.sinceS > LONGEST_SKID_S
  ) {
    traction.skid = traction.feltMps = undefined;
  }
}

/** Whether the car may be sliding. */
function allowSlide({ filter, traction }: Body, nowS: number, stepS: number): boolean {
  if (nowS - traction.skiddedS > SLIPPERY_S) {
    removeStates(filter, ["slideMps"]);
    return false;
  }
  const { speedMps, yawRateRadS } = filter.state;
  if (!holds(filter, "slideMps")) addState(filter, "slideMps", 0, 0.01);
  if (Math.abs(speedMps * yawRateRadS) > SLIDE.fromMps2) traction.corneredS = nowS;
  const leftShare = Math.max(0, 1 - (nowS - traction.corneredS) / SLIDE.endsS);
  loosen(filter, "slideMps", leftShare * SLIDE.rad * speedMps * Math.sqrt(stepS));
  return leftShare > 0;
}

/** Gives the sensors that are not to be believed in this step. It needs a forward accelerometer. */
export function checkTraction(
  body: Body,
  observed: Map<SensorKey, Observation>,
  { endS, stepS }: { endS: number; stepS: number },
): { skidding: SensorKey[]; notices: Notice[] } {
  const { filter: { state }, health, held, traction } = body;
  const forward = held.get("accelForwardMps2");
  const accelerometer = health.sensors.get("accelForwardMps2");
  const wheels = SPEED_KEYS.flatMap((key) => {
    const observation = health.sensors.get(key)?.doubt?.named ? undefined : observed.get(key);
    return observation ? { key, speedMps: state.speedMps + observation.residual } : [];
  });
  const corneringMps2 = state.speedMps * state.yawRateRadS;
  if (Math.hypot(forward?.value ?? 0, corneringMps2) > FIRM.mps2) traction.firmS = endS;
  const isFirm = endS - traction.firmS < FIRM.lastsS;
  if (isFirm) traction.skiddedS = -Infinity;
  if (!forward || isFirm || accelerometer?.silent || accelerometer?.doubt?.named) {
    traction.skid = traction.feltMps = undefined;
  } else {
    const pullMps2 = forward.value - state.accelForwardBiasMps2 - GRAVITY_MPS2 * health.tilt.pitchRad;
    if (traction.feltMps !== undefined) traction.feltMps += pullMps2 * stepS;
    watchWheels(body, wheels, pullMps2, endS, stepS);
    if (wheels.length) awaitGrip(body, wheels, pullMps2, endS, stepS);
  }

  const { skid } = traction;
  const notices: Notice[] = [];
  if (skid && endS - traction.skiddedS > SLIPPERY_S) {
    const message = `The wheels ${skid.isLock ? "lock" : "spin"}, so the road is taken to be slippery: ` +
      "they are left out whenever they slip, and the car may slide in bends.";
    notices.push(notice("slippery", message));
  }
  if (skid) traction.skiddedS = endS;
  // A skid begins before it shows, and fades after it seems over.
  if (endS - traction.skiddedS < SLIPPERY_S) {
    for (const { key } of wheels) {
      const observation = observed.get(key);
      if (observation) observation.sigma = Math.hypot(observation.sigma, CREEP_S * state.accelMps2);
    }
  }
  const slides = allowSlide(body, endS, stepS) && isSound(health, "yawRateDps");
  return { skidding: [...skid?.keys ?? [], ...slides ? MISLED_BY_SLIDE : []], notices };
}
