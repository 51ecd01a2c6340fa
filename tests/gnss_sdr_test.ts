import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { loadScenario } from "../datasets/scenarios/load.ts";
import { ecefToEnu, enuAxes, geodeticToEcef, subtract } from "../gnss/frames.ts";
import { runGnssSdr } from "../tools/bench/gnss_sdr.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { inScratch } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { hasProgram, testNeeding } from "./outside_data.ts";

const RATE_HZ = 2_600_000;

testNeeding(
  "gnss-sdr",
  hasProgram("gnss-sdr"),
  "GNSS-SDR follows the car from the open-sky samples",
  () =>
    inScratch(async (folder) => {
      const overrides = { duration_s: 48, "front_end.rate_hz": RATE_HZ, "sky.max_satellites": 8 };
      const simulation = simulate(loadScenario("open-sky", overrides));
      for await (const { data } of simulation.samples.blocks(RATE_HZ)) {
        appendFileSync(join(folder, "samples.bin"), data);
      }
      const [{ satellites }] = simulation.truth();
      const input = { path: "samples.bin", rateHz: RATE_HZ, prns: satellites.map(({ prn }) => prn) };
      const { fixes } = await runGnssSdr(input, simulation.start, folder);

      const reference = [...simulation.reference()];
      const errors = fixes.flatMap((fix) => {
        // The ionosphere's page has come by 31 s.
        const row = (fix.time.towS - simulation.start.towS) * 10;
        if (row < 310 || Math.abs(row - Math.round(row)) > 0.05) return [];
        const { position, velocityMps } = reference[Math.round(row)];
        const offsetM = subtract(geodeticToEcef(fix.position), geodeticToEcef(position));
        const errorMps = ["east", "north", "up"].map((axis) => fix.velocityMps[axis] - velocityMps[axis]);
        return [[...ecefToEnu(enuAxes(position), offsetM), ...errorMps]];
      });
      const mean = (of) => errors.reduce((sum, error) => sum + of(error), 0) / errors.length;
      const horizontalM = Math.sqrt(mean(([east, north]) => east ** 2 + north ** 2));
      const verticalM = Math.sqrt(mean(([, , up]) => up ** 2));
      console.log(
        `${horizontalM.toFixed(2)} m horizontal, ${verticalM.toFixed(2)} m vertical RMS`,
      );
      assertAtLeast(errors.length, 40, "records");
      assertAtMost(horizontalM, 3, "horizontal RMS");
      assertAtMost(verticalM, 4.5, "vertical RMS");
      // Its wide loops make each velocity noisy, by half a metre a second.
      for (const axis of [3, 4, 5]) assertNear(mean((error) => error[axis]), 0, 0.5, "mean velocity error");
    }),
);
