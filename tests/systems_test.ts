/** Each system's orbits, clocks and signals against RTKLIB and real stations. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { signalsIn } from "../datasets/observation.ts";
import { openNavigation, openRecording } from "../datasets/open.ts";
import { ionosphereDelayM } from "../gnss/atmosphere.ts";
import { LIGHT_MPS } from "../gnss/constants.ts";
import { addEphemeris, chooseEphemeris, newEphemerides } from "../gnss/ephemerides.ts";
import { norm, subtract } from "../gnss/frames.ts";
import { satelliteState } from "../gnss/orbit.ts";
import { satelliteNumbered, systemOf } from "../gnss/satellite.ts";
import { signalOf } from "../gnss/signal.ts";
import { fromCalendar, secondsBetween, toCalendar } from "../gnss/time.ts";
import { newPath, saved } from "./files.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { rtklibTest, run } from "./rtklib.ts";
import { rinexHeader } from "./sample_files.ts";

const CARDEDEU = "drives/cardedeu/CARD00ESP_R_20203340900_15H_MN.rnx";
const ESBJERG = "receivers/rinex/ESBC00DNK_R_20201770000_01D_MN.rnx.gz";
const VERSION_4 = "receivers/rinex/KMS300DNK_R_20221591000_01H_MN.rnx.gz";

/** How many satellites of each system Debian's build numbers, in its order. */
const RTKLIB_NUMBERING = { gps: 32, glonass: 27, galileo: 36, qzss: 10, beidou: 63 };
const BY_RTKLIB_NUMBER = Object.entries(RTKLIB_NUMBERING)
  .flatMap(([system, count]) => Array.from({ length: count }, (_, at) => satelliteNumbered(system, at + 1)));

function textOf(name) {
  const bytes = readFileSync(dataPath(name));
  return String(name.endsWith(".gz") ? gunzipSync(bytes) : bytes);
}

/** RTKLIB 2.4.3 does not read version 4, whose records are those of version 3 with a line before each. */
function asVersion3(text) {
  const records = text.split(/^> /m).filter((record) => record.startsWith("EPH"));
  return records.length === 0 ? text : rinexHeader("3.04", "N: GNSS NAV DATA    M") +
    records.map((record) =>
      record.split("\n").slice(1, record[4] === "R" ? 5 : 9).join("\n").trimEnd() + "\n"
    )
      .join("");
}

/** RTKLIB's trace has the state of every satellite that has a range, so each is given one at each time. */
function rtklibStates(navigationText, satellites, times) {
  const types = [..."GREJC"].map((
    letter,
  ) => [`${letter}    1 ${letter === "C" ? "C2I" : "C1C"}`, "SYS / # / OBS TYPES"]);
  const epochs = times.flatMap((time) => {
    const stamp = toCalendar(time).toISOString().slice(0, 19).replace(/\D/g, " ");
    const lines = satellites.map((name) => `${name}  22000000.000\n`);
    return `> ${stamp}.0000000  0${String(lines.length).padStart(3)}\n${lines.join("")}`;
  });
  const observations = saved(
    rinexHeader("3.04", "OBSERVATION DATA    M", ...types) + epochs.join(""),
    "a.obs",
  );
  const out = newPath("a.pos");
  run(
    "rnx2rtkp",
    "-p",
    "0",
    "-sys",
    "G,R,E,J,C",
    "-x",
    "4",
    "-o",
    out,
    observations,
    saved(navigationText, "a.nav"),
  );
  const traced = readFileSync(`${out}.trace`, "utf8").matchAll(
    /^4 (\S+ \S+) sat= *(\d+) rs=(.*) dts= *(\S+)/gm,
  );
  return [...traced].map(([, stamp, number, position, clockNs]) => ({
    satellite: BY_RTKLIB_NUMBER[number - 1],
    time: fromCalendar(...stamp.split(/[/ :]/).map(Number)),
    positionEcefM: position.trim().split(/ +/).map(Number),
    clockS: clockNs * 1e-9,
  })).filter(({ positionEcefM }) => norm(positionEcefM) > 0);
}

/** RTKLIB takes the set whose toe is nearest, and of Galileo's the last of I/NAV before the time. */
function rtklibChoices(ephemerides, { satellite, time }) {
  const ageS = ({ toe }) => secondsBetween(time, toe);
  const sets = ephemerides.filter((each) =>
    each.satellite === satellite && (satellite[0] !== "E" || each.message === "INAV" && ageS(each) > 0)
  );
  const nearestS = Math.min(...sets.map((each) => Math.abs(ageS(each))));
  return sets.filter((each) => Math.abs(ageS(each)) < nearestS + 1);
}

for (
  const [name, systems, first, count] of [
    [ESBJERG, 5, [2020, 6, 25, 0, 7], 12],
    [CARDEDEU, 4, [2020, 11, 29, 12, 41], 1],
    ["drives/berlin/BRDC00WRD_U_20161580000_01D_MN.rnx", 4, [2016, 6, 6, 5, 11], 4],
    ["drives/kamakura/SEPT2650.21P", 3, [2021, 9, 22, 6, 33], 1],
    ["drives/tokyo/base.nav", 2, [2020, 11, 5, 5, 20], 1],
    [VERSION_4, 5, [2022, 6, 8, 10, 9], 1],
  ]
) {
  rtklibTest(`positions and clocks from ${name} are RTKLIB's within 5 cm`, async () => {
    const { ephemerides } = await openNavigation(dataPath(name));
    const times = Array.from({ length: count }, (_, at) => fromCalendar(...first, at * 7000));
    const satellites = [...new Set(ephemerides.map(({ satellite }) => satellite))];
    const checked = new Set();
    // RTKLIB takes so many satellites at most in an epoch.
    for (let from = 0; from < satellites.length; from += 60) {
      for (const theirs of rtklibStates(asVersion3(textOf(name)), satellites.slice(from, from + 60), times)) {
        const errorsM = rtklibChoices(ephemerides, theirs).map((ephemeris) => {
          // Its clock is without the group delay.
          const ours = satelliteState({ ...ephemeris, tgdS: 0, tgd2S: 0 }, theirs.time);
          const clockM = LIGHT_MPS * Math.abs(ours.clockS - theirs.clockS);
          return Math.max(norm(subtract(ours.positionEcefM, theirs.positionEcefM)), clockM);
        });
        assertAtMost(Math.min(...errorsM), 0.05, theirs.satellite);
        checked.add(theirs.satellite);
      }
    }
    assert.equal(new Set([...checked].map(systemOf)).size, systems);
    assertAtLeast(checked.size, satellites.length / 2);
  });
}

dataTest("every system's velocity and clock rate are the slopes of its position and clock", async () => {
  const { ephemerides } = await openNavigation(dataPath(ESBJERG));
  for (const ephemeris of new Map(ephemerides.map((each) => [each.satellite, each])).values()) {
    const [before, now, after] = [599.5, 600, 600.5].map((afterS) =>
      satelliteState(ephemeris, ephemeris.toe, afterS)
    );
    const slopeMps = subtract(after.positionEcefM, before.positionEcefM);
    assertAtMost(norm(subtract(slopeMps, now.velocityEcefMps)), 1e-4, ephemeris.satellite);
    assertNear(after.clockS - before.clockS, now.clockRate, 1e-15, ephemeris.satellite);
  }
});

function spread(values) {
  const mean = values.reduce((a, b) => a + b) / values.length;
  return Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
}

dataTest(
  "broadcast group delays explain how a station's bands differ from satellite to satellite",
  async () => {
    const path = dataPath(ESBJERG.replace("MN.rnx", "30S_MO.crx"));
    const { observations, navigation } = await openRecording(path, { nav: [dataPath(ESBJERG)] });
    const store = newEphemerides();
    for (const ephemeris of navigation.ephemerides) addEphemeris(store, ephemeris);
    const rows = [];
    for (const { time, satellites } of observations().take(1440)) {
      // Strong signals come from high up, where the ionosphere is much the same for all.
      for (const first of satellites.filter(({ cn0Dbhz }) => cn0Dbhz > 47)) {
        const { ephemeris, refusal } = chooseEphemeris(store, first.satellite, time);
        for (const other of refusal ? [] : first.otherSignals.filter(({ pseudorangeM }) => pseudorangeM)) {
          const { band, groupDelayM } = signalOf(ephemeris, other.signal);
          rows.push({ band, laterM: other.pseudorangeM - first.pseudorangeM, groupDelayM });
        }
      }
    }
    for (const band of ["L2", "E5a", "E5b", "B3I"]) {
      const own = rows.filter((row) => row.band === band);
      const leftM = spread(own.map(({ laterM, groupDelayM }) => laterM - groupDelayM));
      assertAtMost(leftM, spread(own.map(({ laterM }) => laterM)) / 2, band);
    }
  },
);

for (
  const [name, nav, bands] of [
    ["drives/cardedeu/CARD00ESP_R_20203341240_20M_01S_MO.rnx", [CARDEDEU], "B1C B2I B2a E5a E5b G2 L2 L5"],
    ["receivers/ubx/gnss_1730.ubx", [], "B2a B3I E5a L2 L5"],
  ]
) {
  dataTest(`the frequencies of the signals in ${name} are in the ratios of their Dopplers`, async () => {
    const { observations, navigation } = await openRecording(dataPath(name), {
      nav: nav.map((each) => dataPath(each)),
    });
    const ratios = {};
    for (const observation of observations().take(100).flatMap(({ satellites }) => satellites)) {
      const ephemeris = navigation.ephemerides.find(({ satellite }) => satellite === observation.satellite);
      const [first, ...others] = signalsIn(observation);
      const shift = ({ dopplerHz, signal }) => dopplerHz / signalOf(ephemeris, signal).frequencyHz;
      for (const other of ephemeris && Math.abs(first.dopplerHz) > 1000 ? others : []) {
        (ratios[signalOf(ephemeris, other.signal).band] ??= []).push(shift(other) / shift(first));
      }
    }
    assert.equal(Object.keys(ratios).sort().join(" "), bands);
    // The nearest two bands are 0.9 % apart.
    for (const band in ratios) assertNear(ratios[band].sort()[ratios[band].length >> 1], 1, 2e-4, band);
  });
}

dataTest("without GPS's ionosphere terms BeiDou's are taken, and give much the same delay", async () => {
  const { ionosphere: gps } = await openNavigation(dataPath(VERSION_4));
  const { ionosphere: beidou } = await openNavigation(saved(textOf(VERSION_4).replace("ION G29", "ION I01")));
  assert.deepEqual([gps.system, beidou.system], [undefined, "beidou"]);
  const [copenhagen, look] = [{ latDeg: 55.7, lonDeg: 12.5, heightM: 0 }, {
    azimuthRad: 3,
    elevationRad: 0.7,
  }];
  const [gpsM, beidouM] = [gps, beidou].map((model) => ionosphereDelayM(model, copenhagen, look, 12 * 3600));
  // Each model is meant to be good to half of the delay.
  assertNear(beidouM, gpsM, gpsM / 2);
});
