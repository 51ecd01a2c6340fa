/** The example clients, and the standard services as another gRPC library sees them. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { openTrack } from "../datasets/open.ts";
import { startServer } from "../tools/serve/client.ts";
import { inScratch, runProgram, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, testNeeding } from "./outside_data.ts";
import { direct, EXAMPLES, hasPython } from "./sessions.ts";

async function pythonTest(modules, name, body) {
  testNeeding(`python3 with ${modules.join(", ")}`, await hasPython(...modules), name, body);
}

/** Runs a client against a fresh server, whose address is its last argument, and gives what it prints. */
async function outputOf(program, args) {
  await using server = await startServer();
  const env = direct(server.address);
  const { status, stdout, stderr } = await runProgram(program, [...args, server.address], { env });
  assert.equal(status, 0, stderr);
  return stdout.trim();
}

const rowsOf = (text, separator) => text.split("\n").map((line) => line.split(separator).map(Number));

testNeeding(
  "fading-drive, and python3 with grpcio-tools",
  existsSync(dataPath("signals/fading-drive")) && await hasPython("grpc_tools"),
  "the Python client streams fading-drive and gets the solutions that run gets",
  () =>
    inScratch(async (dir) => {
      const [samples, sensors] = ["samples.bin", "sensors.csv"].map((name) =>
        dataPath("signals/fading-drive", name)
      );
      const input = [samples, "--format", "ci1", "--rate", "2.6e6", "--no-troposphere", "--sensors", sensors];
      assert.equal((await tightrope(["run", ...input, "--out", dir])).status, 0);
      const expected = [...(await openTrack(join(dir, "solution.csv")))()];
      const output = await outputOf("python3", [join(EXAMPLES, "stream_drive.py"), ...input, "--server"]);
      const rows = rowsOf(output, ",").slice(1);
      assertAtLeast(rows.length, 690);
      assert.equal(rows.length, expected.length);
      rows.forEach(([week, towS, latDeg, lonDeg, heightM], index) => {
        // Only the two files' rounding may differ.
        const { time, position } = expected[index];
        assert.equal(week, time.week);
        assertNear(towS, time.towS, 1e-3);
        assertNear(latDeg, position.latDeg, 1.1e-9);
        assertNear(lonDeg, position.lonDeg, 1.1e-9);
        assertNear(heightM, position.heightM, 1e-3);
      });
    }),
);

await pythonTest(
  ["grpc_tools", "sumo", "traci"],
  "SUMO drives among buildings, changes lanes, and gets its car's position back",
  async () => {
    const output = await outputOf("python3", [join(EXAMPLES, "sumo_drive.py"), "--duration=40", "--server"]);
    const rows = rowsOf(output, ",").slice(1);
    assertAtLeast(rows.length, 250);
    const stepsM = rows.slice(1).map((row, at) => Math.hypot(row[1] - rows[at][1], row[2] - rows[at][2]));
    assertAtLeast(Math.max(...stepsM), 3, "the step of a lane change");
    for (const axis of [1, 2]) {
      assertAtLeast(
        Math.abs(rows.at(-1)[axis] - rows[0][axis]),
        50,
        "metres driven",
      );
    }
    const squares = rows.map(([, trueEast, trueNorth, east, north]) =>
      (east - trueEast) ** 2 + (north - trueNorth) ** 2
    );
    assertAtMost(
      Math.sqrt(squares.reduce((sum, each) => sum + each) / rows.length),
      3,
      "RMS error in metres",
    );
  },
);

Deno.test("the TypeScript client follows its car north", async () => {
  const output = await outputOf(Deno.execPath(), ["run", "-A", join(EXAMPLES, "drive_north.ts")]);
  const [timeS, latDeg, lonDeg] = rowsOf(output, " ").at(-1);
  assert.equal(timeS, 15);
  // About 5 m each way.
  assertNear(latDeg, 52.5015, 4.5e-5);
  assertNear(lonDeg, 13.4, 7e-5);
});

await pythonTest(
  ["grpc_health", "grpc_reflection"],
  "a client with no .proto file finds the service healthy, and opens a session by reflection",
  async () => {
    const output = await outputOf("python3", [join(import.meta.dirname!, "reflect.py")]);
    assert.deepEqual(JSON.parse(output), {
      health: "SERVING",
      services: ["grpc.health.v1.Health", "tightrope.v1.ReceiverService"],
      credits: 8,
      optional: true,
    });
  },
);
