import assert from "node:assert/strict";
import { builtInScenario } from "../../datasets/scenarios/load.ts";
import { L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import { assertAtLeast, assertAtMost, assertNear } from "../../tests/near.ts";
import { phaseLock } from "./phase_lock.ts";
import { Random } from "./random.ts";
import { simulate } from "./simulate.ts";

Deno.test("under an open sky the phase runs as the Doppler says, on both bands, and does not slip", () => {
  const scenario = builtInScenario("open-sky", {
    output: "observations",
    duration_s: 20,
    sky: { second_band: true, mask_deg: 30 },
  });
  const epochs = [...simulate(scenario).observations()].slice(70);
  for (const { prn } of epochs[0].satellites) {
    const own = epochs.map(({ satellites }) => satellites.find((each) => each.prn === prn));
    for (const signals of [own, own.map(({ otherSignals }) => otherSignals[0])]) {
      assert.ok(signals.every(({ slipped, halfCycle }) => !slipped && !halfCycle));
      const summedCycles = signals.slice(1)
        .reduce((sum, { dopplerHz }, at) => sum - (dopplerHz + signals[at].dopplerHz) / 20, 0);
      // The sum of 130 Dopplers' noise, and the oscillator's between them.
      assertNear(
        signals.at(-1).carrierPhaseCycles - signals[0].carrierPhaseCycles,
        summedCycles,
        0.3 / L1_WAVELENGTH_M,
      );
    }
  }
});

Deno.test("a weak carrier slips by half cycles, some unflagged, and a settled one is whole", () => {
  const lock = phaseLock(new Random(1, "test"));
  const logged = Array.from(
    { length: 6000 },
    (_, at) => lock({ atS: at / 10, cycles: 0, excessCycles: 0, excessHz: 0, cn0Dbhz: 30 }),
  );
  const halves = logged.map(({ carrierPhaseCycles }) => Math.round(2 * carrierPhaseCycles));
  const slips = logged.filter((_, at) => at > 0 && halves[at] !== halves[at - 1]);
  const unflagged = slips.filter(({ slipped }) => !slipped).length;
  assertAtLeast(slips.length, 50, "slips");
  assertAtLeast(unflagged, 8, "unflagged slips");
  assertAtMost(unflagged, slips.length / 3, "unflagged slips");
  assert.ok(logged.some(({ halfCycle }) => halfCycle));
  for (let at = 60; at < logged.length; at += 60) {
    const settled = !logged[at].halfCycle && halves[at] % 2 === 0;
    assert.ok(settled || halves[at] !== halves[at - 1], `at epoch ${at} it neither settled nor slipped anew`);
  }
});

Deno.test("the carrier slips when another ray becomes the strongest, and is absent below its threshold", () => {
  const lock = phaseLock(new Random(1, "test"));
  const wave = (atS, excessCycles, cn0Dbhz = 45) => ({ atS, cycles: 0, excessCycles, excessHz: 0, cn0Dbhz });
  const logged = [wave(1, 0), wave(1.1, 0), wave(1.2, 80), wave(1.3, 80, 24), wave(1.4, 80)].map(lock);
  assert.deepEqual(logged.map(({ slipped }) => slipped), [true, false, true, false, true]);
  assert.equal(logged[3].carrierPhaseCycles, undefined);
});
