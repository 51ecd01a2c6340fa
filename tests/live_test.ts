/** Runs on inputs that arrive as they go, and readers of their positions. All the data is simulated. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { connect } from "node:net";
import { join } from "node:path";
import process from "node:process";
import { openArchive } from "../datasets/archive/reader.ts";
import { readTrackCsv } from "../datasets/csv/track.ts";
import { rinexNavigationWriter } from "../datasets/rinex/write_navigation.ts";
import { writeAll } from "../datasets/text/output.ts";
import { secondsBetween, toUnixUtc } from "../gnss/time.ts";
import { compare } from "../tools/analysis/compare.ts";
import { inScratch, runProgram, succeeds, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { hasProgram, testNeeding } from "./outside_data.ts";
import { eventually } from "./processes.ts";
import { between, mockServer, play, rigOf, started, startedTightrope } from "./rig.ts";
import { shortDrive } from "./short_drive.ts";

const RIG = rigOf(30);
const textOf = (...path) => readFileSync(join(...path), "utf8");
const kindsIn = (dir) => textOf(dir, "events.csv").split("\n").map((line) => line.split(",")[1]);
const trackIn = (dir) => [...readTrackCsv(join(dir, "solution.csv"))()];

async function assertReplays(dir) {
  await succeeds(tightrope(["run", "live.h5", "--no-archive", "--out", "again"], { cwd: dir }));
  assert.ok(textOf(dir, "again/solution.csv") === textOf(dir, "live/solution.csv"), "the replay differs");
}

Deno.test("UBX from a FIFO and sensors from a port that drops are merged, and the recording replays", () =>
  inScratch(async (dir) => {
    await succeeds(runProgram("mkfifo", [join(dir, "ubx")]));
    // The first connection ends within a row, and the second has no header.
    using sensors = await mockServer((socket, count) => {
      if (!count) return socket.end(`${RIG.header}${between(RIG.rows, 0, 15)}2190,12`);
      socket.write(between(RIG.rows, 15));
      // On a slow machine, a port that had no more to say would be taken for dead.
      const alive = setInterval(() => socket.write("\n"), 1000);
      socket.on("close", () => clearInterval(alive));
    });
    const flags = [
      "--sensors",
      sensors.url,
      "--wait",
      20,
      "--record",
      "live.h5",
      "--write",
      "rinex",
      "--out",
      "live",
    ];
    await using run = startedTightrope(["run", "ubx", "--duration", 29, ...flags], { cwd: dir });
    await writeFile(join(dir, "ubx"), between(RIG.ubx));
    await run.endsWith(0);
    assert.match(run.said.stdout, /Receiver\s+tight/i);
    assert.deepEqual(kindsIn(join(dir, "live")).filter((kind) => /^(stream-(?!stalled)|sensor)/.test(kind)), [
      "stream-dropped",
      "stream-resumed",
    ]);
    const given = [...openArchive(join(dir, "live.h5")).sensors()];
    assertAtLeast(secondsBetween(given.at(-1).time, RIG.drive.start), 29);
    given.forEach(({ time }, at) => assertNear(secondsBetween(time, RIG.readings[at].time), 0, 1e-6));
    const { epochs, rmsHorizontalM } = compare(trackIn(join(dir, "live")), RIG.drive.reference());
    assertAtLeast(epochs, 280);
    assertAtMost(rmsHorizontalM, 3);
    assert.match(textOf(dir, "live/navigation.rnx"), /^G\d\d \d{4}/m);
    await assertReplays(dir);
  }));

Deno.test("after samples are lost on a port the receiver starts afresh, with sensors from a FIFO", () =>
  inScratch(async (dir) => {
    const { recording } = await shortDrive();
    const blocks = (await Array.fromAsync(recording.samples.blocks())).map(({ data }) => data);
    using radio = await mockServer((socket, count) =>
      count
        ? socket.write(Buffer.concat(blocks.slice(100)).subarray(1234))
        : socket.end(Buffer.concat(blocks.slice(0, 80)))
    );
    writeAll(rinexNavigationWriter(join(dir, "nav")), [recording.navigation]);
    await succeeds(runProgram("mkfifo", [join(dir, "can")]));
    const flags =
      `--format ci1 --rate 2.6e6 --duration 17 --nav nav --sensors can --record live.h5 --out live`;
    await using run = startedTightrope(["run", radio.url, ...flags.split(" ")], { cwd: dir });
    await writeFile(join(dir, "can"), readFileSync(RIG.csv));
    await run.endsWith(0);
    assert.ok(kindsIn(join(dir, "live")).includes("started-afresh"));
    const after = trackIn(join(dir, "live")).filter(({ time }) => secondsBetween(time, recording.start) > 10);
    assertAtLeast(after.length, 10);
    assertAtMost(compare(after, recording.reference()).rmsHorizontalM, 10);
    await assertReplays(dir);
  }));

/** Prints a pseudo-terminal's path, and copies its own input to it. */
const SERIAL_PORT = `
import os
port, device = os.openpty()
print(os.ttyname(device), flush=True)
while data := os.read(0, 4096): os.write(port, data)
`;

/** gpsd is kept from the system's bus, and by a namespace from the memory that it shares with time servers. */
async function fixFromGpsd(port, dir) {
  const own = await mockServer();
  own[Symbol.dispose]();
  const env = { PATH: `${process.env.PATH}:/usr/sbin`, DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${dir}/none` };
  const command = ["gpsd", "-N", "-b", "-D", 3, "-S", own.port, `tcp://127.0.0.1:${port}`];
  await using gpsd = started("unshare", ["--user", "--ipc", ...command], { env });
  await gpsd.says(/listening on port/);
  let reports = "";
  const client = connect(own.port, "127.0.0.1").on("data", (bytes) => reports += bytes).on("error", () => {});
  client.write('?WATCH={"enable":true,"json":true}\n');
  const found = () => /^\{"class":"TPV".*"mode":3.*"time".*"speed".*\}/m.exec(reports)?.[0];
  await eventually("gpsd reported a fix", found).finally(() => client.destroy());
  return JSON.parse(found());
}

testNeeding(
  "gpsd, unshare and python3",
  ["gpsd", "unshare", "python3"].every(hasProgram),
  "in real time: a serial receiver that falls silent, a growing log on the host's clock, and gpsd as a reader",
  () =>
    inScratch(async (dir) => {
      const { drive, ubx, readings } = rigOf(90);
      await using serial = started("python3", ["-c", SERIAL_PORT]);
      const [device] = await serial.says(/\/dev\/\S+/, "stdout");
      const [log, startMs] = [join(dir, "can.csv"), Date.now()];
      const rows = readings.map(({ time, wheelRlMps = "", wheelRrMps = "", yawRateDps = "" }) => {
        const atS = secondsBetween(time, drive.start);
        return [atS, `${(startMs / 1000 + atS).toFixed(3)},${wheelRlMps},${wheelRrMps},${yawRateDps}\n`];
      });
      writeFileSync(log, "unix_s,wheel_rl_mps,wheel_rr_mps,yaw_rate_dps\n");
      const state = { isOver: false, isSilent: true, ephemeris: ubx[0][1] };
      const playing = Promise.all([
        play(rows, startMs, (row) => appendFileSync(log, row), () => state.isOver),
        play(ubx.slice(1), startMs, (frame) =>
          state.isSilent || serial.child.stdin.write(frame), () =>
          state.isOver),
      ]);
      const flags = [
        "--emit",
        "nmea@0",
        "--emit",
        "json",
        "--wait",
        2,
        "--record",
        "live.h5",
        "--out",
        "live",
      ];
      await using run = startedTightrope(["run", device, "--baud", 115200, "--sensors", log, ...flags], {
        cwd: dir,
      });
      try {
        const [, port] = await run.says(/nmea on 127.0.0.1:(\d+)/);
        await run.says(/has sent nothing yet/);
        // The ephemeris comes in the second frame's wake, which dates it.
        serial.child.stdin.write(
          Buffer.concat([
            ubx[Math.floor((Date.now() - startMs) / 100) - 5][1],
            state.ephemeris.subarray(ubx[0][1].indexOf("b5620213", 0, "hex")),
          ]),
        );
        state.isSilent = false;
        await run.says(/stamped by a clock \d{7}/);
        const fix = await fixFromGpsd(port, dir);
        const sameTime = () =>
          run.said.stdout.split("\n").slice(0, -1).map((line) =>
            JSON.parse(line)
          )
            .find(({ utc }) => Math.abs(Date.parse(utc) - Date.parse(fix.time)) < 2);
        await eventually("standard output had that fix", sameTime);
        const sent = sameTime();
        assertNear(fix.lat, sent.lat_deg, 1e-7);
        assertNear(fix.lon, sent.lon_deg, 1e-7);
        assertNear(fix.altHAE, sent.height_m, 0.01);
        assertNear(toUnixUtc({ week: sent.gps_week, towS: sent.tow_s }), Date.parse(fix.time) / 1000, 0.002);
        state.isSilent = true;
        await run.says(/has sent nothing for 3 s/);
        await run.says(/"satellites":0.*\n$/, "stdout");
        state.isSilent = false;
        await run.says(/is back after/);
        await run.says(/"satellites":[1-9].*\n$/, "stdout");
      } finally {
        state.isOver = true;
        await playing;
      }
      process.kill(run.child.pid, "SIGINT");
      await run.endsWith(130);
      const track = trackIn(join(dir, "live"));
      assert.equal(run.said.stdout.split("\n").length - 1, track.length);
      assertAtMost(
        Math.max(...track.slice(3).map(({ time }, at) => secondsBetween(time, track[at + 2].time))),
        0.55,
        "a step",
      );
      assert.ok(
        ["sensors-aligned", "stream-stalled", "stream-resumed"].every((kind) =>
          kindsIn(join(dir, "live")).includes(kind)
        ),
      );
      // Each reading's noise names it. The quickest epoch's way through two pipes is all that is left of the years.
      const last = [...openArchive(join(dir, "live.h5")).sensors()].findLast(({ yawRateDps }) => yawRateDps);
      const errorsS = readings.filter(({ yawRateDps }) => yawRateDps === last.yawRateDps).map(({ time }) =>
        Math.abs(secondsBetween(last.time, time))
      );
      assertAtMost(Math.min(...errorsS), 0.05, "the error in a reading's time");
      await assertReplays(dir);
    }),
);

Deno.test("live sensors in a wrong unit or sign are named and put right, and the recording replays", () =>
  inScratch(async (dir) => {
    const { drive, readings, ubx } = rigOf(90);
    const rows = readings.map(({ time, wheelRlMps, wheelRrMps, yawRateDps }) =>
      `${time.week},${time.towS.toFixed(2)},${3.6 * (wheelRlMps + wheelRrMps) / 2},${-yawRateDps}\n`
    );
    using sensors = await mockServer((socket) =>
      socket.write(`gps_week,tow_s,speed_mps,yaw_rate_dps\n${rows.join("")}`)
    );
    const flags = [
      "--sensors",
      sensors.url,
      "--wait",
      20,
      "--record",
      "live.h5",
      "--no-archive",
      "--out",
      "live",
    ];
    await using run = startedTightrope(["run", "-", "--duration", 85, ...flags], { cwd: dir });
    run.child.stdin.end(between(ubx));
    await run.endsWith(0);
    assert.match(run.said.stderr, /speed_mps reads 3.6 times .* km\/h were taken for m\/s/);
    const kinds = kindsIn(join(dir, "live"));
    assert.deepEqual(kinds.filter((kind) => kind === "sensor-scale"), ["sensor-scale"]);
    assert.ok(kinds.lastIndexOf("sensor-sign") > kinds.indexOf("started-afresh"), kinds.join());
    assertAtMost(compare(trackIn(join(dir, "live")), drive.reference(), { fromS: 60 }).rmsHorizontalM, 1.5);
    await assertReplays(dir);
  }));

Deno.test("a reader that never reads does not hold up a run on NMEA from standard input", () =>
  inScratch(async (cwd) => {
    const { nmea } = rigOf(330);
    await using run = startedTightrope(["run", "-", "--emit", "json", "--no-archive", "--out", "."], {
      cwd,
      readsOutput: false,
    });
    run.child.stdin.end(between(nmea));
    await run.endsWith(0);
    assertAtLeast(trackIn(cwd).length, nmea.length - 2);
    assert.ok(kindsIn(cwd).includes("reader-slow"));
  }));

Deno.test("a stream of the wrong kind, an absent server and a port that cannot be had are each named", () =>
  inScratch(async (cwd) => {
    using table = await mockServer((socket) => socket.end(RIG.header + between(RIG.rows, 0, 1)));
    using receiver = await mockServer((socket) => socket.write(between(RIG.nmea).toString().repeat(10)));
    const absent = await mockServer();
    absent[Symbol.dispose]();
    const cases = [
      [[table.url], /tcp:.* is a table or other text: expected a stream of samples, UBX or NMEA/],
      [[receiver.url, "--sensors", receiver.url], /is an NMEA log: expected a stream of sensors/],
      [[absent.url], /cannot connect to tcp:.*: nothing listens there/],
      [["tcp://127.0.0.1"], /expected tcp:\/\/HOST:PORT/],
      [
        [receiver.url, "--emit", `nmea@${table.port}`],
        /the port is in use. Choose another address with --emit/,
      ],
      [[receiver.url, "--view", "0.0.0.0:0"], /needs TLS and a token/],
    ];
    for (const [args, message] of cases) {
      const { status, stderr } = await tightrope(["run", ...args, "--out", "out"], { cwd });
      assert.match(stderr, message);
      assert.equal(status, 2);
    }
  }));
