import assert from "node:assert/strict";
import {
  compareSatellites,
  identityOf,
  parseSatellite,
  satelliteOf,
  selects,
  selectsAll,
} from "./satellite.ts";

Deno.test("a record with no name is of GPS, and no other system has a PRN", () => {
  assert.equal(satelliteOf({ prn: 5 }), "G05");
  assert.equal(satelliteOf({ prn: 0, satellite: "" }), "");
  assert.deepEqual(["G05", "E05", "C05", "R05", "J05"].map((name) => identityOf(name).prn), [5, 0, 0, 0, 0]);
});

Deno.test("a typed satellite is read in any case and padding, and a plain number is GPS", () => {
  const typed = ["5", "g5", "PRN 05", " e 11", "C63", "R7", "J02"];
  assert.deepEqual(typed.map(parseSatellite), ["G05", "G05", "G05", "E11", "C63", "R07", "J02"]);
  for (const text of ["", "0", "33", "E37", "S20", "G5.5", "E"]) {
    assert.equal(parseSatellite(text), undefined);
  }
});

Deno.test("satellites are ordered by system, with GPS first", () => {
  const names = ["J01", "C02", "G10", "R01", "E30", "G09"];
  assert.deepEqual(names.sort(compareSatellites), ["G09", "G10", "E30", "C02", "R01", "J01"]);
});

Deno.test("an outage of E11 withholds no other satellite, nor one of PRN 11", () => {
  const galileo = { prns: [], satellites: ["E11"] };
  assert.equal(selectsAll(galileo), false);
  assert.deepEqual(["E11", "G11"].map((name) => selects(galileo, name)), [true, false]);
  assert.deepEqual(["E11", "G11"].map((name) => selects({ prns: [11] }, name)), [false, true]);
  assert.ok(selects({ prns: [], satellites: [] }, "R07"));
});
