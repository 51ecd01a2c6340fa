/** Fusion on real receivers and real cars, with default settings. */
import assert from "node:assert/strict";
import { openRecording } from "../datasets/open.ts";
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { ecefToGeodetic, wrapRad } from "../gnss/frames.ts";
import { MODELS } from "../proto/defaults.ts";
import { compare, percentile } from "../tools/analysis/compare.ts";
import { calibration, driftsPercent, fuse, inMemory, intoS, spoiled, withSystems } from "./drives.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { openDrive } from "./real_drives.ts";

const berlin = async () => withSystems(await openDrive("berlin"), ["gps"]);
const highway = () => openDrive("highway");

/** `headerEcefM` is the position in the file's header. */
async function station(observations, navigation, headerEcefM) {
  const nav = [dataPath("receivers", navigation)];
  const drive = inMemory(await openRecording(dataPath("receivers", observations), { nav }));
  return { ...drive, poses: [{ time: drive.epochs[0].time, position: ecefToGeodetic(headerEcefM) }] };
}

/** docs/drives.md quotes what these tests print. */
function shown(what, value) {
  console.log(`${what}: ${value.toFixed(2)}`);
  return value;
}

dataTest("in Berlin, tight coupling is within 4 m, and 2 m smoothed, and knows how good it is", async () => {
  const drive = await berlin();
  const run = fuse(drive, { smooth: true });
  assert.equal(run.solutions.length, drive.epochs.length);
  assert.equal(run.smoothed.length, drive.epochs.length);
  assert.deepEqual(run.warnings, []);
  for (const [rows, limitM] of [[run.solutions, 4], [run.smoothed, 2]]) {
    const score = compare(rows, drive.poses, { fromS: 15 });
    shown("protection level, median m", score.medianProtectionLevelM);
    shown("up, m", score.rmsUpM);
    assertAtMost(shown("horizontal, m", score.rmsHorizontalM), limitM, "horizontal RMS");
    assertAtLeast(
      shown("inside the ellipse", score.insideEllipseShare),
      0.85,
      "share inside the 95 % ellipse",
    );
    assertAtMost(
      compare(rows, drive.poses).protectionExceededShare,
      0.01,
      "share beyond the protection level",
    );
  }
  assertNear(calibration(run, "gyro_bias_dps").value, 0.06, 0.04, "gyro bias");
});

dataTest(
  "in Berlin, tight beats loose, loose beats GPS alone, and learned weights beat the rest",
  async () => {
    const drive = await berlin();
    const cases = {
      tight: {},
      loose: { coupling: "loose" },
      none: { coupling: "none" },
      fixed: { weighting: "fixed" },
      plain: { weighting: "plain" },
    };
    const [tight, loose, none, fixed, plain] = Object.entries(cases)
      .map(([name, settings]) => shown(`${name}, m`, fuse(drive, settings).score(15).rmsHorizontalM));
    assert.ok(tight < loose && loose < none, "coupling");
    assert.ok(tight < fixed && fixed < plain, "weighting");
  },
);

dataTest(
  "outages of a minute through Berlin drift by a median of at most 1.2 %, and none by over 4 %",
  async () => {
    const startsS = Array.from({ length: 11 }, (_, index) => 20 * (index + 1));
    const drifts = driftsPercent(await berlin(), startsS, 60).map((drift, at) =>
      shown(`from ${startsS[at]} s, %`, drift)
    );
    assertAtMost(shown("median, %", percentile(drifts, 0.5)), 1.2, "median drift");
    assertAtMost(Math.max(...drifts), 4, "largest drift");
  },
);

dataTest("a gyro of the opposite sign is found in Berlin's first turn", async () => {
  const run = fuse(spoiled(await berlin(), ["yawRateDps"], (value) => -value), { untilS: 30 });
  assert.match(run.warnings.find(({ kind }) => kind === "sensor-sign").message, /yaw_rate_dps/);
});

dataTest("on the highway, every model drifts by at most 2.4 % over the last 30 s", async () => {
  const drive = await highway();
  for (const model of MODELS) {
    assertAtMost(shown(`${model}, %`, driftsPercent(drive, [30], 29.5, { model })[0]), 2.4, model);
  }
});

dataTest("on the highway, the heading is within 5° after 15 s, however wrong its first guess", async () => {
  const drive = await highway();
  const courseDeg = ({ velocityMps }) => Math.atan2(velocityMps.east, velocityMps.north) / RAD_PER_DEG;
  const [firstDeg, laterDeg] = [0, 15].map((atS) =>
    courseDeg(drive.poses.find(({ time }) => intoS(drive, time) >= atS))
  );
  for (const model of ["wss-sas-2a1g", "ins-pseudo"]) {
    for (const alignment of ["sine-cosine", "small-angle"]) {
      for (const offDeg of [0, 10, 90, 180]) {
        const { solutions } = fuse(drive, {
          model,
          alignment,
          initialHeadingDeg: firstDeg + offDeg,
          untilS: 15,
        });
        const errorDeg = Math.abs(wrapRad((solutions.at(-1).headingDeg - laterDeg) * RAD_PER_DEG)) /
          RAD_PER_DEG;
        shown(`${model}, ${alignment}, from ${offDeg}°`, errorDeg);
        if (alignment === "sine-cosine") assertAtMost(errorDeg, 5, `${model} from ${offDeg}°`);
      }
    }
  }
});

dataTest("on the highway, the sensors' errors are found, and none is taken for a fault", async () => {
  const run = fuse(await highway());
  const score = run.score(5);
  assert.deepEqual(run.warnings, []);
  assertNear(calibration(run, "gyro_bias_dps").value, -0.4, 0.05, "gyro bias");
  assertNear(calibration(run, "speed_scale_percent").value, -0.9, 0.2, "wheel scale");
  // A straight road says nothing of it, so it must stay where it began.
  assertNear(calibration(run, "gyro_scale_percent").value, 0, 1, "gyro scale");
  assertAtMost(Math.hypot(score.rmsVelocityEastMps, score.rmsVelocityNorthMps), 0.07, "level velocity");
});

dataTest("reference stations are within 2.5 m of their headers", async () => {
  const stations = [
    ["rinex/07590920.05o", "rinex/07590920.05n", [-3976219.5082, 3382372.5671, 3652512.9849]],
    ["rinex/30400920.05o", "rinex/30400920.05n", [-3978242.4348, 3382841.1715, 3649902.7667]],
    [
      "rinex/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz",
      "rinex/ESBC00DNK_R_20201770000_01D_MN.rnx.gz",
      [3582105.291, 532589.7313, 5232754.8054],
    ],
  ];
  for (const files of stations) {
    const drive = await station(...files);
    const run = fuse(drive);
    assert.equal(run.solutions.length, drive.epochs.length, files[0]);
    assertAtMost(shown(`${files[0]}, m`, run.score().rmsHorizontalM), 2.5, files[0]);
    assertAtMost(run.score().protectionExceededShare, 0.01, files[0]);
  }
});

dataTest(
  "a phone, whose ranges and Dopplers disagree about its clock, beats least squares' 6 m",
  async () => {
    const navigation = "rinex/HERT00GBR_R_20240920000_01D_GN.rnx.gz";
    const run = fuse(
      await station("rinex/GEOP092I.24o.gz", navigation, [4199885.7119, 164693.9085, 4781345.1225]),
    );
    assertAtMost(shown("phone, m", run.score().rmsHorizontalM), 6, "horizontal RMS");
    assert.ok(run.solutions.every(({ deadReckoning }) => !deadReckoning));
  },
);

dataTest("stale ephemerides give no fix, and each satellite is refused once, by name", async () => {
  const run = fuse(await station("rinex/delf0010.21o", "rinex/cbw10010.21n.gz", [3924687, 301133, 5001911]));
  const refusals = run.warnings.filter(({ kind }) => kind === "stale-ephemeris");
  assert.deepEqual(run.solutions, []);
  assertAtLeast(refusals.length, 8, "refusals");
  assert.equal(new Set(refusals.map(({ prn }) => prn)).size, refusals.length);
  for (const { prn, message } of refusals) assert.match(message, new RegExp(`PRN ${prn} .*stale`));
});
