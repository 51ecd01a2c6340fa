/** GLONASS's signals on frequency channels (ICD 5.1). It broadcasts a state, which the user integrates. */
import type { Ephemeris, GlonassOrbit, SatelliteState } from "../ephemeris.ts";
import { type GpsTime, secondsBetween } from "../time.ts";
import { signalsAt, type SystemModel } from "./model.ts";

/** PZ-90, whose frame has been within centimetres of WGS 84 since 2014. */
const GM_M3_S2 = 3.9860044e14;
const RADIUS_M = 6_378_136;
const J2 = 1.0826257e-3;
const EARTH_RATE_RAD_S = 7.292115e-5;
/** It leaves a millimetre after half an hour. */
const STEP_S = 60;
/** Far beyond any use of a set: it bounds the work that a wrong date can cause. */
const MAX_STEPS = 240;
const CHIP_RATE_HZ = 511_000;
/** Few files give the accuracy, which is several times GPS's. */
const LEAST_SIGMA_M = 2;
const SHARE_OF_ACCURACY = 0.5;

/** A set's time is a whole number of these in Moscow's day. */
export const INTERVAL_S = 900;
export const MOSCOW_AHEAD_S = 3 * 3600;
/** By the index F_T. */
export const ACCURACY_M = [1, 2, 2.5, 4, 5, 7, 10, 12, 14, 16, 32, 64, 128, 256, 512];

/** Position, then velocity. */
type Motion = number[];

/** Appendix A.3.1.2, in the frame that turns with the Earth. */
function rateOf([x, y, z, vx, vy, vz]: Motion, { axMps2, ayMps2, azMps2 }: GlonassOrbit): Motion {
  const squareM2 = x * x + y * y + z * z;
  const central = GM_M3_S2 / (squareM2 * Math.sqrt(squareM2));
  const oblate = 1.5 * J2 * central * RADIUS_M ** 2 / squareM2;
  const pull = -central - oblate * (1 - 5 * z * z / squareM2);
  return [
    vx,
    vy,
    vz,
    (pull + EARTH_RATE_RAD_S ** 2) * x + 2 * EARTH_RATE_RAD_S * vy + axMps2,
    (pull + EARTH_RATE_RAD_S ** 2) * y - 2 * EARTH_RATE_RAD_S * vx + ayMps2,
    (pull - 2 * oblate) * z + azMps2,
  ];
}

function rungeKutta(motion: Motion, orbit: GlonassOrbit, stepS: number): Motion {
  const along = (rate: Motion, byS: number): Motion => motion.map((value, at) => value + rate[at] * byS);
  const first = rateOf(motion, orbit);
  const second = rateOf(along(first, stepS / 2), orbit);
  const third = rateOf(along(second, stepS / 2), orbit);
  const fourth = rateOf(along(third, stepS), orbit);
  return along(first.map((rate, at) => rate + 2 * (second[at] + third[at]) + fourth[at]), stepS / 6);
}

function state(
  { glonass: orbit, toe, af0S, af1SPerS }: Ephemeris,
  time: GpsTime,
  afterS: number,
): SatelliteState {
  if (!orbit) throw new RangeError("expected a state vector in a GLONASS ephemeris");
  const ageS = secondsBetween(time, toe) + afterS;
  const stepS = Math.sign(ageS) * Math.max(STEP_S, Math.abs(ageS) / MAX_STEPS);
  const wholeSteps = Math.floor(ageS / stepS) || 0;
  let motion = [orbit.xM, orbit.yM, orbit.zM, orbit.vxMps, orbit.vyMps, orbit.vzMps];
  for (let step = 0; step < wholeSteps; step++) motion = rungeKutta(motion, orbit, stepS);
  const [xM, yM, zM, vxMps, vyMps, vzMps] = rungeKutta(motion, orbit, ageS - wholeSteps * stepS);
  // The broadcast clock already has relativity in it.
  return {
    positionEcefM: [xM, yM, zM],
    velocityEcefMps: [vxMps, vyMps, vzMps],
    clockS: af0S + af1SPerS * ageS,
    clockRate: af1SPerS,
  };
}

function isOrbit({ glonass: orbit }: Ephemeris): boolean {
  if (!orbit) return false;
  const radiusM = Math.hypot(orbit.xM, orbit.yM, orbit.zM);
  const speedMps = Math.hypot(orbit.vxMps, orbit.vyMps, orbit.vzMps);
  // Channels up to 13 were in use until 2005.
  return radiusM > 2e7 && radiusM < 3e7 && speedMps > 1000 && speedMps < 6000 &&
    Number.isInteger(orbit.channel) && orbit.channel >= -7 && orbit.channel <= 13;
}

export const GLONASS: SystemModel = {
  bands: [
    {
      name: "G1",
      frequencyHz: 1_602_000_000,
      channelStepHz: 562_500,
      signals: [["1C", CHIP_RATE_HZ], ...signalsAt("1", "P", 10 * CHIP_RATE_HZ)],
      delayS: () => 0,
    },
    {
      name: "G2",
      frequencyHz: 1_246_000_000,
      channelStepHz: 437_500,
      signals: [["2C", CHIP_RATE_HZ], ...signalsAt("2", "P", 10 * CHIP_RATE_HZ)],
      delayS: ({ tgd2S }) => tgd2S,
    },
  ],
  behindGpsS: "utc",
  firstWeek: 0,
  state,
  isOrbit,
  hasOwnPhaseBias: () => true,
  isHealthy: ({ health }) => health === 0,
  fitS: () => [-2 * INTERVAL_S, 2 * INTERVAL_S],
  usualSentS: () => -INTERVAL_S,
  broadcastSigmaM: ({ accuracyM }) => Math.max(SHARE_OF_ACCURACY * accuracyM, LEAST_SIGMA_M),
};
