/** A driving simulator's own frame, buildings, rays, sensors and teleports, through a real session. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { openInput } from "../tools/pipeline/input.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { startServer } from "../tools/serve/client.ts";
import { inScratch } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { connect, converse, poseAt } from "./sessions.ts";
import { assertSameResults, resultsOf, shortDrive } from "./short_drive.ts";

const origin = { latDeg: 52.5, lonDeg: 13.4, heightM: 75 };
const world = (...set) => ({
  surroundings: { scenario: "open-sky", set: ["output=observations", ...set], origin },
});
const north = (timeS) => ({ east: 0, north: 12 * timeS });

function localPoses(fromS, toS, placeAt = north) {
  return Array.from({ length: 10 * (toS - fromS) }, (_, step) => {
    const timeS = fromS + step / 10;
    return { localPose: { timeS, positionM: placeAt(timeS) } };
  });
}

/** Of the results in a span, from where the client had put the car. */
function worstMissM({ responses }, fromS, toS, placeAt = north) {
  const rows = responses.filter(({ result }) => result?.inputS > fromS - 0.01 && result.inputS < toS);
  assertAtLeast(rows.length, 5);
  return Math.max(...rows.map(({ result, localPositionM: found }) => {
    const { east, north } = placeAt(Math.round(10 * result.inputS) / 10);
    return Math.hypot(found.east - east, found.north - north);
  }));
}

Deno.test("local poses start when and where they are told, and are kept as the reference", () =>
  inScratch(async (dir) => {
    await using server = await startServer(["--record", dir]);
    const set = ["output=observations", "start=2025-06-04T12:00:00Z", "place=[-33.9,151.2,40]"];
    const session = await converse(
      server.address,
      { surroundings: { scenario: "open-sky", set } },
      localPoses(0, 10),
    );
    assertAtMost(worstMissM(session, 5, 10), 2);
    assert.deepEqual(session.kinds(), []);
    const { time, position } = session.results().at(-1).solution;
    // Wednesday noon, and GPS time is 18 s ahead of UTC.
    assertNear(time.towS, 3.5 * 86_400 + 18 + 9.9, 1e-3);
    assertNear(position.latDeg, -33.9 + 12 * 9.9 / 110_920, 3e-5);
    const { reference } = await openInput(join(dir, session.responses[0].opened.recording), {});
    assert.equal([...reference()].length, 100);
    assertNear([...reference()][0].position.lonDeg, 151.2, 1e-9);
  }));

for (const [output, atS, endS, blindS] of [["observations", 8, 20, 5], ["samples", 1, 14, 12]]) {
  Deno.test(`after a teleport the receiver starts afresh on ${output}, and the archive replays that`, () =>
    inScratch(async (dir) => {
      await using server = await startServer(["--record", dir]);
      const placeAt = (timeS) => timeS < atS ? north(timeS) : { east: 30_000 - 9 * timeS, north: 500 };
      const open = {
        ...world(`output=${output}`, "assistance.ephemeris=true", "front_end.rate_hz=2.6e6"),
        settings: { smooth: true },
      };
      const session = await converse(server.address, open, localPoses(0, endS, placeAt));
      const results = session.results();
      assert.deepEqual(session.kinds(), ["teleport"]);
      assert.deepEqual(results.map(({ epoch }) => epoch), results.map((_, index) => index));
      assertNear(results.at(-1).inputS, endS - 0.1, 1e-3);
      assertAtMost(worstMissM(session, atS + blindS, endS, placeAt), 3);
      const events = results.flatMap(({ events }) => events);
      assertNear(events.find(({ kind }) => kind === "started-afresh").inputS, atS, 0.01);
      assert.deepEqual(events.filter(({ warning }) => warning), []);
      const smoothed = session.responses.filter(({ smoothed }) => smoothed);
      assert.equal(smoothed.length, results.filter(({ solution }) => solution).length);
      const recording = await openInput(join(dir, session.responses[0].opened.recording), {});
      assertSameResults(await resultsOf({ recording, settings: chooseSettings(recording, {}) }), results);
    }));
}

Deno.test("a client's wall hides the sky behind it, and its rays and sensors replace the simulator's", () =>
  inScratch(async (dir) => {
    await using server = await startServer(["--record", dir]);
    const cornersM = [[10, -900], [30, -900], [30, 900], [10, 900]].map(([east, north]) => ({ east, north }));
    const session = connect(server.address);
    await session.send({ open: world(), buildings: [{ cornersM, heightM: 500 }] });
    const drive = async (fromS, toS) => {
      for (const request of localPoses(fromS, toS)) {
        await session.send({
          ...request,
          sensors: [{ time: { towS: request.localPose.timeS }, speedMps: 12 }],
        });
      }
      return session.results().at(-1).observations.satellites;
    };
    const heard = await drive(0, 1);
    const { sky } = session.responses.find(({ sky }) => sky.length);
    const clear = sky.filter(({ azimuthDeg }) => azimuthDeg > 185 && azimuthDeg < 355);
    const hidden = sky.filter(({ azimuthDeg }) => azimuthDeg > 15 && azimuthDeg < 165);
    const find = (satellites, { prn }) => satellites.find((each) => each.prn === prn);
    assert.ok(clear.length > 1 && hidden.length > 1);
    assert.ok(clear.every((each) => find(heard, each)) && !hidden.some((each) => find(heard, each)));

    await session.send({ rays: [{ prn: hidden[0].prn, rays: [{}] }, { prn: clear[0].prn, rays: [] }] });
    const traced = await drive(1, 2);
    assert.ok(find(traced, hidden[0]) && !find(traced, clear[0]));
    await session.close();
    assert.deepEqual(session.kinds(), ["own-sensors"]);
    const { sensors } = await openInput(join(dir, session.responses[0].opened.recording), {});
    assertAtLeast([...sensors()].length, 19);
    assert.ok(
      [...sensors()].every(({ speedMps, yawRateDps }) => speedMps === 12 && yawRateDps === undefined),
    );
  }));

Deno.test("what a session ignores or lacks is named at once", async () => {
  await using server = await startServer();
  const messagesOf = ({ responses }) =>
    responses.flatMap(({ events }) => events).map(({ message }) => message);
  const ignoring = world("start=2025-06-04T12:00:00Z", "place=[1,2,3]", "route.speed_mps=3", "duration_s=9");
  const [ignored] = messagesOf(await converse(server.address, ignoring, [{ pose: poseAt(0) }]));
  assert.match(ignored, /start, as .*; place, as .*; route, as .*; duration_s, as /);

  const { settings, requests } = await shortDrive("observations");
  const bare = requests.slice(0, 12).map(({ observations }) => ({ observations, receipt: 0 }));
  const session = await converse(server.address, { settings }, bare);
  assert.deepEqual(session.kinds(), ["no-ephemeris", "no-receipt"]);
  assert.match(
    messagesOf(session)[0],
    new RegExp(`no ephemeris for PRN ${bare[0].observations.satellites[0].prn},`),
  );
});
