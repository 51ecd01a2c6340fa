import assert from "node:assert/strict";
import { loadScenario } from "../../../datasets/scenarios/load.ts";
import { SampleFormat } from "../../../proto/messages.ts";
import { assertAtLeast, assertNear } from "../../../tests/near.ts";
import { simulate } from "../../simulator/simulate.ts";
import { explainNoSatellites } from "./diagnose.ts";
import { explainDrift } from "./drift.ts";
import { readHead } from "./head.ts";
import { doubtAbout, likelyTypes } from "./likely_format.ts";
import { faultsIn, sampleStatistics } from "./statistics.ts";
import { searchStart } from "./search.ts";

function openSky(front_end, durationS = 0.2) {
  return readHead(simulate(loadScenario("open-sky", { duration_s: durationS, front_end })).samples);
}

function explained(bytes, name, rateHz) {
  return explainNoSatellites("drive.bin", SampleFormat.fromPartial({ name, rateHz }), bytes);
}

Deno.test("the type of every format shows in its bytes", async () => {
  for (const format of ["ci1", "ci2", "ci4", "ci8", "cu8", "ci16", "ci16be", "cf32"]) {
    assert.equal(`c${likelyTypes(await openSky({ format }))[0].type}`, format);
  }
});

Deno.test("unsigned bytes read as signed are doubted, and as unsigned are not", async () => {
  const bytes = await openSky({ format: "cu8" });
  assert.match(doubtAbout(SampleFormat.fromPartial({ name: "ci8" }), bytes), /RTL-SDR.*try --format cu8/);
  assert.equal(doubtAbout(SampleFormat.fromPartial({ name: "cu8" }), bytes), undefined);
});

Deno.test("a rate that no list holds is measured from the codes", async () => {
  const { message, certain } = explained(await openSky({ rate_hz: 3.125e6 }), "ci8", 4e6);
  assert.match(message, /try --rate 3.125e6, which shows/);
  assert.ok(certain);
});

Deno.test("real samples taken for complex ones are named, with their IF", async () => {
  const bytes = await openSky({ format: "ri8", rate_hz: 12e6, if_hz: 3e6 });
  assert.match(explained(bytes, "ci8", 12e6).message, /ry --format ri8 --if 3e6/);
});

Deno.test("a stump and a dead front end are named without a search", () => {
  assert.match(explained(new Uint8Array(800), "ci8", 4e6).message, /only 0.10 ms.*cut short/);
  assert.match(explained(new Uint8Array(80_000), "ci8", 4e6).message, /Every byte is 0/);
});

Deno.test("DC, clipping and a jammer show in the statistics", async () => {
  const clean = new Int8Array(await openSky({ format: "ci8" }));
  const statisticsOf = (change) => {
    const values = clean.map((value, at) => Math.max(-128, Math.min(127, Math.round(change(value, at)))));
    return sampleStatistics({ name: "ci8", levels: [] }, new Uint8Array(values.buffer));
  };
  const plain = statisticsOf((value) => value);
  assert.deepEqual(faultsIn(plain), []);
  assertNear(plain.histogram.reduce((sum, { share }) => sum + share, 0), 1, 1e-9);
  assertNear(statisticsOf((value, at) => value + 5 * (at % 2)).dc[1] - plain.dc[1], 5, 0.05);
  assert.match(
    faultsIn(statisticsOf((value) => 128 * value / plain.rms[0])).join(),
    /clipped: lower the gain/,
  );
  // A quarter of a turn for each sample is a quarter of the rate: three quarters of the way across the band.
  const jammed = statisticsOf((value, at) => value + plain.rms[0] * [1, 0, 0, 1, -1, 0, 0, -1][at % 8]);
  assert.equal(jammed.spectrumDb.indexOf(Math.max(...jammed.spectrumDb)), 0.75 * jammed.spectrumDb.length);
  assert.match(faultsIn(jammed).join(), /interference/);
});

Deno.test("the codes' drift gives away a rate or an IF that is slightly off, but dropped samples do not", async () => {
  const bytes = await openSky({ format: "ci2", rate_hz: 2.6e6 }, 1);
  const drift = (changes, given = bytes) =>
    explainDrift(SampleFormat.fromPartial({ name: "ci2", rateHz: 2.6e6, ...changes }), given);
  assert.equal(drift({}), undefined);
  assertNear(Number(/--rate (\d+)/.exec(drift({ rateHz: 2_600_050 }))[1]), 2.6e6, 1);
  assertNear(Number(/--if (\S+)\./.exec(drift({ ifHz: -5000 }))[1]), 0, 300);
  assert.match(drift({ inverted: true }), /mirrored.*Leave out --invert/);
  assert.equal(drift({}, bytes.slice().copyWithin(300_000, 300_100)), undefined);
});

Deno.test("samples dropped 20 ms into a recording do not hide its satellites", async () => {
  const bytes = Uint8Array.from(await openSky({}, 0.1)).copyWithin(160_000, 160_320);
  const { satellites, warning } = searchStart(SampleFormat.fromPartial({ name: "ci8", rateHz: 4e6 }), bytes);
  assertAtLeast(satellites.length, 6);
  assert.match(warning, /dropped/);
});
