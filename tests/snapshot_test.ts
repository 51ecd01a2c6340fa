/** Fixes from a few milliseconds of samples: real ones from a walk, and simulated ones. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client, credentials, status as grpcStatus } from "@grpc/grpc-js";
import { readTrackCsv } from "../datasets/csv/track.ts";
import * as frames from "../gnss/frames.ts";
import { addSeconds, secondsBetween } from "../gnss/time.ts";
import { ReceiverServiceService } from "../proto/gen/tightrope/v1/receiver.ts";
import { FixSnapshotsRequest } from "../proto/gen/tightrope/v1/snapshot.ts";
import { readHead } from "../tools/analysis/samples/head.ts";
import { SnapshotSolver } from "../tools/analysis/snapshot/solver.ts";
import { simulate, snapshot } from "../tools/mod.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { startServer } from "../tools/serve/client.ts";
import { inScratch, succeeds, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { errorAt } from "./drives.ts";
import { resultsOf } from "./short_drive.ts";

const walk = (name) => dataPath("signals/snapshots", name);
const FLAGS = { format: "ri1le", rate: 4092000, if: 4092000, nav: walk("navigation.rnx") };
/** 20 km and 10 s off. */
const ROUGH = { start: "2021-11-22T12:40:10Z", near: "51.9,-1.07,100" };

function truths() {
  return readFileSync(walk("truth.csv"), "utf8").trim().split("\n").slice(1).map((line) => {
    const [file, , week, towS, latDeg, lonDeg, heightM] = line.split(",");
    const position = { latDeg: +latDeg, lonDeg: +lonDeg, heightM: +heightM };
    return { path: walk(file), time: { week: +week, towS: +towS }, position };
  });
}

function apartM(place, truth) {
  const offsetM = frames.subtract(frames.geodeticToEcef(place), frames.geodeticToEcef(truth));
  return Math.hypot(...frames.ecefToEnu(frames.enuAxes(truth), offsetM).slice(0, 2));
}

function moved(place, distanceM, towardsRad) {
  const enuM = [distanceM * Math.sin(towardsRad), distanceM * Math.cos(towardsRad), 0];
  const ecefM = frames.add(frames.geodeticToEcef(place), frames.enuToEcef(frames.enuAxes(place), enuM));
  return { ...frames.ecefToGeodetic(ecefM), heightM: 0 };
}

dataTest("real snapshots give a track with a median error under 9 m, and the time", async () => {
  const rows = truths().filter((_, index) => index % 4 === 0);
  const fixes = await snapshot(rows.map(({ path }) => path), { ...FLAGS, ...ROUGH });
  const errorsM = fixes.map(({ solution, timeSigmaS, used }, index) => {
    // The logger stamps a snapshot about 0.12 s before it takes it.
    assertNear(secondsBetween(solution.time, rows[index].time), 0.12, 0.02 + 4 * timeSigmaS);
    assert.ok(used.some((satellite) => satellite.startsWith("E")));
    return apartM(solution.position, rows[index].position);
  }).sort((a, b) => a - b);
  assertAtMost(errorsM[errorsM.length >> 1], 9);
  assertAtMost(errorsM[Math.ceil(0.95 * errorsM.length) - 1], 24);
});

dataTest("100 km and a minute off give the same fix, and far more gives none or the right one", async () => {
  for (const [index, { path, time, position }] of truths().slice(40, 46).entries()) {
    const from = async (distanceM, lateS) => {
      const rough = {
        start: addSeconds(time, index % 2 ? lateS : -lateS),
        near: moved(position, distanceM, index),
      };
      return (await snapshot(path, { ...FLAGS, ...rough }))[0];
    };
    assertAtMost(apartM((await from(100e3, 60)).solution.position, position), 40);
    const { solution, reason } = await from(...index < 3 ? [400e3, 0] : [0, 300]);
    assert.equal(solution, undefined);
    assert.match(reason, /--start is within a minute and --near within 100 km/);
  }
});

dataTest(
  "the command prints a fix, writes a track, and goes on past a file that is cut short",
  () =>
    inScratch(async (dir) => {
      const flags = Object.entries({ ...FLAGS, ...ROUGH }).flatMap(([key, value]) => [`--${key}`, value]);
      const [first, second] = truths();
      const fix = JSON.parse(await succeeds(tightrope(["snapshot", first.path, ...flags, "--json"])));
      assertAtMost(
        apartM({ latDeg: fix.lat_deg, lonDeg: fix.lon_deg, heightM: fix.height_m }, first.position),
        24,
      );
      assertAtLeast(fix.satellites, 8);
      assert.match(fix.utc, /^2021-11-22T12:40:00\./);

      const [short, out] = [join(dir, "short.bin"), join(dir, "track.csv")];
      writeFileSync(short, readFileSync(first.path).subarray(0, 1000));
      const { status, stderr } = await tightrope([
        "snapshot",
        first.path,
        short,
        second.path,
        ...flags,
        "--out",
        out,
      ]);
      assert.equal(status, 0, stderr);
      assert.match(stderr, /short\.bin: no fix: it holds only 2\.0 ms/);
      assert.equal([...readTrackCsv(out, [])()].length, 2);

      await assert.rejects(snapshot(first.path, { ...FLAGS, start: ROUGH.start }), /give --near/);
      await assert.rejects(snapshot(first.path, { ...FLAGS, near: ROUGH.near }), /give --start/);
      await assert.rejects(
        snapshot(first.path, { ...FLAGS, ...ROUGH, start: "2021-11-23T12:40Z" }),
        /no GPS ephemeris is valid at 2021-11-23/,
      );
    }),
);

dataTest("the service fixes several snapshots in one call, and names what a call lacks", async () => {
  await using server = await startServer();
  const client = new Client(server.address, credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
  const { path, requestSerialize, responseDeserialize } = ReceiverServiceService.fixSnapshots;
  const call = (request) =>
    new Promise((resolve, reject) =>
      client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        FixSnapshotsRequest.create(request),
        (error, response) => error ? reject(error) : resolve(response),
      )
    );
  const rows = truths().slice(0, 3);
  const settings = {
    samples: { name: FLAGS.format, rateHz: FLAGS.rate, ifHz: FLAGS.if },
    start: addSeconds(rows[0].time, 10),
    near: moved(rows[0].position, 20e3, 0),
  };
  const snapshots = rows.map(({ path }, index) => ({
    samples: readFileSync(path).subarray(0, index === 1 ? 1000 : undefined),
  }));
  const request = { settings, snapshots, navigationFile: readFileSync(FLAGS.nav) };
  try {
    const { outcomes } = await call(request);
    for (const index of [0, 2]) {
      assertAtMost(apartM(outcomes[index].solution.position, rows[index].position), 24);
    }
    assert.match(outcomes[1].reason, /holds only 2\.0 ms/);
    for (
      const [change, details] of [
        [{ settings: { ...settings, near: undefined } }, /needs a place within 100 km in settings.near/],
        [
          { settings: { ...settings, start: addSeconds(settings.start, 1e5) } },
          /check navigation and settings.start/,
        ],
        [{ navigationFile: snapshots[0].samples }, /navigation_file is .*: expected RINEX navigation data/],
        [{ navigationFile: undefined }, /needs an ephemeris/],
        [{ everyS: NaN }, /every_s is NaN/],
        [{ snapshots: [] }, /snapshots: expected 1 to 1000/],
      ]
    ) await assert.rejects(call({ ...request, ...change }), { code: grpcStatus.INVALID_ARGUMENT, details });
  } finally {
    client.close();
  }
});

/** It begins just after a subframe's header, so the signals tell the time only at 6 s. */
async function roughlyStarted(distanceM, lateS, durationS) {
  const recording = simulate("open-sky", {
    duration_s: durationS,
    start: "2025-06-04T12:00:01Z",
    front_end: { format: "ci1", rate_hz: 2.6e6 },
    "assistance.ephemeris": true,
  });
  const poses = [...recording.reference()];
  const rough = { start: addSeconds(recording.start, lateS), near: moved(poses[0].position, distanceM, 2) };
  const results = await resultsOf({ recording, settings: { ...chooseSettings(recording, {}), ...rough } });
  return { poses, results, fixed: results.filter(({ solution }) => solution) };
}

Deno.test("a run that is told the time within a minute and the place within 100 km fixes within a second", async () => {
  const { poses, results, fixed } = await roughlyStarted(100e3, -60, 9);
  assertAtMost(fixed[0].inputS, 1);
  assertAtLeast(fixed.length, results.length - 11);
  assert.equal(results.flatMap(({ events }) => events).filter(({ kind }) => kind === "first-fix").length, 1);
  fixed.forEach(({ inputS, solution }, index) => {
    const truth = poses[Math.round(10 * inputS)];
    assertNear(secondsBetween(solution.time, truth.time), 0, 0.1);
    assertAtMost(apartM(solution.position, truth.position), Math.min(20, solution.protectionLevelM));
    assert.ok(!index || secondsBetween(solution.time, fixed[index - 1].solution.time) > 0);
  });
  assertAtMost(
    Math.hypot(...errorAt({ poses }, fixed.at(-1).solution).positionM.slice(0, 2)),
    3,
    "the filter's",
  );
});

Deno.test("a run that is told a place 400 km off gives no position from it", async () => {
  assert.deepEqual((await roughlyStarted(400e3, 0, 1.5)).fixed, []);
});

async function simulatedFix(overrides) {
  const drive = simulate("open-sky", { duration_s: 1, "assistance.ephemeris": true, ...overrides });
  const [truth] = drive.reference();
  const { ephemerides, ionosphere } = drive.navigation;
  const prior = {
    place: moved(truth.position, 50e3, 1),
    time: addSeconds(truth.time, 30),
    ionosphere,
    troposphere: true,
  };
  const bytes = await readHead(drive.samples, 1);
  return { truth, ...new SnapshotSolver(drive.samples.format).fix(bytes, ephemerides, prior) };
}

Deno.test("a simulated snapshot is fixed from GPS alone, with a crystal that is 5 ppm off", async () => {
  const { truth, solution } = await simulatedFix({ "front_end.offset_ppm": 5 });
  assertAtMost(apartM(solution.position, truth.position), 15);
  assertNear(secondsBetween(solution.time, truth.time), 0, 0.1);
});

Deno.test("with nothing to check a fix by there is none, and the reason is given", async () => {
  for (const count of [0, 3, 4, 5]) {
    const { solution, reason } = await simulatedFix({ seed: count + 1, "sky.max_satellites": count });
    assert.equal(solution, undefined);
    assert.match(reason, new RegExp(`^too few satellites: ${count} of`));
  }
});
