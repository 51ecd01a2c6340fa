import assert from "node:assert/strict";
import { parseTime } from "./dates.ts";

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
