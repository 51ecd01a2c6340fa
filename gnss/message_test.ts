import assert from "node:assert/strict";
import { assertNear } from "../tests/near.ts";
import { sampleOrbit } from "../tests/sample_files.ts";
import { encodeEphemeris, encodeIonosphereAndUtc, MessageDecoder } from "./message.ts";
import { fromCalendar } from "./time.ts";
import { handoverWord } from "./words.ts";

const ORBIT = sampleOrbit();
const subframesOf = (orbit, towS = 525_630) =>
  [0, 6, 12].map((at) => encodeEphemeris(orbit, { week: 2190, towS: towS + at }));

Deno.test("an ephemeris comes back from its three subframes, once, to the precision of its fields", () => {
  const decoder = new MessageDecoder(ORBIT.prn);
  const results = [...subframesOf(ORBIT), ...subframesOf(ORBIT)].map((subframe) =>
    decoder.add(subframe, 2400)
  );
  assert.deepEqual(results.map(Boolean), [false, false, true, false, false, false]);
  for (const [key, value] of Object.entries({ ...ORBIT, sent: { week: 2190, towS: 525_642 } })) {
    const decoded = results[2].ephemerides[0][key];
    // The smallest terms are some tens of their lowest bit.
    if (typeof value === "number") {
      assertNear(decoded, value, Math.abs(value) * (Math.abs(value) < 1e-5 ? 0.03 : 1e-5), key);
    } else assert.deepEqual(decoded, value, key);
  }
});

Deno.test("subframes of two issues are never mixed into one ephemeris", () => {
  const decoder = new MessageDecoder(ORBIT.prn);
  const [old, fresh] = [subframesOf(ORBIT), subframesOf({ ...ORBIT, iode: 41, iodc: 41 })];
  for (const subframe of [old[0], old[1], fresh[2], fresh[0]]) {
    assert.equal(decoder.add(subframe, 2190), undefined);
  }
  assert.equal(decoder.add(fresh[1], 2190).ephemerides[0].iode, 41);
});

Deno.test("an ephemeris heard late on Saturday for Sunday is dated in the next week", () => {
  const sunday = { week: 2191, towS: 0 };
  const decoder = new MessageDecoder(ORBIT.prn);
  const results = subframesOf({ ...ORBIT, toe: sunday, toc: sunday }, 600_000).map((each) =>
    decoder.add(each, 2190)
  );
  assert.deepEqual(results[2].ephemerides[0].toe, sunday);
});

Deno.test("ionosphere and UTC terms come back from page 18", () => {
  const ionosphere = {
    alpha: [2 ** -27, -(2 ** -26), 0, 2 ** -23],
    beta: [90_112, -16_384, -196_608, 65_536],
  };
  const utc = { a0S: -(2 ** -29), a1SPerS: 2 ** -49, reference: { week: 2191, towS: 61_440 }, leapS: 18 };
  const page = encodeIonosphereAndUtc(ionosphere, utc, { week: 2190, towS: 525_618 });
  assert.deepEqual(new MessageDecoder(1).add(page, 2190), { ephemerides: [], ionosphere, utc });
});

Deno.test("the alert flag of any subframe marks the set, from then until it is cleared", () => {
  const decoder = new MessageDecoder(ORBIT.prn);
  const [first, second, third] = subframesOf(ORBIT);
  for (const subframe of [first, second, third]) decoder.add(subframe, 2190);
  const alerting = first.with(1, handoverWord(525_654) | 1 << 6);
  const news = [alerting, alerting, subframesOf(ORBIT, 525_660)[0]].map((subframe) =>
    decoder.add(subframe, 2190)
  );
  assert.deepEqual(
    news.map((each) => each?.ephemerides.map(({ alert, sent }) => [alert, sent.towS])),
    [[[true, 525_654]], undefined, [[undefined, 525_660]]],
  );
});

Deno.test("page 18 announces a leap second by its week and day", () => {
  const nextLeap = fromCalendar(2022, 7, 1, 0, 0, 19);
  const utc = { a0S: 0, a1SPerS: 0, reference: { week: 2190, towS: 0 }, leapS: 18, nextLeapS: 19, nextLeap };
  const page = encodeIonosphereAndUtc({ alpha: [], beta: [] }, utc, { week: 2190, towS: 525_618 });
  // Word 9 has the count, week 2216 modulo 256, and Thursday.
  assert.equal(page[8], 18 << 16 | 168 << 8 | 5);
  assert.deepEqual(new MessageDecoder(1).add(page, 2190).utc, utc);
});
