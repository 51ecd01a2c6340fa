/** Time moves with the sensors while epochs of observations or fixes are missing. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openRecording, openTrack } from "../datasets/open.ts";
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { secondsBetween } from "../gnss/time.ts";
import { openInput } from "../tools/pipeline/input.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { cut } from "../tools/pipeline/span.ts";
import { startServer } from "../tools/serve/client.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { inScratch, succeeds, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { connect } from "./sessions.ts";
import { assertSameResults, resultsOf, shortDrive, worstErrorM } from "./short_drive.ts";

const stepsOf = (rows) => rows.slice(1).map(({ time }, at) => secondsBetween(time, rows[at].time));
const resultsFor = (recording, options = {}) =>
  resultsOf({ recording, settings: chooseSettings(recording, options) });

/** A RINEX 2 file of one hour less the epochs in a span of that hour's seconds. */
function without(text, fromS, toS) {
  return text.split(/^(?= 16 {2}6 {2}6 11 )/m).filter((record, at) => {
    const timeS = 60 * record.slice(13, 15) + Number(record.slice(15, 26));
    return at === 0 || timeS < fromS || timeS >= toS;
  }).join("");
}

dataTest(
  "berlin with 20 s cut out has positions at its usual rate, and its files gain no epoch",
  () =>
    inScratch(async (dir) => {
      const berlin = (name) => dataPath("drives/berlin", name);
      const [input, record, out, again] = ["cut.obs", "live.h5", "out", "again"].map((name) =>
        join(dir, name)
      );
      writeFileSync(
        input,
        without(readFileSync(berlin("Berlin_Potsdamer_Platz.obs"), "latin1"), 680, 700),
        "latin1",
      );
      const sides = ["--nav", berlin("brdc1580.16n"), "--sensors", berlin("sensors.csv")];
      await succeeds(
        tightrope(["run", input, ...sides, "--to", 70, "--write", "rinex", "--record", record, "--out", out]),
      );
      const track = [...(await openTrack(join(out, "solution.csv")))()];
      assertAtMost(Math.max(...stepsOf(track)), 0.31, "the longest step");
      assertAtLeast(Math.min(...stepsOf(track)), 0.09, "the shortest step");
      assertAtLeast(track.filter(({ satellites }) => satellites === 0).length, 99);

      const given = [...(await openInput(input, { to: 70 })).observations()];
      for (const written of [record, join(out, "results.h5"), join(out, "observations.rnx")]) {
        assert.equal([...(await openRecording(written, {})).observations()].length, given.length, written);
      }
      await succeeds(tightrope(["run", record, "--out", again]));
      assert.deepEqual(readFileSync(join(again, "solution.csv")), readFileSync(join(out, "solution.csv")));
    }),
);

Deno.test("a log that ends before its sensors is dead-reckoned for two minutes, or as far as --to says", async () => {
  const faults = { missing_epochs: [[20, 200]] };
  const scenario = builtInScenario("open-sky", {
    output: "observations",
    observation_rate_hz: 1,
    duration_s: 160,
    faults,
  });
  const lastS = async (recording, options) =>
    Math.round((await resultsFor(recording, options)).at(-1).inputS);
  const whole = simulate(scenario);
  assert.equal(await lastS(whole), 19 + 120);
  assert.match(whole.warnings.join(), /Give --to/);
  assert.equal(await lastS(cut(simulate(scenario), { fromS: 0, toS: 30 })), 30);
  assert.equal(await lastS(cut(simulate(scenario), { fromS: 0, toS: 500 })), 160);
  assert.equal(await lastS({ ...whole, sensors: undefined }), 19);
  assert.equal(await lastS(whole, { coupling: "none" }), 19);
});

Deno.test("a session that stops sending observations or fixes gets positions meanwhile, and replays", () =>
  inScratch(async (dir) => {
    await using server = await startServer(["--record", dir]);
    const { recording, settings, requests } = await shortDrive("observations");
    const poses = [...recording.reference()];
    const isMissing = (at) => at >= 100 && at < 150 || at >= 170;
    for (const [kind, credits] of [["observations", 1], ["observations", 8], ["fix", 1]]) {
      const session = connect(server.address);
      await session.send({ open: { settings: { ...settings, coupling: "" } } });
      for (const [at, { observations, ...rest }] of requests.entries()) {
        const fix = { ...poses[at], sigmaM: { east: 1, north: 1, up: 2 } };
        await session.send(isMissing(at) ? rest : { ...rest, [kind]: { observations, fix }[kind] }, credits);
        if (at === 149 && credits === 1) {
          assertAtLeast(session.results().length, 135, "results within the gap");
        }
      }
      await session.close();
      const results = session.results();
      assert.equal(results.length, requests.length);
      for (const stepS of stepsOf(results.slice(20).map(({ solution }) => solution))) {
        assertNear(stepS, 0.1, 1e-3);
      }
      assertAtMost(worstErrorM(results.slice(100, 150), recording), 10);
      assert.deepEqual(session.kinds(), ["time-gap"]);
      assertSameResults(
        await resultsFor(await openInput(join(dir, session.responses[0].opened.recording), {})),
        results,
      );
      if (kind === "fix") continue;
      const observations = () => [...recording.observations()].filter((_, at) => !isMissing(at));
      assertSameResults(results, await resultsOf({ recording: { ...recording, observations }, settings }));
    }
  }));
