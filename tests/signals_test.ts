/** The whole receiver on signals from an independent generator. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readTrackCsv } from "../datasets/csv/track.ts";
import { compare } from "../tools/analysis/compare.ts";
import { openInput } from "../tools/pipeline/input.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { inScratch } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { resultsOf, usedIn } from "./short_drive.ts";

const STANDING = [{
  time: { week: 2190, towS: 525_618 },
  position: { latDeg: 47.3769, lonDeg: 8.5417, heightM: 450 },
  velocityMps: { east: 0, north: 0, up: 0 },
}];

async function receive(path, more = {}) {
  const options = { format: "ci1", rate: 2.6e6, troposphere: false, ...more };
  const recording = await openInput(path, options);
  const results = await resultsOf({ recording, settings: chooseSettings(recording, options) });
  return (fromS, toS = Infinity) => results.filter(({ inputS }) => inputS >= fromS && inputS <= toS);
}

const solutionsOf = (results) => results.flatMap(({ solution }) => solution ?? []);

dataTest("a cold start fixes by 31 s, within 2 m and 0.1 m/s, without the unhealthy satellites", async () => {
  const between = await receive(dataPath("signals/static/samples.bin"));
  assert.ok(between(31).every(({ solution }) => solution));
  const { rms3dM, rmsVelocityMps } = compare(solutionsOf(between(0)), STANDING);
  assertAtMost(rms3dM, 2);
  assertAtMost(rmsVelocityMps, 0.1);
  assert.deepEqual([...new Set(between(31).flatMap(usedIn))].sort((a, b) => a - b), [
    1,
    3,
    8,
    10,
    14,
    17,
    21,
    27,
    32,
  ]);
});

dataTest(
  "samples that the front end dropped are reported, and the position recovers",
  () =>
    inScratch(async (dir) => {
      const bytes = readFileSync(dataPath("signals/static/samples.bin"));
      const path = join(dir, "gap.bin");
      // 4948 samples go missing at 12 s.
      writeFileSync(
        path,
        Buffer.concat([bytes.subarray(0, 7_800_000), bytes.subarray(7_801_237, 16_000_000)]),
      );
      const between = await receive(path, { nav: [dataPath("signals/static/brdc0010.22n")] });
      const gaps = between(0).flatMap(({ events }) => events).filter(({ kind }) => kind === "sample-gap");
      assert.deepEqual(gaps.map(({ message }) => message.slice(0, 5)), ["1.903"]);
      assert.ok(between(20, 24).every(({ solution }) => solution.satellites >= 8));
      assertAtMost(compare(solutionsOf(between(22)), STANDING).rms3dM, 4);
    }),
);

dataTest("the fading drive is followed at 18 dB-Hz, through its tunnel and out again", async () => {
  const file = (name) => dataPath("signals/fading-drive", name);
  const between = await receive(file("samples.bin"), { sensors: file("sensors.csv") });
  assert.ok(between(31).every(({ solution }) => solution));
  assertAtMost(compare(solutionsOf(between(44)), readTrackCsv(file("reference.csv"))()).rmsHorizontalM, 3);

  const lit = [...between(31, 76), ...between(84)];
  assertAtLeast(lit.filter(({ solution }) => solution.satellites >= 6).length / lit.length, 0.9);
  // An epoch that ends just inside the tunnel still holds signal from before it.
  assert.deepEqual(between(76.15, 84).flatMap(usedIn), []);
  assert.ok(between(84, 86).some(({ solution }) => solution.satellites >= 6));
  for (const [fromS, toS, cn0Dbhz] of [[31, 40, 44], [45, 62, 24], [66, 76, 18], [87, 100, 18]]) {
    const read = between(fromS, toS).flatMap(({ channels }) => channels.filter(({ used }) => used));
    const squares = read.reduce((sum, channel) => sum + (channel.cn0Dbhz - cn0Dbhz) ** 2, 0);
    assertNear(Math.sqrt(squares / read.length), 0, 2, `RMS error of C/N0 from ${fromS} s`);
  }
});
