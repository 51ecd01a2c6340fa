import assert from "node:assert/strict";
import fc from "fast-check";
import { assertNear } from "../../tests/near.ts";
import { addBits, bitsAround } from "./given_bits.ts";
import { advanced, codePhase, pseudorangeM } from "./receiver_clock.ts";

Deno.test("a range comes back from its code phase to a millimetre, a day into a run and across weeks", () => {
  const between = (min, max) => fc.double({ min, max, noNaN: true });
  const towMs = fc.oneof(fc.nat(604_799_999), fc.nat(80));
  fc.assert(
    fc.property(
      towMs,
      between(0, 5),
      between(0, 8.64e7),
      between(1.9e7, 2.7e7),
      (towMs, gapMs, ms, rangeM) => {
        const clock = advanced({ week: 2190, towMs, fractionMs: 0 }, gapMs);
        assertNear(pseudorangeM(clock, ms, codePhase(clock, ms, rangeM)), rangeM, 1e-3);
      },
    ),
    { seed: 1 },
  );
});

Deno.test("given bits join across runs and the end of the week, but not across a gap", () => {
  const given = new Map();
  const run = (week, towS, bits) => ({ prn: 4, start: { week, towS }, bits: Uint8Array.from(bits) });
  addBits(given, [run(2190, 604_799.8, [1, 1]), run(2190, 604_799.94, [0, 1, 1]), run(2191, 0, [1, 0])]);
  const { firstBit, bits } = bitsAround(given, "G04", { towMs: 10, chips: 0 }, 100);
  assert.deepEqual([firstBit, ...bits], [604_800 * 50 - 3, 0, 1, 1, 1, 0]);
  assert.equal(bitsAround(given, "G05", { towMs: 10, chips: 0 }, 100).bits.length, 0);
});
