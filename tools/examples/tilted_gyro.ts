/** A sensor model: an add-on gyro, in the column aux1, that reads degrees a second to the right and sits askew. */
import type { SensorModel } from "tightrope";

const DEG_PER_RAD = 180 / Math.PI;
/** Of its axis from the vertical, as on a sloping dashboard. */
const TILT_RAD = 25 / DEG_PER_RAD;

export default {
  name: "tilted_gyro",
  column: "aux1",
  noise: 0.02,
  calibrations: {
    bias_dps: { sigma: 0.5, drift: 0.001 },
  },
  expect: ({ yawRateRadS }, { bias_dps }) => bias_dps - DEG_PER_RAD * yawRateRadS * Math.cos(TILT_RAD),
} satisfies SensorModel;
