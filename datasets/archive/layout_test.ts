import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { unitOf } from "./columns.ts";
import { PARTS } from "./layout.ts";

const MANUAL = readFileSync(new URL("../../docs/archive.md", import.meta.url), "utf8");

/** Names in their order, with a star on those that are required. */
function documented(table) {
  const entry = MANUAL.split(/\n(?! )/).find((text) => text.startsWith(`- \`/${table}\``));
  return entry.replace(/\s+/g, " ").split("Columns: ")[1].split(", ").flatMap((word) => {
    const [, other, but] = /the columns of `\/(\w+)`(?: but `(\w+)`)?/.exec(word) ?? [];
    if (other) return documented(other).filter((name) => name !== but);
    const shorthand = { time: ["gps_week*", "tow_s*"], place: ["lat_deg*", "lon_deg*", "height_m*"] }[word];
    return shorthand ?? /\w+/.exec(word)[0] + (word.startsWith("**") ? "*" : "");
  });
}

Deno.test("the manual lists every table's columns, and which are required", () => {
  for (const { name, columns } of PARTS) {
    if (!columns) assert.ok(MANUAL.includes(`\`/${name}\``), name);
    else assert.deepEqual(documented(name), columns.map((each) => each.name + (each.required ? "*" : "")));
  }
});

Deno.test("a column's unit follows from its name", () => {
  const names = ["tow_s", "af1_s_per_s", "omega_dot_rad_s", "beta2", "accel_left_mps2", "cn0_dbhz", "delays"];
  assert.deepEqual(names.map(unitOf), ["s", "s/s", "rad/s", "s/semicircle^2", "m/s^2", "dB-Hz", ""]);
});
