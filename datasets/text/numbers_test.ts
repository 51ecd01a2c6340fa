import assert from "node:assert/strict";
import fc from "fast-check";
import { fixed, typedNumber } from "./numbers.ts";

Deno.test("a number reads back as American, German, French and Swiss spreadsheets show it", () => {
  const locales = fc.constantFrom(["en-US", "."], ["de-DE", ","], ["fr-FR", ","], ["de-CH", "."]);
  const counts = fc.oneof(fc.integer({ min: -1e6, max: 1e6 }), fc.integer());
  fc.assert(
    fc.property(counts, locales, fc.boolean(), (count, [locale, mark], useGrouping) => {
      const text = (count / 1000).toLocaleString(locale, { minimumFractionDigits: 3, useGrouping });
      assert.equal(typedNumber(text, mark), count / 1000);
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("what could be a thousand or a fraction is not guessed, and junk is no number", () => {
  assert.equal(typedNumber("1,234", "."), NaN);
  assert.equal(typedNumber("1.234", ","), NaN);
  for (const junk of ["", " ", "0x10", "Infinity", "1e999", "1,2,3", "1.2.3", "12 m", "--1"]) {
    assert.equal(typedNumber(junk, "."), NaN, junk);
  }
});

Deno.test("what rounds to zero is written without a sign", () => {
  assert.deepEqual([fixed(-0.0004, 3), fixed(-0.0006, 3)], ["0.000", "-0.001"]);
});
