/** Real captures give the same satellites as WAV files that they give bare. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { succeeds, tightrope } from "./cli.ts";
import { saved } from "./files.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { riff, words } from "./sample_files.ts";

const CAPTURES = [
  ["ion-bladerf-5m-iq16/20170911_1118Z.dat", "ci16", 5e6, 1, 16],
  ["gnss-sdr-cttc-4m-cf32/GSoC_CTTC_capture_2012_07_26_4Msps_4ms.dat", "cf32", 4e6, 3, 32],
];

for (const [name, format, rate, tag, bits] of CAPTURES) {
  dataTest(`a WAV of ${format} gives the satellites of the bare file`, async () => {
    const samples = readFileSync(dataPath("signals", name)).subarray(0, 400_000);
    const wav = riff("RIFF", ["fmt ", words(tag, 2, rate, rate >> 16, 0, 0, bits / 4, bits)], [
      "data",
      samples,
    ]);
    const found = async (...args) =>
      JSON.parse(await succeeds(tightrope(["acquire", ...args, "--json"]))).satellites;
    const bare = await found(saved(samples), "--format", format, "--rate", rate);
    assert.ok(bare.length >= 2);
    assert.deepEqual(await found(saved(wav)), bare);
    const piped = tightrope(["acquire", "-", "--format", format, "--rate", rate, "--json"], { stdin: wav });
    assert.deepEqual(JSON.parse(await succeeds(piped)).satellites, bare);
  });
}
