import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadScenario } from "../datasets/scenarios/load.ts";
import { readHead } from "../tools/analysis/samples/head.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { inScratch, succeeds, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost } from "./near.ts";
import { NAVIGATION } from "./sample_files.ts";

const CI8 = ["--format", "ci8", "--rate", "4e6"];
/** Ranges and no samples, so that a fix takes no time. */
const QUICK = ["open-sky", "--set", "output=observations", "--duration", "5"];

function openSky(durationS, front_end = {}) {
  const { samples } = simulate(loadScenario("open-sky", { duration_s: durationS, front_end }));
  return readHead(samples, Infinity);
}

async function assertFails(args, options, status, message) {
  const found = await tightrope(args, options);
  assert.match(found.stderr, message);
  assert.doesNotMatch(found.stderr, /^\s+at |file:\/\//m);
  assert.equal(found.status, status, found.stderr);
}

function assertRuns(args, options) {
  return succeeds(tightrope(args, options));
}

Deno.test("a wrong call has status 2 and a pointer to the right one", async () => {
  await assertFails(["rn"], {}, 2, /Did you mean run/);
  await assertFails(["run", "canyon"], {}, 2, /--out/);
  await assertFails(["run", "canyon", "--out", "x", "--smoth"], {}, 2, /Did you mean --smooth/);
  await assertFails(["run", ...QUICK, "--out", ""], {}, 2, /--out is empty/);
  await assertFails(["inspect", `${import.meta.filename}/x`], {}, 2, /part of the path is not a folder/);
  await assertFails(["run", "canyn", "--out", "x"], {}, 2, /built-in scenarios are .*canyon/);
});

Deno.test("a missing, empty or truncated file is named as such", () =>
  inScratch(async (cwd) => {
    const run = (name) => ["run", name, ...CI8, "--out", "out"];
    await assertFails(run("absent.bin"), { cwd }, 2, /absent.bin.*no such file/);
    writeFileSync(join(cwd, "empty.bin"), "");
    await assertFails(run("empty.bin"), { cwd }, 2, /empty.bin is empty/);
    await assertFails(run("-"), { cwd }, 2, /empty/);
    const bytes = await openSky(0.5);
    writeFileSync(join(cwd, "stump.bin"), bytes.subarray(0, 5001));
    await assertFails(run("stump.bin"), { cwd }, 2, /cut short/);
    writeFileSync(join(cwd, "short.bin"), bytes);
    await assertFails(run("short.bin"), { cwd }, 1, /no fix: the input is too short: it ends after 500 ms/);
  }));

Deno.test("a wrong format or rate ends with the flags that work, and loses no earlier result", () =>
  inScratch(async (cwd) => {
    await assertRuns(["run", ...QUICK, "--out", "out"], { cwd });
    const listing = () => readdirSync(join(cwd, "out")).map((name) => readFileSync(join(cwd, "out", name)));
    const earlier = listing();
    writeFileSync(join(cwd, "drive.bin"), await openSky(0.3, { format: "ci16", rate_hz: 2.6e6 }));
    await assertFails(
      ["run", "drive.bin", ...CI8, "--out", "out"],
      { cwd },
      2,
      /try --format ci16 --rate 2.6e6/,
    );
    assert.deepEqual(listing(), earlier);
    await assertFails(["acquire", "drive.bin"], { cwd }, 2, /Try --format ci16 --rate 2.6e6/);
  }));

Deno.test("a mirrored spectrum on standard input is named, and --invert turns every Doppler round", async () => {
  const stdin = await openSky(0.2, { inverted: true });
  const mirrored = await tightrope(["acquire", "-", ...CI8, "--json"], { stdin });
  assert.match(mirrored.stderr, /mirrored.*Give --invert/);
  const upright = await tightrope(["acquire", "-", ...CI8, "--json", "--invert"], { stdin });
  assert.equal(upright.stderr, "");
  const [before, after] = [mirrored, upright].map(({ stdout }) => JSON.parse(stdout).satellites);
  assertAtLeast(after.length, 6);
  assert.deepEqual(Object.keys(after[0]), [
    "prn",
    "doppler_hz",
    "code_offset_samples",
    "cn0_dbhz",
    "system",
    "satellite",
  ]);
  after.forEach(({ doppler_hz }, at) => assertAtMost(Math.abs(doppler_hz + before[at].doppler_hz), 50));
});

Deno.test("a run on a mirrored spectrum says to use --invert", () =>
  inScratch(async (cwd) => {
    const stdin = await openSky(3, { inverted: true, format: "ci2" });
    const { stderr } = await tightrope(["run", "-", "--format", "ci2", "--rate", "4e6", "--out", "out"], {
      cwd,
      stdin,
    });
    assert.match(stderr, /--invert/);
  }));

Deno.test("a second run replaces the first one's files, and no others", () =>
  inScratch(async (cwd) => {
    const path = (name) => join(cwd, "out", name);
    await assertRuns(["run", ...QUICK, "--smooth", "--out", "out"], { cwd });
    const first = readFileSync(path("solution.csv"), "utf8");
    assert.ok(existsSync(path("smoothed.csv")));
    writeFileSync(path("solution.gpx"), "mine");
    await assertRuns(["run", ...QUICK, "--seed", "2", "--out", "out"], { cwd });
    assert.notEqual(readFileSync(path("solution.csv"), "utf8"), first);
    const expected = [
      "events.csv",
      "reference.csv",
      "results.h5",
      "solution.csv",
      "solution.gpx",
      "summary.json",
    ];
    assert.deepEqual(readdirSync(path(".")).sort(), expected);

    await assertFails(
      ["run", ...QUICK, "--write", "gpx", "--out", "out"],
      { cwd },
      2,
      /solution.gpx.*--force/,
    );
    assert.equal(readFileSync(path("solution.gpx"), "utf8"), "mine");
    await assertRuns(["run", ...QUICK, "--write", "gpx", "--out", "out", "--force"], { cwd });
    assert.match(readFileSync(path("solution.gpx"), "utf8"), /<trkpt/);

    const scores = JSON.parse(await assertRuns(["compare", "out", "--json"], { cwd }));
    assertAtLeast(scores.epochs, 40);
    assertAtMost(scores.rms_3d_m, 15);
  }));

Deno.test("not even --force replaces an input", () =>
  inScratch(async (cwd) => {
    mkdirSync(join(cwd, "out"));
    const track = "gps_week,tow_s,lat_deg,lon_deg,height_m\n2190,525618,47,8,400\n";
    writeFileSync(join(cwd, "out/solution.csv"), track);
    const args = ["run", ...QUICK, "--reference", "out/solution.csv", "--out", "out", "--force"];
    await assertFails(args, { cwd }, 2, /is an input/);
    assert.equal(readFileSync(join(cwd, "out/solution.csv"), "utf8"), track);
  }));

Deno.test("Ctrl-C ends a run with status 130, and its files hold the solutions so far", () =>
  inScratch(async (cwd) => {
    const args = ["run", "open-sky", "--set", "output=observations", "--duration", "3600", "--out", "."];
    using watcher = Deno.watchFs(cwd, { recursive: false });
    const ended = tightrope(args, {
      cwd,
      async whileRunning(child) {
        for await (const _ of watcher) if (existsSync(join(cwd, "solution.csv"))) break;
        child.kill("SIGINT");
      },
    });
    assert.equal((await ended).status, 130);
    assert.equal(JSON.parse(readFileSync(join(cwd, "summary.json"), "utf8")).finished, false);
    assertAtLeast(JSON.parse(await assertRuns(["compare", ".", "--json"], { cwd })).epochs, 1);
  }));

Deno.test("inspect tells what an ephemeris file, a sensor table and a track hold", () =>
  inScratch(async (cwd) => {
    const files = {
      "Ephemerides": NAVIGATION,
      "Sensor readings": "gps_week;tow_s;Speed (km/h)\n2190;525600;36,5\n",
      "Track points": "gps_week,tow_s,lat_deg,lon_deg,height_m\n2190,525600,47,8,400\n",
    };
    for (const [name, text] of Object.entries(files)) {
      writeFileSync(join(cwd, "file"), text);
      assert.match(await assertRuns(["inspect", "file"], { cwd }), RegExp(`${name} +1 +2022-01-01 02:00:00`));
    }
  }));

Deno.test("an ephemeris of another day is named as the reason for no fix", () =>
  inScratch(async (cwd) => {
    await assertRuns(["run", ...QUICK, "--write", "rinex", "--no-archive", "--out", "out"], { cwd });
    writeFileSync(
      join(cwd, "old.nav"),
      NAVIGATION.replace("2022 01 01", "2021 12 25").replace("2.190", "2.189"),
    );
    const args = ["run", "out/observations.rnx", "--nav", "old.nav", "--no-archive", "--out", "again"];
    await assertFails(args, { cwd }, 1, /0 of the \d+ satellites .* ephemerides run from 2021-12-25/);
  }));
