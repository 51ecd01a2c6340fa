import assert from "node:assert/strict";
import { E1 } from "../signals/e1.ts";
import { mainPeak } from "./peaks.ts";

const COLUMNS = 31;
const MIDDLE = 15;

/** One row of 25 m columns, with the ideal BOC(1,1) peak of each ray: [metres late, power over the noise's]. */
function gridOf(...rays) {
  const shape = (chips) => chips < 0.5 ? 1 - 3 * chips : Math.min(0, chips - 1);
  const power = Float32Array.from(
    { length: COLUMNS },
    (_, column) =>
      rays.reduce(
        (sum, [lateM, snr]) => sum + snr * shape(Math.abs((column - MIDDLE) * 25 - lateM) / 293) ** 2,
        1,
      ),
  );
  const window = { rows: 1, columns: COLUMNS, stepTaps: 1, modulation: E1.modulation };
  return { window, power, blocks: 1, noiseMean: 1, noiseVariance: 1 };
}

Deno.test("the early side peak of a reflection is not taken for the direct ray", () => {
  assert.equal(mainPeak(gridOf([125, 300]), MIDDLE - 1, 2), MIDDLE + 5);
});

Deno.test("a direct ray is kept beside a weaker reflection half a chip later, and is found from its side peaks", () => {
  const grid = gridOf([0, 300], [150, 100]);
  for (const cell of [MIDDLE - 6, MIDDLE, MIDDLE + 6]) assert.equal(mainPeak(grid, cell, 1), MIDDLE);
});

Deno.test("noise that lifts a weak signal's side peak does not move it off the prediction", () => {
  const grid = gridOf([0, 8]);
  grid.power[MIDDLE + 6] = 12;
  assert.equal(mainPeak(grid, MIDDLE + 6, 1), MIDDLE);
});
