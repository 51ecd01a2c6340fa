import assert from "node:assert/strict";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { NAVIGATION } from "../../tests/sample_files.ts";
import { writeAll } from "../text/output.ts";
import { readRinexNavigation } from "./navigation.ts";
import { rinexNavigationWriter } from "./write_navigation.ts";

const read = (text, warnings = []) => readRinexNavigation(saved(text), warnings);

Deno.test("a record's numbers are found by column, with no space between them or with blanks", () => {
  const [{ prn, toe, af1SPerS, omegaDotRadS, tgdS, fitIntervalH }] = read(NAVIGATION).ephemerides;
  assert.deepEqual(
    [prn, toe, af1SPerS, omegaDotRadS, tgdS, fitIntervalH],
    [5, { week: 2190, towS: 525_600 }, -2e-12, -8.7e-9, -2e-8, 4],
  );
});

Deno.test("an orbit at the start of a week belongs to it, though its clock is of the week before", () => {
  const text = NAVIGATION.replace("02 00 00", "23 59 44").replace("5.256000000000E+05", "0.000000000000E+00");
  assert.deepEqual(read(text).ephemerides[0].toe, { week: 2191, towS: 0 });
});

Deno.test("a shifted line or a lost one is refused, and a cut-off last record is reported", async () => {
  const record = NAVIGATION.slice(NAVIGATION.indexOf("G05"));
  await assertRefused(() => read(NAVIGATION.replace("    -3.4", "     -3.4")), /:5: expected a number/);
  await assertRefused(
    () => read(NAVIGATION.replace(/ +5.184.*\n/, "") + record),
    /:10: expected a further line/,
  );
  const warnings = [];
  assert.equal(read(NAVIGATION + record.replace("G05", "G06").slice(0, 300), warnings).ephemerides.length, 1);
  assert.match(warnings[0], /cut off/);
});

Deno.test("navigation data written piece by piece reads back whole and without repeats", () => {
  const { ephemerides } = read(NAVIGATION);
  const ionosphere = { alpha: [1e-8, -2e-8, 0, 1.1921e-7], beta: [90_112, 0, -196_610, 65_536] };
  const utc = { a0S: -1e-9, a1SPerS: 2e-15, reference: { week: 2191, towS: 61_440 }, leapS: 18 };
  const path = newPath();
  writeAll(rinexNavigationWriter(path), [{ ephemerides }, { ephemerides, ionosphere, utc }]);
  assert.deepEqual(readRinexNavigation(path), { ephemerides, ionosphere, utc });
});
