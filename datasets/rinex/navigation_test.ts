import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { fromCalendar, toUnixUtc } from "../../gnss/time.ts";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { NAVIGATION, rinexHeader } from "../../tests/sample_files.ts";
import { openNavigation } from "../open.ts";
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

Deno.test("a line with all its numbers is read whatever its spacing, and one with a blank is not", async () => {
  assert.deepEqual(read(NAVIGATION.replace("    -3.4", "     -3.4")), read(NAVIGATION));
  assert.deepEqual(
    read(NAVIGATION.replace("G05 2022 01 01 02 00 00", "G5 2022 1 1 2 0 0")),
    read(NAVIGATION),
  );
  await assertRefused(() => read(NAVIGATION.replace("    -1.2", "     -1.2")), /:8: expected a number/);
});

Deno.test("a record that lost a line costs no other, and a cut-off last record is reported", () => {
  const record = NAVIGATION.slice(NAVIGATION.indexOf("G05"));
  const lost = [];
  assert.deepEqual(read(NAVIGATION.replace(/ +2.0000.*\n.*\n/, "") + record, lost), read(NAVIGATION));
  assert.match(lost[0], /:9: expected a further line.* The record was left out/);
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

const GLONASS_2 = `${rinexHeader("2.11", "G: GLONASS NAV DATA", ["    19", "LEAP SECONDS"])}\
 7 30  1  1  0 15  0.0-1.000000000000D-05 0.000000000000D+00 3.000000000000D+01
    1.500000000000D+04-1.000000000000D+00 0.000000000000D+00 0.000000000000D+00
    1.800000000000D+04-1.000000000000D+00 1.000000000000D-09 2.520000000000D+02
   -1.000000000000D+04-3.000000000000D+00 0.000000000000D+00 0.000000000000D+00
`;

Deno.test("a version 2 GLONASS file is in UTC by its own count of leap seconds, and in kilometres", async () => {
  const [{ prn, satellite, toe, sent, af0S, glonass }] = (await openNavigation(saved(GLONASS_2))).ephemerides;
  assert.deepEqual([prn, satellite, af0S, glonass.channel, glonass.xM, glonass.vzMps], [
    0,
    "R07",
    -1e-5,
    -4,
    15e6,
    -3000,
  ]);
  assert.deepEqual([toe, sent], [fromCalendar(2030, 1, 1, 0, 15, 19), fromCalendar(2030, 1, 1, 0, 0, 49)]);
});

Deno.test("files of two systems may be joined, even where the first is cut off within a line", () => {
  const record = NAVIGATION.slice(NAVIGATION.indexOf("G05")).replace("G05", "G06");
  const { ephemerides } = read(NAVIGATION + record.slice(0, 200) + GLONASS_2);
  assert.deepEqual(ephemerides.map(({ satellite }) => satellite), ["G05", "R07"]);
});

Deno.test("an announced leap second and QZSS's ionosphere terms are written and read back", () => {
  const { ephemerides } = read(NAVIGATION);
  const ionosphere = { alpha: [1e-8, 0, 0, 0], beta: [90_112, 0, 0, 0], system: "qzss" };
  const nextLeap = fromCalendar(2022, 7, 1, 0, 0, 19);
  const utc = { a0S: 0, a1SPerS: 0, reference: ephemerides[0].toe, leapS: 18, nextLeapS: 19, nextLeap };
  const path = newPath();
  writeAll(rinexNavigationWriter(path), [{ ephemerides, ionosphere, utc }]);
  // The 30th of June was the fifth day of week 2216.
  assert.match(readFileSync(path, "utf8"), /^ {4}18 {4}19 {2}2216 {5}5 +LEAP SECONDS/m);
  assert.deepEqual(readRinexNavigation(path), { ephemerides, ionosphere, utc });
  const utcOf = (second) =>
    new Date(1000 * toUnixUtc(fromCalendar(2022, 7, 1, 0, 0, second), utc)).toISOString();
  assert.deepEqual([utcOf(17), utcOf(19)], ["2022-06-30T23:59:59.000Z", "2022-07-01T00:00:00.000Z"]);
});

Deno.test("numbers with three digits of exponent, or two before the point, are read by column", () => {
  assert.deepEqual(read(NAVIGATION.replace(/0E([+-])/g, (_, sign) => `E${sign}0`)), read(NAVIGATION));
  assert.deepEqual(read(NAVIGATION.replace("1.000000000000E-04", "10.00000000000E-05")), read(NAVIGATION));
});
