import { assertNear } from "../../tests/near.ts";
import { addState, deriveState, newFilter, observe, sigmaOf } from "./filter.ts";
import { marginalOf, momentsOf, revise } from "./marginal.ts";
import { addRowOuter } from "./symmetric.ts";

function tied() {
  const filter = newFilter();
  addState(filter, "eastM", 0, 10);
  addState(filter, "eastMps", 0, 2);
  deriveState(filter, "northM", { value: 0, partials: { eastM: 0.5, eastMps: 3 } }, 1);
  deriveState(filter, "upM", { value: 0, partials: { northM: 1, eastM: -1 } }, 1);
  return filter;
}

Deno.test("a reading taken out of a marginal leaves every state as if it had never come", () => {
  const other = (filter) =>
    observe(filter, [{ residual: 1 - filter.state.eastMps, partials: { eastMps: 1 }, sigma: 1 }]);
  const [misled, spared] = [tied(), tied()];
  observe(misled, [{ residual: 30, partials: { eastM: 1, northM: 2 }, sigma: 0.5 }]);
  other(misled);
  other(spared);

  const marginal = marginalOf(misled, ["eastM", "northM"]);
  const errorM = 30 - misled.state.eastM - 2 * misled.state.northM;
  addRowOuter(marginal.precision, [0, 1, 1, 2], -4);
  const without = momentsOf({
    precision: marginal.precision,
    pull: Float64Array.of(-4 * errorM, -8 * errorM),
  });
  revise(misled, marginalOf(misled, ["eastM", "northM"]), without);
  for (const name of spared.names) {
    assertNear(misled.state[name], spared.state[name], 1e-6, name);
    assertNear(sigmaOf(misled, name), sigmaOf(spared, name), 1e-6, name);
  }
});
