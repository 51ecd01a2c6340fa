import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { inScratch } from "../../tests/cli.ts";
import { BUILT_IN_SCENARIOS, builtInScenario, loadScenario, scenarioText } from "./load.ts";

function loadText(text, overrides) {
  return inScratch((folder) => {
    writeFileSync(join(folder, "mine.toml"), text);
    return loadScenario(join(folder, "mine.toml"), overrides);
  });
}

Deno.test("a copy of a built-in scenario's file is that scenario", async () => {
  for (const name of BUILT_IN_SCENARIOS) {
    assert.deepEqual({ ...await loadText(scenarioText(name)), name }, loadScenario(name));
  }
});

Deno.test("overrides beat the file, which beats its base, which beats the defaults", async () => {
  const scenario = await loadText(
    'base = "canyon"\nseed = 5\n[surroundings]\nfrom_s = 10\n[route]\nspeed_mps = 7',
    {
      seed: 9,
      duration_s: undefined,
      "route.grade_percent": 0,
      route: { heading_deg: 90 },
    },
  );
  assert.deepEqual([scenario.seed, scenario.duration_s], [9, 300]);
  assert.deepEqual([scenario.surroundings.kind, scenario.surroundings.from_s], ["canyon", 10]);
  const { legs } = loadScenario("canyon").route;
  assert.deepEqual(scenario.route, { speed_mps: 7, grade_percent: 0, heading_deg: 90, legs });
});

Deno.test("a mistake in a file is named, with its line", async () => {
  for (
    const [text, message] of [
      ['seed = 1\n[surroundings]\nkind = "canon"', /mine.toml:3: .*canyon/],
      ["[front_end]\nrate = 4e6", /mine.toml:2: unknown key "rate".*rate_hz/],
      ["[route]\nlegs = [{ straight_m = 5, stop_s = 1 }]", /exactly one of/],
      ["[route]\nlegs = []", /needs a leg/],
      ["[sky]\ncn0 = [[50, 20], [40, 45]]", /in order of time/],
      ["[surroundings]\ntunnels = [60, 70]", /tunnels\[1\]: expected/],
      ["[surroundings]\ntunnels = [[70, 60]]", /end after it begins/],
      ['[front_end]\nformat = "ri8"', /set front_end.if_hz/],
      ["[front_end]\nbandwidth_hz = 8e6", /at most 4000000/],
      ["# to do", /sets nothing/],
      ["duration_s = nan", /duration_s: expected a number/],
    ]
  ) await assert.rejects(loadText(text), { name: "InputError", message });
});

Deno.test("a scenario named by a client opens no file", () => {
  assert.throws(() => builtInScenario("./mine.toml"), /no built-in scenario/);
  assert.throws(() => builtInScenario("canyon", { "sky.nav": "brdc.22n" }), /sky.nav cannot be set here/);
  assert.throws(() => builtInScenario("canyon", { "constructor.prototype.x": 1 }), /unknown key/);
});
