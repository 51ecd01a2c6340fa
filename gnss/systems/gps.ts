/** GPS, from its legacy message (IS-GPS-200). */
import { CHIP_RATE_HZ, EARTH_GM_M3_S2, EARTH_RATE_RAD_S, L1_HZ } from "../constants.ts";
import { isKeplerOrbit, keplerState } from "../kepler.ts";
import { pairedDelayS, signalsAt, type SystemModel } from "./model.ts";

export const L2_HZ = 1_227_600_000;
export const L5_HZ = 1_176_450_000;
export const FAST_CHIP_RATE_HZ = 10 * CHIP_RATE_HZ;

const FRAME = { gmM3S2: EARTH_GM_M3_S2, earthRateRadS: EARTH_RATE_RAD_S, behindGpsS: 0 };
const HOUR_S = 3600;
const USUAL_FIT_H = 4;
/** The broadcast accuracy is a bound, whose best value is 2 m. */
const SHARE_OF_ACCURACY = 0.3;
const BEST_ACCURACY_M = 2;

export const GPS: SystemModel = {
  bands: [
    {
      name: "L1",
      frequencyHz: L1_HZ,
      // The other codes differ from C/A by a bias of a metre or less.
      signals: [
        ["1C", CHIP_RATE_HZ],
        ...signalsAt("1", "WPY", FAST_CHIP_RATE_HZ),
        ...signalsAt("1", "XLS", CHIP_RATE_HZ),
      ],
      delayS: () => 0,
    },
    {
      name: "L2",
      frequencyHz: L2_HZ,
      signals: [...signalsAt("2", "LXSC", CHIP_RATE_HZ), ...signalsAt("2", "WPYD", FAST_CHIP_RATE_HZ)],
      delayS: ({ tgdS }) => pairedDelayS(tgdS, L1_HZ, L2_HZ),
    },
    {
      name: "L5",
      frequencyHz: L5_HZ,
      signals: signalsAt("5", "QXI", FAST_CHIP_RATE_HZ),
      delayS: () => undefined,
    },
  ],
  behindGpsS: 0,
  firstWeek: 0,
  state: (ephemeris, time, afterS) => keplerState(FRAME, ephemeris, time, afterS, ephemeris.tgdS),
  isOrbit: isKeplerOrbit,
  isHealthy: ({ health, alert }) => health === 0 && !alert,
  fitS({ fitIntervalH }): [number, number] {
    const halfS = Math.max(fitIntervalH, USUAL_FIT_H) * HOUR_S / 2;
    return [-halfS, halfS];
  },
  usualSentS({ toe }): number {
    // 20.3.4.5: the first set of an upload has its toe a little before the hour, and replaces that hour's.
    const earlyS = (HOUR_S - toe.towS % HOUR_S) % HOUR_S;
    return earlyS - USUAL_FIT_H * HOUR_S / 2 + Math.sign(earlyS);
  },
  broadcastSigmaM: ({ accuracyM }) => SHARE_OF_ACCURACY * Math.max(accuracyM, BEST_ACCURACY_M),
};
