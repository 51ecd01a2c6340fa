/** Archives through the command line, and live runs recorded in them. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { openArchive } from "../datasets/archive/reader.ts";
import { bytesOf } from "../datasets/samples/bytes.ts";
import { addSeconds } from "../gnss/time.ts";
import { runReceiver } from "../kernel/receiver.ts";
import { inspectArchive } from "../tools/analysis/inspect_archive.ts";
import { recordSource } from "../tools/pipeline/record.ts";
import { selfCommand } from "../tools/pipeline/self_command.ts";
import { openInput } from "../tools/pipeline/input.ts";
import { runRecording } from "../tools/pipeline/run.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { sourceOf } from "../tools/pipeline/source.ts";
import { inScratch, succeeds, tightrope } from "./cli.ts";
import { dataPath, dataTest } from "./outside_data.ts";

const HIGHWAY = [
  ...[dataPath("drives/highway/ublox_gps.obs"), "--nav", dataPath("drives/highway/fitted_not_broadcast.nav")],
  ...["--sensors", dataPath("drives/highway/sensors.csv")],
];

function inside(cwd) {
  return {
    run: (...args) => succeeds(tightrope(args, { cwd })),
    text: (...path) => readFileSync(join(cwd, ...path), "utf8"),
  };
}

async function samplesIn(recording) {
  return Buffer.concat((await Array.fromAsync(recording.samples.blocks(2e5))).map(bytesOf));
}

dataTest(
  "a real drive gives the same solution from its archive as from its files, over any range",
  () =>
    inScratch(async (cwd) => {
      const { run, text } = inside(cwd);
      assert.match(
        await run("import", ...HIGHWAY, "--out", "drive.h5"),
        /\/observations +\d+ rows, \d+\.\d s from 2018/,
      );
      await run("run", ...HIGHWAY, "--from", 20, "--to", 40, "--out", "files");
      await run("run", "drive.h5", "--from", 20, "--to", 40, "--out", "archive");
      assert.ok(text("files/solution.csv").split("\n").length > 100);
      assert.equal(text("archive/solution.csv"), text("files/solution.csv"));

      await run("export", "archive/results.h5", "--out", "exported");
      for (const name of ["solution.csv", "events.csv"]) {
        assert.equal(text("exported", name), text("archive", name));
      }

      const [, printed] = /tightrope (run .*)/.exec(await run("export", "drive.h5", "--out", "."));
      await run(...printed.split(" "), "--duration", 3);
    }),
);

Deno.test("import and export replace nothing unasked, and never their input", () =>
  inScratch(async (cwd) => {
    const { run, text } = inside(cwd);
    const raw = "\x01\x02\x03\x04".repeat(4);
    writeFileSync(join(cwd, "raw.bin"), raw);
    const importing = ["import", "raw.bin", "--format", "ci8", "--rate", 4e6, "--out"];
    await run(...importing, "a.h5");
    writeFileSync(join(cwd, "samples.sigmf-data"), "precious");
    for (
      const [args, message] of [
        [[...importing, "a.h5"], /a.h5 already exists/],
        [[...importing, "raw.bin", "--force"], /is an input/],
        [["export", "a.h5", "--out", "."], /already exists/],
      ]
    ) {
      const { status, stderr } = await tightrope(args, { cwd });
      assert.deepEqual([status, message.test(stderr)], [2, true], stderr);
    }
    assert.equal(text("samples.sigmf-data"), "precious");
    await run("export", "a.h5", "--out", ".", "--force");
    assert.deepEqual([text("raw.bin"), text("samples.sigmf-data")], [raw, raw]);
  }));

Deno.test("inspect finds one wrong bit in a correlator grid", () =>
  inScratch((dir) => {
    const bytes = readFileSync(new URL("../datasets/archive/fixtures/v1_results.h5", import.meta.url));
    bytes[bytes.indexOf(Buffer.from(Float32Array.of(1, 9.5, 2).buffer))] ^= 1;
    writeFileSync(join(dir, "r.h5"), bytes);
    assert.throws(() => inspectArchive(join(dir, "r.h5")), /\/grid_power is damaged/);
  }));

Deno.test("a live run whose sensors came late replays to the same results", () =>
  inScratch(async (dir) => {
    const options = {
      duration: 10,
      rate: 2.046e6,
      set: { "assistance.ephemeris": true, "assistance.bits": true },
    };
    const recording = await openInput("open-sky", options);
    const settings = chooseSettings(recording, options);
    const onTime = sourceOf(recording, settings);
    const late = {
      ...onTime,
      aidingUntil: (time, since) => onTime.aidingUntil(addSeconds(time, -1.6), since),
    };
    const into = (results) => ({ result: (result) => void results.push({ ...result, timing: undefined }) });
    const [live, replayed, tidied] = [[], [], []];

    const recorder = recordSource(join(dir, "live.h5"), late, { settings, origin: "test" });
    await runReceiver(settings, recorder.source, into(live));
    recorder.close();
    const archive = openArchive(join(dir, "live.h5"));
    await runRecording(archive, chooseSettings(archive, {}), [into(replayed)]);
    await runRecording({ ...archive, live: undefined }, settings, [into(tidied)]);

    assert.ok(live.at(-1).solution);
    assert.deepEqual(replayed, live);
    assert.notDeepEqual(tidied, live);
  }));

Deno.test("after kill -9, the recording of a stalled stream holds all that was read from it", () =>
  inScratch(async (dir) => {
    const bytes = await samplesIn(await openInput("open-sky", { duration: 2.5, rate: 2.046e6 }));
    const path = join(dir, "live.h5");
    const flags = ["--format", "ci8", "--rate", "2.046e6", "--record", path, "--out", join(dir, "out")];
    const [program, ...args] = selfCommand(["run", "-", ...flags]);
    // It cannot clear away its own scratch folder.
    const child = spawn(program, args, {
      stdio: ["pipe", "ignore", "ignore"],
      env: { ...Deno.env.toObject(), TMPDIR: dir },
    });
    const exited = once(child, "close");
    await new Promise((resolve) => child.stdin.write(bytes, resolve));
    const stored = () => Promise.try(() => openArchive(path).samples.count).catch(() => 0);
    for (let tries = 0; tries < 300 && 2 * await stored() < bytes.length; tries++) await setTimeout(200);
    child.kill("SIGKILL");
    child.stdin.destroy();
    await exited;
    const recording = openArchive(path);
    assert.match(recording.warnings[0], /not closed by its writer/);
    assert.ok((await samplesIn(recording)).equals(bytes));
  }));
