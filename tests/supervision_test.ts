import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { existsSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { status } from "@grpc/grpc-js";
import { V8_FLAGS } from "../bin/v8_flags.js";
import { sampleFile } from "../datasets/samples/stream.ts";
import { FusionServiceService, KernelServiceService } from "../proto/gen/tightrope/v1/processes.ts";
import { dial } from "../proto/rpc.ts";
import { runRecording } from "../tools/pipeline/run.ts";
import { inScratch } from "./cli.ts";
import { assertAtLeast, assertAtMost } from "./near.ts";
import { argumentsOf, environmentOf, isAlive } from "./processes.ts";
import { assertSameResults, resultsOf, shortDrive, usedIn, worstErrorM } from "./short_drive.ts";

let undisturbed;
const expected = async () => undisturbed ??= await resultsOf(await shortDrive());
const restartsIn = (results) =>
  results.flatMap(({ events }) => events).filter(({ kind }) => kind === "process-restarted");
const folderOf = (fusionPid) =>
  argumentsOf(fusionPid).find((flag) => flag.startsWith("--allow-write=")).split("=")[1];

/** Sends the named process a signal after each of these epochs. */
async function resultsWithBlows(name, signals, control = {}) {
  const pids = new Map();
  const onSpawn = (name, pid) => pids.set(name, pid);
  const strike = ({ epoch }) => signals[epoch] && Deno.kill(pids.get(name), signals[epoch]);
  return await resultsOf(await shortDrive(), { onSpawn, ...control }, strike);
}

Deno.test("1, 2 and 11 channel processes give the same bytes", async () => {
  assertSameResults(await resultsOf(await shortDrive(), { processes: 2 }), await expected());
  await fromFile(async (drive) =>
    assertSameResults(await resultsOf(drive, { processes: 11 }), await expected())
  );
});

for (const processes of [1, 2]) {
  Deno.test(`when 1 of ${processes} channel processes is killed or frozen, its satellites are back in 2 s`, async () => {
    const blows = { 130: "SIGKILL", 165: "SIGSTOP" };
    const results = await resultsWithBlows("channels-0", blows, { processes });
    const causes = restartsIn(results).map(({ message }) => /killed by SIGKILL|frozen/.exec(message)?.[0]);
    assert.deepEqual(causes, ["killed by SIGKILL", "frozen"]);
    assert.ok(results.slice(130).every(({ solution }) => solution));
    assertAtMost(worstErrorM(results.slice(130), (await shortDrive()).recording), 5);
    for (const epoch of Object.keys(blows).map(Number)) {
      const before = usedIn(results[epoch]);
      const after = results.slice(epoch + 1, epoch + 21).flatMap(usedIn);
      assertAtLeast(before.length, 6);
      assert.deepEqual(before.filter((prn) => !after.includes(prn)), []);
    }
  });
}

Deno.test("fusion that is killed or frozen resumes from its checkpoint, and no result changes", async () => {
  const blows = { 4: "SIGKILL", 129: "SIGKILL", 148: "SIGSTOP", 173: "SIGKILL" };
  const results = await resultsWithBlows("fusion", blows);
  assert.equal(restartsIn(results).length, 4);
  assertSameResults(results, await expected());
});

/** The same drive from a file, which the kernel grants a second at a time. */
function fromFile(body) {
  return inScratch(async (dir) => {
    const { recording, settings, requests } = await shortDrive();
    const path = join(dir, "samples.bin");
    writeFileSync(path, Buffer.concat(requests.map(({ samples }) => samples)));
    await body({ recording: { ...recording, samples: sampleFile(path, settings.samples) }, settings });
  });
}

/** Kills the named process soon after each of these epochs, when the next batch is under way. */
function resultsWithLateBlows(drive, name, epochs) {
  const pids = new Map();
  const strike = ({ epoch }) =>
    epochs.includes(epoch) && setTimeout(() => Deno.kill(pids.get(name), "SIGKILL"), 15);
  return resultsOf(drive, { onSpawn: (name, pid) => pids.set(name, pid) }, strike);
}

Deno.test("batches change no result, even when fusion is killed within one", () =>
  fromFile(async (drive) => {
    const results = await resultsWithLateBlows(drive, "fusion", [109, 149]);
    assert.equal(restartsIn(results).length, 2);
    assertSameResults(results, await expected());
  }));

Deno.test("a channel process that is killed within a batch has its satellites back in 2 s", () =>
  fromFile(async (drive) => {
    const results = await resultsWithLateBlows(drive, "channels-0", [129]);
    assert.equal(restartsIn(results).length, 1);
    const from = results.findIndex((result) => restartsIn([result]).length > 0);
    assertAtMost(worstErrorM(results.slice(from), drive.recording), 5);
    const after = results.slice(from + 10, from + 20).flatMap(usedIn);
    assertAtLeast(usedIn(results[129]).length, 6);
    assert.deepEqual(usedIn(results[129]).filter((prn) => !after.includes(prn)), []);
  }));

Deno.test("the smoothed track is the same though fusion is killed on the way there and back", async () => {
  const { recording, settings } = await shortDrive("observations");
  const smoothedWith = async (strike) => {
    let pid;
    const rows = [];
    const sink = {
      result: ({ epoch }) => void (epoch === 95 && strike(pid)),
      smoothed: (row) => void (rows.push(row) === 1 && strike(pid)),
    };
    await runRecording(recording, { ...settings, smooth: true }, [sink], {
      onSpawn: (_, latest) => pid = latest,
    });
    return rows;
  };
  const calm = await smoothedWith(() => {});
  assertAtLeast(calm.length, 190);
  assert.deepEqual(await smoothedWith((pid) => Deno.kill(pid, "SIGKILL")), calm);
});

Deno.test("a process that keeps crashing ends the run with an error that names it", async () => {
  const pids = [];
  const onSpawn = (name, pid) => {
    pids.push(pid);
    if (name === "channels-0") Deno.kill(pid, "SIGKILL");
  };
  await assert.rejects(
    resultsOf(await shortDrive(), { onSpawn }),
    /channels-0 process keeps crashing: 5 times.*killed by SIGKILL/,
  );
  assert.deepEqual(pids.filter(isAlive), []);
});

Deno.test("no process and no file outlives a run that fails or is aborted", async () => {
  const controller = new AbortController();
  const fault = new Error("the disk is full");
  const fail = () => {
    throw fault;
  };
  for (const end of [fail, () => controller.abort(fault)]) {
    const pids = [];
    let folder;
    const control = { signal: controller.signal, onSpawn: (_, pid) => pids.push(pid) };
    const run = resultsOf(await shortDrive(), control, () => {
      folder = folderOf(pids[0]);
      end();
    });
    await assert.rejects(run, fault);
    assert.equal(pids.length, 2);
    assert.deepEqual(pids.filter(isAlive), []);
    assert.ok(folder && !existsSync(folder));
  }
});

Deno.test("a run's processes are confined to its private folder, and answer no stranger", async () => {
  const pids = [];
  const seen = new Error("seen enough");
  const inspect = async () => {
    const folder = folderOf(pids[0]);
    assert.equal(statSync(folder).mode & 0o077, 0);
    for (const pid of pids) {
      const grants = argumentsOf(pid).filter((flag) => /^(--allow|-A)/.test(flag) && flag !== "--allow-env");
      assert.deepEqual(grants.map((flag) => flag.split("=")[0]), [
        "--allow-read",
        "--allow-write",
        "--allow-net",
      ]);
      const reached = grants.slice(1).flatMap((flag) => flag.split("=")[1].split(","));
      assert.deepEqual(reached.filter((place) => !place.includes(folder)), []);
      assert.ok(!environmentOf(pid).some((entry) => entry.startsWith("PATH=")));
      // With other flags than the command line's, each would spoil the other's cache of compiled code.
      assert.ok(argumentsOf(pid).includes(V8_FLAGS));
    }
    const methods = { kernel: KernelServiceService.attach, fusion: FusionServiceService.track };
    for (const [name, method] of Object.entries(methods)) {
      const stranger = { address: `unix:${folder}/${name}.socket`, name: "channels-0", secret: "a guess" };
      const [error] = await once(dial(method, stranger).resume(), "error");
      assert.equal(error.code, status.UNAUTHENTICATED);
    }
    throw seen;
  };
  await assert.rejects(resultsOf(await shortDrive(), { onSpawn: (_, pid) => pids.push(pid) }, inspect), seen);
});
