/** The trackers against theory, on simulated signals whose truth is known. */
import assert from "node:assert/strict";
import { DLL_BANDWIDTH_HZ, PLL_BANDWIDTH_HZ } from "../channels/loops/scalar_loop.ts";
import { L1CA } from "../channels/signals/l1ca.ts";
import { TAP_M } from "../channels/correlator/kernels.ts";
import { CHIP_M } from "../gnss/constants.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { deviation, mean, receive, rmsOf } from "./tracking.ts";

/** The simulated front end costs half a decibel. */
const receivedHz = (cn0Dbhz) => 10 ** ((cn0Dbhz - 0.5) / 10);
const standing = (cn0) => ({ duration_s: 24, "route.speed_mps": 0, "sky.cn0": cn0, "sky.errors": 0 });
const fadingTo = (cn0Dbhz) => [[0, 45], [18, 45], [20, cn0Dbhz]];

Deno.test("scalar tracking jitters as the thermal-noise formulas say", async () => {
  const { errors } = await receive(
    "open-sky",
    standing([[0, 35]]),
    { tracking: "scalar", coupling: "none" },
    9,
  );
  const cn0Hz = receivedHz(35);
  const squaring = 1 / (0.02 * cn0Hz);
  // Kaplan and Hegarty, chapter 5. A Doppler is the difference of two phases 0.1 s apart.
  const phaseCycles = Math.sqrt(PLL_BANDWIDTH_HZ / cn0Hz * (1 + squaring / 2)) / (2 * Math.PI);
  const spacingChips = 2 * L1CA.modulation.spacingTaps.weak * TAP_M / CHIP_M;
  const codeChips = Math.sqrt(
    DLL_BANDWIDTH_HZ * spacingChips / (2 * cn0Hz) * (1 + 2 * squaring / (2 - spacingChips)),
  );
  assertNear(rmsOf(errors, "dopplerHz") / (Math.SQRT2 * phaseCycles / 0.1), 1, 0.2, "carrier over theory");
  assertNear(
    deviation(errors.map(({ rangeM }) => rangeM)) / (codeChips * CHIP_M),
    1,
    0.25,
    "code over theory",
  );
  assertNear(mean(errors.map(({ cn0Db }) => cn0Db)), -0.5, 0.5, "C/N0");
});

Deno.test("block tracking comes near the Cramér-Rao bound, and states its errors honestly", async () => {
  const { errors, scored } = await receive("open-sky", standing([[0, 45], [8, 45], [9, 28]]), {
    coupling: "none",
  }, 11);
  const boundHz = Math.sqrt(6 / (receivedHz(28) * 0.1 ** 3)) / (2 * Math.PI);
  assertNear(rmsOf(errors, "dopplerHz") / boundHz, 1.1, 0.15, "Doppler over the bound");
  const stated = scored.flatMap(({ observations }) => observations.satellites);
  assertNear(rmsOf(errors, "dopplerHz") / rmsOf(stated, "dopplerSigmaHz"), 1, 0.2, "Doppler over its sigma");
  assertNear(rmsOf(errors, "rangeM") / rmsOf(stated, "pseudorangeSigmaM"), 1, 0.2, "range over its sigma");
  assertNear(mean(errors.map(({ cn0Db }) => cn0Db)), -0.5, 0.5, "C/N0");
});

Deno.test("the carrier phase follows the code, in metres and with the same sign", async () => {
  const { scored } = await receive("open-sky", { duration_s: 24 }, { coupling: "none" }, 14);
  const series = Map.groupBy(scored.flatMap(({ observations }) => observations.satellites), ({ prn }) => prn);
  assertAtLeast(series.size, 6);
  for (const [prn, rows] of series) {
    const locked = rows.slice(
      rows.findLastIndex(({ slipped, carrierPhaseCycles }) => slipped || !carrierPhaseCycles) + 1,
    );
    assertAtLeast(locked.length, 30, `PRN ${prn}'s epochs since its last slip`);
    const apartM = locked.map((row) => row.pseudorangeM - row.carrierPhaseCycles * 0.190293672798);
    assertAtMost(
      deviation(apartM),
      1.3 * rmsOf(locked, "pseudorangeSigmaM"),
      `PRN ${prn}'s code less carrier`,
    );
  }
});

Deno.test("with a rough place and time, a moving car gets its first fix at 25 dB-Hz", async () => {
  const near = { latDeg: 51.5, lonDeg: -114, heightM: 0 };
  const { scored, solved } = await receive("open-sky", { seed: 4, duration_s: 22, "sky.cn0": [[0, 25]] }, {
    near,
  }, 20);
  assertAtLeast(scored.at(-1).solution.satellites, 6);
  assertAtMost(solved.rmsHorizontalM, 10);
});

for (const [tracking, bits, cn0Dbhz] of [["block", true, 10], ["block", false, 15], ["kalman", false, 23]]) {
  Deno.test(`ultra-tight ${tracking} tracking holds ${cn0Dbhz} dB-Hz ${bits ? "with" : "without"} bits`, async () => {
    const overrides = { duration_s: 45, "sky.cn0": fadingTo(cn0Dbhz), "assistance.bits": bits };
    const { scored, errors, solved } = await receive("open-sky", overrides, { tracking }, 30);
    const held = scored.map(({ channels }) => channels.filter(({ cn0Dbhz }) => cn0Dbhz !== undefined).length);
    assertAtLeast(mean(held), 7, "satellites held");
    assertNear(mean(errors.map(({ cn0Db }) => cn0Db)), -0.5, 1.5, "C/N0");
    assertAtMost(solved.rmsHorizontalM, 5);
  });
}

Deno.test("a grid of noise gives no measurement, and signals are back within 2 s of a tunnel with no search", async () => {
  const overrides = { duration_s: 42, "sky.cn0": fadingTo(22), "surroundings.tunnels": [[22, 38]] };
  const { scored } = await receive("open-sky", overrides, {}, 22.5);
  const inside = scored.filter(({ inputS }) => inputS < 38);
  assert.deepEqual(inside.flatMap(({ observations }) => observations.satellites), []);
  assertAtLeast(scored.find(({ inputS }) => inputS >= 40).solution.satellites, 7);
  assert.deepEqual(scored.flatMap(({ events }) => events).filter(({ kind }) => kind === "acquired"), []);
});

Deno.test("in a canyon, reflections are flagged, and a turn that a wall mirrors casts no doubt on the sensors", async () => {
  const { scored, errors, solved } = await receive("demo", { duration_s: 45 }, {}, 20);
  assert.deepEqual(scored.flatMap(({ events }) => events).filter(({ warning }) => warning), []);
  assertAtMost(solved.rmsHorizontalM, 2.5);
  const stated = scored.flatMap(({ observations }) => observations.satellites);
  const flagged = errors.filter((_, index) => stated[index].reflected);
  assertAtLeast(flagged.length, 100, "flagged ranges");
  assertAtLeast(
    mean(flagged.map(({ rangeM }) => Number(rangeM > 0))),
    0.75,
    "the share of them that is late",
  );
});
