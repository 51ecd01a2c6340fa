/** The u-blox reader and the RINEX writers against RTKLIB, in every system. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { signalsIn } from "../datasets/observation.ts";
import { openNavigation, openRecording, openTrack } from "../datasets/open.ts";
import { rinexNavigationWriter } from "../datasets/rinex/write_navigation.ts";
import { rinexObservationWriter } from "../datasets/rinex/write_observations.ts";
import { writeAll } from "../datasets/text/output.ts";
import { systemOf } from "../gnss/satellite.ts";
import { bandOf } from "../gnss/signal.ts";
import { newPath, saved } from "./files.ts";
import { assertAlike, assertAtLeast } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { assertSameSets, converted, rtklibTest, run, signalsByName } from "./rtklib.ts";
import { rangeFrame, subframeFrames } from "./ubx_messages.ts";

function bandsOf({ observations }) {
  const bands = new Map();
  for (const { time, satellites } of observations()) {
    for (const observation of satellites) {
      for (const { signal, pseudorangeM, dopplerHz, cn0Dbhz } of signalsIn(observation)) {
        const band = bandOf(systemOf(observation.satellite), signal).name;
        const key = `${time.towS.toFixed(4)} ${observation.satellite} ${band}`;
        if (pseudorangeM) bands.set(key, { pseudorangeM, dopplerHz, cn0Dbhz });
      }
    }
  }
  return bands;
}

// The sets and bands are those that convbin 2.4.3 knows of.
for (
  const [name, sets, bands] of [
    ["receivers/ubx/gnss_1730.ubx", { G: 4, C: 8 }, "E1 L1 L2"],
    ["receivers/ubx/ubx_20080526.ubx", { G: 18 }, "L1"],
    ["receivers/ubx/16dBatt_no_interference_coldstart.ubx.gz", { G: 9 }, "E1 L1"],
    ["signals/snapshots/COM6_211122_123733.ubx", { G: 10, R: 10, E: 14, C: 8 }, "B1I B2I E1 E5b G1 G2 L1 L2"],
  ]
) {
  rtklibTest(`ranges, Dopplers and ephemerides from ${name} agree with convbin`, async () => {
    const log = name.endsWith(".gz") ? saved(gunzipSync(readFileSync(dataPath(name)))) : dataPath(name);
    const { obs, nav } = converted(log);
    const [ours, theirs] = [await openRecording(log), await openRecording(obs, { nav: [nav] })];
    const [found, expected] = [ours, theirs].map(bandsOf);
    // RINEX keeps three decimals of a measurement.
    for (const [key, values] of expected) {
      assertAlike(found.get(key) ?? assert.fail(key), values, () => 0.00051, key);
    }
    const names = new Set(expected.keys().map((key) => key.split(" ")[2]));
    assert.equal([...names].sort().join(" "), bands);
    assert.deepEqual(assertSameSets(ours.navigation, theirs.navigation), sets);
  });
}

rtklibTest(
  "GLONASS strings, BeiDou's D2 pages and QZSS subframes are read as convbin reads them",
  async () => {
    const real = await openNavigation(dataPath("receivers/rinex/KMS300DNK_R_20221591000_01H_MN.rnx.gz"));
    const ephemerides = real.ephemerides.filter(({ satellite }) => satellite[0] !== "E");
    const log = saved(
      Buffer.concat([rangeFrame(ephemerides[0].toe), ...ephemerides.flatMap(subframeFrames)]),
    );
    const ours = await openNavigation(log);
    assert.deepEqual(assertSameSets(ours, await openNavigation(converted(log).nav)), {
      G: 30,
      R: 24,
      C: 36,
      J: 1,
    });
    const orbits = ({ ephemerides }) =>
      ephemerides.map(({ toe, af0S, m0Rad, glonass }) => ({ toe, af0S, m0Rad, glonass }));
    assertAlike(orbits(ours), orbits({ ephemerides }), (_key, value) => Math.abs(value) * 1e-11);
  },
);

rtklibTest(
  "four systems that were written as RINEX read back whole, and RTKLIB solves them alike",
  async () => {
    const original = ["20203341240_20M_01S_MO", "20203340900_15H_MN"]
      .map((name) => dataPath(`drives/cardedeu/CARD00ESP_R_${name}.rnx`));
    const { observations, navigation } = await openRecording(original[0], { nav: [original[1]] });
    const epochs = [...observations().take(120)];
    const written = [newPath("a.obs"), newPath("a.nav")];
    writeAll(rinexObservationWriter(written[0]), epochs);
    writeAll(rinexNavigationWriter(written[1]), [navigation]);
    const back = await openRecording(written[0], { nav: [written[1]] });
    assert.deepEqual([...back.observations()], epochs);
    assert.deepEqual(
      assertSameSets(back.navigation, navigation),
      assertSameSets(navigation, back.navigation),
    );
    for (const system of ["G", "E", "C", "R"]) {
      const solved = async (files) => {
        const options = ["-p", "0", "-sys", system, "-te", "2020/11/29", "12:41:59"];
        return [...(await openTrack(saved(run("rnx2rtkp", ...options, ...files))))()].map(({ position }) =>
          position
        );
      };
      const expected = await solved(original);
      assertAtLeast(expected.length, 20, system);
      assertAlike(await solved(written), expected, (key) => /Deg$/.test(key) ? 1e-8 : 1e-3, system);
    }
  },
);

dataTest("Galileo's sets from a newer receiver are those of its publisher's RINEX", async () => {
  const [ours, theirs] = await Promise.all(
    ["ubx", "nav"].map((type) =>
      openNavigation(dataPath(`receivers/ubx/16dBatt_no_interference_coldstart.${type}.gz`))
    ),
  );
  // The RINEX is of a longer time.
  const ephemerides = ours.ephemerides.filter(({ satellite }) => satellite[0] === "E");
  assert.deepEqual(assertSameSets(theirs, { ephemerides }), { E: 19 });
});

rtklibTest("written RINEX marks the unresolved half cycles that convbin marks", async () => {
  const [log, written] = [dataPath("receivers/ubx/gnss_1730.ubx"), newPath("a.obs")];
  writeAll(rinexObservationWriter(written), (await openRecording(log)).observations());
  const [ours, theirs] = await Promise.all(
    [written, converted(log).obs].map(async (path) =>
      new Map(
        [...signalsByName(await openRecording(path))].filter(([name, each]) =>
          / G\d\d 1C/.test(name) && each.carrierPhaseCycles
        ),
      )
    ),
  );
  const marked = (phases) => [...phases.values()].filter(({ halfCycle }) => halfCycle).length;
  // convbin leaves out the noisier phases.
  assert.deepEqual([marked(ours), ours.size, marked(theirs), theirs.size], [1300, 3426, 603, 2678]);
  for (const [name, { halfCycle }] of theirs) assert.equal(ours.get(name).halfCycle, halfCycle, name);
});
