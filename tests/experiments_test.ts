/** The experiments: every run of each is checked against its input, and one is done in brief. */
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { readToml } from "../datasets/text/toml.ts";
import { replay } from "../tools/mod.ts";
import { planOf } from "../tools/replay/plan.ts";
import { ScriptTable } from "../tools/replay/script.ts";
import { prepare } from "../tools/replay/sharing.ts";
import { inScratch } from "./cli.ts";

const FOLDER = join(import.meta.dirname, "../experiments");
/** Three seconds past the open sky, at the lowest rate. */
const BRIEF_SIGNAL = { duration: 23, rate: 2.046e6 };
/** For scripts that start cold, and score from 40 s on. */
const BRIEF_COLD = { duration: 43, rate: 2.046e6 };

const SHORTENED = {
  "ablation.toml": {
    settings: BRIEF_COLD,
    only: { input: ["canyon"], seed: [101], variant: ["fixed window"] },
  },
  "canyon.toml": { settings: BRIEF_COLD, only: { seed: [101], variant: ["defaults"] } },
  "foliage.toml": { settings: BRIEF_COLD, only: { seed: [101], variant: ["scalar GPS"] } },
  "galileo.toml": {
    settings: {
      duration: 64,
      rate: 3e6,
      set: { assistance: { ephemeris: true }, sky: { max_satellites: 4 } },
    },
    only: { seed: [101], variant: ["open sky first"] },
  },
  "weak_galileo.toml": {
    settings: { duration: 32, rate: 3e6 },
    only: { seed: [111], variant: ["oven, 6 dB-Hz"] },
  },
  "ice.toml": { settings: BRIEF_COLD, only: { seed: [101], variant: ["ice"] } },
  "weak.toml": {
    settings: { duration: 34, rate: 2.046e6 },
    only: { seed: [101], variant: ["crystal, bits, 10 dB-Hz"] },
  },
  "alignment.toml": {
    only: { model: ["ins-pseudo"], alignment: ["sine-cosine"], initial_heading: [180], seed: [1] },
  },
  "dead_reckoning.toml": { only: { seed: [1] } },
  "doppler.toml": { settings: BRIEF_SIGNAL, only: { scene: ["canyon"], receiver: ["kalman ultra"] } },
  "drift_by_model.toml": { only: { model: ["rwss-yrs"], seed: [2] } },
  "integration.toml": { settings: BRIEF_SIGNAL, only: { coherent_ms: [20] } },
  "models.toml": {
    settings: BRIEF_SIGNAL,
    only: { scene: ["canyon"], model: ["ins-ltp"], coupling: ["loose"] },
  },
  "receivers.toml": { settings: BRIEF_SIGNAL, only: { scene: ["foliage"], receiver: ["scalar tight"] } },
  "windows.toml": { settings: BRIEF_SIGNAL, only: { variant: ["foliage, 450 m, 2 m/s"] } },
};

for (const name of readdirSync(FOLDER).filter((name) => name.endsWith(".toml"))) {
  Deno.test(`${name} is valid, and a shortened run gives every figure and meets what it expects`, () =>
    inScratch(async (out) => {
      const path = join(FOLDER, name);
      await prepare(planOf(readToml(path, ScriptTable)).runs, FOLDER, true);
      assert.ok(SHORTENED[name], "say here how to shorten it");
      const { runs: [{ error, figures }], verdicts } = await replay(path, { out, ...SHORTENED[name] });
      assert.ifError(error);
      assert.deepEqual(Object.keys(figures).filter((column) => figures[column] === undefined), []);
      assert.deepEqual(verdicts.filter(({ met }) => !met), []);
    }));
}
