import assert from "node:assert/strict";
import { assertNear } from "../../tests/near.ts";
import {
  addState,
  deriveState,
  newFilter,
  observe,
  propagate,
  removeStates,
  sigmaOf,
  varianceOf,
} from "./filter.ts";
import { observeMixed } from "./mixed_update.ts";
import { RARELY_WILD } from "./mixture.ts";
import { gaussMarkov, randomWalk } from "./states.ts";

function filterOf(sigmas) {
  const filter = newFilter();
  for (const [name, sigma] of Object.entries(sigmas)) addState(filter, name, 0, sigma);
  return filter;
}

Deno.test("readings combine by the inverse of their variances", () => {
  const filter = filterOf({ eastM: 2 });
  const partials = { eastM: 1 };
  observe(filter, [{ residual: 3, partials, sigma: 1 }, { residual: 6, partials, sigma: 2 }]);
  assertNear(filter.state.eastM, (3 + 6 / 4) / 1.5, 1e-12);
  assertNear(sigmaOf(filter, "eastM") ** 2, 1 / 1.5, 1e-12);
});

Deno.test("an integrated random walk gathers q t³/3, in one step or many", () => {
  for (const steps of [1, 30]) {
    const filter = filterOf({ eastM: 0, eastMps: 0 });
    const dynamics = (state) => ({
      eastM: { value: state.eastMps, partials: { eastMps: 1 } },
      eastMps: randomWalk(2),
    });
    for (let step = 0; step < steps; step++) propagate(filter, dynamics, 3 / steps);
    assertNear(sigmaOf(filter, "eastM") ** 2, 2 * 27 / 3, 1e-9);
  }
});

Deno.test("a Gauss-Markov process settles at its sigma", () => {
  const filter = filterOf({ pitchRad: 0 });
  for (let step = 0; step < 1000; step++) {
    propagate(filter, (state) => ({ pitchRad: gaussMarkov(state, "pitchRad", 3, 0.5) }), 0.05);
  }
  assertNear(sigmaOf(filter, "pitchRad"), 3, 0.003);
});

Deno.test("a derived state keeps its ties when others are removed", () => {
  const filter = filterOf({ upM: 5, eastM: 3, northM: 4 });
  deriveState(filter, "clockBiasM", { value: 0, partials: { eastM: 1, northM: 1 } });
  removeStates(filter, ["upM", "northM"]);
  assertNear(sigmaOf(filter, "clockBiasM"), 5, 1e-12);
  assertNear(varianceOf(filter, { clockBiasM: 1, eastM: -1 }), 16, 1e-12);
});

const KINDS = [{ mean: 0, sigma: 1 }, { mean: 20, sigma: 10 }];

const EAST = [{ eastM: 1 }];

function mixed(residual, changes = {}) {
  const errors = {
    kinds: KINDS,
    weights: [0.7, 0.3],
    noiseVariance: 0.25,
    wildOdds: RARELY_WILD,
    repeats: 1,
    noiseRepeats: 1,
  };
  return { row: [0, 1], residual, errors: { ...errors, ...changes } };
}

Deno.test("one reading with a mixed error moves the estimate as Bayes' rule does", () => {
  for (const residual of [-3, 1, 30]) {
    const density = (miss, variance) => Math.exp(-miss * miss / 2 / variance) / Math.sqrt(variance);
    let mass = 0;
    let first = 0;
    for (let x = -15; x < 15; x += 0.001) {
      const weight = density(x, 4) *
        (0.7 * density(residual - x, 1.25) + 0.3 * density(residual - x - 20, 100.25));
      mass += weight;
      first += weight * x;
    }
    const filter = filterOf({ eastM: 2 });
    observeMixed(filter, EAST, [mixed(residual)]);
    assertNear(filter.state.eastM, first / mass, 1e-3, `after ${residual}`);
  }
});

Deno.test("late readings are told from direct ones even when nothing is known beforehand", () => {
  const filter = filterOf({ eastM: 100 });
  const verdicts = observeMixed(filter, EAST, [50.3, 49.6, 75, 50.1, 64].map((residual) => mixed(residual)));
  assertNear(filter.state.eastM, 50, 0.2);
  assert.deepEqual(verdicts.map(({ shares }) => shares[0] > 0.9), [true, true, false, true, false]);
});

Deno.test("readings that share one error count as one", () => {
  const filter = filterOf({ eastM: 2 });
  const direct = mixed(0, { repeats: 100, noiseVariance: 1e-6, weights: [1, 0] });
  for (let count = 0; count < 100; count++) observeMixed(filter, EAST, [direct]);
  assertNear(sigmaOf(filter, "eastM") ** 2, 1 / (1 / 4 + 1), 1e-3);
});
