import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { SampleFormat } from "../../proto/messages.ts";
import { Cutter } from "./cutter.ts";

/** 16 samples an epoch. */
function cutter(name, warnings = []) {
  return new Cutter(SampleFormat.create({ name, rateHz: 160 }), 100, (kind) => warnings.push(kind));
}

const counting = (from, to) => Uint8Array.from({ length: to - from }, (_, index) => from + index);

Deno.test("the epochs are the same wherever the bytes are cut", () => {
  const formats = fc.constantFrom(["ci1", 0.25], ["ri8", 1], ["ci16", 4]);
  const pieces = fc.array(fc.uint8Array({ maxLength: 150, size: "max" }));
  const property = fc.property(formats, pieces, ([name, sampleBytes], pieces) => {
    const cutting = cutter(name);
    const blocks = [...pieces.flatMap((piece) => cutting.push(piece)), ...cutting.finish()];
    const whole = Buffer.concat(pieces);
    const samples = Math.floor(whole.length / sampleBytes);
    assert.deepEqual(Buffer.concat(blocks.map(({ data }) => data)), whole.subarray(0, samples * sampleBytes));
    assert.deepEqual(
      blocks.map(({ range }) => range),
      blocks.map((_, index) => ({ first: 16 * index, count: Math.min(16, samples - 16 * index) })),
    );
  });
  fc.assert(property, { seed: 1 });
});

Deno.test("a gap costs the epochs that it touches, and later samples keep their index", () => {
  const warnings = [];
  const cutting = cutter("ri8", warnings);
  const blocks = [
    ...cutting.push(counting(0, 20), 0),
    ...cutting.push(counting(40, 70), 40),
    ...cutting.finish(),
  ];
  assert.deepEqual(blocks.map(({ range }) => range.first), [0, 48, 64]);
  assert.deepEqual(blocks.map(({ data }) => data), [counting(0, 16), counting(48, 64), counting(64, 70)]);
  assert.deepEqual(warnings, ["sample-gap"]);
});

Deno.test("samples that come twice are used once", () => {
  const warnings = [];
  const cutting = cutter("ri8", warnings);
  const blocks = [[0, 20], [0, 8], [10, 32]].flatMap(([from, to]) => cutting.push(counting(from, to), from));
  assert.deepEqual(blocks.map(({ data }) => data), [counting(0, 16), counting(16, 32)]);
  assert.deepEqual(warnings, ["samples-repeated", "samples-repeated"]);
});

Deno.test("an index inside a byte, or far from the last, is refused", () => {
  assert.throws(() => cutter("ci1").push(counting(0, 4), 2), /a byte holds 4 samples/);
  assert.throws(() => cutter("ci8").push(counting(0, 4), 1e12), /over 600 s away/);
});
