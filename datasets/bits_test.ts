import assert from "node:assert/strict";
import { assertRefused, newPath, saved } from "../tests/files.ts";
import { bitsWriter, readBits } from "./bits.ts";
import { writeAll } from "./text/output.ts";

Deno.test("data bits survive being written and read, leading zeros included", () => {
  const runs = [3, 17].map((prn) => ({
    prn,
    start: { week: 2190, towS: 0.02 * prn },
    bits: Uint8Array.of(0, 0, 1),
  }));
  const path = newPath();
  writeAll(bitsWriter(path), runs);
  assert.deepEqual([...readBits(path)()], runs);
});

Deno.test("bits that start between bit edges, or that a spreadsheet took for a number, are refused", async () => {
  const read = (row) => () => [...readBits(saved(`gps_week,tow_s,prn,bits\n${row}\n`))()];
  await assertRefused(read("2190,6.01,3,b01"), /:2: tow_s: expected a multiple of 0.02 s/);
  await assertRefused(read("2190,6,3,1.01E+49"), /:2: bits: expected only 0 and 1/);
});
