/** Two real phones at rest, against RTKLIB's single-point solutions of the same logs. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { readTrackCsv } from "../datasets/csv/track.ts";
import { ecefToEnu, enuAxes, geodeticToEcef, subtract } from "../gnss/frames.ts";
import { inScratch, succeeds, tightrope } from "./cli.ts";
import { assertAtMost } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";

const TRUTH = { latDeg: 37.422578, lonDeg: -122.081678, heightM: -28 };
const LOGS = [
  { date: "2016_06_30_21_26_07", nav: "hour1820.16n", epochs: 223, rtklibM: 10.3 },
  { date: "2016_08_22_14_45_50", nav: "hour2350.16n", epochs: 200, rtklibM: 7.3 },
];

for (const { date, nav, epochs, rtklibM } of LOGS) {
  dataTest(
    `the phone log of ${date} has a fix in 95 % of its epochs, and beats RTKLIB`,
    () =>
      inScratch(async (out) => {
        const log = dataPath(`phones/pseudoranges_log_${date}.txt`);
        await succeeds(
          tightrope(["run", log, "--nav", dataPath("phones", nav), "--no-archive", "--out", out]),
        );
        const squaresM2 = [...readTrackCsv(join(out, "solution.csv"))()].map(({ position }) => {
          const [east, north] = ecefToEnu(
            enuAxes(TRUTH),
            subtract(geodeticToEcef(position), geodeticToEcef(TRUTH)),
          );
          return east ** 2 + north ** 2;
        });
        assert.ok(squaresM2.length >= 0.95 * epochs, `${squaresM2.length} solutions`);
        assertAtMost(Math.sqrt(squaresM2.reduce((sum, each) => sum + each) / squaresM2.length), rtklibM);
      }),
  );
}
