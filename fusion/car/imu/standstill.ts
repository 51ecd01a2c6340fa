/** Tells from an IMU alone that the car stands: it is slow, it neither turns nor pulls, and it has stopped bouncing. */
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../../gnss/constants.ts";
import { type Filter, sigmaOf } from "../../filter/filter.ts";

export interface Stillness {
  /** The last second of steps. */
  recent: {
    atS: number;
    accelMps2: number;
    yawRateRadS: number;
    forceUpMps2: number;
    rollRateRadS: number;
  }[];
  /** When the car last slowed down firmly. */
  brakedS: number;
  /** How much the body usually bounces and rocks while it is driven slowly. */
  rolling?: { mps2: number; radS: number };
}

const SPAN_S = { quiet: 0.8, pull: 0.3 };
/** A standing car seems to move, pull and turn by no more than this. */
const STILL = { mps: 0.12, mps2: 0.12, radS: 0.3 * RAD_PER_DEG };
/**
 * After long without satellites it may seem to move by some sigmas more. That is believed if it has also fallen quiet:
 * the faster it seems, the smaller the share of its usual bouncing that may be left.
 */
const QUIET = { share: 0.4, halvedAtMps: 1.5, sigmas: 3 };
/** Where the road is too smooth for that, a little more is believed of a car whose braking has just ended. */
const BRAKED = { mps2: 0.6, withinS: 2.5, mostMps: 0.5 };
const ROLLING = { fromMps: 1.5, toMps: 8, share: 0.005 };

export function newStillness(): Stillness {
  return { recent: [], brakedS: -Infinity };
}

function momentsOf(values: number[]): { mean: number; spread: number } {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return {
    mean,
    spread: Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length),
  };
}

/** To be called in each step of the full inertial model. */
export function seemsToStand(stillness: Stillness, filter: Filter, nowS: number): boolean {
  const { recent } = stillness;
  const { speedMps, accelMps2, yawRateRadS, forceUpMps2, rollRateRadS } = filter.state;
  recent.push({ atS: nowS, accelMps2, yawRateRadS, forceUpMps2, rollRateRadS });
  if (nowS - recent[0].atS < SPAN_S.quiet) return false;
  while (nowS - recent[0].atS >= SPAN_S.quiet) recent.shift();
  const of = (name: keyof typeof recent[0], spanS = Infinity): ReturnType<typeof momentsOf> =>
    momentsOf(recent.filter(({ atS }) => nowS - atS < spanS).map((step) => step[name]));
  const pace = Math.abs(speedMps);
  if (pace > ROLLING.toMps) return false;
  const [mps2, radS] = [of("forceUpMps2").spread, of("rollRateRadS").spread];
  if (-Math.sign(speedMps) * of("accelMps2").mean > BRAKED.mps2) stillness.brakedS = nowS;
  const doubtMps = QUIET.sigmas * sigmaOf(filter, "speedMps");
  if (pace > ROLLING.fromMps + doubtMps) {
    const rolling = stillness.rolling ??= { mps2, radS };
    rolling.mps2 += ROLLING.share * (mps2 - rolling.mps2);
    rolling.radS += ROLLING.share * (radS - rolling.radS);
    return false;
  }
  const { rolling } = stillness;
  const share = QUIET.share / (1 + pace / QUIET.halvedAtMps);
  const quiet = rolling && mps2 < share * rolling.mps2 && radS < share * rolling.radS;
  const leewayMps = quiet
    ? doubtMps
    : nowS - stillness.brakedS < BRAKED.withinS
    ? Math.min(doubtMps, BRAKED.mostMps)
    : 0;
  const doubtMps2 = quiet ? GRAVITY_MPS2 * sigmaOf(filter, "pitchRad") : 0;
  const steady = (name: "accelMps2" | "yawRateRadS", most: number): boolean =>
    Object.values(SPAN_S).every((spanS) =>
      Math.abs(of(name, spanS).mean) < most * Math.sqrt(SPAN_S.quiet / spanS)
    );
  return pace < STILL.mps + leewayMps && steady("accelMps2", STILL.mps2 + doubtMps2) &&
    steady("yawRateRadS", STILL.radS);
}
