/** One moving car's signal, stored in every format as the manual defines it, and received through to velocity. */
import assert from "node:assert/strict";
import { openRecording } from "../datasets/open.ts";
import { loadScenario } from "../datasets/scenarios/load.ts";
import { compare } from "../tools/analysis/compare.ts";
import { readHead } from "../tools/analysis/samples/head.ts";
import { runRecording } from "../tools/pipeline/run.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { saved } from "./files.ts";
import { assertAtLeast, assertAtMost } from "./near.ts";

const RATE_HZ = 2.6e6;
/** The simulator's noise in a 16-bit format. */
const SIGMA = 1000;

const drive = simulate(loadScenario("open-sky", {
  duration_s: 3,
  // A subframe starts a second later, so the fix comes early.
  start: "2190:525605",
  "assistance.ephemeris": true,
  "route.legs": [{ straight_m: 500 }],
  front_end: { format: "ci16", rate_hz: RATE_HZ },
}));
let signal;

async function complexValues() {
  return signal ??= new Int16Array(new Uint8Array(await readHead(drive.samples, Infinity)).buffer);
}

/** Moves the signal up by a quarter of the rate, and keeps its real part. */
function realValues(pairs) {
  return new Int16Array(pairs.length / 2).map((_, n) => [1, -1, -1, 1][n % 4] * pairs[2 * n + n % 2]);
}

function wide(type, size, littleEndian, scale, offset = 0) {
  return (values) => {
    const view = new DataView(new ArrayBuffer(size * values.length));
    const set = view[`set${type}`].bind(view);
    values.forEach((value, at) => set(size * at, offset + value * scale / SIGMA, littleEndian));
    return new Uint8Array(view.buffer);
  };
}

function packed(bits, highFirst, codeOf) {
  return (values) => {
    const bytes = new Uint8Array(values.length * bits / 8);
    values.forEach((value, at) => {
      const shift = at * bits & 7;
      bytes[at * bits >> 3] |= codeOf(value / SIGMA) << (highFirst ? 8 - bits - shift : shift);
    });
    return bytes;
  };
}

const twosComplement = (bits, steps) => (value) =>
  Math.max(-(2 ** (bits - 1)), Math.min(2 ** (bits - 1) - 1, Math.floor(value * steps))) & 2 ** bits - 1;

const ENCODERS = {
  ci1: packed(1, true, (value) => Number(value > 0)),
  ci2: packed(2, false, twosComplement(2, 1)),
  ci4: packed(4, true, twosComplement(4, 3)),
  cu8: wide("Uint8", 1, true, 20, 127.9),
  ci16be: wide("Int16", 2, false, 5000),
  cu16: wide("Uint16", 2, true, 200, 32768),
  cf32: wide("Float32", 4, true, 1e-4),
  ri2be: packed(2, true, twosComplement(2, 1)),
  ri8: wide("Int8", 1, true, 3),
};

for (const [format, encode] of Object.entries(ENCODERS)) {
  Deno.test(`${format} samples give the car's position and velocity`, async () => {
    const real = format.startsWith("r");
    const path = saved(encode(real ? realValues(await complexValues()) : await complexValues()));
    const file = await openRecording(path, { format, rate: RATE_HZ, if: real ? RATE_HZ / 4 : 0 });
    const recording = { ...file, navigation: drive.navigation, start: drive.start };
    const solutions = [];
    const sink = { result: ({ solution }) => void (solution && solutions.push(solution)) };
    await runRecording(recording, chooseSettings(recording, {}), [sink]);
    Deno.removeSync(path);
    const { epochs, rms3dM, rmsVelocityMps } = compare(solutions, drive.reference());
    const { east, north } = solutions.at(-1).velocityMps;
    assertAtLeast(epochs, 5);
    assert.ok(Math.hypot(east, north) > 3, "the car is moving");
    // The first second of a fix, while the car speeds up. A misread format is off by far more, or finds nothing.
    assertAtMost(rms3dM, 5);
    assertAtMost(rmsVelocityMps, 0.3);
  });
}
