/** A base station's way in: RTCM files, pipes, casters, archives and sessions. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createServer } from "node:tls";
import { openArchive } from "../datasets/archive/reader.ts";
import { writeArchive } from "../datasets/archive/writer.ts";
import { openRecording } from "../datasets/open.ts";
import { BaseStream } from "../datasets/streams/base.ts";
import { exportArchive } from "../tools/pipeline/export.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { startServer } from "../tools/serve/client.ts";
import { answering, LOGIN, mockCaster } from "./caster.ts";
import { certify } from "./certificates.ts";
import { inScratch, succeeds, tightrope } from "./cli.ts";
import { assertRefused, saved } from "./files.ts";
import { assertAlike, assertAtLeast } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { eventually } from "./processes.ts";
import { startedTightrope } from "./rig.ts";
import { msm4Message, stationMessage } from "./rtcm_messages.ts";
import { converse } from "./sessions.ts";
import { assertSameResults, resultsOf } from "./short_drive.ts";

const [ROVER, BASE, NAV] = ["SEPT265G.21O", "3034265G.21O", "SEPT2650.21P"].map((name) =>
  dataPath("drives/kamakura", name)
);
const EPOCHS = 40;
let made;

/** The drive's start, GPS L1 alone: each receiver's messages, an epoch each. */
async function messages() {
  const { observations, base } = await openRecording(ROVER, { base: BASE });
  const encoded = ({ time, satellites }, station) =>
    msm4Message(1000 * time.towS, satellites.filter(({ prn, pseudorangeM }) => prn && pseudorangeM), {
      station,
    });
  const { xM, yM, zM } = base().next().value.position;
  return {
    place: stationMessage([xM, yM, zM], 34),
    rover: [...observations().take(EPOCHS)].map((epoch) => encoded(epoch, 0)),
    base: [...base().take(EPOCHS + 2)].map(({ observations }) => encoded(observations, 34)),
  };
}

async function filesIn(dir) {
  const { place, rover, base } = made ??= await messages();
  const paths = ["rover.rtcm", "base.rtcm"].map((name) => join(dir, name));
  writeFileSync(paths[0], Buffer.concat(rover));
  writeFileSync(paths[1], Buffer.concat([place, ...base]));
  return { ...made, paths };
}

const solutionIn = (...dir) => readFileSync(join(...dir, "solution.csv"), "utf8");
const corrected = (text) => text.match(/,(differential|float|fixed)\b/g)?.length ?? 0;

dataTest("a base from a pipe gives what its file gives", () =>
  inScratch(async (cwd) => {
    const { paths } = await filesIn(cwd);
    const run = (base, out, options) =>
      succeeds(
        tightrope(
          ["run", paths[0], "--nav", NAV, "--base", base, "--wait", 60, "--no-archive", "--out", out],
          { cwd, ...options },
        ),
      );
    await run("-", "pipe", { stdin: readFileSync(paths[1]) });
    await run(paths[1], "file");
    assert.equal(solutionIn(cwd, "pipe"), solutionIn(cwd, "file"));
    assertAtLeast(corrected(solutionIn(cwd, "file")), EPOCHS - 5);
  }));

dataTest(
  "a network's base comes once it has the position, and after a drop; the recording replays, with no password",
  () =>
    inScratch(async (cwd) => {
      const { place, rover, base } = await filesIn(cwd);
      const clients = [];
      using caster = await mockCaster(2, (client, count) => {
        clients.push(client);
        client.socket.once("data", () => {
          // The first connection ends within a frame.
          client.send(
            Buffer.concat([
              place,
              ...count ? base.slice(25) : [...base.slice(0, 20), base[20].subarray(0, 9)],
            ]),
          );
          if (!count) client.socket.end();
        });
      });
      const address = `ntrip://${LOGIN.user}@127.0.0.1:${caster.port}/NET`;
      const args = [
        "run",
        "-",
        "--nav",
        NAV,
        "--base",
        address,
        "--record",
        "live.h5",
        "--out",
        "live",
      ];
      const withPassword = (NTRIP_PASSWORD) => ({ cwd, env: { ...Deno.env.toObject(), NTRIP_PASSWORD } });

      const wrong = await tightrope(args, { ...withPassword("guess"), stdin: Buffer.concat(rover) });
      assert.deepEqual([wrong.status, wrong.stderr], [
        2,
        `error: ${address}: the caster refused the user's name, or the password in NTRIP_PASSWORD.\n`,
      ]);

      await using run = startedTightrope(args, withPassword(LOGIN.password));
      run.child.stdin.write(Buffer.concat(rover.slice(0, 10)));
      await eventually("the caster has the position again", () => clients[1]?.said);
      assert.match(clients[0].said, /^\$GPGGA,[\d.]+,3520\.\d+,N,13931\.\d+,E,1,.*\*\w\w\r\n$/);
      run.child.stdin.end(Buffer.concat(rover.slice(10)));
      await run.endsWith(0);
      assert.match(readFileSync(join(cwd, "live/events.csv"), "utf8"), /stream-dropped[^]*stream-resumed/);
      const kept = [...openArchive(join(cwd, "live.h5")).base()];
      assert.deepEqual([kept[0].station, kept[20].observations.time.towS - kept[19].observations.time.towS], [
        34,
        6,
      ]);
      assertAtLeast(corrected(solutionIn(cwd, "live")), 10);

      await succeeds(tightrope(["run", "live.h5", "--no-archive", "--out", "again"], { cwd }));
      assert.equal(solutionIn(cwd, "again"), solutionIn(cwd, "live"));
      const written = ["live.h5", ...readdirSync(join(cwd, "live")).map((name) => `live/${name}`)];
      const all = Buffer.concat([
        Buffer.from(run.said.stdout + run.said.stderr),
        ...written.map((name) => readFileSync(join(cwd, name))),
      ]);
      assert.ok(
        !all.includes(LOGIN.password) &&
          !all.includes(Buffer.from(`${LOGIN.user}:${LOGIN.password}`).toString("base64")),
      );
    }),
);

dataTest(
  "a caster under TLS gets the login only if its certificate is trusted",
  () =>
    inScratch(async (cwd) => {
      const { place, base, paths } = await filesIn(cwd);
      const { cert, key } = await certify(cwd, "127.0.0.1");
      const said = [];
      const answer = answering(2, ({ send }) => send(Buffer.concat([place, ...base])));
      const server = createServer(
        { cert: readFileSync(cert), key: readFileSync(key) },
        (socket) => answer(socket.on("error", () => {}).on("data", (bytes) => said.push(bytes))),
      );
      await once(server.listen(0, "127.0.0.1"), "listening");
      using _ = { [Symbol.dispose]: () => server.close() };
      const address = `ntrips://${LOGIN.user}@127.0.0.1:${server.address().port}/NET`;
      const run = (env) =>
        tightrope([
          "run",
          paths[0],
          "--nav",
          NAV,
          "--base",
          address,
          "--no-gga",
          "--wait",
          60,
          "--no-archive",
          "--out",
          "out",
        ], {
          cwd,
          env: { NTRIP_PASSWORD: LOGIN.password, ...env },
        });
      const { status, stderr } = await run({});
      assert.deepEqual([status, /cannot connect.*certificate/i.test(stderr), said], [2, true, []], stderr);
      await succeeds(run({ NODE_EXTRA_CA_CERTS: cert }));
      assertAtLeast(corrected(solutionIn(cwd, "out")), EPOCHS - 5);
      assert.ok(!Buffer.concat(said).includes("GGA"));
    }),
);

dataTest("a session with a base gets what a run gets", () =>
  inScratch(async (dir) => {
    const { paths } = await filesIn(dir);
    const recording = await openRecording(paths[0], { nav: [NAV], base: paths[1] });
    const settings = chooseSettings(recording, {});
    const requests = [...recording.observations()].map((observations, at) =>
      at ? { observations } : { observations, navigation: recording.navigation, base: [...recording.base()] }
    );
    await using server = await startServer();
    const results = (await converse(server.address, { settings }, requests)).results();
    assertSameResults(results, await resultsOf({ recording, settings }));
    assert.equal(results.at(-1).solution.baseStation, 34);
  }));

Deno.test("a base that moves keeps each epoch's place through an archive, and is exported as a file for each", () =>
  inScratch(async (dir) => {
    const places = [[3853000.5, -84000.25, 5064000.125], [3853900, -84000, 5063300]];
    const epoch = (second, station) =>
      msm4Message(1000 * second, [{ prn: 5, pseudorangeM: 21e6 + second }], { station });
    const base = saved(
      Buffer.concat([
        epoch(1, 7),
        stationMessage(places[0], 7),
        epoch(2, 7),
        stationMessage(places[1], 8),
        epoch(3, 8),
      ]),
    );
    const rover = saved(Buffer.concat([epoch(1), epoch(2)]));
    const start = { week: 2190, towS: 0 };
    const recording = await openRecording(rover, { base, start });
    const expected = [...recording.base()];
    assertAlike(
      expected.map((
        { observations, station, position },
      ) => [observations.time.week, station, ...Object.values(position)]),
      [[2190, 7, ...places[0]], [2190, 7, ...places[0]], [2190, 8, ...places[1]]],
      () => 1e-6,
    );
    await writeArchive(join(dir, "a.h5"), recording);
    assert.deepEqual([...openArchive(join(dir, "a.h5")).base()], expected);

    const { files, runArguments } = await exportArchive(join(dir, "a.h5"), dir);
    assert.deepEqual([files, runArguments], [
      ["observations.rnx", "base.rnx", "base-2.rnx"],
      "observations.rnx --base base.rnx",
    ]);
    const back = [];
    for (const name of files.slice(1)) {
      back.push(...(await openRecording(rover, { base: join(dir, name), start })).base());
    }
    assertAlike(back, expected, () => 0.00051);
    await assertRefused(
      () => openRecording(rover, { base: rover }),
      /no message 1005 or 1006.*--base-position/,
    );
  }));

dataTest("a u-blox base's stream has its file's epochs, and stays at its first fix", async () => {
  const path = dataPath("receivers/ubx/gnss_1730.ubx");
  const warned = new Set();
  const stream = new BaseStream("base", { week: 2381, towS: 408600 }, (message) => warned.add(message));
  const bytes = readFileSync(path).subarray(0, 2e5);
  const epochs = [];
  for (let at = 0; at < bytes.length; at += 999) {
    epochs.push(...stream.newsIn({ bytes: bytes.subarray(at, at + 999) }).epochs);
  }
  assertAtLeast(epochs.length, 50);
  assert.deepEqual(epochs.map(({ observations }) => observations), [
    ...(await openRecording(path)).observations().take(epochs.length),
  ]);
  assert.equal(new Set(epochs.flatMap(({ position }) => position?.xM ?? [])).size, 1);
  assert.match([...warned].join(), /^base: the base is taken to be where its own first fix put it/);
});
