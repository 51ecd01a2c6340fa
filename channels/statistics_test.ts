import assert from "node:assert/strict";
import fc from "fast-check";
import { assertNear } from "../tests/near.ts";
import { impostor } from "./interference.ts";
import { balancePoint, sigmasAboveNoise, sigmasFor } from "./statistics.ts";

/** The chance that so many unit noise powers add up to more than `sum`. */
function erlangTail(sum, count) {
  let [term, total] = [Math.exp(-sum), 0];
  for (let index = 1; index <= count; term *= sum / index++) total += term;
  return total;
}

Deno.test("a threshold lets noise through no more often than asked, by the exact distribution", () => {
  for (const count of [1, 3, 10, 80]) {
    for (const probability of [1e-4, 1e-7, 1e-10]) {
      let sum = count;
      while (sigmasAboveNoise(sum, count, count) < sigmasFor(probability)) sum += 0.01;
      const ratio = erlangTail(sum, count) / probability;
      assert.ok(ratio < 1.1 && ratio > (count < 10 ? 0.005 : 0.3), `${count} at ${probability}: ${ratio}`);
    }
  }
});

Deno.test("early and late balance at a triangular peak, wherever it lies between taps", () => {
  fc.assert(
    fc.property(fc.double({ min: 4, max: 11, noNaN: true }), (peak) => {
      const row = Array.from({ length: 16 }, (_, tap) => (1 - Math.abs(tap - peak) / 11.72) ** 2);
      assertNear(balancePoint(row, Math.round(peak), 3), peak, 0.01);
    }),
    { seed: 1 },
  );
});

Deno.test("a weak signal is suspect only near whole kilohertz from a much stronger one", () => {
  const tracked = [{ prn: 5, dopplerHz: 1200, cn0Dbhz: 50 }];
  assert.equal(impostor("G09", { dopplerHz: -1805, cn0Dbhz: 26 }, tracked), "G05");
  assert.equal(impostor("G09", { dopplerHz: -1500, cn0Dbhz: 26 }, tracked), undefined);
  assert.equal(impostor("G09", { dopplerHz: -1805, cn0Dbhz: 33 }, tracked), undefined);
});
