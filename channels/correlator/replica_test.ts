import assert from "node:assert/strict";
import fc from "fast-check";
import { CODE_CHIPS, L1_HZ } from "../../gnss/constants.ts";
import { assertNear } from "../../tests/near.ts";
import { Replica, WEEK_MS } from "./replica.ts";

Deno.test("code phase is exact to 0.001 chip, and carrier phase to 0.001 cycle, after an hour", () => {
  const [dopplerHz, epochMs, epochs] = [3217, 409_200 / 4092.3, 36_000];
  const replica = new Replica(0, dopplerHz);
  for (let epoch = 0; epoch < epochs; epoch++) {
    while (replica.startMs < epochMs) replica.step();
    replica.startMs -= epochMs;
  }
  const [elapsedMs, { towMs, chips }] = [epochs * epochMs, replica.codeAt(0)];
  assertNear((towMs - elapsedMs) * CODE_CHIPS + chips, elapsedMs * dopplerHz / L1_HZ * CODE_CHIPS, 1e-3);
  assertNear(replica.wholeCycles + replica.cyclesAt(0), dopplerHz * elapsedMs / 1000, 1e-3);
});

Deno.test("a replica made from a code phase has that phase, even as the week ends", () => {
  const towMs = fc.oneof(fc.nat(WEEK_MS - 1), fc.constant(WEEK_MS - 1));
  const chips = fc.double({ min: 0.01, max: 1022.99, noNaN: true });
  fc.assert(
    fc.property(fc.record({ towMs, chips }), fc.integer({ min: -15_000, max: 15_000 }), (code, dopplerHz) => {
      const replica = Replica.from(code, dopplerHz);
      assert.equal(replica.codeAt(0).towMs, code.towMs);
      assertNear(replica.codeAt(0).chips, code.chips, 1e-6);
      assertNear(replica.lagOfMs(code), 0, 1e-9);
    }),
    { seed: 1 },
  );
});
