import assert from "node:assert/strict";
import { caCode } from "./ca_code.ts";

function octal(prn: number): string {
  return parseInt([...caCode(prn).subarray(0, 10)].map((chip) => (1 - chip) / 2).join(""), 2).toString(8);
}

Deno.test("QZSS's codes start with the ten chips of IS-GPS-200 table 6-I", () => {
  assert.equal(
    Array.from({ length: 10 }, (_, at) => octal(193 + at)).join(" "),
    "727 170 30 472 1237 414 1050 1630 571 732",
  );
});

Deno.test("every code starts with the ten chips of IS-GPS-200 table 3-Ia", () => {
  assert.equal(
    Array.from({ length: 32 }, (_, at) => octal(at + 1)).join(" "),
    "1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 1776 " +
      "1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 1625 1712",
  );
});

Deno.test("two codes correlate to one of a Gold family's three values at every delay", () => {
  const [a, b] = [caCode(7), caCode(29)];
  const sums = Array.from(
    a,
    (_, delay) => a.reduce((sum, chip, at) => sum + chip * b[(at + delay) % 1023], 0),
  );
  assert.deepEqual(new Set(sums), new Set([-65, -1, 63]));
});

Deno.test("there is no code for PRN 0 or 33", () => {
  for (const prn of [0, 33]) assert.throws(() => caCode(prn), RangeError);
});
