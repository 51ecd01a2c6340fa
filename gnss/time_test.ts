import assert from "node:assert/strict";
import fc from "fast-check";
import { assertNear } from "../tests/near.ts";
import {
  addSeconds,
  describeTime,
  fromCalendar,
  fromUnixUtc,
  fullWeek,
  leapSeconds,
  nearestWithTow,
  secondsBetween,
  toUnixUtc,
} from "./time.ts";

const TIME = fc.record({
  week: fc.integer({ min: 10, max: 4000 }),
  towS: fc.double({ min: 0, max: 604_799.999, noNaN: true }),
});

Deno.test("the week counter rolled over on 1999-08-22 and on 2019-04-07", () => {
  assert.deepEqual(fromCalendar(1999, 8, 22), { week: 1024, towS: 0 });
  assert.equal(describeTime({ week: 2048, towS: 0 }), "2019-04-07 00:00:00 GPS");
});

Deno.test("GPS time led UTC by 13 s in 2005, 17 s at the end of 2016 and 18 s after it", () => {
  const dates = ["1980-02-01", "2005-04-02", "2016-12-31T23:59:59Z", "2017-01-01"];
  assert.deepEqual(dates.map((date) => leapSeconds(Date.parse(date) / 1000)), [0, 13, 17, 18]);
});

Deno.test("UTC comes back from GPS time, also in the seconds around a leap", () => {
  for (let unixS = Date.parse("2017-01-01") / 1000 - 40, left = 80; left > 0; left--, unixS++) {
    assert.equal(toUnixUtc(fromUnixUtc(unixS)), unixS);
  }
});

Deno.test("adding seconds stays within the week and is undone to a nanosecond", () => {
  fc.assert(
    fc.property(TIME, fc.double({ min: -2e6, max: 2e6, noNaN: true }), (time, seconds) => {
      const later = addSeconds(time, seconds);
      assert.ok(later.towS >= 0 && later.towS < 604_800, `time of week ${later.towS}`);
      assertNear(secondsBetween(later, time), seconds, 1e-9);
    }),
    { seed: 1, numRuns: 1000, examples: [[{ week: 2190, towS: 0 }, -1e-12]] },
  );
});

Deno.test("a time of week or a 10-bit week is completed by the nearest full one", () => {
  assert.deepEqual(nearestWithTow(10, { week: 2190, towS: 604_790 }), { week: 2191, towS: 10 });
  assert.deepEqual(nearestWithTow(604_790, { week: 2191, towS: 10 }), { week: 2190, towS: 604_790 });
  assert.deepEqual([fullWeek(142, 2400), fullWeek(1023, 2050), fullWeek(1, 2047, 256)], [2190, 2047, 2049]);
});
