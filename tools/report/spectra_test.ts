import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { SpectrumGatherer } from "./spectra.ts";

function levelsDb(slices) {
  const gatherer = new SpectrumGatherer();
  for (const [inputS, power] of slices.entries()) gatherer.add({ inputS, spectrum: { power } });
  const { power, lowestDb, stepDb } = gatherer.gathered();
  return [...Buffer.from(power, "base64")].map((byte) => lowestDb + stepDb * byte);
}

Deno.test("a jammer stands as high over the noise with a gain control as without, and a dead antenna is dark", () => {
  const [quiet, jammed] = [[5, 5, 5, 5], [5, 500, 500, 5]];
  const [controlled, unplugged] = [
    jammed.map((power) => power * 20 / 1010),
    quiet.map((power) => power / 10),
  ];
  const shown = levelsDb([jammed, controlled, unplugged, ...Array(4).fill(quiet)]);
  assert.deepEqual(shown.slice(0, 16), [0, 20, 20, 0, 0, 20, 20, 0, -10, -10, -10, -10, 0, 0, 0, 0]);
});

Deno.test("samples that are all zero have no picture", () => {
  const gatherer = new SpectrumGatherer();
  gatherer.add({ inputS: 0, spectrum: { power: [0, 0] } });
  assert.equal(gatherer.gathered(), undefined);
});
