import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { loadScenario } from "../datasets/scenarios/load.ts";
import { ecefToEnu, enuAxes, geodeticToEcef, subtract } from "../gnss/frames.ts";
import { numberOf, systemOf } from "../gnss/satellite.ts";
import { runGnssSdr } from "../tools/bench/gnss_sdr.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { inScratch } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { hasProgram, testNeeding } from "./outside_data.ts";

const RATE_HZ = 2_600_000;

/** The errors of its fixes from `fromS` on: east, north and up, of the position and then of the velocity. */
function errorsOn(overrides, fromS) {
  return inScratch(async (folder) => {
    const simulation = simulate(loadScenario("open-sky", { "front_end.rate_hz": RATE_HZ, ...overrides }));
    const { rateHz } = simulation.samples.format;
    for await (const { data } of simulation.samples.blocks(rateHz)) {
      appendFileSync(join(folder, "samples.bin"), data);
    }
    const [{ satellites }] = simulation.truth();
    const prns = satellites.map(({ satellite }) => numberOf(satellite));
    const input = { path: "samples.bin", rateHz, prns, system: systemOf(satellites[0].satellite) };
    const { fixes } = await runGnssSdr(input, simulation.start, folder);

    const reference = [...simulation.reference()];
    return fixes.flatMap((fix) => {
      const row = (fix.time.towS - simulation.start.towS) * 10;
      if (row < 10 * fromS || Math.abs(row - Math.round(row)) > 0.05) return [];
      const { position, velocityMps } = reference[Math.round(row)];
      const offsetM = subtract(geodeticToEcef(fix.position), geodeticToEcef(position));
      const errorMps = ["east", "north", "up"].map((axis) => fix.velocityMps[axis] - velocityMps[axis]);
      return [[...ecefToEnu(enuAxes(position), offsetM), ...errorMps]];
    });
  });
}

function mean(errors, of) {
  return errors.reduce((sum, error) => sum + of(error), 0) / errors.length;
}

function gnssSdrTest(name, body) {
  testNeeding("gnss-sdr", hasProgram("gnss-sdr"), name, body);
}

gnssSdrTest("GNSS-SDR follows the car from the open-sky samples", async () => {
  // The ionosphere's page has come by 31 s.
  const errors = await errorsOn({ duration_s: 48, "sky.max_satellites": 8 }, 31);
  const horizontalM = Math.sqrt(mean(errors, ([east, north]) => east ** 2 + north ** 2));
  const verticalM = Math.sqrt(mean(errors, ([, , up]) => up ** 2));
  console.log(`${horizontalM.toFixed(2)} m horizontal, ${verticalM.toFixed(2)} m vertical RMS`);
  assertAtLeast(errors.length, 40, "records");
  assertAtMost(horizontalM, 3, "horizontal RMS");
  assertAtMost(verticalM, 4.5, "vertical RMS");
  // Its wide loops make each velocity noisy, by half a metre a second.
  for (const axis of [3, 4, 5]) {
    assertNear(mean(errors, (error) => error[axis]), 0, 0.5, "mean velocity error");
  }
});

gnssSdrTest("GNSS-SDR follows the car from Galileo's pilot and I/NAV alone", async () => {
  // Words 1 to 5 come between the 21st and the 35th second of a half minute. It needs the time before to settle.
  const errors = await errorsOn({
    duration_s: 30,
    start: "2369:302409",
    "sky.systems": ["galileo"],
    "sky.max_satellites": 6,
  }, 0);
  const rmsM = Math.sqrt(mean(errors, ([east, north, up]) => east ** 2 + north ** 2 + up ** 2));
  console.log(`${rmsM.toFixed(2)} m 3D RMS over ${errors.length} fixes`);
  assertAtLeast(errors.length, 10, "records");
  assertAtMost(rmsM, 10, "3D RMS");
});
