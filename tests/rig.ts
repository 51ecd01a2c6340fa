/** A simulated car's receiver and sensors as the bytes that they send, and the means to send them. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { sensorCsvWriter } from "../datasets/csv/writers.ts";
import { nmeaSentences } from "../datasets/nmea/write.ts";
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { writeAll } from "../datasets/text/output.ts";
import { UBX } from "../datasets/ubx/frames.ts";
import { satelliteOf } from "../gnss/satellite.ts";
import { secondsBetween } from "../gnss/time.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { newPath } from "./files.ts";
import { eventually } from "./processes.ts";
import { ubxFrame } from "./sample_files.ts";
import { subframeFrames } from "./ubx_messages.ts";

function rawxFrame({ time, satellites }) {
  return ubxFrame(UBX.rxmRawx, 16 + 32 * satellites.length, [
    ["Float64", 0, time.towS],
    ["Uint16", 8, time.week],
    ...satellites.flatMap(({ prn, pseudorangeM, dopplerHz, cn0Dbhz }, index) =>
      [
        ["Float64", 16, pseudorangeM],
        ["Float32", 32, dopplerHz],
        ["Uint8", 37, prn],
        ["Uint8", 42, cn0Dbhz],
        ["Uint8", 46, 1],
      ]
        .map(([kind, at, value]) => [kind, at + 32 * index, value])
    ),
  ]);
}

/** Each of `ubx`, `nmea` and `rows` is a list of [seconds into the drive, what is sent]. */
export function rigOf(durationS, set = {}) {
  const drive = simulate(
    builtInScenario("open-sky", { duration_s: durationS, output: "observations", ...set }),
  );
  // Less the receiver's clock error.
  const secondsOf = ({ time }) => Number(secondsBetween(time, drive.start).toFixed(2));
  const readings = [...drive.sensors()];
  const csv = newPath("sensors.csv");
  writeAll(sensorCsvWriter(csv), readings);
  const [header, ...lines] = readFileSync(csv, "utf8").split(/(?<=\n)/);
  const subframes = drive.navigation.ephemerides.flatMap((each) =>
    subframeFrames({ ...each, satellite: satelliteOf(each) })
  );
  const sentencesOf = (pose) =>
    nmeaSentences({ ...pose, satellites: 9, positionCovarianceM2: [1, 0, 0, 0, 1, 0, 0, 0, 4] });
  return {
    drive,
    csv,
    header,
    readings,
    rows: lines.map((line, at) => [secondsOf(readings[at]), line]),
    ubx: [...drive.observations()].map((
      epoch,
      at,
    ) => [secondsOf(epoch), Buffer.concat([rawxFrame(epoch), ...at ? [] : subframes])]),
    nmea: [...drive.reference()].map((pose) => [secondsOf(pose), sentencesOf(pose)]),
  };
}

export function between(timed, fromS = -Infinity, toS = Infinity) {
  return Buffer.concat(
    timed.filter(([atS]) => atS >= fromS && atS < toS).map(([, sent]) => Buffer.from(sent)),
  );
}

/** Sends each when it is due, counting from `startMs`, until `isOver`. */
export async function play(timed, startMs, send, isOver) {
  for (const [atS, sent] of timed) {
    if (isOver()) return;
    if (startMs + 1000 * atS > Date.now()) await sleep(startMs + 1000 * atS - Date.now());
    await send(sent);
  }
}

/** A server on loopback. `serve` gets each connection, and how many came before it. */
export async function mockServer(serve = (_socket, _count) => {}) {
  const sockets = [];
  const server = createServer((socket) => serve(socket.on("error", () => {}), sockets.push(socket) - 1));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  return {
    port,
    url: `tcp://127.0.0.1:${port}`,
    sockets,
    [Symbol.dispose]() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

/** A program whose output can be watched as it comes. It is ended when disposed of. */
export function started(program, args, { readsOutput = true, ...options } = {}) {
  const child = spawn(program, args.map(String), options);
  const said = { stdout: "", stderr: "" };
  for (const name of readsOutput ? ["stdout", "stderr"] : ["stderr"]) {
    child[name].on("data", (bytes) => said[name] += bytes);
  }
  child.stdin.on("error", () => {});
  const closed = once(child, readsOutput ? "close" : "exit");
  return {
    child,
    said,
    async says(pattern, name = "stderr") {
      await eventually(`it said ${pattern}`, () => pattern.test(said[name]) || child.exitCode !== null).catch(
        () => {},
      );
      assert.match(said[name], pattern, `${pattern} is not in: ${said[name].slice(-2000)}`);
      return pattern.exec(said[name]);
    },
    async endsWith(status) {
      assert.equal((await closed)[0], status, said.stderr);
    },
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      child.stdout.destroy();
      await closed;
    },
  };
}

export function startedTightrope(args, options = {}) {
  return started("node", [join(import.meta.dirname!, "../bin/tightrope.js"), ...args], options);
}
