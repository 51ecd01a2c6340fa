/** Galileo (OS SIS ICD). I/NAV's clock is that of E1 with E5b, and F/NAV's that of E1 with E5a. */
import { CHIP_RATE_HZ, EARTH_RATE_RAD_S, L1_HZ } from "../constants.ts";
import { isKeplerOrbit, keplerState } from "../kepler.ts";
import type { Ephemeris } from "../ephemeris.ts";
import { FAST_CHIP_RATE_HZ, L5_HZ } from "./gps.ts";
import { pairedDelayS, signalsAt, type SystemModel } from "./model.ts";

export const E5B_HZ = 1_207_140_000;

const FRAME = { gmM3S2: 3.986004418e14, earthRateRadS: EARTH_RATE_RAD_S, behindGpsS: 0 };
/** Each band has a bit of data validity and two of health. I/NAV has E1's and E5b's, and F/NAV has E5a's. */
const HEALTH = { e1: 0o7, e5a: 0o70, e5b: 0o700 };
/** The broadcast accuracy is a bound, which is 3.12 m for a satellite in good order. */
const SHARE_OF_ACCURACY = 0.12;
const USUAL_ACCURACY_M = 3.12;

export function isFnav({ message }: Pick<Ephemeris, "message">): boolean {
  return message === "FNAV";
}

export const GALILEO: SystemModel = {
  bands: [
    { name: "E1", frequencyHz: L1_HZ, signals: signalsAt("1", "CXBZ", CHIP_RATE_HZ), delayS: () => 0 },
    {
      name: "E5a",
      frequencyHz: L5_HZ,
      signals: signalsAt("5", "QXI", FAST_CHIP_RATE_HZ),
      delayS: ({ tgdS }) => pairedDelayS(tgdS, L1_HZ, L5_HZ),
      healthMask: () => HEALTH.e5a,
    },
    {
      name: "E5b",
      frequencyHz: E5B_HZ,
      signals: signalsAt("7", "QXI", FAST_CHIP_RATE_HZ),
      delayS: (ephemeris) =>
        isFnav(ephemeris) ? undefined : pairedDelayS(ephemeris.tgd2S ?? 0, L1_HZ, E5B_HZ),
      healthMask: () => HEALTH.e5b,
    },
  ],
  behindGpsS: 0,
  firstWeek: 1024,
  state: (ephemeris, time, afterS) =>
    keplerState(FRAME, ephemeris, time, afterS, isFnav(ephemeris) ? ephemeris.tgdS : ephemeris.tgd2S ?? 0),
  isOrbit: isKeplerOrbit,
  // A negative accuracy is "no accuracy prediction available", which makes the signal marginal.
  isHealthy: (ephemeris) =>
    ephemeris.accuracyM >= 0 &&
    !(ephemeris.health & (isFnav(ephemeris) ? HEALTH.e1 | HEALTH.e5a : HEALTH.e1)),
  fitS: () => [-1800, 4 * 3600],
  usualSentS: () => 660,
  preference: (ephemeris) => isFnav(ephemeris) ? 0 : 1,
  broadcastSigmaM: ({ accuracyM }) => SHARE_OF_ACCURACY * Math.max(accuracyM, USUAL_ACCURACY_M),
};
