/** QZSS (IS-QZSS-PNT): GPS's message and signals, with a health bit for each signal and a set every hour. */
import { CHIP_RATE_HZ } from "../constants.ts";
import { GPS } from "./gps.ts";
import { signalsAt, type SystemModel } from "./model.ts";

/** A satellite sends either C/A or C/B (code 1E) on L1, and marks the other as unhealthy. */
const HEALTH = { l1: 32, ca: 16, l2c: 8, l5: 4, l1c: 2, cb: 1 };
const L1_HEALTH: Record<string, number> = { "1C": HEALTH.ca, "1E": HEALTH.cb };

const [L1, L2, L5] = GPS.bands;

export const QZSS: SystemModel = {
  ...GPS,
  bands: [
    {
      ...L1,
      signals: signalsAt("1", "CEXLS", CHIP_RATE_HZ),
      healthMask: (code) => L1_HEALTH[code] ?? HEALTH.l1c,
    },
    { ...L2, signals: signalsAt("2", "LXS", CHIP_RATE_HZ), healthMask: () => HEALTH.l2c },
    { ...L5, healthMask: () => HEALTH.l5 },
  ],
  isHealthy: ({ health, alert }) =>
    !alert && !(health & HEALTH.l1) && !(health & HEALTH.ca && health & HEALTH.cb),
  fitS: () => [-3600, 7200],
  usualSentS: () => -3600,
};
