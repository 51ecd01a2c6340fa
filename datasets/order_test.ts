import assert from "node:assert/strict";
import { inOrder, inStrictOrder } from "./order.ts";

const rowsAt = (timesS) => timesS.map((s, at) => ({ time: { week: 2190, towS: 100_000 + s }, line: at + 1 }));
const range = (from, to, stepS = 1) => Array.from({ length: to - from }, (_, at) => (from + at) * stepS);

function filtered(filter, rows, ...rest) {
  const warnings = [];
  const kept = [...filter(rows, "log", warnings, ...rest)];
  return {
    lines: kept.map(({ line }) => line),
    timesS: kept.map(({ time }) => time.towS - 100_000),
    warnings,
  };
}

for (const filter of [inOrder, inStrictOrder]) {
  Deno.test(`${filter.name}: one stray stamp costs that record alone, wherever it is`, () => {
    for (const stepS of [0.125, 1, 30]) {
      for (const count of [6, 80]) {
        for (const errorS of [7200, -7200]) {
          for (const stray of range(0, count)) {
            const timesS = range(0, count, stepS);
            timesS[stray] += errorS;
            const { lines, warnings } = filtered(filter, rowsAt(timesS));
            assert.deepEqual(lines, range(1, count + 1).filter((line) => line !== stray + 1));
            assert.equal(warnings.length, 1);
            assert.match(warnings[0], new RegExp(`^log:${stray + 1}: .* out of step`));
          }
        }
      }
    }
  });

  Deno.test(`${filter.name}: a few strays together cost themselves`, () => {
    const timesS = [...range(0, 50), 9000, 9001, 9002, ...range(53, 99)];
    assert.deepEqual(filtered(filter, rowsAt(timesS)).timesS, timesS.filter((s) => s < 9000));
  });

  Deno.test(`${filter.name}: a real gap loses nothing`, () => {
    const timesS = [0, 1, ...range(5000, 5050), 9000, 9001];
    assert.deepEqual(filtered(filter, rowsAt(timesS)), { lines: range(1, 55), timesS, warnings: [] });
  });

  Deno.test(`${filter.name}: joined files that overlap give each record once, with one warning`, () => {
    for (const overlap of [1, 2, 7, 9, 40, 100]) {
      const joined = [...range(0, 100, 0.125), ...range(100 - overlap, 150, 0.125)];
      const { timesS, warnings } = filtered(filter, rowsAt(joined));
      assert.deepEqual(timesS, range(0, 150, 0.125));
      assert.equal(warnings.length, 1);
      assert.match(warnings[0], /^log:101: .*repeat/);
    }
  });

  Deno.test(`${filter.name}: it looks only a little ahead`, () => {
    let read = 0;
    filter(rowsAt(range(0, 1000)).values().map((row) => (read++, row)), "log", []).next();
    assert.ok(read < 40);
  });
}

Deno.test("an epoch stamped with its neighbour's time is the one left out", () => {
  assert.deepEqual(filtered(inStrictOrder, rowsAt([1, 2, 4, 4, 5])).lines, [1, 2, 4, 5]);
  assert.deepEqual(filtered(inStrictOrder, rowsAt([1, 2, 2, 4, 5])).lines, [1, 2, 4, 5]);
});

Deno.test("rows a little late are sorted, and those of one time keep their order", () => {
  const rows = rowsAt([0, 0.5, 0.25, 0.5, 2]).map((row) => ({ ...row, value: row.line }));
  assert.deepEqual(filtered(inOrder, rows).lines, [1, 3, 2, 4, 5]);
});

Deno.test("rows that are not sorted by time are refused, not thinned out", () => {
  const bySource = rowsAt([...range(0, 99), ...range(0, 99)]);
  const lagging = range(0, 999).flatMap((s) => [s, s - 3]);
  assert.throws(() => filtered(inOrder, bySource, ({ line }) => line < 100), /runs backwards/);
  for (const timesS of [range(0, 99).reverse(), [...range(200, 300), ...range(0, 99)], lagging]) {
    assert.throws(() => filtered(inOrder, rowsAt(timesS)), /runs backwards/);
  }
});
