/** `--base` as a user gives it, on real drives and beside RTKLIB. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { openRecording, openTrack } from "../datasets/open.ts";
import { rinexNavigationWriter } from "../datasets/rinex/write_navigation.ts";
import { rinexObservationWriter } from "../datasets/rinex/write_observations.ts";
import { writeAll } from "../datasets/text/output.ts";
import { UBX } from "../datasets/ubx/frames.ts";
import { ecefToGeodetic, geodeticToEcef, norm, subtract } from "../gnss/frames.ts";
import { compare, openInput, openResults, receive } from "../tools/mod.ts";
import { inScratch, succeeds, tightrope } from "./cli.ts";
import { between, fuse, inMemory, simulated } from "./drives.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { rtklibTest, run } from "./rtklib.ts";
import { ubxFrame } from "./sample_files.ts";

const KAMAKURA = {
  input: dataPath("drives/kamakura/SEPT265G.21O"),
  nav: dataPath("drives/kamakura/SEPT2650.21P"),
  base: dataPath("drives/kamakura/3034265G.21O"),
  position: "-3959400.631,3385704.533,3667523.111",
  reference: dataPath("drives/kamakura/reference.csv"),
};
const MARE = dataPath("drives/cardedeu/MARE00ESP_R_20203341240_20M_01S_MO.rnx.gz");

function antennaOf({ base }) {
  const [{ position: { xM, yM, zM } }] = base();
  return [xM, yM, zM];
}

dataTest(
  "a real drive is fixed where RTKLIB fixes it, and every output says so",
  () =>
    inScratch(async (out) => {
      const { input, nav, base, position, reference } = KAMAKURA;
      const args = [
        "run",
        input,
        "--nav",
        nav,
        "--base",
        base,
        "--base-position",
        position,
        "--to",
        70,
        "--write",
        "nmea",
      ];
      assert.match(await succeeds(tightrope([...args, "--out", out])), /Base +70 fixed, 1 differential/);
      const lines = (name) => readFileSync(join(out, name), "utf8").trim().split(/\r?\n/);
      assert.match(lines("solution.csv")[0], /,clock_drift_mps,fix$/);
      assert.match(lines("solution.csv").at(-1), /,fixed$/);
      const qualities = lines("solution.nmea").filter((line) => line.includes("GGA")).map((line) =>
        line.split(/[,*]/)
      );
      assert.deepEqual([qualities[0][6], qualities[1][6], ...qualities[1].slice(13, 15)], [
        "2",
        "4",
        "0.0",
        "0000",
      ]);
      const fixed = [...openResults(join(out, "results.h5")).solutions()].filter(({ fix }) =>
        fix === "fixed"
      );
      assert.equal(fixed.length, 70);
      assertAtMost(compare(fixed, (await openTrack(reference))()).maxHorizontalM, 0.05);
    }),
);

dataTest("under trees, 14 km from the base, no fix is false", async () => {
  const path = (name) => dataPath("drives/cardedeu", name);
  const recording = await openRecording(path("CARD00ESP_R_20203341240_20M_01S_MO.rnx"), {
    nav: [path("CARD00ESP_R_20203340900_15H_MN.rnx")],
    base: MARE,
    reference: path("reference.csv"),
  });
  const drive = between(inMemory(recording), 200, 440);
  const fixed = fuse(drive).solutions.filter(({ fix }) => fix === "fixed");
  assertAtLeast(fixed.length, 0.25 * drive.epochs.length, "fixed epochs");
  const hasRow = ({ time }) => drive.poses.some((pose) => Math.abs(pose.time.towS - time.towS) < 0.01);
  const { maxHorizontalM, rmsUpM } = compare(fixed.filter(hasRow), drive.poses);
  assertAtMost(maxHorizontalM, 0.15);
  assertAtMost(rmsUpM, 0.08);
});

dataTest("a base's antenna is above its marker, whoever says where that is", async () => {
  const { input, position } = KAMAKURA;
  const markers = [[undefined, [4777633.895, 203108.985, 4206595.149]], [
    position,
    position.split(",").map(Number),
  ]];
  for (const [basePosition, markerM] of markers) {
    const antennaM = antennaOf(await openInput(input, { base: MARE, basePosition }));
    assertNear(ecefToGeodetic(antennaM).heightM - ecefToGeodetic(markerM).heightM, 0.077, 1e-6);
    assertNear(norm(subtract(antennaM, markerM)), 0.077, 1e-6);
  }
});

dataTest(
  "a u-blox base is where its survey put it, or else its fixes, with a warning",
  () =>
    inScratch(async (dir) => {
      const log = dataPath("receivers/ubx/16dBatt_no_interference_coldstart.ubx.gz");
      const averaged = await openInput(KAMAKURA.input, { base: log });
      const last = [...(await openInput(log)).fixes()].at(-1);
      assertAtMost(norm(subtract(antennaOf(averaged), geodeticToEcef(last.position))), 100);
      assert.match(averaged.warnings.join(), /mean of its own fixes/);
      const centimetres = [477763389, 20310898, 420659514].map((
        value,
        axis,
      ) => ["Int32", 12 + 4 * axis, value]);
      const survey = ubxFrame(UBX.navSvin, 40, [...centimetres, ["Int8", 24, 50], ["Uint8", 36, 1]]);
      writeFileSync(join(dir, "base.ubx"), Buffer.concat([gunzipSync(readFileSync(log)), survey]));
      const surveyed = await openInput(KAMAKURA.input, { base: join(dir, "base.ubx") });
      assertAtMost(norm(subtract(antennaOf(surveyed), [4777633.895, 203108.98, 4206595.14])), 1e-6);
    }),
);

dataTest("what cannot serve as a base is refused by its cause, and another day's is only named", async () => {
  const { input, nav, position } = KAMAKURA;
  const cases = [
    [input, { base: nav }, /expected a base station's observations/],
    [input, { base: dataPath("drives/tokyo/rover.obs") }, /does not say where the base is/],
    [input, { basePosition: position }, /Name its file with --base/],
    [input, { base: MARE, basePosition: "35.3,139.5,40" }, /converted to ECEF/],
    [dataPath("drives/boulder/fixes.nmea"), { base: MARE }, /corrects each satellite's range/],
  ];
  for (const [rover, options, message] of cases) {
    await assert.rejects(Array.fromAsync(receive(rover, { nav, ...options })), {
      name: "InputError",
      message,
    });
  }
  const results = await Array.fromAsync(receive(input, { nav, base: MARE, to: 3 }));
  const [named, ...others] = results.flatMap(({ events }) => events).filter(({ kind }) =>
    kind.startsWith("base")
  );
  assert.match(named.message, /ends at 2020-11-29.*begins at 2021-09-22/);
  assert.deepEqual([others, results.at(-1).solution.fix], [[], "single"]);
});

rtklibTest("RTKLIB fixes a simulated drive against the simulated base", () =>
  inScratch(async (dir) => {
    const drive = simulated("open-sky", {
      seed: 2,
      duration_s: 60,
      observation_rate_hz: 1,
      "base_station.present": true,
    });
    const [rover, base, nav, out] = ["rover.obs", "base.obs", "all.nav", "out.pos"].map((name) =>
      join(dir, name)
    );
    await writeAll(rinexObservationWriter(rover), between(drive, 10).epochs);
    await writeAll(
      rinexObservationWriter(base, drive.base[0]),
      drive.base.map(({ observations }) => observations),
    );
    await writeAll(rinexNavigationWriter(nav), [drive.navigation]);
    run(
      "rnx2rtkp",
      "-p",
      "2",
      "-f",
      "1",
      "-m",
      "10",
      "-r",
      ...antennaOf({ base: () => drive.base }).map(String),
      "-o",
      out,
      rover,
      base,
      nav,
    );
    const { medianHorizontalM } = compare((await openTrack(out))(), drive.poses, { fromS: 30 });
    assertAtMost(medianHorizontalM, 0.02);
  }));
