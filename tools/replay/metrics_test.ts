import assert from "node:assert/strict";
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { ecefToGeodetic } from "../../gnss/frames.ts";
import { EpochResult } from "../../proto/messages.ts";
import { assertNear } from "../../tests/near.ts";
import { METRICS } from "./metrics.ts";
import { signalErrorsOf } from "./signal_errors.ts";
import { Stretch } from "./stretch.ts";

const at = (seconds) => ({ week: 2190, towS: 100 + seconds });
const place = (eastM, northM) => ecefToGeodetic([6378137, eastM, northM]);
const SECONDS = Array.from({ length: 101 }, (_, index) => index);
/** The car waits 20 s, then drives east at 10 m/s. */
const eastM = (s) => 10 * Math.max(0, s - 20);
const CLOCK_SET_S = 0.003;

const truth = SECONDS.map((s) => ({
  inputS: s,
  time: at(s),
  clockBiasM: 0,
  satellites: [[1, 80], [2, 20], [3, 2]].map(([prn, elevationDeg]) => (
    { prn, elevationDeg, pseudorangeM: 2e7 + 500 * s, dopplerHz: 10 * s, cn0Dbhz: 50 - prn }
  )),
}));

/** A fix from 10 s, 3 m north of the truth; from 50 s on, 0.2 m further each second. PRN 2 is a reflection. */
const epochs = SECONDS.map((s) =>
  EpochResult.fromPartial({
    inputS: s,
    events: s % 40 === 5 ? [{ inputS: s, kind: "lock-lost", prn: 2 }] : [],
    solution: s < 10 ? undefined : {
      time: at(s),
      position: place(eastM(s), 3 + 0.2 * Math.max(0, s - 50)),
      headingDeg: 90 + s,
      satellites: s < 50 ? 8 : 0,
      protectionLevelM: 11.1,
    },
    observations: {
      time: at(s + CLOCK_SET_S),
      satellites: [[1, 0, 0], [2, 40, 2]].map(([prn, lateM, offHz]) => ({
        prn,
        pseudorangeM: 2e7 + 500 * s + LIGHT_MPS * CLOCK_SET_S + 7 + lateM,
        dopplerHz: 10 * (s - 0.5) + offHz,
        dopplerAgeS: 0.5,
        cn0Dbhz: 50 - prn,
      })),
    },
  })
);

const run = {
  epochs,
  tracking: epochs,
  smoothed: SECONDS.slice(10).map((s) => ({
    time: at(s),
    position: place(eastM(s), s),
    positionCovarianceM2: [],
  })),
  reference: SECONDS.map((s) => ({ time: at(s), position: place(eastM(s), 0), headingDeg: 90 })),
  signalErrors: () => signalErrorsOf(epochs, truth),
};

const figure = (metric, column = {}) => METRICS[metric](new Stretch(run, column));

Deno.test("each metric gives the figure worked out for a made-up run", () => {
  for (
    const [metric, column, expected] of [
      ["rms_horizontal_m", { to_s: 50 }, 3],
      ["max_horizontal_m", { smoothed: true, to_s: 30 }, 30],
      ["protection_exceeded_percent", { from_s: 51 }, 20],
      ["final_horizontal_m", { to_s: 60 }, 5],
      ["final_heading_deg", { after_driving_s: 15 }, 35],
      ["distance_m", {}, 800],
      ["drift_m", { from_s: 50 }, 10],
      ["drift_percent", { from_s: 40, after_m: 199 }, 1],
      ["first_fix_s", { from_s: 50 }, 10],
      ["solution_percent", { to_s: 19 }, 50],
      ["mean_satellites", { from_s: 40, to_s: 59 }, 4],
      ["lock_losses", { from_s: 10 }, 2],
      ["first_event_s", { from_s: 10, event: "lock-lost" }, 45],
      ["rms_doppler_hz", { satellite: "highest" }, 0],
      ["rms_doppler_hz", { satellite: "lowest" }, 2],
      ["rms_range_m", { prn: 1 }, 0],
      ["rms_range_m", { prn: 2 }, 40],
    ]
  ) assertNear(figure(metric, column), expected, 0.01, `${metric} ${JSON.stringify(column)}`);
});

Deno.test("a span that the run never completes has no final figure, and one with no solution no error", () => {
  assert.ok(Number.isNaN(figure("drift_percent", { after_m: 1000 })));
  assert.ok(Number.isNaN(figure("final_horizontal_m", { to_s: 110 })));
  assert.ok(Number.isNaN(figure("rms_horizontal_m", { to_s: 5 })));
});
