/** The library, and users' own modules. `.ci/installs` tries both from Node, in an installed copy. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compare, InputError, openInput, receive, simulate, TIGHTROPE_VERSION } from "tightrope";
import { ArchiveInput } from "../datasets/archive/input.ts";
import manifest from "../package.json" with { type: "json" };
import { inScratch, runProgram, succeeds, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost } from "./near.ts";
import { EXAMPLES } from "./sessions.ts";
import { assertSameResults, resultsOf, shortDrive } from "./short_drive.ts";

const ranges = () => simulate("open-sky", { duration_s: 5, output: "observations" });
const solutionsIn = (results) => results.flatMap(({ solution }) => solution ?? []);

Deno.test("a loop over a run gets the results that a sink does, however slow it is", async () => {
  const drive = await shortDrive("observations");
  const results = [];
  for await (const result of receive(drive.recording)) {
    if (results.push(result) % 50 === 0) await new Promise((resolve) => setTimeout(resolve, 20));
  }
  assertSameResults(results, await resultsOf(drive));
});

Deno.test("smoothed solutions follow the last epoch", async () => {
  const smoothed = [];
  const results = await Array.fromAsync(
    receive(ranges(), { smooth: true, onSmoothed: (row) => smoothed.push(row) }),
  );
  assertAtLeast(smoothed.length, 40);
  assert.equal(smoothed.length, solutionsIn(results).length);
});

Deno.test("leaving the loop, or aborting it, ends the run and removes its folder", () =>
  inScratch(async (dir) => {
    const script = `
      import { receive } from "tightrope";
      const folders = () => [...Deno.readDirSync(Deno.env.get("TMPDIR"))].length;
      for await (const _ of receive("open-sky", { duration: 600 })) { console.log(folders()); break; }
      console.log(folders());
      const stop = new AbortController();
      try {
        for await (const _ of receive("open-sky", { duration: 600, signal: stop.signal })) stop.abort("enough");
      } catch (reason) { console.log(reason, folders()); }`;
    const options = { cwd: EXAMPLES, env: { TMPDIR: dir, NO_COLOR: "1" } };
    assert.equal(await succeeds(runProgram(Deno.execPath(), ["eval", script], options)), "1\n0\nenough 0\n");
  }));

Deno.test("the library refuses bad options by name", async () => {
  const calls = [
    [() => receive(ranges(), { couplin: "none" }).next(), /unknown option "couplin".*coupling/],
    [() => receive(ranges(), { sensors: "can.csv" }).next(), /"sensors" .* give it to openInput/],
    [() => receive(ranges(), { tracker: "mine.ts" }).next(), /--tracker needs samples/],
    [() => openInput("absent.obs"), /absent.obs/],
  ];
  for (const [call, cause] of calls) {
    await assert.rejects(call, (error) => error instanceof InputError && cause.test(error.message));
  }
});

Deno.test("the example of the library scores its drive", () =>
  inScratch(async (dir) => {
    const output = await succeeds(
      runProgram(Deno.execPath(), ["run", "-A", join(EXAMPLES, "score_a_drive.ts"), dir]),
    );
    assertAtMost(Number(/([\d.]+) m horizontal RMS/.exec(output)[1]), 5);
  }));

for (const [name, tracking] of [["early_late_tracker.ts", "block"], ["second_order_loop.ts", "scalar"]]) {
  Deno.test(`the example ${name} holds every satellite, in place of the built-in tracker`, async () => {
    const { recording } = await shortDrive();
    const tracker = join(EXAMPLES, name);
    const own = await Array.fromAsync(receive(recording, { tracking, tracker }));
    const builtIn = await Array.fromAsync(receive(recording, { tracking }));
    const [ours, theirs] = [own, builtIn].map((results) =>
      compare(solutionsIn(results), recording.reference())
    );
    assert.notEqual(ours.rms3dM, theirs.rms3dM);
    assertAtMost(ours.rmsHorizontalM, theirs.rmsHorizontalM + 1);
    assertAtMost(ours.rmsVelocityMps, 0.2);
    assertAtLeast(own.at(-1).solution.satellites, builtIn.at(-1).solution.satellites - 1);
    assertAtMost(readFileSync(tracker, "utf8").split("\n").length, 60);
  });
}

Deno.test("a tracker module at fault is named with its fault, and can read nothing but itself", () =>
  inScratch(async (dir) => {
    const { recording } = await shortDrive();
    writeFileSync(join(dir, "other.ts"), "export default 1;");
    const modules = [
      ["export default {};", /0\.ts: expected a default export with a function "loop" or "steered"/],
      ["export default {", /1\.ts cannot be loaded/],
      ['import "./other.ts";', /2\.ts cannot be loaded: .*other\.ts.*nothing but itself/s],
      [
        `Deno.readFileSync(${JSON.stringify(join(dir, "other.ts"))});`,
        /3\.ts cannot be loaded: Requires read/,
      ],
      [
        "export default { steered: () => ({ track: () => ({ delayM: NaN }) }) };",
        /gave delayM = NaN for PRN/,
      ],
    ];
    for (const [index, [text, cause]] of modules.entries()) {
      const tracker = join(dir, `${index}.ts`);
      writeFileSync(tracker, text);
      await assert.rejects(Array.fromAsync(receive(recording, { tracker })), {
        name: "InputError",
        message: cause,
      });
    }
    await assert.rejects(receive(recording, { tracker: dir }).next(), /not a module|folder/);
  }));

Deno.test("a run's summary, results and recording carry Tightrope's version", () =>
  inScratch(async (dir) => {
    const flags = ["--set", "output=observations", "--duration", 2, "--record", join(dir, "in.h5")];
    await succeeds(tightrope(["run", "open-sky", ...flags, "--out", dir]));
    const versions = [
      TIGHTROPE_VERSION,
      JSON.parse(readFileSync(join(dir, "summary.json"), "utf8")).version,
      ...["results.h5", "in.h5"].map((name) =>
        new ArchiveInput(join(dir, name)).attributes.tightrope_version
      ),
    ];
    assert.deepEqual(versions, Array(4).fill(manifest.version));
  }));
