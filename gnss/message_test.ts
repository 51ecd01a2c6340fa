import assert from "node:assert/strict";
import { assertNear } from "../tests/near.ts";
import { sampleOrbit } from "../tests/sample_files.ts";
import { encodeEphemeris, encodeIonosphereAndUtc, MessageDecoder } from "./message.ts";

const ORBIT = sampleOrbit();
const subframesOf = (orbit, towS = 525_630) =>
  [0, 6, 12].map((at) => encodeEphemeris(orbit, { week: 2190, towS: towS + at }));

Deno.test("an ephemeris comes back from its three subframes, once, to the precision of its fields", () => {
  const decoder = new MessageDecoder(ORBIT.prn);
  const results = [...subframesOf(ORBIT), ...subframesOf(ORBIT)].map((subframe) =>
    decoder.add(subframe, 2400)
  );
  assert.deepEqual(results.map(Boolean), [false, false, true, false, false, false]);
  for (const [key, value] of Object.entries(ORBIT)) {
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
