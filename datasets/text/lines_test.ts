import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { linesOf, readText } from "./lines.ts";

const textsOf = (content) => [...linesOf(saved(content))].map(({ text }) => text);

const SAVINGS = [
  (text) => text,
  (text) => `\ufeff${text}`,
  (text) => Buffer.from(text, "latin1"),
  (text) => Buffer.from(text, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  (text) => gzipSync(Buffer.from(`\ufeff${text}`, "utf16le")),
  (text) => Buffer.concat([gzipSync(text.slice(0, 9)), gzipSync(text.slice(9))]),
];

Deno.test("lines are the same in every encoding and line ending, wherever a chunk's edge falls", () => {
  const saving = fc.constantFrom(...SAVINGS);
  const ending = fc.constantFrom("\n", "\r\n", "\r", "\r\r\n");
  fc.assert(
    fc.property(saving, ending, fc.integer({ min: 0, max: 8 }), (save, end, short) => {
      const lines = ["a".repeat(65_536 - short), "°/s", "m/s²", "last"];
      assert.deepEqual(textsOf(save(lines.join(end) + end)), lines);
    }),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test("a last line without a line break is marked, and zeros after it are dropped", () => {
  assert.deepEqual([...linesOf(saved("one\ntw\0\0\0"))], [
    { text: "one", number: 1 },
    { text: "tw", number: 2, open: true },
  ]);
});

Deno.test("gzip that is cut off, damaged or endless is refused for that reason", async () => {
  const packed = gzipSync(Array.from({ length: 3000 }, (_, row) => `${row ** 2}\n`).join(""));
  await assertRefused(() => textsOf(packed.subarray(0, 2000)), /cut off/);
  await assertRefused(() => textsOf(packed.with(-6, packed.at(-6) ^ 1)), /damaged/);
  await assertRefused(() => textsOf(gzipSync(`${" ".repeat(999)}\n`.repeat(30_000))), /200 times/);
});

Deno.test("a missing file, an endless line and an oversized settings file are refused", async () => {
  await assertRefused(() => readText(newPath("absent.toml")), /absent.toml: there is no such file/);
  await assertRefused(() => textsOf(`one\n${"x".repeat(200_000)}`), /:2: the line is over 100000/);
  await assertRefused(() => readText(saved("#\n".repeat(600_000))), /over 1 MB/);
});
