/** What a well-behaved client gets from `tightrope serve`. */
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { TIGHTROPE_VERSION } from "../proto/version.ts";
import { openInput } from "../tools/pipeline/input.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { startCommand, startServer } from "../tools/serve/client.ts";
import { inScratch } from "./cli.ts";
import { assertAtLeast, assertAtMost } from "./near.ts";
import { childrenOf } from "./processes.ts";
import { connect, converse, poseAt } from "./sessions.ts";
import { assertSameResults, resultsOf, shortDrive, usedIn, worstErrorM } from "./short_drive.ts";

let direct;
const expected = async () => direct ??= await resultsOf(await shortDrive());

Deno.test("sessions at once, in lock-step or not, each get what a run on their input gets", async () => {
  await using server = await startServer();
  const [signal, ranges] = [await shortDrive(), await shortDrive("observations")];
  const [stepped, streamed] = await Promise.all([
    converse(server.address, { settings: signal.settings }, signal.requests),
    converse(server.address, { settings: ranges.settings }, ranges.requests, { credits: 8 }),
    assert.rejects(converse(server.address, {}, [ranges.requests[1], ranges.requests[0]]), /went back/),
  ]);
  assertSameResults(stepped.results(), await expected());
  assertSameResults(streamed.results(), await resultsOf(ranges));
  // Request n + 2 held epoch n, and its answer is that epoch's result.
  for (const { result, answered } of stepped.responses) if (result) assert.equal(answered, result.epoch + 2);
  assert.equal(stepped.responses.at(-1).summary.epochs, signal.requests.length);
});

Deno.test("a session of poses is recorded, and the archive replays to the same bytes", () =>
  inScratch(async (dir) => {
    await using server = await startServer(["--record", dir]);
    const surroundings = {
      scenario: "foliage",
      set: ["assistance.ephemeris=true", "front_end.rate_hz=2.6e6"],
    };
    const poses = Array.from({ length: 151 }, (_, step) => poseAt(step / 10));
    const settings = { gridEveryEpochs: 10, smooth: true };
    const session = await converse(
      server.address,
      { surroundings, settings },
      poses.map((pose) => ({ pose })),
    );
    const results = session.results();
    assert.equal(results.length, 150);
    assertAtMost(worstErrorM(results.slice(-20), { reference: () => poses }), 5);
    assertAtLeast(results.slice(-10).flatMap(({ grids }) => grids).length, 6);
    const smoothed = session.responses.filter(({ smoothed }) => smoothed);
    assert.equal(smoothed.length, results.filter(({ solution }) => solution).length);

    const { recording: name, version } = session.responses[0].opened;
    assert.equal(version, TIGHTROPE_VERSION);
    assert.deepEqual(readdirSync(dir), [name]);
    const recording = await openInput(join(dir, name), {});
    assertSameResults(await resultsOf({ recording, settings: chooseSettings(recording, {}) }), results);
  }));

Deno.test("another receiver's fixes are coupled loosely", async () => {
  await using server = await startServer();
  const { recording } = await shortDrive("observations");
  const sigmaM = { east: 1, north: 1, up: 2 };
  const requests = [...recording.reference()].map(({ time, position }) => ({
    fix: { time, position, sigmaM },
  }));
  assertAtMost(
    worstErrorM((await converse(server.address, {}, requests)).results().slice(-50), recording),
    2,
  );
});

Deno.test("after a gap and a repeat in the samples, each is named and the satellites come back", async () => {
  await using server = await startServer();
  const { settings, requests, recording } = await shortDrive();
  const lost = requests.slice(130, 140).map(({ sensors }) => ({ sensors }));
  const again = { ...requests[149], sensors: [] };
  const sent = [
    ...requests.slice(0, 130),
    ...lost,
    ...requests.slice(140, 150),
    again,
    ...requests.slice(150),
  ];
  const session = await converse(server.address, { settings }, sent);
  assert.deepEqual(session.kinds(), ["sample-gap", "samples-repeated"]);
  const results = session.results();
  assert.equal(results.at(-1).inputS, 20);
  assertAtLeast(usedIn(results.at(-1)).length, 6);
  assertAtMost(worstErrorM(results.slice(129), recording), 5);
});

Deno.test("a free-running session that falls behind drops epochs, says so, and goes on to a fix", async () => {
  await using server = await startServer();
  const { settings, requests, recording } = await shortDrive();
  const session = connect(server.address);
  await session.send({ open: { settings, freeRunning: true } });
  // The receiver's processes have yet to start, and the source does not wait for them.
  for (const [index, request] of requests.entries()) await session.send(request, index < 30 ? Infinity : 1);
  await session.close();
  const { epochs, droppedEpochs } = session.responses.at(-1).summary;
  assert.deepEqual(session.kinds(), ["overload"]);
  assertAtLeast(droppedEpochs, 20);
  assert.equal(epochs + droppedEpochs, requests.length);
  assertAtMost(worstErrorM(session.results().slice(-20), recording), 5);
});

Deno.test("a joined channel process changes no result, and a local one takes over when it is killed", async () => {
  await using server = await startServer();
  await using joiner = startCommand(["channel", "--join", server.address]);
  const { settings, requests } = await shortDrive();
  await server.line(/channel process joined/);
  const session = connect(server.address);
  await session.send({ open: { settings } });
  for (const request of requests.slice(0, 160)) await session.send(request);
  assertSameResults(session.results(), (await expected()).slice(0, 160));

  Deno.kill(childrenOf(joiner.process.pid)[0], "SIGKILL");
  for (const request of requests.slice(160, 180)) await session.send(request);
  await session.close();
  const results = session.results();
  assert.match(
    results[160].events.at(-1).message,
    /channels-1 process was restarted: it lost its connection/,
  );
  const after = results.slice(160).flatMap(usedIn);
  assert.deepEqual(usedIn(results[159]).filter((prn) => !after.includes(prn)), []);
  await server.line(/channel process joined/);
});
