/** The change of phase between epochs as a measurement, on simulated drives. */
import assert from "node:assert/strict";
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { L1_WAVELENGTH_M } from "../gnss/constants.ts";
import { norm, subtract } from "../gnss/frames.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { calibration, errorAt, fuse, simulated, withSatellites } from "./drives.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { resultsOf } from "./short_drive.ts";

const DRIVE = simulated("open-sky", { duration_s: 60, observation_rate_hz: 1 });
const BARE = { ...DRIVE, readings: [] };
const withoutPhase = (drive) => withSatellites(drive, () => ({ carrierPhaseCycles: undefined }));
const withoutDoppler = (drive) => withSatellites(drive, () => ({ dopplerHz: undefined }));

function withPhase(drive, change) {
  return withSatellites(
    drive,
    (each, atS) => ({ carrierPhaseCycles: change(each.carrierPhaseCycles, each.prn, atS) }),
  );
}

/** The RMS error of the move from one epoch to the next. Smoothed, that is free of what the ranges correct. */
function strayM(drive) {
  const errors = fuse(drive, { smooth: true }).smoothed.slice(15).map((row) => errorAt(drive, row).positionM);
  const steps = errors.slice(1).map((error, at) => norm(subtract(error, errors[at])));
  return Math.hypot(...steps) / Math.sqrt(steps.length);
}

Deno.test("with no sensors, phases give the move in a second to a centimetre or two, which Dopplers cannot", () => {
  assertAtMost(strayM(BARE), 0.02, "with phase");
  assertAtLeast(strayM(withoutPhase(BARE)), 0.05, "without");
});

Deno.test("phases give the move and the velocity where a file has no Doppler", () => {
  const drive = withoutDoppler(BARE);
  assertAtMost(strayM(drive), 0.02, "the move");
  const [withMps, withoutMps] = [drive, withoutPhase(drive)].map((each) =>
    fuse(each).score(15).rmsVelocityMps
  );
  assertAtMost(withMps, withoutMps / 2, "velocity");
});

Deno.test("slips that nothing flags are left out, from half a cycle up", () => {
  for (const cycles of [0.5, 1, 3, 1000]) {
    // Each second, another satellite or two slip. Taken in, one cycle would move the track by about its length.
    const slipping = withPhase(BARE, (phase, prn, atS) => phase + cycles * Math.floor((atS + 0.5 + prn) / 7));
    assertAtMost(strayM(slipping), L1_WAVELENGTH_M / 3, `${cycles} cycles`);
    assertAtMost(strayM(withoutDoppler(slipping)), L1_WAVELENGTH_M / 3, `${cycles} cycles, with no Doppler`);
  }
});

Deno.test("phases that all jump by half a cycle as it is settled, or are flagged, do not move the track", () => {
  const jumpedCycles = (prn, atS) => atS > 29.5 ? prn % 2 / 2 : 0;
  const jumping = withPhase(BARE, (phase, prn, atS) => phase + jumpedCycles(prn, atS));
  const marks = [(_, atS) => ({ halfCycle: atS < 29.5 }), (_, atS) => ({ slipped: Math.round(atS) === 30 })];
  for (const mark of marks) {
    const [jumped, steady] = [jumping, BARE]
      .map((drive) => errorAt(BARE, fuse(withSatellites(drive, mark)).solutions.at(-1)).positionM);
    assertAtMost(norm(subtract(jumped, steady)), 1e-4);
  }
});

Deno.test("a reflection that stays locked does not drag the track", () => {
  const [{ prn: reflected }] = BARE.epochs[0].satellites;
  // Its path grows by 0.2 m/s, and its Doppler bears that out.
  const growthHz = 0.2 / L1_WAVELENGTH_M;
  const drive = withSatellites(
    BARE,
    ({ prn, carrierPhaseCycles, dopplerHz }, atS) =>
      prn === reflected && atS > 20
        ? { carrierPhaseCycles: carrierPhaseCycles + growthHz * (atS - 20), dopplerHz: dopplerHz - growthHz }
        : {},
  );
  assertAtMost(strayM(drive), 0.03);
});

Deno.test("phases of the opposite sign, in metres, frozen or wild do no harm, with or without Dopplers", () => {
  const faults = {
    negated: (phase) => -phase,
    "in metres": (phase) => phase * L1_WAVELENGTH_M,
    frozen: (_, prn) => 1e6 * prn,
    wild: (phase, prn, atS) => phase + 40 * Math.sin(1e3 * prn * atS),
  };
  for (const drive of [DRIVE, BARE, withoutDoppler(BARE)]) {
    const soundM = fuse(withoutPhase(drive)).score(15).rmsHorizontalM;
    for (const [name, fault] of Object.entries(faults)) {
      const run = fuse(withPhase(drive, fault));
      assert.deepEqual(run.warnings, [], name);
      assertAtMost(run.score(15).rmsHorizontalM, soundM + 0.5, name);
    }
  }
});

Deno.test("a step of the carriers' clock alone is no move", () => {
  assertAtMost(
    strayM(withoutDoppler(withPhase(BARE, (phase, _, atS) => phase + 20 * Math.floor(atS / 9.9)))),
    0.03,
  );
});

Deno.test("phases calibrate the gyro sooner than Dopplers do", () => {
  const [phased, plain] = [DRIVE, withoutPhase(DRIVE)]
    .map((drive) => calibration(fuse(drive, { untilS: 45, model: "rwss-yrs" }), "gyro_scale_percent").sigma);
  assertAtMost(phased, 0.7 * plain);
});

Deno.test("the default tracker gives a strong signal's phase without a slip, and to whole cycles", async () => {
  const recording = simulate(builtInScenario("open-sky", { "assistance.ephemeris": true, duration_s: 12 }));
  const results = await resultsOf({ recording, settings: chooseSettings(recording, {}) });
  const truths = new Map(
    recording.truth().map(({ inputS, satellites }) => [Math.round(10 * inputS), satellites]),
  );
  const offsets = results.filter(({ inputS }) => inputS > 9 && inputS < 11.95).flatMap((
    { inputS, observations, channels },
  ) =>
    observations.satellites.map(({ prn, carrierPhaseCycles, slipped }) => {
      assert.equal(channels.find((each) => each.prn === prn).state, "block");
      assert.ok(!slipped);
      const { bands: [{ carrierM }] } = truths.get(Math.round(10 * inputS)).find((each) => each.prn === prn);
      return { prn, cycles: carrierPhaseCycles - carrierM / L1_WAVELENGTH_M };
    })
  );
  assertAtLeast(offsets.length, 200, "phases");
  for (const own of Map.groupBy(offsets, ({ prn }) => prn).values()) {
    for (const { cycles } of own) assertNear(cycles, Math.round(own[0].cycles), 0.08);
  }
});
