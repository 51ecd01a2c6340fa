/** The SIMD correlator against a naive floating-point one, on the same samples. */
import assert from "node:assert/strict";
import { Correlator, promptTap } from "../channels/correlator/correlator.ts";
import { BANK_FLOATS, BANK_TAPS, Room, TAP_M } from "../channels/correlator/kernels.ts";
import { periodMsAt, Replica } from "../channels/correlator/replica.ts";
import { SampleTable } from "../channels/correlator/table.ts";
import { signalOf } from "../channels/signals/signals.ts";
import { satelliteOf, satellitesOf } from "../gnss/satellite.ts";
import { decibels } from "../channels/statistics.ts";
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { LIGHT_MPS } from "../gnss/constants.ts";
import { Random } from "../tools/simulator/random.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { allBytes, correlate, meanPower } from "../tools/simulator/test_correlator.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";

const PERIODS = 95;
/** Both correlators see the same noise, so this many sums give the ratio of their noise powers to 0.07 dB. */
const NOISE_PRNS = 6;

function fast(correlator, epoch, { prn, pseudorangeM, dopplerHz }, tap) {
  const sentMs = 1000 * (epoch.clockBiasM - pseudorangeM) / LIGHT_MPS;
  const replica = new Replica(1000 * epoch.clockBiasM / LIGHT_MPS, dopplerHz);
  replica.startMs += (Math.ceil(sentMs) + 1 - sentMs) * replica.periodMs;
  correlator.queue(replica, PERIODS);
  const sums = correlator.takePeriods(signalOf(satelliteOf({ prn })).components[0]);
  return Array.from({ length: PERIODS }, (_, slot) => {
    const at = slot * BANK_FLOATS + promptTap(1) + tap;
    return [sums[at], sums[at + BANK_TAPS]];
  });
}

const FRONT_ENDS = [
  { format: "ci8", rate_hz: 2.048e6, offset_ppm: 0 },
  { format: "ci1", rate_hz: 2.6e6, offset_ppm: -2 },
  { format: "ci16", rate_hz: 4e6, offset_ppm: 3, inverted: true },
  { format: "cu8", rate_hz: 4.092e6, offset_ppm: -6, if_hz: 250e3 },
  { format: "cf32", rate_hz: 10e6, offset_ppm: 6 },
  { format: "ri2", rate_hz: 16.368e6, offset_ppm: 1, if_hz: 4.092e6 },
  { format: "ci8", rate_hz: 25e6, offset_ppm: -1 },
];

for (const front_end of FRONT_ENDS) {
  Deno.test(`${front_end.format} at ${front_end.rate_hz / 1e6} Msps loses at most 0.3 dB to the naive correlator`, async () => {
    const sky = { max_satellites: 3, cn0: [[0, 48]] };
    const simulation = simulate(builtInScenario("open-sky", { duration_s: 0.1, front_end, sky }));
    const [bytes, { format, count }, [epoch]] = [
      await allBytes(simulation),
      simulation.samples,
      simulation.truth(),
    ];
    const table = new SampleTable(format);
    table.input(bytes.length).set(bytes);
    table.load({ first: 0, count });
    const correlator = new Correlator(table);
    const powers = (signal, tap = 0) => {
      const late = { ...signal, pseudorangeM: signal.pseudorangeM + tap * TAP_M };
      return [fast(correlator, epoch, signal, tap), correlate(bytes, format, epoch, late, PERIODS).sums].map(
        meanPower,
      );
    };

    const absent = Array.from({ length: 32 }, (_, index) => index + 1)
      .filter((prn) => !epoch.satellites.some((signal) => signal.prn === prn)).slice(0, NOISE_PRNS);
    const [fastNoise, naiveNoise] = absent.map((prn, index) =>
      powers({ ...epoch.satellites[index % 3], prn })
    )
      .reduce((sum, each) => sum.map((total, which) => total + each[which] / NOISE_PRNS), [0, 0]);
    assertNear(decibels(fastNoise), 0, 0.6, "the noise's stated power, dB");
    for (const signal of epoch.satellites) {
      for (const tap of [-3, 0, 2]) {
        const [fastPower, naivePower] = powers(signal, tap);
        const lossDb = decibels((naivePower / naiveNoise - 1) / (fastPower / fastNoise - 1));
        const what = `dB lost at ${signal.dopplerHz.toFixed(0)} Hz, ${tap * TAP_M} m`;
        assertAtMost(lossDb, 0.3, what);
        // At two samples a chip, placing the code's edges between samples gains over the naive nearest one.
        assertAtLeast(lossDb, -0.7, what);
      }
    }
  });
}

/** One code at 4 Msps as floats, with this amplitude against noise of unit power in each of I and Q. */
function bareSignal({ levels, family }, amplitude, noise, dopplerHz, random) {
  const samples = new Float32Array(2 * 4000 * 30);
  for (let at = 0; at < samples.length / 2; at++) {
    const periods = at / 4000 / periodMsAt(dopplerHz) / family.periodMs;
    const level = amplitude * levels[Math.floor(periods % 1 * levels.length)];
    const phaseRad = 2 * Math.PI * dopplerHz * at / 4e6;
    samples[2 * at] = level * Math.cos(phaseRad) + noise * random.normal();
    samples[2 * at + 1] = level * Math.sin(phaseRad) + noise * random.normal();
  }
  return new Uint8Array(samples.buffer);
}

Deno.test("no sum overflows its byte, however far a lone signal stands above the noise", () => {
  const random = new Random(1, "noise");
  const satellites = [...satellitesOf("gps"), ...satellitesOf("qzss"), "E01", "E19"];
  const table = new SampleTable({ name: "cf32", rateHz: 4e6, ifHz: 0, inverted: false });
  const correlator = new Correlator(table);
  satellites.forEach((satellite, index) => {
    const [code] = signalOf(satellite).components;
    // Amplitudes of 0.4 and 1 are 55 and 63 dB-Hz.
    for (const [amplitude, noise] of [[0.4, 1], [1, 1], [1, 0]]) {
      const dopplerHz = [250, -2900, 4000][index % 3];
      table.loadStart(bareSignal(code, amplitude, noise, dopplerHz, random), 30);
      const replica = new Replica(4 * periodMsAt(dopplerHz), dopplerHz, 4);
      correlator.queue(replica, 24);
      const sums = correlator.takePeriods(code);
      const prompts = Array.from({ length: 24 }, (_, slot) => slot * BANK_FLOATS + promptTap(1))
        .map((at) => Math.hypot(sums[at], sums[at + BANK_TAPS]));
      const mean = prompts.reduce((sum, each) => sum + each) / 24;
      const sigma = Math.sqrt(prompts.reduce((sum, each) => sum + (each - mean) ** 2, 0) / 23);
      // Noise alone spreads a prompt by 0.71 at most, and one overflow takes 0.75 from it.
      assertAtMost(sigma, noise ? 1 : 0.5, `${satellite}: the spread of the prompts`);
      // The stated noise has the signal in it, and sampling takes up to a fifth of the amplitude.
      const shape = code.family.modulation.levelsPerChip === 1 ? 2 / 3 : 1 / 3;
      const expected = amplitude * Math.sqrt(4000 / (2 * noise + 4 * shape * amplitude ** 2));
      assertNear(
        mean / expected,
        0.9,
        0.1,
        `${satellite}: the prompt against theory, at ${amplitude} over ${noise}`,
      );
    }
  });
});

Deno.test("half a bank, and periods that wait for other channels, give the very sums of a whole bank", async () => {
  const simulation = simulate(builtInScenario("open-sky", { duration_s: 0.1 }));
  const table = new SampleTable(simulation.samples.format);
  table.loadStart(await allBytes(simulation), 100);
  const correlator = new Correlator(table);
  const cases = [["G03", 900], ["G07", -6500], ["G09", 12_000], ["E05", 3000], ["E11", -9000]].map((
    [name, hz],
  ) => ({
    code: signalOf(name).components[0],
    start: () => new Replica(0.3, hz),
    later: new Room(table.kernels).cleared(PERIODS * BANK_FLOATS),
  }));
  for (const { code, start, later } of cases) {
    const replica = start();
    for (let slot = 0; slot < PERIODS; slot++) correlator.queueInto(slot, replica, 1, 1);
    correlator.addLater(later, PERIODS, code, 1);
  }
  const taken = cases.map(({ code, start }) => {
    const replica = start();
    for (let slot = 0; slot < PERIODS; slot++) correlator.queue(replica, 1);
    return [correlator.peekPeriods(code).slice(), correlator.takePeriods(code, 3).slice()];
  });
  correlator.flush();
  const nearPrompt = (_, at) => Math.abs(at % BANK_TAPS - promptTap(1)) <= 3;
  taken.forEach(([whole, half], index) => {
    const { later } = cases[index];
    assert.ok(whole.every((sum) => sum !== 0));
    assert.deepEqual(half.filter(nearPrompt), whole.filter(nearPrompt));
    assert.deepEqual(table.kernels.floats.slice(later.index, later.index + whole.length), whole);
  });
});
