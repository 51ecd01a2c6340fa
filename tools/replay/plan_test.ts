import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { parseToml } from "../../datasets/text/toml.ts";
import { checkExpectation, verdictsOn } from "./expectations.ts";
import { METRIC_NAMES } from "./metrics.ts";
import { narrowed, planOf } from "./plan.ts";
import { ScriptTable } from "./script.ts";
import { prepare, shardOf } from "./sharing.ts";
import { asCsv, asMarkdown, rowsOf } from "./table.ts";

function plan(text) {
  const script = parseToml(`input = "open-sky"\n${text}`, "s.toml", ScriptTable);
  const made = planOf(script);
  for (const expectation of script.expect ?? []) checkExpectation(expectation, made);
  return { ...made, script };
}

const distinct = (runs, of) => new Set(runs.map(of).filter(Boolean)).size;

Deno.test("every combination of sweeps and variants is one run, with the script's settings beneath", () => {
  const { runs, rowAxes } = plan(`
    settings = { duration = 60, tracking = "kalman", set.sky.errors = 0 }
    sweep = { seed = "1..3", set.front_end.oscillator = ["oven", "crystal"] }
    variant = [{ name = "a" }, { name = "b", tracking = "scalar", event = [{ kind = "mask", prns = [5], from_s = 9, to_s = 20 }] }]`);
  assert.deepEqual([runs.length, distinct(runs, (run) => run.id)], [12, 12]);
  assert.deepEqual(rowAxes, ["variant", "front_end.oscillator"]);
  assert.deepEqual(runs.at(-1).spec.options, {
    duration: 60,
    tracking: "scalar",
    seed: 3,
    set: { "sky.errors": 0, "front_end.oscillator": "crystal" },
    outage: [{ fromS: 9, toS: 20, prns: [5], satellites: [] }],
  });
  assert.equal(
    narrowed({ runs, axes: [...rowAxes, "seed"] }, { seed: [1, 3], variant: ["a"] }).runs.length,
    4,
  );
});

Deno.test("a run's name changes with its settings, and not with their order or the other runs", () => {
  const id = (text) => plan(text).runs[0].id;
  const first = id("settings = { duration = 9, smooth = true }\nsweep.seed = [1]");
  assert.equal(id("settings = { smooth = true, duration = 9 }\nsweep.seed = [1, 2]"), first);
  assert.notEqual(id("settings = { smooth = true, duration = 8 }\nsweep.seed = [1]"), first);
});

Deno.test("drift is taken over the run's own outage, and other metrics over the script's span", () => {
  const { runs } = plan(
    `sweep.outage = ["10:70", "20:80"]\nscore = { from_s = 5, metrics = ["drift_m", "rms_up_m"] }`,
  );
  assert.deepEqual(runs[1].columns.map((each) => [each.from_s, each.to_s]), [[20, 80], [5, undefined]]);
});

Deno.test("a mistake in a script is named, with the nearest right word", () => {
  for (
    const [text, message] of [
      ["[setings]", /s.toml:2: unknown key "setings".*Did you mean "settings"/],
      ["[settings]\nwindwo_m = 150", /s.toml:3: unknown key "windwo_m" in settings.*Did you mean "window_m"/],
      ['[sweep]\ncoupling = ["tight", "ultar"]', /s.toml:3: sweep.coupling: .*Did you mean "ultra"/],
      ["sweep.seed = 5", /expected a list, or a range/],
      ["sweep.seed = [1, 1]", /seed has 1 twice/],
      ['sweep = { seed = "1..400", epoch_ms = "1..400" }', /limit is 100000/],
      ['sweep.seed = [1]\nvariant = [{ name = "a", seed = 2 }]', /seed is swept/],
      ['score.metrics = ["rms_horisontal_m"]', /Did you mean "rms_horizontal_m"/],
      ['score.metrics = ["drift_m", "drift_m"]', /two columns are called drift_m/],
      ['sweep.seed = [1]\nscore.over = ["sead"]', /Did you mean "seed"/],
      ['event = [{ kind = "mask", from_s = 1 }]', /needs prns/],
      ['event = [{ kind = "outage", from_s = 1, prns = [1] }]', /takes no prns/],
      ['event = [{ kind = "outage", from_s = 2, to_s = 1 }]', /must be later/],
      [
        'event = [{ kind = "sensor-fault", from_s = 1, sensor = "yaw_rate_dps", fault = "offset" }]',
        /needs size/,
      ],
      ['expect = [{ metric = "rms_up_m" }]', /give at_most or at_least/],
      ['expect = [{ metric = "rms_up", at_most = 1 }]', /Did you mean "rms_up_m"/],
      [
        'sweep.seed = [1]\nexpect = [{ metric = "rms_up_m", at_most = 1, where.seed = 2 }]',
        /no run has seed "2"/,
      ],
    ]
  ) assert.throws(() => plan(text), { name: "InputError", message }, text);
});

Deno.test("a run that its input does not allow is refused before any starts", async () => {
  for (
    const [text, message] of [
      ['settings.tracking = "scalar"\nsweep.coupling = ["tight", "ultra"]', /^coupling ultra: /],
      ["settings.set.sky.erors = 0", /Did you mean "errors"/],
      ['settings.sensors = "absent.csv"', /absent.csv/],
      ['event = [{ kind = "noise", from_s = 1, range_m = 5 }]', /needs a run on observations/],
      ['score.metrics = [{ metric = "rms_up_m", smoothed = true }]', /smooth = true/],
    ]
  ) await assert.rejects(prepare(plan(text).runs, ".", true), { name: "InputError", message }, text);
});

Deno.test("runs share a signal by seed, and its tracking unless the sensors or the setting steer it", async () => {
  const { runs } = plan(`
    settings.duration = 1
    sweep = { seed = [1, 2], coupling = ["loose", "tight", "ultra"], model = ["rwss", "ins-ltp"], coherent_ms = [20, 100] }`);
  const prepared = await prepare(runs, ".", true);
  assert.equal(distinct(prepared, (run) => run.signal.id), 2);
  assert.equal(distinct(prepared, (run) => run.tracking?.id), 4);
  assert.ok(prepared.every((run) => !run.tracking === (run.planned.labels.coupling === "ultra")));
  assert.equal(distinct(await prepare(runs, ".", false), (run) => run.tracking), 0);

  for (const count of [1, 2, 5, 30]) {
    const shards = Array.from({ length: count }, (_, index) => shardOf(prepared, index + 1, count));
    assert.deepEqual(shards.flat().map((run) => run.id).sort(), runs.map((run) => run.id).sort());
    assert.ok(shards.every((shard) => Math.abs(shard.length - runs.length / count) < 1));
  }
  assert.equal(distinct(shardOf(prepared, 1, 2), (run) => run.signal.id), 1);
});

function scored(text, values) {
  const made = plan(
    `sweep = { coupling = ["none", "tight"], seed = [1, 2] }\nscore.metrics = ["rms_up_m"]\n${text}`,
  );
  const runs = made.runs.map(({ labels }, index) => ({ labels, figures: { rms_up_m: values[index] } }));
  const verdicts = (made.script.expect ?? []).flatMap((each) => verdictsOn(each, made, runs));
  return { rows: rowsOf(runs, made.rowAxes, made.columns), verdicts };
}

Deno.test("an expectation holds each row that it names, and a missing figure fails it", () => {
  const met = (text, values = [10, 70, 1, 7]) =>
    scored(`expect = [{ metric = "rms_up_m", ${text} }]`, values).verdicts.map((verdict) => verdict.met);
  assert.deepEqual(met("at_most = 5"), [false, true]);
  assert.deepEqual(met('at_most = 5, except.coupling = "none"'), [true]);
  assert.deepEqual(met('at_most = 5, where.coupling = "tight", aggregate = "max"'), [false]);
  assert.deepEqual(met("at_least = 7, where.seed = 2"), [true, true]);
  assert.deepEqual(met('at_least = 0.099, at_most = 0.101, relative_to.coupling = "none"'), [true]);
  assert.deepEqual(met("at_most = 99", [10, 70, 1, undefined]), [true, false]);
});

Deno.test("a table pools RMS over seeds, and a script's words stay text in it", () => {
  const { rows } = scored("", [1, 7, 2, undefined]);
  rows[1].labels.coupling = "=a|<b>";
  assert.equal(asCsv(rows), "coupling,runs,rms_up_m\nnone,2,5\n'=a|<b>,2,\n");
  assert.equal(asMarkdown(rows).split("\n")[3], "| =a\\|\\<b\\> | 2 | - |");
});

Deno.test("the manual names every metric", () => {
  const manual = readFileSync(new URL("../../docs/replays.md", import.meta.url), "utf8");
  assert.deepEqual(METRIC_NAMES.filter((name) => !manual.includes(`\`${name}\``)), []);
});

Deno.test("a mask may name satellites of any system, and is then no outage of all", () => {
  const event = (more) => `event = [{ kind = "mask", from_s = 9, to_s = 20${more} }]`;
  const { runs: [{ spec, columns }] } = plan(
    `${event(', satellites = ["E11", 5]')}\nscore.metrics = ["drift_m"]`,
  );
  assert.deepEqual(spec.options.outage, [{ fromS: 9, toS: 20, prns: [5], satellites: ["E11"] }]);
  assert.equal(columns[0].from_s, undefined);
  assert.throws(() => plan(event(', satellites = ["X1"]')), /expected a satellite of G01/);
  assert.throws(() => plan(event("")), /needs prns or satellites/);
});
