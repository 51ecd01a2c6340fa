/** The library, and users' own modules. `.ci/installs` tries both from Node, in an installed copy. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  compare,
  InputError,
  openInput,
  receive,
  simulate,
  TIGHTROPE_VERSION,
  writeArchive,
} from "tightrope";
import { ArchiveInput } from "../datasets/archive/input.ts";
import { sensorCsvWriter } from "../datasets/csv/writers.ts";
import { writeAll } from "../datasets/text/output.ts";
import { secondsBetween } from "../gnss/time.ts";
import manifest from "../package.json" with { type: "json" };
import { Random } from "../tools/simulator/random.ts";
import { inScratch, runProgram, succeeds, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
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

const BIAS_DPS = 0.3;

/** A car with rear wheel speeds, and in aux1 the example's gyro, made from the turn of the true heading. */
function driveWithTiltedGyro() {
  const drive = simulate("open-sky", { duration_s: 55, output: "observations" });
  const poses = [...drive.reference()];
  const noise = new Random(1, "aux");
  const readings = [...drive.sensors()].map(({ time, wheelRlMps, wheelRrMps }) => {
    const row = secondsBetween(time, poses[0].time) * 10;
    const [before, after] = [-1, 1].map((by) => poses[Math.round(row) + by]);
    const due = before && after && Math.abs(row - Math.round(row)) < 0.01;
    const rightDps = due && ((after.headingDeg - before.headingDeg + 540) % 360 - 180) / 0.2;
    const aux1 = due ? BIAS_DPS + rightDps * Math.cos(25 * Math.PI / 180) + noise.normal(0.02) : undefined;
    return { time, wheelRlMps, wheelRrMps, aux1 };
  });
  return { ...drive, sensors: () => readings };
}

Deno.test("the example of a sensor model learns its bias, and holds the heading through an outage", () =>
  inScratch(async (dir) => {
    const drive = driveWithTiltedGyro();
    const sensors = join(dir, "sensors.csv");
    writeAll(sensorCsvWriter(sensors), drive.sensors());
    await writeArchive(join(dir, "drive.h5"), { ...drive, sensors: undefined });
    const sensorModel = join(EXAMPLES, "tilted_gyro.ts");
    const [own, without] = [[], []];
    for (const [solutions, options] of [[own, { sensorModel, smooth: true }], [without, {}]]) {
      const run = receive(join(dir, "drive.h5"), { sensors, outage: "25:55", ...options });
      solutions.push(...solutionsIn(await Array.fromAsync(run)));
    }
    const bias = own.at(-1).calibration.find(({ name }) => name === "tilted_gyro_bias_dps");
    const [ours, theirs] = [own, without].map((solutions) =>
      compare(solutions, drive.reference(), { fromS: 25 })
    );
    // As much as one reading's noise, which would turn the heading by 0.6° in the outage.
    assertNear(bias.value, BIAS_DPS, 0.02);
    assertAtMost(ours.rmsHeadingDeg, theirs.rmsHeadingDeg / 2);
    assertAtMost(readFileSync(sensorModel, "utf8").split("\n").length, 60);
  }));

Deno.test("a sensor model at fault is named with its fault", () =>
  inScratch(async (dir) => {
    const plain = ranges();
    const drive = { ...plain, sensors: () => plain.sensors().map((reading) => ({ ...reading, aux1: 1 })) };
    const good = '{ name: "own", column: "aux1", noise: 1, expect: () => 1 }';
    const modules = [
      [`{ ...${good}, column: "speed" }`, /model 1: expected its column to be one of aux1/],
      [`[${good}, ${good}]`, /model 2: expected a column of its own/],
      [`{ ...${good}, calibrations: { bias: 1 } }`, /expected bias to have a sigma/],
      [`{ ...${good}, expect: (_, { typo }) => 1 + typo }`, /own expects NaN at/],
    ];
    for (const [index, [text, cause]] of modules.entries()) {
      const sensorModel = join(dir, `${index}.js`);
      writeFileSync(sensorModel, `export default ${text};`);
      await assert.rejects(Array.fromAsync(receive(drive, { sensorModel })), {
        name: "InputError",
        message: cause,
      });
    }
    await assert.rejects(
      receive(plain, { sensorModel: join(dir, "0.js") }).next(),
      /aux1 to aux4, .* has none/,
    );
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
