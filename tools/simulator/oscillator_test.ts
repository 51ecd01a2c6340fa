import { LIGHT_MPS } from "../../gnss/constants.ts";
import { assertNear } from "../../tests/near.ts";
import { TICK_HZ } from "./car.ts";
import { oscillate } from "./oscillator.ts";

for (const [oscillator, h0, hMinus2] of [["oven", 2.5e-26, 2.5e-22], ["crystal", 1e-21, 2e-20]]) {
  Deno.test(`the ${oscillator} oscillator has the Allan deviation of its coefficients`, () => {
    const phasesS = oscillate({ oscillator }, 1).take(2000 * TICK_HZ).map(({ biasM }) => biasM / LIGHT_MPS)
      .toArray();
    for (const tauS of [0.1, 1]) {
      const lag = tauS * TICK_HZ;
      const squares = phasesS.slice(2 * lag).map((phaseS, at) =>
        (phaseS - 2 * phasesS[at + lag] + phasesS[at]) ** 2
      );
      const variance = squares.reduce((sum, square) => sum + square) / squares.length / (2 * tauS ** 2);
      assertNear(Math.sqrt(variance / (h0 / (2 * tauS) + 2 * Math.PI ** 2 / 3 * hMinus2 * tauS)), 1, 0.06);
    }
  });
}
