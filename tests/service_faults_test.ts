/** What `tightrope serve` does about bad input, careless clients and its own end. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import http2 from "node:http2";
import net from "node:net";
import { status } from "@grpc/grpc-js";
import { ReceiverServiceService, SessionRequest } from "../proto/gen/tightrope/v1/receiver.ts";
import { startServer } from "../tools/serve/client.ts";
import { inScratch } from "./cli.ts";
import { assertAtMost } from "./near.ts";
import { childrenOf, eventually, isAlive, openFileCount, residentMb } from "./processes.ts";
import { CI8, connect, converse, poseAt } from "./sessions.ts";
import { shortDrive } from "./short_drive.ts";

const at = (towS) => ({ week: 2370, towS });
const canyon = (...set) => ({ surroundings: { scenario: "canyon", set } });
const refusal = (code, details) => ({ code, details });
const silence = (bytes) => ({ samples: new Uint8Array(bytes) });

const INVALID = [
  [{ settings: { samples: { name: "ci7", rateHz: 4e6 } } }, [], /unknown sample format "ci7"/],
  [{ settings: { samples: { name: "ci8", rateHz: 4 } } }, [], /sample rate.*The unit is hertz/],
  [{ settings: { samples: { name: "ci8", rateHz: 1e9 } } }, [], /sample rate.*expected 2000000 to/],
  [{ settings: { ...CI8, tracking: "blok" } }, [], /Did you mean "block"/],
  [{ settings: { ...CI8, epochMs: 4e9 } }, [], /epoch in ms/],
  [{ settings: { ...CI8, block: { windowM: 1e9 } } }, [], /block window/],
  [{ settings: { coupling: "ultra" } }, [], /needs samples/],
  [{ settings: { vehicle: { wheelbaseM: NaN } } }, [], /^open.settings.vehicle.wheelbase_m is NaN/],
  [{ surroundings: { scenario: "./mine.toml" } }, [], /no built-in scenario/],
  [canyon("sky.nav=brdc.22n"), [], /sky.nav cannot be set/],
  [canyon("base=foliage"), [], /base can be set only/],
  [canyon("front_end.rate_hz=6e7"), [], /lower front_end.rate_hz/],
  [canyon("seed"), [], /KEY=VALUE/],
  [{ ...canyon(), settings: CI8 }, [], /leave out settings.samples/],
  [canyon(), [{ pose: poseAt(1) }, { pose: poseAt(0) }], /pose.time went back by 1.000 s/],
  [canyon(), [{ pose: poseAt(0) }, { pose: poseAt(3) }], /found 3.0000 s/],
  [canyon(), [{ pose: { ...poseAt(0), headingDeg: Infinity } }], /^pose.heading_deg is Infinity/],
  [canyon("surroundings.buildings=city.osm"), [], /send the file as building_map/],
  [canyon("faults.ramps=[[1,8,50]]"), [], /send the pitch/],
  [
    { surroundings: { scenario: "canyon", origin: { latDeg: 95 } } },
    [],
    /origin.lat_deg: expected -89 to 89/,
  ],
  [canyon(), [{ localPose: { timeS: 0 } }], /position_m is missing/],
  [canyon(), [{ localPose: { positionM: { north: 5.8e6 } } }], /position_m.north: expected/],
  [canyon(), [{ pose: poseAt(0) }, { localPose: { timeS: 1, positionM: {} } }], /either pose or local_pose/],
  [canyon(), [{ buildings: [{ cornersM: [{}, { east: 9 }] }] }], /buildings\[0\]: an outline needs three/],
  [canyon(), [{ buildingMap: Buffer.from("<net/>") }], /building_map: .*SUMO network has no buildings/],
  [canyon(), [{ rays: [{ prn: 3, rays: Array(17).fill({}) }] }], /number of rays: expected 0 to 16/],
  [canyon(), [{ rays: [{ prn: 3, rays: [{ delayM: -1 }] }] }], /rays\[0\].rays\[0\].delay_m/],
  [{}, [{ rays: [{ prn: 3 }] }], /give open.surroundings/],
  [{}, [{ open: {} }], /only the first request/],
  [{}, [silence(8)], /needs open.settings.samples/],
  [{}, [{ pose: poseAt(0) }], /needs open.surroundings/],
  [{ settings: CI8 }, [{ fix: poseAt(0) }], /this session runs on samples/],
  [{ settings: { coupling: "tight" } }, [{ fix: poseAt(0) }], /needs each satellite's range/],
  [{}, [{ observations: {} }], /^observations.time: expected a GPS week/],
  [
    {},
    [{ observations: { time: at(0), satellites: [{ prn: 99 }] } }],
    /satellites\[0\].prn: expected 1 to 32/,
  ],
  [{}, [{ observations: { time: at(0), satellites: [{ prn: 1, dopplerHz: NaN }] } }], /doppler_hz is NaN/],
  [{}, [{ navigation: { ephemerides: [{ prn: 1, toe: at(0), toc: at(0) }] } }], /sqrt_a/],
  [{}, [{ bits: [{ prn: 1, start: at(0), bits: Buffer.from("01") }] }], /bytes of 0 or 1, found 48/],
];

Deno.test("absurd settings and malformed input are refused by name, with no process started", async () => {
  await using server = await startServer();
  for (const [open, requests, details] of INVALID) {
    await assert.rejects(converse(server.address, open, requests), refusal(status.INVALID_ARGUMENT, details));
  }
  await assert.rejects(connect(server.address).send(silence(8)), /first request must have "open"/);
  assert.deepEqual(childrenOf(server.process.pid), []);
});

Deno.test("gaps, repeats and bad sensor readings are named, and the session goes on", async () => {
  await using server = await startServer();
  const { settings, requests } = await shortDrive("observations");
  const { time } = requests[9].sensors.at(-1);
  const session = await converse(server.address, { settings }, [
    ...requests.slice(0, 10),
    { observations: requests[9].observations },
    { sensors: [{ time, yawRateDps: NaN }] },
    { sensors: requests[0].sensors },
    ...requests.slice(40, 50),
  ]);
  assert.deepEqual(session.kinds(), ["time-repeated", "not-a-number", "sensors-backwards", "time-gap"]);
  // The sensors were a second ahead when they stopped too, and that second is dead-reckoned.
  assert.equal(session.results().filter(({ observations }) => observations).length, 20);
  assert.equal(session.results().length, 31);
  assert.ok(Number.isFinite(session.results().at(-1).solution.position.latDeg));
});

Deno.test("each stated limit is refused with its own status", async () => {
  await using server = await startServer(["--max-sessions", "2"]);
  const { address } = server;
  const exhausted = (details) => refusal(status.RESOURCE_EXHAUSTED, details);
  await assert.rejects(
    converse(address, { settings: CI8 }, [silence(2 ** 22)]),
    exhausted(/larger than max/),
  );
  await server.line(/ended/);
  const crumbs = Array(1001).fill(silence(2));
  await assert.rejects(
    converse(address, { settings: CI8 }, crumbs, { credits: 8 }),
    exhausted(/put more in each/),
  );
  const held = [connect(address), connect(address)];
  for (const session of held) await session.send({ open: {} });
  await assert.rejects(converse(address, {}, []), exhausted(/all 2 sessions are in use/));
  for (const session of held) await session.close();
  await converse(address, {}, []);

  await using impatient = await startServer(["--idle", "1"]);
  const idle = connect(impatient.address);
  await idle.send({ open: {} });
  await assert.rejects(idle.ended, refusal(status.DEADLINE_EXCEEDED, /sent nothing for 1 s/));
});

/** A session with no gRPC library to make it behave. It reads nothing unless told to. */
function bareSession(address) {
  const [host, port] = address.split(":");
  const socket = net.connect(Number(port), host).on("error", () => {});
  const connection = http2.connect(`http://${address}`, { createConnection: () => socket }).on(
    "error",
    () => {},
  );
  const { path, requestSerialize } = ReceiverServiceService.session;
  const headers = { ":method": "POST", ":path": path, "content-type": "application/grpc", te: "trailers" };
  const stream = connection.request(headers).on("error", () => {});
  const send = (request) => {
    const message = requestSerialize(SessionRequest.create(request));
    const prefix = Buffer.alloc(5);
    prefix.writeUInt32BE(message.length, 1);
    stream.write(Buffer.concat([prefix, message]));
  };
  return { stream, send, die: () => void [socket.destroy(), connection.destroy()] };
}

Deno.test("a client that never reads loses its session once 8 MB of responses wait", async () => {
  await using server = await startServer();
  const { send, die } = bareSession(server.address);
  const block = { windowM: 1500, windowMps: 28 };
  const { settings, requests } = await shortDrive();
  send({ open: { settings: { ...settings, block, gridEveryEpochs: 1 } } });
  requests.forEach(send);
  assert.match((await server.line(/ended.*/))[0], /RESOURCE_EXHAUSTED: 8 MB of responses seem unread/);
  assert.deepEqual(childrenOf(server.process.pid), []);
  die();
});

Deno.test("a client that ignores its credits holds its own backlog", async () => {
  await using server = await startServer();
  const flood = connect(server.address);
  await flood.send({ open: { settings: { samples: { name: "cf32", rateHz: 4e6 } } } });
  const epoch = silence(3.2e6);
  await flood.send(epoch);
  const beforeMb = residentMb(server.process.pid);
  for (let sent = 0; sent < 150; sent++) await flood.send(epoch, Infinity);
  await eventually("30 epochs were done", () => flood.results().length >= 30);
  // 480 MB were sent. What has been worked through lingers until it is collected.
  assertAtMost(residentMb(server.process.pid) - beforeMb, 150);
  flood.stream.cancel();
});

/** Every client streams, and one in so many streams enough to have processes started for it. */
const WORKING_EVERY = Deno.env.has("TIGHTROPE_SOAK") ? 1 : 25;

Deno.test("after 500 clients that close, cancel or die, memory, files and processes are as before", () =>
  inScratch(async (dir) => {
    await using server = await startServer([], { TMPDIR: dir });
    const { pid } = server.process;
    const { settings, requests } = await shortDrive();
    const visit = async (index) => {
      const working = index % WORKING_EVERY === 0;
      const open = { settings: working ? settings : CI8 };
      // A part of an epoch that a gap spoils is never worked on.
      const sent = working ? requests.slice(0, 3) : [silence(5e5), { ...silence(2), firstSample: 3e5 }];
      if (index % 3 === 0) {
        const { stream, send, die } = bareSession(server.address);
        [{ open }, ...sent].forEach(send);
        await once(stream, "data");
        if (working) await eventually("its processes started", () => childrenOf(pid).length > 0);
        die();
      } else {
        const session = connect(server.address);
        for (const request of [{ open }, ...sent]) await session.send(request);
        if (index % 3 === 1) await session.close();
        else session.stream.cancel();
      }
      await server.line(/ended/);
    };
    for (let index = 0; index < 100; index++) await visit(index);
    const before = { memoryMb: residentMb(pid), files: openFileCount(pid) };
    for (let index = 100; index < 500; index++) await visit(index);
    assert.deepEqual([childrenOf(pid), readdirSync(dir)], [[], []]);
    await eventually("its files were closed", () => openFileCount(pid) <= before.files);
    // A leak of what each client sent would be 200 MB; the collector's own swing is a quarter of that.
    assertAtMost(residentMb(pid) - before.memoryMb, 60);
    await converse(server.address, {}, []);
  }));

for (const signal of ["SIGINT", "SIGTERM", "SIGKILL"]) {
  Deno.test(`after ${signal} to the kernel, its client is told, and no child or file is left`, () =>
    inScratch(async (dir) => {
      await using server = await startServer([], { TMPDIR: dir, TIGHTROPE_JOIN_SECRET: crypto.randomUUID() });
      const session = connect(server.address);
      await session.send({ open: { settings: CI8 }, ...silence(8e5) });
      const children = childrenOf(server.process.pid);
      assert.equal(children.length, 2);
      server.process.kill(signal);
      await assert.rejects(session.ended, { code: status.UNAVAILABLE });
      assert.equal((await server.process.status).success, signal !== "SIGKILL");
      await eventually("the children exited", () => !children.some(isAlive));
      assert.deepEqual(readdirSync(dir), []);
    }));
}
