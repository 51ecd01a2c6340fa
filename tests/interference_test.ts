/** Jammers in simulated samples: found, named and removed. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SampleTable } from "../channels/correlator/table.ts";
import { survey } from "../channels/survey.ts";
import { L1_HZ } from "../gnss/constants.ts";
import { explainNoSatellites, findFormat } from "../tools/analysis/samples/diagnose.ts";
import { readHead } from "../tools/analysis/samples/head.ts";
import { jammerIn } from "../tools/analysis/samples/jamming.ts";
import { doubtAbout } from "../tools/analysis/samples/likely_format.ts";
import { receive, simulate } from "../tools/mod.ts";
import { assertAtLeast, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";

async function samplesOf(overrides) {
  const { samples } = simulate("open-sky", { duration_s: 0.1, ...overrides });
  return [samples.format, await readHead(samples)];
}

const megahertzIn = ({ description }) => description.match(/15\d\d\.\d+/g).map(Number);

Deno.test("each kind of jammer is named with its strength, and the satellites show through it", async () => {
  const clean = await samplesOf({});
  assert.equal(jammerIn(...clean), undefined);
  const strong = survey(...clean).satellites.filter(({ cn0Dbhz }) => cn0Dbhz > 42);
  assertAtLeast(strong.length, 5);
  for (
    const [kind, powerDb, periodUs, lossDb, wanderPercent = 0] of [
      ["tone", 0, 20, 0.5],
      ["tone", 20, 20, 0.7],
      ["chirp", 20, 10, 1.5],
      ["chirp", 20, 47.3, 2.5],
      // Its envelope gives it away, at a cost of 3 dB.
      ["chirp", 20, 20, 4.2, 2],
      ["pulses", 3, 200, 1.5],
    ]
  ) {
    const jammed = await samplesOf({
      jammer: { kind, power_db: powerDb, period_us: periodUs, wander_percent: wanderPercent },
    });
    const jammer = jammerIn(...jammed);
    assert.equal(jammer.kind, kind);
    assertNear(jammer.strengthDb, powerDb, 1.5, kind);
    if (kind === "chirp") {
      megahertzIn(jammer).forEach((mhz, at) => assertNear(mhz, [1574.73, 1576.73][at], 0.25));
    }
    const { satellites } = survey(...jammed);
    for (const { prn, cn0Dbhz } of strong) {
      assertNear(
        satellites.find((each) => each.prn === prn)?.cn0Dbhz,
        cn0Dbhz,
        lossDb,
        `${kind}, PRN ${prn}`,
      );
    }
    assert.equal(doubtAbout(...jammed), undefined);
  }
});

Deno.test("an unsteady chirp about L1 is removed as well, though it moves the samples' mean", async () => {
  const strongest = (samples) => Math.max(...survey(...samples).satellites.map(({ cn0Dbhz }) => cn0Dbhz));
  const jammer = { kind: "chirp", offset_hz: 0, wander_percent: 5 };
  const [clean, jammed] = await Promise.all(
    [{}, { jammer }].map((keys) => samplesOf({ duration_s: 0.04, ...keys })),
  );
  assert.match(jammerIn(...jammed).description, /an unsteady chirp .* (19|20) dB above/);
  assertNear(strongest(clean) - strongest(jammed), 3, 1, "the loss");
});

Deno.test("a converter that clips has a steady envelope, and is no jammer", async () => {
  const [format, bytes] = await samplesOf({ duration_s: 0.02, "front_end.bandwidth_hz": 2e6 });
  for (const gain of [4, 8, 16, 32, 128]) {
    const clipped = Int8Array.from(
      new Int8Array(bytes.buffer),
      (value) => Math.max(-127, Math.min(127, gain * value)),
    );
    assert.equal(jammerIn(format, new Uint8Array(clipped.buffer)), undefined, `gain ${gain}`);
  }
});

Deno.test("a tone's frequency is that on the air, whatever the IF and the spectrum's sense", async () => {
  for (const inverted of [false, true]) {
    for (const frontEnd of [{ if_hz: 2e5 }, { format: "ri8", rate_hz: 12e6, if_hz: 3e6 }]) {
      const jammer = { kind: "tone", offset_hz: -7e5 };
      const found = jammerIn(...await samplesOf({ front_end: { ...frontEnd, inverted }, jammer }));
      assertNear(megahertzIn(found)[0], (L1_HZ - 7e5) / 1e6, 0.002);
    }
  }
});

Deno.test("the spectrum has a tone at its frequency on the air, and adds up to the samples' variance", async () => {
  for (const inverted of [false, true]) {
    for (
      const frontEnd of [
        { if_hz: 2e5 },
        ...[3.1e6, 8.9e6].map((if_hz) => ({ format: "ri8", rate_hz: 12e6, if_hz })),
      ]
    ) {
      const jammer = { kind: "tone", offset_hz: -7e5, power_db: 0 };
      const [format, bytes] = await samplesOf({
        duration_s: 0.01,
        front_end: { ...frontEnd, inverted },
        jammer,
      });
      const table = new SampleTable(format);
      table.loadStart(bytes, 10);
      const { firstFrequencyHz, frequencyStepHz, power } = table.takeSpectrum();
      const peakHz = firstFrequencyHz + frequencyStepHz * power.indexOf(Math.max(...power));
      assertNear(peakHz, -7e5, 0.55 * frequencyStepHz, "the peak's frequency");
      const values = new Int8Array(bytes.buffer, bytes.byteOffset, bytes.length);
      const variance = values.reduce((sum, value) => sum + value ** 2, 0) / (format.rateHz / 100);
      assertNear(power.reduce((a, b) => a + b) / variance, 1, 0.06, "the share of the variance");
    }
  }
});

Deno.test("samples that a jammer has drowned get its name, and no advice on their format", async () => {
  const jammed = await samplesOf({ duration_s: 0.01, "jammer.kind": "tone", "sky.max_satellites": 0 });
  const { message } = explainNoSatellites("drive.bin", ...jammed);
  assert.match(message, /a tone at 1575\.730 MHz, 20 dB above the noise/);
  assert.doesNotMatch(message, /--format/);
});

Deno.test("a jammed file's format is found without being given", async () => {
  for (const [format, kind] of [["ci8", "tone"], ["cu8", "chirp"], ["ci16", "tone"]]) {
    const [, bytes] = await samplesOf({ "front_end.format": format, "jammer.kind": kind });
    const { name, rateHz } = findFormat(bytes).format;
    assert.deepEqual([name, rateHz], [format, 4e6]);
  }
});

Deno.test("a passing jammer is announced once for all processes, and costs no lock", async () => {
  const jammer = { kind: "chirp", passes_at_s: 1.8, passing_s: 0.1, power_db: 15 };
  const drive = simulate("open-sky", { duration_s: 3.6, jammer });
  const [one, two] = [[], []];
  for (const [index, results] of [one, two].entries()) {
    for await (const { timing: _, ...result } of receive(drive, { processes: index + 1 })) {
      results.push(result);
    }
  }
  assert.deepEqual(two, one);
  assert.deepEqual(one.flatMap(({ epoch, spectrum }) => spectrum ? epoch : []), [
    0,
    5,
    10,
    15,
    20,
    25,
    30,
    35,
  ]);
  // The first second, before the jammer comes, has the usual losses of a start.
  const kinds = one.filter(({ inputS }) => inputS > 1).flatMap(({ events }) =>
    events.map(({ kind }) => kind)
  );
  assert.equal(kinds.filter((kind) => kind.startsWith("interference")).at(0), "interference");
  assert.equal(kinds.filter((kind) => kind === "interference-gone").length, 1);
  assert.ok(!kinds.includes("lock-lost"));
});

dataTest("an independent generator's clean signal is left alone", () => {
  const format = { name: "ci1", rateHz: 2.6e6, ifHz: 0, inverted: false, levels: [] };
  const bytes = readFileSync(join(dataPath("signals/static"), "samples.bin"));
  for (let at = 0; at < bytes.length; at += 650_000) {
    assert.equal(jammerIn(format, bytes.subarray(at)), undefined);
  }
});
