import assert from "node:assert/strict";
import { meaningsOf, parseTime } from "./dates.ts";

Deno.test("one moment reads alike in UTC, in a zone and in GPS time", () => {
  const spellings = ["2022-01-01T02:00:00Z", "2022/1/1 03:00+01:00", "2021-12-31 21:00:00,0 -0500"];
  for (const text of [...spellings, "2022-01-01 02:00:18 GPS"]) {
    assert.deepEqual(parseTime(text), { week: 2190, towS: 525_618 }, text);
  }
});

Deno.test("a leap second lies between its neighbours", () => {
  const texts = ["2016-12-31T23:59:59Z", "2016-12-31T23:59:60Z", "2017-01-01T00:00:00Z"];
  assert.deepEqual(texts.map((text) => parseTime(text).towS), [16, 17, 18]);
});

Deno.test("a time with no scale, a day-first date and 30 February are not guessed", () => {
  assert.equal(parseTime("2022-01-01 02:00:00"), undefined);
  assert.equal(parseTime("01/02/2022 02:00:00", "utc"), undefined);
  assert.equal(parseTime("2022-02-30", "utc"), undefined);
});

Deno.test("a date reads alike however people type it", () => {
  const spellings = [
    "24 June 2025 14:30",
    "June 24, 2025 at 2:30 PM",
    "Tue, 24 Jun 2025 16:30:00 GMT+2",
    "24th of June 2025, 2:30pm UTC",
    "24-Jun-2025 14:30",
    "24.06.2025 14:30",
    "24. Juni 2025 14:30",
    "24/06/2025 14:30",
    "6/24/2025 14:30",
    "20250624T143000Z",
    "2025-06-24t14:30z",
  ];
  for (const text of spellings) {
    assert.deepEqual(parseTime(text, "utc"), parseTime("2025-06-24T14:30Z"), text);
  }
  assert.deepEqual(parseTime("24 Jun 2025 12 am", "utc"), parseTime("2025-06-24", "utc"));
  assert.equal(meaningsOf("04/06/2025", "utc").length, 2);
  for (const text of ["04/06/25", "24 Juk 2025", "2025-06-24 14:30 CET"]) {
    assert.deepEqual(meaningsOf(text, "utc"), []);
  }
});
