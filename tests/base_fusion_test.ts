/** Fusion against a simulated base station, with the faults that real ones have. */
import assert from "node:assert/strict";
import { Fusion } from "../fusion/fusion.ts";
import { L1_HZ, LIGHT_MPS } from "../gnss/constants.ts";
import { satelliteOf } from "../gnss/satellite.ts";
import { addSeconds } from "../gnss/time.ts";
import { errorOf, followReference } from "../tools/analysis/track_errors.ts";
import { eventsOf, feed, fuse, intoS, settingsFor, simulated, startsOf, withSatellites } from "./drives.ts";

function based(overrides = {}, name = "open-sky") {
  return simulated(name, {
    seed: 2,
    duration_s: 40,
    observation_rate_hz: 2,
    "base_station.present": true,
    ...overrides,
  });
}

const TWO_BANDS = { "sky.systems": ["gps", "galileo"], "sky.second_band": true };
const OPEN = based();
/** Half cycles are settled by then, and the ranges have been averaged. */
const SETTLED_S = 15;

/** Holds every solution to its kind's promise, and gives those of a span with their errors. */
function checked(drive, solutions, fromS = SETTLED_S, toS = Infinity) {
  const truthAt = followReference(drive.poses);
  return solutions.flatMap((solution) => {
    const [atS, truth] = [intoS(drive, solution.time), truthAt(solution.time)];
    if (!truth) return [];
    const [eastM, northM, upM] = errorOf(solution, truth).positionM;
    const levelM = Math.hypot(eastM, northM);
    assert.ok(levelM < solution.protectionLevelM, `${solution.fix} at ${atS} s is ${levelM} m off`);
    if (solution.fix === "fixed") assert.ok(Math.hypot(levelM, upM) < 0.2, `a false fix at ${atS} s`);
    return atS >= fromS && atS <= toS ? { ...solution, levelM } : [];
  });
}

function assertMostly(kind, rows, share = 0.95) {
  const found = rows.filter(({ fix }) => fix === kind).length / rows.length;
  assert.ok(found >= share, `${kind} in ${found} of the epochs: ${[...new Set(rows.map(({ fix }) => fix))]}`);
}

function withBase(drive, change) {
  return {
    ...drive,
    base: drive.base.flatMap((epoch) => change(epoch, intoS(drive, epoch.observations.time))),
  };
}

function withBaseSatellites(drive, change) {
  return withBase(drive, (epoch, atS) => {
    const satellites = epoch.observations.satellites.flatMap((each, index) => change(each, atS, index));
    return { ...epoch, observations: { ...epoch.observations, satellites } };
  });
}

Deno.test("with a base, the track is fixed to centimetres: with sensors, without, and smoothed", () => {
  for (const coupling of ["tight", "none"]) {
    const run = fuse(OPEN, { coupling, smooth: true });
    for (const rows of [checked(OPEN, run.solutions), checked(OPEN, run.smoothed, 8)]) {
      assertMostly("fixed", rows, 1);
      assert.ok(rows.every(({ levelM, protectionLevelM }) => levelM < 0.03 && protectionLevelM < 0.3));
      assert.ok(rows.every(({ baseAgeS, baseStation }) => baseAgeS < 1.01 && baseStation === 1));
    }
    assert.deepEqual(run.warnings, []);
  }
});

Deno.test("loose coupling gains from a base, and does not call the car's track fixed", () => {
  const rows = checked(OPEN, fuse(OPEN, { coupling: "loose" }).solutions);
  assertMostly("differential", rows, 1);
  assert.ok(rows.at(-1).levelM < 0.2, `${rows.at(-1).levelM} m`);
});

Deno.test("a base's ranges alone take out errors of the sky of many metres", () => {
  const drive = withSatellites(based({ "sky.errors": 10 }), () => ({ carrierPhaseCycles: undefined }));
  const rows = checked(drive, fuse(drive).solutions);
  assertMostly("differential", rows, 1);
  const alone = fuse({ ...drive, base: [] });
  assertMostly("single", alone.solutions, 1);
  assert.ok(alone.score(SETTLED_S).rmsHorizontalM > 3 && rows.every(({ levelM }) => levelM < 1));
});

Deno.test("slips with no flag, at either end, and half cycles make no false fix", () => {
  for (const sound of [OPEN, based(TWO_BANDS)]) {
    const [first, second, third] = sound.epochs[0].satellites.map(satelliteOf);
    const rover = withSatellites(sound, (each, atS) => {
      const added = satelliteOf(each) === first ? Number(atS > 20) : satelliteOf(each) === second ? 0.5 : 0;
      return { carrierPhaseCycles: each.carrierPhaseCycles + added, ...added === 0.5 && { halfCycle: true } };
    });
    const drive = withBaseSatellites(rover, (each, atS) => ({
      ...each,
      carrierPhaseCycles: each.carrierPhaseCycles - (satelliteOf(each) === third && atS > 30 ? 0.5 : 0),
    }));
    const rows = checked(drive, fuse(drive, { coupling: "none" }).solutions);
    // GPS L1 has too few satellites left to be sure of a fix.
    if (sound !== OPEN) assertMostly("fixed", rows, 1);
    assert.ok(rows.every(({ levelM }) => levelM < 0.6));
  }
});

Deno.test("a millisecond's step of either clock leaves the fix as it is", () => {
  const stepM = LIGHT_MPS / 1000;
  const stepped = based({ "faults.clock_steps": [[20, stepM]] });
  const drive = withBase(stepped, (epoch, atS) => {
    if (atS < 30) return epoch;
    const satellites = epoch.observations.satellites.map((each) => ({
      ...each,
      pseudorangeM: each.pseudorangeM + stepM,
      carrierPhaseCycles: each.carrierPhaseCycles + L1_HZ / 1000,
    }));
    return { ...epoch, observations: { time: addSeconds(epoch.observations.time, 0.001), satellites } };
  });
  assertMostly("fixed", checked(drive, fuse(drive).solutions), 1);
});

Deno.test("two bands fix over 20 km, and with a base that is slow or late", () => {
  const far = based({ ...TWO_BANDS, observation_rate_hz: 1, "base_station.offset_m": [16e3, 12e3, 300] });
  assertMostly("fixed", checked(far, fuse(far).solutions));
  const near = based({ ...TWO_BANDS, observation_rate_hz: 1 });
  const late = checked(near, fuse({ ...near, baseLateS: 5 }).solutions);
  assertMostly("fixed", late);
  assert.ok(late.every(({ baseAgeS }) => baseAgeS > 3));
  const slow = withBase(near, (epoch, atS) => Math.round(atS) % 15 ? [] : epoch);
  const rows = checked(slow, fuse(slow).solutions);
  assertMostly("fixed", rows, 0.5);
  assert.ok(rows.every(({ levelM }) => levelM < 0.3));
});

Deno.test("a fix outlasts the first model of the ionosphere, and new ephemerides", () => {
  const settings = settingsFor(OPEN);
  const { ephemerides, ionosphere } = OPEN.navigation;
  const starts = startsOf({ ...OPEN, navigation: { ephemerides } }, settings);
  const stormy = { ...ionosphere, alpha: [5e-8, 0, 0, 0], beta: [1e6, 0, 0, 0] };
  starts[29].navigation = { ephemerides: [], ionosphere: stormy };
  const { time } = OPEN.epochs[60];
  starts[61].navigation = {
    ephemerides: ephemerides.map((each) => ({
      ...each,
      iode: each.iode + 1,
      iodc: each.iodc + 1,
      sent: time,
      af0S: each.af0S + (each.prn % 3 - 1) * 1e-8,
    })),
  };
  const solutions = feed(new Fusion(settings, ""), starts).map(({ solution }) => solution);
  assertMostly("fixed", checked(OPEN, solutions, 20), 1);
});

Deno.test("a base that falls silent is named, and is taken back, at another place too", () => {
  const long = { duration_s: 150, observation_rate_hz: 1 };
  const [first, second] = [based(long), based({ ...long, "base_station.offset_m": [-300, 500, 0] })];
  const base = [
    ...first.base.slice(0, 21),
    ...second.base.slice(125).map((epoch) => ({ ...epoch, station: 7 })),
  ];
  const run = fuse({ ...first, base }, { coupling: "none" });
  assert.deepEqual(run.warnings.map(({ kind }) => kind), ["base-stale"]);
  assert.equal(eventsOf(run, "base-used").length, 2);
  assertMostly("differential", checked(first, run.solutions, 60, 105), 1);
  assertMostly("single", checked(first, run.solutions, 112, 124), 1);
  assertMostly("fixed", checked(first, run.solutions, 140), 1);
  assert.equal(run.solutions.at(-1).baseStation, 7);
});

Deno.test("a base that is of no use is named once, and changes nothing", () => {
  const moved = (epoch, byS) => ({ ...epoch.observations, time: addSeconds(epoch.observations.time, byS) });
  const drives = {
    "base-too-far": based({ "base_station.offset_m": [3e5, 0, 0] }),
    "base-other-time": withBase(OPEN, (epoch) => ({ ...epoch, observations: moved(epoch, -86_400) })),
    "base-no-position": withBase(OPEN, (epoch) => ({ ...epoch, position: undefined })),
    "base-misplaced": withBase(
      OPEN,
      (epoch) => ({ ...epoch, position: { ...epoch.position, xM: epoch.position.xM + 200 } }),
    ),
  };
  const { solutions } = fuse({ ...OPEN, base: [] }, { untilS: 12 });
  for (const [kind, drive] of Object.entries(drives)) {
    const run = fuse(drive, { untilS: 12 });
    assert.deepEqual(run.warnings.map(({ kind }) => kind), [kind]);
    assert.deepEqual(run.solutions, solutions);
  }
});

Deno.test("satellites that the base does not see are used without it", () => {
  const drive = withBaseSatellites(OPEN, (each, _, index) => index < 7 ? each : []);
  const rows = checked(drive, fuse(drive).solutions);
  assert.ok(rows.every(({ satellites, levelM }) => satellites > 7 && levelM < 1));
});

Deno.test("among reflections a base does no harm, and makes no false fix", () => {
  const drive = based({ seed: 1, duration_s: 100, observation_rate_hz: 1, ...TWO_BANDS }, "canyon");
  const [run, alone] = [drive, { ...drive, base: [] }].map((each) => fuse(each));
  checked(drive, run.solutions);
  assert.ok(run.score(45).rmsHorizontalM < alone.score(45).rmsHorizontalM);
});

Deno.test("a run with a base goes on from a checkpoint exactly as it would have", () => {
  const settings = settingsFor(OPEN);
  const starts = startsOf(OPEN, settings).slice(0, 50);
  const whole = new Fusion(settings, "");
  feed(whole, starts.slice(0, 41));
  const resumed = new Fusion(settings, "", whole.checkpoint());
  const [expected, found] = [whole, resumed].map((each) =>
    feed(each, starts.slice(41)).map(({ solution }) => solution)
  );
  assert.deepEqual(found, expected);
  assert.equal(found.at(-1).fix, "fixed");
});
