/** `tightrope fit`, and the tables that `--error-model` takes. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FITTED_ERRORS, weightsOf } from "../fusion/gnss/error_model.ts";
import { fitErrorModel } from "../tools/analysis/fit/odds.ts";
import { checkErrorModel } from "../tools/pipeline/error_model.ts";
import { Random } from "../tools/simulator/random.ts";
import { inScratch, tightrope } from "./cli.ts";
import { assertNear } from "./near.ts";

Deno.test("the fit finds how often made-up ranges come late, by their cue", () => {
  const random = new Random(1, "ranges");
  const errors = { noiseVariance: 0.01, wildOdds: 1e-6, repeats: 1, noiseRepeats: 1 };
  const keyframes = Array.from({ length: 150 }, (_, atS) => {
    const clockM = 3 * random.normal();
    return Array.from({ length: 10 }, (_, at) => {
      const fade = at % 2;
      const errorM = clockM +
        (random.uniform() < (fade ? 0.6 : 0.05) ? 28 + 8 * random.normal() : 0.3 * random.normal());
      return { atS, key: `G${at}`, cues: { fade }, shares: [], novelty: 1, errorM, errors };
    });
  });
  const { ranges } = fitErrorModel([{ keyframes, rates: [] }], FITTED_ERRORS);
  const [strong, weak] = [0, 1].map((fade) =>
    weightsOf(ranges, { fade }).slice(4).reduce((sum, each) => sum + each)
  );
  // Three sigmas of a share of 750.
  assertNear(strong, 0.05, 0.03, "strong");
  assertNear(weak, 0.6, 0.06, "weak");
});

Deno.test("a table that is fitted changes a run, and is not written over", () =>
  inScratch(async (dir) => {
    const [script, fitted] = ["fit.toml", "fit"].map((name) => join(dir, name));
    const table = join(fitted, "without-2.json");
    writeFileSync(
      script,
      'input = "foliage"\n[settings]\nduration = 10\nset.output = "observations"\n[sweep]\nseed = "1..2"\n',
    );
    assert.equal((await tightrope(["fit", script, "--out", fitted, "--leave-each-out"])).status, 0);
    assert.match((await tightrope(["fit", script, "--out", fitted])).stderr, /error_model\.json exists/);
    const solutions = [];
    for (const [at, flags] of [[], ["--error-model", table]].entries()) {
      const out = join(dir, `run-${at}`);
      await tightrope([
        "run",
        "canyon",
        "--duration",
        "3",
        "--set",
        "output=observations",
        "--out",
        out,
        ...flags,
      ]);
      solutions.push(readFileSync(join(out, "solution.csv"), "utf8"));
    }
    assert.notEqual(solutions[0], solutions[1]);
  }));

Deno.test("a table that is not one is refused, with the cause", () => {
  assert.deepEqual(
    JSON.parse(checkErrorModel(`\uFEFF${JSON.stringify(FITTED_ERRORS)}\r\n`, "t")),
    FITTED_ERRORS,
  );
  assert.throws(() => checkErrorModel("ranges = 1", "t.json"), /t\.json is not JSON/);
  const ranges = FITTED_ERRORS.ranges.map((kind) => ({ ...kind, sigma: 0 }));
  assert.throws(
    () => checkErrorModel(JSON.stringify({ ...FITTED_ERRORS, ranges }), "t.json"),
    /t\.json: .*sigma/,
  );
});
