import assert from "node:assert/strict";
import fc from "fast-check";
import {
  decodeWord,
  encodeWord,
  handoverWord,
  subframeBits,
  subframeId,
  subframeStartTowS,
} from "./words.ts";

const DATA = fc.nat(2 ** 24 - 1);

Deno.test("a word decodes upright or inverted, but not with up to three bits wrong", () => {
  const errors = fc.uniqueArray(fc.nat(29), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(DATA, fc.nat(3), errors, (data, previous, wrong) => {
      const word = encodeWord(data, previous);
      assert.equal(decodeWord(word, previous), data);
      assert.equal(decodeWord(word ^ 2 ** 30 - 1, previous ^ 3), data);
      assert.equal(decodeWord(wrong.reduce((sum, bit) => sum ^ 1 << bit, word), previous), undefined);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

Deno.test("words 2 and 10 of any subframe end in two zeros", () => {
  fc.assert(
    fc.property(fc.array(DATA, { minLength: 10, maxLength: 10 }), (subframe) => {
      const bits = subframeBits(subframe);
      assert.deepEqual([bits[58], bits[59], bits[298], bits[299]], [0, 0, 0, 0]);
    }),
    { seed: 1 },
  );
});

Deno.test("a week starts with subframe 1, and its last subframe hands over to count zero", () => {
  const [first, last] = [handoverWord(0), handoverWord(604_794)];
  assert.deepEqual([subframeId(first), first >>> 7, subframeStartTowS(first)], [1, 1, 0]);
  assert.deepEqual([subframeId(last), last >>> 7, subframeStartTowS(last)], [5, 0, 604_794]);
});
