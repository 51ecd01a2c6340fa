/** The RTCM 3 reader against RTKLIB and pyrtcm, on streams that RTKLIB makes of real receivers' logs. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { openNavigation, openRecording } from "../datasets/open.ts";
import { ephemerisIn } from "../datasets/rtcm/ephemerides.ts";
import { rtcmFramesIn } from "../datasets/rtcm/frames.ts";
import { cellsIn, msmHeadIn } from "../datasets/rtcm/msm.ts";
import { stationIn } from "../datasets/rtcm/station.ts";
import { LIGHT_MPS } from "../gnss/constants.ts";
import { numberOf } from "../gnss/satellite.ts";
import { saved } from "./files.ts";
import { assertAlike, assertAtLeast, assertAtMost } from "./near.ts";
import { dataPath, hasProgram, testNeeding } from "./outside_data.ts";
import { hasModule, runPython } from "./python.ts";
import { byStr2str, framed, retyped } from "./rtcm_messages.ts";
import { assertSameSets, converted, rtklibTest, signalsByName } from "./rtklib.ts";
import { rangeFrame, subframeFrames } from "./ubx_messages.ts";

const WALK = dataPath("signals/snapshots/COM6_211122_123733.ubx");
const EPOCHS = 389;
const ORBITS = [1019, 1020, 1042, 1044, 1046];
const streams = new Map();

function walkAs(level) {
  const types = [
    ...[1070, 1080, 1090, 1120].map((tens) => tens + level).reverse(),
    ...ORBITS,
    "1005(0.01)",
    "1006(0.01)",
  ];
  const station = ["-sta", "77", "-px", "3955000.1234", "-86800.5678", "4986500.9012"];
  if (!streams.has(level)) streams.set(level, byStr2str(WALK, types, EPOCHS, ...station));
  return streams.get(level);
}

for (const level of [4, 5, 6, 7]) {
  rtklibTest(`MSM${level} and the ephemerides of four systems are read as convbin reads them`, async () => {
    const path = await walkAs(level);
    const { obs, nav } = converted(path, "rtcm3", "-tr", "2021/11/22", "12:00:00");
    const [ours, theirs] = [await openRecording(path), await openRecording(obs, { nav: [nav] })];
    assert.deepEqual([ours.warnings, ours.observations().next().value.time.week], [[], 2185]);
    const [found, expected] = [ours, theirs].map(signalsByName);
    assert.equal(found.size, expected.size);
    const counts = { phases: 0, halves: 0, slips: 0, furtherSlips: 0 };
    for (const [name, { pseudorangeM, carrierPhaseCycles, dopplerHz, cn0Dbhz, ...flags }] of expected) {
      const own = found.get(name);
      // RINEX keeps three decimals, and RTKLIB keeps Doppler in single precision.
      const given = JSON.parse(JSON.stringify({ pseudorangeM, carrierPhaseCycles, dopplerHz, cn0Dbhz }));
      assertAlike(own, given, (key) => key === "dopplerHz" ? 0.0008 : 0.00051, name);
      if (!carrierPhaseCycles) continue;
      counts.phases++;
      // convbin calls every unresolved half cycle a slip, and resolves some of them in hindsight.
      if (flags.halfCycle) assert.ok(own.halfCycle && ++counts.halves, name);
      else if (flags.slipped && !own.halfCycle) assert.ok(own.slipped && ++counts.slips, name);
      else if (own.slipped) counts.furtherSlips++;
    }
    assertAtLeast(counts.phases, 15000);
    assertAtLeast(Math.min(counts.halves, counts.slips), 100);
    assertAtMost(
      counts.furtherSlips / counts.phases,
      0.02,
      "slips that only the standard's stricter rule finds",
    );
    assert.deepEqual(assertSameSets(ours.navigation, theirs.navigation), { G: 10, R: 10, E: 14, C: 8 });
  });
}

rtklibTest(
  "orbits of a station's RINEX come back from RTCM, with QZSS's and the geostationary ones",
  async () => {
    const real = await openNavigation(dataPath("receivers/rinex/KMS300DNK_R_20221591000_01H_MN.rnx.gz"));
    const ephemerides = real.ephemerides.filter(({ satellite }) => /[CJ]/.test(satellite))
      .sort((a, b) => a.satellite.localeCompare(b.satellite));
    const log = saved(
      Buffer.concat([rangeFrame(ephemerides[0].toe), ...ephemerides.flatMap(subframeFrames)]),
    );
    const back = await openNavigation(await byStr2str(log, [1044, 1042], 1));
    assert.deepEqual(assertSameSets(back, await openNavigation(converted(log).nav)), { C: 36, J: 1 });
  },
);

function cellsByPyrtcm(message, level) {
  const [rangeField, phaseField, lockField, strengthField] = level < 6
    ? [400, 401, 402, 403]
    : [405, 406, 407, 408];
  const cell = (name, at) => message[`${name}_${String(at + 1).padStart(2, "0")}`];
  const numbers = Array.from({ length: message.NSat }, (_, at) => cell("PRN", at));
  return Array.from({ length: message.NCell }, (_, at) => {
    const row = numbers.indexOf(cell("CELLPRN", at));
    const metres = (field) =>
      (cell("DF397", row) + cell("DF398", row) + cell(`DF${field}`, at)) * LIGHT_MPS / 1000;
    const hasPhase = cell(`DF${phaseField}`, at) !== -(2 ** -8);
    return {
      number: Number(numbers[row]) % 192,
      signal: cell("CELLSIG", at),
      pseudorangeM: metres(rangeField),
      phaseRangeM: hasPhase ? metres(phaseField) : undefined,
      rangeRateMps: level % 2 ? cell("DF399", row) + cell("DF404", at) : undefined,
      cn0Dbhz: cell(`DF${strengthField}`, at),
      halfCycle: cell("DF420", at) === 1,
      isNewlyLocked: cell(`DF${lockField}`, at) === 0,
    };
  });
}

const hasPeers = hasModule("pyrtcm") && hasProgram("str2str") && existsSync(WALK);

testNeeding(
  "pyrtcm, RTKLIB and the recordings",
  hasPeers,
  "stations, signals and Galileo's F/NAV are read as pyrtcm reads them",
  async () => {
    const some = [];
    for (const level of [4, 5, 6, 7]) {
      const byType = Map.groupBy(rtcmFramesIn(readFileSync(await walkAs(level))), ({ type }) => type);
      some.push(...byType.values().flatMap((frames) => frames.filter((_, at) => at % 60 === 0)));
    }
    // RTKLIB writes neither from these logs. QZSS's signals have GPS's layout, and F/NAV begins as I/NAV does.
    const twins = { 1074: 1114, 1077: 1117, 1046: 1045 };
    const bytes = Buffer.concat(
      some.flatMap((
        frame,
      ) => [framed(frame.payload), ...frame.type in twins ? [retyped(frame, twins[frame.type])] : []]),
    );
    const messages = JSON.parse(await runPython(join(import.meta.dirname, "rtcm_peers.py"), saved(bytes)));
    const checked = new Set();
    for (const [index, frame] of rtcmFramesIn(bytes).entries()) {
      const [message, head, station] = [messages[index], msmHeadIn(frame), stationIn(frame)];
      if (head) {
        const found = cellsIn(frame, head).map((cell) => ({
          ...cell,
          number: numberOf(cell.satellite),
          isNewlyLocked: cell.lockedMs[0] === 0,
        }));
        // pyrtcm has no number for a QZSS satellite beyond the tenth either.
        assertAlike(found, cellsByPyrtcm(message, head.level).filter(({ number }) => number), () => 1e-6);
      } else if (station) {
        assertAlike(station, {
          station: 77,
          position: { xM: message.DF025, yM: message.DF026, zM: message.DF027 },
        }, () => 1e-8);
      } else if (frame.type === 1045) {
        const { DF296: af0S, DF303: sqrtA, DF312: tgdS, DF314: health, DF315: invalid } = message;
        const expected = {
          af0S,
          sqrtA,
          tgdS,
          health: health << 4 | invalid << 3,
          message: "FNAV",
          tgd2S: undefined,
        };
        assertAlike(ephemerisIn(frame, { week: 2185, towS: 132000 }), expected, () => 0);
      } else continue;
      checked.add(frame.type);
    }
    assert.equal(checked.size, 4 * 4 + 2 + 2 + 1);
  },
);
