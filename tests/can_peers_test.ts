/** CAN logs against python-can's writers, and DBC decoding against cantools. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readDbc } from "../datasets/can/dbc.ts";
import { rawValue } from "../datasets/can/signal.ts";
import { withSideFiles } from "../datasets/open.ts";
import { secondsBetween } from "../gnss/time.ts";
import { newPath, saved } from "./files.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { pythonTest, runPython } from "./python.ts";
import { DBC, VEHICLE } from "./sample_files.ts";

const peers = (...args) => runPython(join(import.meta.dirname, "can_peers.py"), ...args);

async function assertDecodesLikeCantools(path) {
  const signals = readDbc(path);
  const frames = JSON.parse(await peers("decode", path, "40"));
  assert.ok(frames.length > 40);
  for (const { id, hex, values } of frames) {
    for (const signal of signals.filter((each) => each.id === id)) {
      const ours = rawValue(signal, Buffer.from(hex, "hex")) * signal.factor + signal.offset;
      const theirs = Number(values[signal.name]);
      const isClose = Object.is(ours, theirs) ||
        Math.abs(ours - theirs) <= 1e-12 * Math.max(1, Math.abs(theirs));
      assert.ok(isClose, `${signal.name} in ${hex}: ${ours}, not ${theirs}`);
    }
  }
}

pythonTest(
  "cantools",
  "random frames decode as cantools decodes them, at any depth of multiplexing",
  async () => {
    await assertDecodesLikeCantools(saved(
      `VERSION ""
BO_ 2147484000 PAGES: 24 X
 SG_ TOP M : 0|2@1+ (1,0) [0|0] "" X
 SG_ PAGE m1M : 8|2@1+ (1,0) [0|0] "" X
 SG_ DEEP m0 : 21|13@0- (0.5,-3) [0|0] "" X
 SG_ FLOAT m0 : 39|32@0- (1,0) [0|0] "" X
 SG_ DOUBLE : 64|64@1- (1,0) [0|0] "" X
 SG_ WIDE : 128|64@1- (1,0) [0|0] "" X
${DBC.split("BO_ 2147484000")[0]}
SIG_VALTYPE_ 2147484000 FLOAT : 1;
SIG_VALTYPE_ 2147484000 DOUBLE : 2;
SG_MUL_VAL_ 2147484000 PAGE TOP 1-2;
SG_MUL_VAL_ 2147484000 DEEP PAGE 0-1, 3-3;
SG_MUL_VAL_ 2147484000 FLOAT TOP 0-0;
`,
      "car.dbc",
    ));
  },
);

dataTest("the Toyota's DBC decodes as cantools decodes it", async () => {
  await assertDecodesLikeCantools(dataPath("drives/highway/_toyota_2017.dbc"));
});

pythonTest("can", "ASC and BLF as python-can writes them give the readings of the log", async () => {
  // Enough for objects to straddle BLF's containers. The first time's milliseconds have leading zeros.
  const lines = Array.from({ length: 6000 }, (_, at) => {
    const byte = (at % 256).toString(16).padStart(2, "0");
    const frame = [`024#FE${byte}80E902000000`, `00000160##101${byte}00003F00000000000000`, "024#R"][at % 3];
    return `(${(1_641_002_400.008 + at / 1000).toFixed(6)}) can0 ${frame}\n`;
  });
  const [log, asc, blf] = [saved(lines.join(""), "can.log"), newPath("can.asc"), newPath("can.blf")];
  await peers("convert", log, asc, blf);
  const options = { dbc: saved(DBC), vehicle: saved(`can_interface = "can0"\n${VEHICLE}`) };
  const open = (sensors) => withSideFiles({ origin: "" }, { ...options, sensors });
  const expected = [...(await open(log)).sensors()];
  assert.equal(expected.length, 4000);
  for (const path of [asc, blf]) {
    const readings = [...(await open(path)).sensors()];
    assert.deepEqual(
      readings.map((each) => ({ ...each, time: 0 })),
      expected.map((each) => ({ ...each, time: 0 })),
    );
    assert.ok(
      readings.every(({ time }, at) => Math.abs(secondsBetween(time, expected[at].time)) < 2e-6),
      path,
    );
  }
  const cut = await open(saved(readFileSync(blf).subarray(0, -500)));
  assert.ok([...cut.sensors()].length > 3500);
  assert.match(cut.warnings.join(), /is cut off/);
});
