/** That `tightrope bench` measures the right thing. No speed is asserted. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { XMLValidator } from "fast-xml-parser";
import { optionsOf, STANDARD_LOAD } from "../tools/bench/ladder.ts";
import { readPocketLog } from "../tools/bench/pocket_sdr.ts";
import { timed } from "../tools/bench/timed.ts";
import { scored } from "../tools/bench/whole_file.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { inScratch, succeeds, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { resultsOf, shortDrive } from "./short_drive.ts";

Deno.test("bench holds every repeated channel, accounts for its CPU time, draws it and leaves nothing", () =>
  inScratch(async (dir) => {
    const args = ["bench", "channels", "kernels", "--processes", "1", "--json", "--plot", join(dir, "a.svg")];
    const { status, stdout, stderr } = await tightrope(args, { env: { TMPDIR: dir } });
    assert.equal(status, 0, stderr);
    const { machine, block_channels_per_core: perCore, ladders: [ladder], kernels } = JSON.parse(stdout);
    assert.ok(machine.cpu && perCore > 0 && kernels.every((kernel) => kernel.call_s > 0));
    assertAtMost(ladder.rms_3d_m, 5);
    for (const { channels, holding, stages, cpu_per_signal_s: cpuS } of ladder.steps) {
      assert.equal(holding, channels);
      assert.ok(stages.correlating > 0 && stages.rpc > 0);
      assertNear(Object.values(stages).reduce((a, b) => a + b), cpuS, 1e-9);
    }
    const svg = readFileSync(join(dir, "a.svg"), "utf8");
    assert.equal(XMLValidator.validate(svg), true);
    assert.doesNotMatch(svg, /NaN|undefined/);
    assert.deepEqual(readdirSync(dir), ["a.svg"]);
  }));

Deno.test("bench hardness finds the ranges of an open sky nearly right, for each seed", () =>
  inScratch(async (dir) => {
    const scenario = join(dir, "short.toml");
    writeFileSync(scenario, "duration_s = 6\nassistance.ephemeris = true\nsurroundings.from_s = 0\n");
    const args = ["bench", "hardness", "--scenario", scenario, "--seeds", "1,2", "--json"];
    const { drives, bands } = JSON.parse(await succeeds(tightrope(args))).hardness;
    assert.deepEqual(drives.map(({ seed }) => seed), [1, 2]);
    const strong = bands.find(({ from_dbhz }) => from_dbhz === 45);
    assertAtLeast(strong.share, 0.2);
    // Code noise and what the models leave of the atmosphere.
    assertAtMost(Math.abs(strong.median_m), 2);
  }));

Deno.test("the standard load computes 13 delays by 5 frequencies over 100 ms", async () => {
  const { recording } = await shortDrive();
  const settings = { ...chooseSettings(recording, optionsOf(STANDARD_LOAD)), gridEveryEpochs: 1 };
  const { grids, channels } = (await resultsOf({ recording, settings })).at(-1);
  assertAtLeast(grids.length, 6);
  for (const { prn, delays, power } of grids) {
    assert.deepEqual([delays, power.length], [13, 65]);
    assert.equal(channels.find((channel) => channel.prn === prn).coherentMs, 100);
  }
});

Deno.test("a peer with no fix, or one in the wrong place, has not done the job", async () => {
  const { recording: drive } = await shortDrive("observations");
  const { time, position } = [...drive.reference()][50];
  const isFixed = (...places) =>
    scored({}, { drive }, {}, places.map((position) => ({ time, position, positionCovarianceM2: [] }))).fixed;
  assert.deepEqual([isFixed(position), isFixed(), isFixed({ ...position, heightM: 0 })], [
    true,
    false,
    false,
  ]);
});

Deno.test("PocketSDR's log gives its fixes and its seconds in lock", () => {
  const { fixes, heldS } = readPocketLog(
    "$CH,1.000,5\r\n$CH,2.000,5\r\n$POS,2.000,2025,6,1,0,0,7.5,51.5,-114.25,1100.0,5,9,1,1,1,0\r\n$POS,3.0,20",
  );
  assert.equal(heldS, 2);
  assert.deepEqual(fixes.map(({ time, position }) => [time, position]), [
    [{ week: 2369, towS: 7.5 }, { latDeg: 51.5, lonDeg: -114.25, heightM: 1100 }],
  ]);
});

Deno.test("a program's CPU time includes its children's, and its failure is told", async () => {
  const { signal } = new AbortController();
  const spin = "while (Object.values(process.cpuUsage()).reduce((a, b) => a + b) < 3e5);";
  const { cpuS } = await timed(["sh", "-c", '"$0" eval "$1"; true', Deno.execPath(), spin], ".", signal);
  assertAtLeast(cpuS, 0.28);
  await assert.rejects(timed(["sh", "-c", "echo no file >&2; exit 3"], ".", signal), /status 3. no file/);
});

Deno.test("a wrong call of bench is refused by name", async () => {
  const calls = [
    [["chanels"], /channels/],
    [["--grid", "12x5"], /odd numbers/],
    [["--coherent-ms", "7"], /coherent/],
    [["--pocket-trk", "absent"], /absent/],
    [["--plot", "bench.png"], /SVG/],
  ];
  for (const [args, cause] of calls) {
    const { status, stderr } = await tightrope(["bench", ...args]);
    assert.match(stderr, cause);
    assert.equal(status, 2);
  }
});
