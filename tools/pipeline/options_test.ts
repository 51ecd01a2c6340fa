import assert from "node:assert/strict";
import fc from "fast-check";
import { InputError } from "../../proto/errors.ts";
import { OPTION_KEYS, parseRunOptions } from "./options.ts";

Deno.test("a rate reads the same however an engineer writes it", () => {
  for (const rate of ["2.6e6", "2600000", "2.6M", "2.6 MHz", "2600k", "2.6Msps", 2.6e6]) {
    assert.equal(parseRunOptions({ rate }).rate, 2.6e6);
  }
});

Deno.test("a start in UTC is 18 s later in GPS time", () => {
  const forms = [
    "2022-01-01T02:00:00Z",
    "2022-01-01 02:00",
    "2022-01-01T03:00+01:00",
    "2022-01-01 02:00:18 GPS",
  ];
  for (const start of [...forms, "2190:525618"]) {
    assert.deepEqual(parseRunOptions({ start }).start, { week: 2190, towS: 525_618 });
  }
});

Deno.test("what cannot be meant is refused by the flag's name", () => {
  const cases = [
    [{ start: "2022-02-30" }, /^--start: expected a time/],
    [{ near: "97,8,400" }, /^--near: expected LAT,LON,H/],
    [{ outage: "20:10" }, /^--outage: .*FROM before TO/],
    [{ rate: "2,6e6" }, /^--rate: expected hertz/],
    [{ processes: "0" }, /^--processes: expected a whole number from 1/],
    [{ tracking: "blok" }, /Did you mean "block"/],
    [{ coherent_m: 20 }, /Did you mean "coherent_ms"/],
    [{ from: 5, to: 5 }, /must be later/],
  ];
  for (const [given, message] of cases) {
    assert.throws(() => parseRunOptions(given), { name: "InputError", message });
  }
});

Deno.test("parsed options parse again to themselves", () => {
  const options = parseRunOptions({
    "no-troposphere": true,
    outage: ["10:20", "30:40:3,7"],
    near: "-33.9,151.2",
    start: "2022-01-01",
    set: ["sky.cn0=[[0,25]]"],
    window_m: "300",
    nav: "day.rnx",
  });
  assert.deepEqual(options.outage[1], { fromS: 30, toS: 40, prns: [3, 7], satellites: [] });
  assert.deepEqual(parseRunOptions(options), options);
});

Deno.test("any value of any option is either taken or refused as bad input", () => {
  const property = fc.property(
    fc.constantFrom(...OPTION_KEYS),
    fc.oneof(fc.string(), fc.jsonValue()),
    (key, value) => {
      try {
        parseRunOptions({ [key]: value });
      } catch (error) {
        assert.ok(error instanceof InputError, error);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

Deno.test("systems and an outage's satellites are read as people type them", () => {
  const options = parseRunOptions({ systems: ["Galileo, GPS", "qzss"], outage: "1:2:5, e11,G7 R07" });
  assert.deepEqual(options.systems, ["gps", "galileo", "qzss"]);
  assert.deepEqual(options.outage, [{ fromS: 1, toS: 2, prns: [5, 7], satellites: ["E11", "R07"] }]);
  assert.deepEqual(parseRunOptions(options), options);
  assert.throws(() => parseRunOptions({ systems: "gps,glonas" }), /--systems: .*"glonass"\?/);
  assert.throws(() => parseRunOptions({ systems: "" }), /--systems: expected gps/);
  for (const outage of ["1:2:E37", "1:2:"]) {
    assert.throws(() => parseRunOptions({ outage }), /--outage: expected a GPS PRN, or a satellite of G01/);
  }
});

Deno.test("a base's position may be pasted from a RINEX header", () => {
  const { basePosition } = parseRunOptions({ basePosition: " -3959400.6310  3385704.5330  3667523.1110 " });
  assert.deepEqual(basePosition, { xM: -3959400.631, yM: 3385704.533, zM: 3667523.111 });
});
