import assert from "node:assert/strict";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { CHIP_M } from "../../gnss/constants.ts";
import { rangingCode } from "../../gnss/ranging_code.ts";
import { assertAtLeast, assertAtMost, assertNear } from "../../tests/near.ts";
import { InavBroadcast } from "./inav_broadcast.ts";
import { simulate } from "./simulate.ts";
import { allBytes, correlate, meanPower } from "./test_correlator.ts";

const ONE_STRONG = { "sky.max_satellites": 1, "sky.cn0": [[0, 50]] };

async function synthesise(name, overrides) {
  const simulation = simulate(loadScenario(name, overrides));
  const bytes = await allBytes(simulation);
  const run = (epoch, replica, periods) =>
    correlate(bytes, simulation.samples.format, epoch, replica, periods);
  return { simulation, bytes, run, truth: [...simulation.truth()] };
}

/** The noise is what another satellite's code finds. */
function cn0Dbhz(run, epoch, signal, periods) {
  const isE1 = signal.satellite[0] === "E";
  const other = isE1 ? { satellite: "E36" } : { prn: signal.prn % 32 + 1 };
  const noise = meanPower(run(epoch, { ...signal, ...other }, periods).sums);
  return 10 * Math.log10((meanPower(run(epoch, signal, periods).sums) / noise - 1) / (isE1 ? 4e-3 : 1e-3));
}

/** From the balance of correlators early and late, each halfway down a peak of this half-width. */
function rangeErrorM(run, epoch, signal, periods, widthChips = 1) {
  const [early, late] = [-widthChips / 2, widthChips / 2].map((chips) =>
    Math.sqrt(
      meanPower(run(epoch, { ...signal, pseudorangeM: signal.pseudorangeM + chips * CHIP_M }, periods).sums),
    )
  );
  return widthChips * CHIP_M / 2 * (late - early) / (late + early);
}

/** From how the squared sums, which have no data bits, turn over `lag` milliseconds. */
function dopplerErrorHz(sums, lag = 20) {
  const squares = sums.map(([i, q]) => [i * i - q * q, 2 * i * q]);
  const turn = squares.slice(lag).reduce(([x, y], [i, q], at) => {
    const [lastI, lastQ] = squares[at];
    return [x + i * lastI + q * lastQ, y + q * lastI - i * lastQ];
  }, [0, 0]);
  return Math.atan2(turn[1], turn[0]) / (4 * Math.PI) / (lag / 1000);
}

// Losses are the converter's; the filter and the sampling cost another 0.2 to 0.9 dB.
for (
  const [frontEnd, lossDb] of [
    [{ format: "ci8" }, 0],
    [{ format: "cu8", rate_hz: 2_048_000, inverted: true }, 0],
    [{ format: "ci16be", rate_hz: 5_000_123, if_hz: -420_000 }, 0],
    [{ format: "cf32", rate_hz: 2.6e6, oscillator: "crystal", offset_ppm: 20 }, 0],
    [{ format: "ci1", rate_hz: 2.6e6 }, 1.7],
    [{ format: "ci4" }, 0.1],
    [{ format: "ri2", rate_hz: 8e6, if_hz: 2.1e6 }, 0.5],
  ]
) {
  Deno.test(`samples carry the true range, Doppler and C/N0 with ${JSON.stringify(frontEnd)}`, async () => {
    const { run, truth } = await synthesise("open-sky", {
      ...ONE_STRONG,
      "sky.cn0": [[0, 48]],
      duration_s: 0.45,
      front_end: frontEnd,
    });
    const epoch = truth[1];
    const [signal] = epoch.satellites;
    // 300 noise sums give its power to 0.25 dB, and 100 ms give the range to 1.5 m.
    assertNear(cn0Dbhz(run, epoch, signal, 300), 48 - 0.5 - lossDb, 0.9, "C/N0");
    assertNear(rangeErrorM(run, epoch, signal, 100), 0, 5, "range error");
    assertNear(dopplerErrorHz(run(epoch, signal, 100).sums), 0, 0.6, "Doppler error");
  });
}

Deno.test("QZSS's samples carry the true range, Doppler and C/N0", async () => {
  const { run, truth: [, epoch] } = await synthesise("open-sky", {
    ...ONE_STRONG,
    duration_s: 0.45,
    place: [35.68, 139.77, 40],
    "sky.systems": ["qzss"],
  });
  const [signal] = epoch.satellites;
  assertNear(cn0Dbhz(run, epoch, signal, 300), 49.5, 0.9, "C/N0");
  assertNear(rangeErrorM(run, epoch, signal, 100), 0, 5, "range error");
  assertNear(dopplerErrorHz(run(epoch, signal, 100).sums), 0, 0.6, "Doppler error");
});

Deno.test("E1 is its data less its pilot, each with half the power, across the end of a week", async () => {
  const { simulation, run, truth: [epoch] } = await synthesise("open-sky", {
    ...ONE_STRONG,
    "sky.cn0": [[0, 46]],
    duration_s: 0.85,
    start: "2300:604799.7",
    "sky.systems": ["galileo"],
    "assistance.ephemeris": true,
  });
  const [data] = epoch.satellites;
  const pilot = { ...data, component: 1 };
  // At 4 Msps the filter, the sampling and a plain replica cost BOC(1,1) 2 dB.
  // 200 noise sums give its power to 0.3 dB.
  for (const part of [data, pilot]) assertNear(cn0Dbhz(run, epoch, part, 200), 46 - 3 - 2, 0.9, "C/N0");
  assertNear(rangeErrorM(run, epoch, pilot, 50, 1 / 3), 0, 2, "range error");

  const [{ firstMs, sums: dataSums }, { sums }] = [data, pilot].map((part) => run(epoch, part, 200));
  const { overlay } = rangingCode(data.satellite);
  const orbit = simulation.navigation.ephemerides.find(({ satellite }) => satellite === data.satellite);
  const message = new InavBroadcast(simulation.navigation, orbit, 2300);
  const carrier = sums.map((sum, at) => sum.map((part) => -part * overlay[(firstMs / 4 + at) % 25]));
  const inPhase = ([i, q], at) => i * carrier[at][0] + q * carrier[at][1] > 0;
  assert.ok(carrier.slice(1).every(inPhase), "the pilot is steady without its secondary code");
  assert.deepEqual(dataSums.map(inPhase), sums.map((_, at) => message.symbol(firstMs / 4 + at) === 0));
});

Deno.test("a front end too narrow for E1 gives GPS alone, and says why", async () => {
  const keys = { duration_s: 0.02, "front_end.rate_hz": 2_048_000 };
  const { simulation, bytes } = await synthesise("open-sky", { ...keys, "sky.systems": ["gps", "galileo"] });
  assert.deepEqual(bytes, (await synthesise("open-sky", keys)).bytes);
  assert.match(simulation.warnings.join(), /leaves Galileo out.*passes 1638400: raise front_end.rate_hz/);
  assert.throws(() => loadScenario("open-sky", { ...keys, "sky.systems": ["galileo"] }), /has only Galileo/);
});

Deno.test("every satellite is where the truth says while the car speeds up", async () => {
  const { run, truth } = await synthesise("open-sky", { duration_s: 6.2, "sky.cn0": [[0, 48]], seed: 3 });
  const [epoch, next] = truth.slice(60);
  assertAtLeast(epoch.satellites.length, 8);
  epoch.satellites.forEach((signal, at) => {
    const midway = { ...signal, dopplerHz: (signal.dopplerHz + next.satellites[at].dopplerHz) / 2 };
    assertNear(rangeErrorM(run, epoch, midway, 60), 0, 9, `PRN ${signal.prn}'s range error`);
    assertNear(dopplerErrorHz(run(epoch, midway, 98).sums), 0, 0.5, `PRN ${signal.prn}'s Doppler error`);
  });
});

Deno.test("the signal flips with the bits that are given as assistance, across the end of a week", async () => {
  const { simulation, run, truth } = await synthesise("open-sky", {
    ...ONE_STRONG,
    duration_s: 0.7,
    start: "2300:604799.7",
    "assistance.bits": true,
  });
  const given = [...simulation.bits()];
  const bits = given.flatMap((run) => [...run.bits]);
  const { firstMs, sums } = run(truth[0], truth[0].satellites[0], 650);
  const bitAt = (period) => bits[Math.floor((firstMs + period - given[0].start.towS * 1000) / 20)];
  const flips = sums.slice(1).map(([i, q], at) => i * sums[at][0] + q * sums[at][1] < 0);
  assertAtLeast(flips.filter(Boolean).length, 6);
  assert.deepEqual(flips, flips.map((_, at) => bitAt(at) !== bitAt(at + 1)));
});

Deno.test("a reflection arrives as late, and as far off in Doppler, as its geometry says", async () => {
  const { run, truth } = await synthesise("canyon", {
    duration_s: 26,
    "surroundings.from_s": 0,
    "sky.cn0": [[0, 54]],
  });
  const lone = truth.slice(90, -2).flatMap((epoch, at) =>
    epoch.satellites.flatMap((signal, index) => {
      const [ray, second] = signal.reflections;
      const later = truth[91 + at].satellites[index].reflections[0];
      const others = Math.max(signal.cn0Dbhz, second?.cn0Dbhz ?? 0);
      const apart = ray?.excessM > 30 && Math.abs(ray.dopplerHz - signal.dopplerHz) > 5;
      const steady = apart && Math.abs(later?.dopplerHz - ray.dopplerHz) < 0.3;
      // A second ray 18 dB down pulls the Doppler of 0.1 s by at most 0.7 Hz.
      return steady && ray.cn0Dbhz > Math.max(40, others + 18) ? [{ epoch, signal, ray }] : [];
    })
  );
  assertAtLeast(lone.length, 3, "lone reflections");
  for (const { epoch, signal, ray } of [lone[0], lone[lone.length >> 1], lone.at(-1)]) {
    const replica = { ...signal, pseudorangeM: signal.pseudorangeM + ray.excessM, dopplerHz: ray.dopplerHz };
    assertNear(rangeErrorM(run, epoch, replica, 97), 0, 12, "range error");
    assertNear(dopplerErrorHz(run(epoch, replica, 97).sums), 0, 1, "Doppler error");
  }
});

Deno.test("a C/N0 schedule lowers the signal, and a tunnel leaves only noise", async () => {
  const { run, truth } = await synthesise("open-sky", {
    ...ONE_STRONG,
    duration_s: 1,
    "sky.cn0": [[0, 50], [0.1, 50], [0.2, 38]],
    "surroundings.tunnels": [[0.6, 1]],
  });
  const [weak, dark] = [truth[2], truth[6]];
  assertNear(cn0Dbhz(run, weak, weak.satellites[0], 390), 37.6, 1);
  assert.ok(dark.satellites[0].blocked);
  assertAtMost(cn0Dbhz(run, dark, dark.satellites[0], 390) || 0, 24);
});

Deno.test("a seed gives the same bytes in blocks of any size, and another seed gives others", async () => {
  const bytesOf = (seed, size) =>
    allBytes(simulate(loadScenario("canyon", { seed, duration_s: 0.25, "surroundings.from_s": 0 })), size);
  const first = await bytesOf(1, 400_000);
  assert.equal(first.length, 2_000_000);
  assert.deepEqual(await bytesOf(1, 12_344), first);
  assert.notDeepEqual(await bytesOf(2, 400_000), first);
});
