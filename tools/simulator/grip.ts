/** A slippery road. The driver asks as much as on a dry one, and what the tyres cannot give makes them slip. */
import { GRAVITY_MPS2 } from "../../gnss/constants.ts";
import { type Skid, TICK_HZ } from "./car.ts";
import type { Random } from "./random.ts";

export interface Accelerations {
  speedingUpMps2: number;
  brakingMps2: number;
  corneringMps2: number;
}

/** The driven front wheels carry half the weight, and a sliding tyre grips less than a rolling one. */
const SHARES: Accelerations = { speedingUpMps2: 0.5, brakingMps2: 0.85, corneringMps2: 0.9 };
/** Tyres begin to let go at this share of their grip. */
const ONSET = 0.7;
const WHEEL_RESPONSE_S = 0.3;
const SLIDE_RESPONSE_M = 4;
/** A spinning wheel outruns the road by this much, and this share of the car's speed. */
const SPIN_MPS = 2;
const SPIN_SHARE = 0.3;
/** A wheel catches and lets go about this often. */
const CATCH_HZ = [0.6, 1.6] as const;

/** The most that a road gives. One with no stated friction gives all that is asked. */
export function gripOf(friction = Infinity): Accelerations {
  const most = (key: keyof Accelerations): number => SHARES[key] * friction * GRAVITY_MPS2;
  return {
    speedingUpMps2: most("speedingUpMps2"),
    brakingMps2: most("brakingMps2"),
    corneringMps2: most("corneringMps2"),
  };
}

function lettingGo(usedShare: number): number {
  const beyond = Math.min(1, Math.max(0, (usedShare - ONSET) / (1 - ONSET)));
  return beyond * beyond * (3 - 2 * beyond);
}

/** The skid a tick later. `gainMps2` is positive when the car speeds up, in either direction. */
export function nextSkid(
  { spin, lock, slide }: Skid,
  grip: Accelerations,
  { speedMps, gainMps2, leftMps2 }: { speedMps: number; gainMps2: number; leftMps2: number },
): Skid {
  const wheelShare = 1 / (WHEEL_RESPONSE_S * TICK_HZ);
  const sliding = Math.sign(leftMps2) * lettingGo(Math.abs(leftMps2) / grip.corneringMps2);
  return {
    spin: spin + wheelShare * (lettingGo(gainMps2 / grip.speedingUpMps2) - spin),
    lock: lock + wheelShare * (lettingGo(-gainMps2 / grip.brakingMps2) - lock),
    slide: slide + speedMps / (SLIDE_RESPONSE_M * TICK_HZ) * (sliding - slide),
  };
}

/** Gives a function from a wheel's speed over the road to that of its tread. */
export function skiddingWheel(
  random: Random,
  isDriven: boolean,
): (speedMps: number, skid: Skid, tick: number) => number {
  const cyclesPerTick = random.uniform(...CATCH_HZ) / TICK_HZ;
  const firstCycles = random.uniform();
  return (speedMps, { spin, lock }, tick) => {
    if (!spin && !lock) return speedMps;
    const wave = Math.sin(2 * Math.PI * (firstCycles + cyclesPerTick * tick));
    const spunMps = isDriven ? spin * (SPIN_MPS + SPIN_SHARE * speedMps) * (1 + wave / 2) : 0;
    return speedMps * Math.max(0, 1 - lock * (0.65 + 0.55 * wave)) + spunMps;
  };
}
