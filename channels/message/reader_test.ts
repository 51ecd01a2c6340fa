import assert from "node:assert/strict";
import { encodeEphemeris } from "../../gnss/message.ts";
import { subframeBits } from "../../gnss/words.ts";
import { sampleOrbit } from "../../tests/sample_files.ts";
import { Broadcast } from "../../tools/simulator/broadcast.ts";
import { MessageReader } from "./reader.ts";

const ORBIT = sampleOrbit();
const START_S = 525_630;
const FIRST_BIT = START_S * 50;

function ephemerisBits(towS) {
  return [0, 6, 12].flatMap((
    at,
  ) => [...subframeBits(encodeEphemeris(ORBIT, { week: 2190, towS: towS + at }))]);
}

/** Numbers the bits from zero, as a new tracker does, and returns the number that it ends on. */
function read(bits) {
  const reader = new MessageReader(ORBIT.prn);
  reader.nearWeek = 2190;
  const next = bits.reduce((index, bit) => index + reader.push(index, bit) + 1, 0);
  return { reader, next };
}

Deno.test("bits of either polarity give the time of week and the ephemeris", () => {
  for (const flip of [0, 1]) {
    const { reader, next } = read([1, 0, 1, 0, 0, ...ephemerisBits(START_S)].map((bit) => bit ^ flip));
    assert.equal(next, FIRST_BIT + 900);
    assert.equal(reader.inverted, flip === 1);
    assert.equal(reader.takeNews().ephemerides[0].iode, ORBIT.iode);
  }
});

Deno.test("one wrong bit anywhere withholds the ephemeris", () => {
  for (let wrong = 0; wrong < 900; wrong += 7) {
    const { reader } = read(ephemerisBits(START_S).map((bit, index) => bit ^ Number(index === wrong)));
    assert.equal(reader.takeNews()?.ephemerides?.[0], undefined, `bit ${wrong}`);
  }
});

Deno.test("a frame that was read predicts the next one, and of unseen subframes only the header", () => {
  const { book } = read(ephemerisBits(START_S)).reader;
  const predicted = (firstBit, length) => Array.from({ length }, (_, bit) => book.predict(firstBit + bit));
  assert.deepEqual(predicted(FIRST_BIT + 1500, 900), ephemerisBits(START_S + 30));
  assert.equal(predicted(FIRST_BIT + 900, 300).findIndex((bit) => bit === undefined), 60);
  assert.equal(book.predict(FIRST_BIT + 3600 * 50 + 60), undefined, "the ephemeris may change on the hour");
});

Deno.test("a QZSS satellite's ephemeris bears its name, and its subframes 4 and 5 are not foretold", () => {
  const orbit = { ...ORBIT, prn: 0, satellite: "J03", fitIntervalH: 2 };
  const ionosphere = { alpha: [2 ** -27, 0, 0, 0], beta: [2 ** 16, 0, 0, 0] };
  const constellation = { ephemerides: [orbit], ionosphere, utc: { a0S: 0, a1SPerS: 0, leapS: 18 } };
  const broadcast = new Broadcast(constellation, orbit, 2190);
  const reader = new MessageReader("J03");
  reader.nearWeek = 2190;
  for (let index = FIRST_BIT; index < FIRST_BIT + 3000; index++) reader.push(index, broadcast.symbol(index));
  const { ephemerides: [{ prn, satellite, iode, fitIntervalH }], ionosphere: heard } = reader.takeNews();
  assert.deepEqual([prn, satellite, iode, fitIntervalH], [0, "J03", ORBIT.iode, 2]);
  assert.deepEqual(heard, { ...ionosphere, system: "qzss" });
  const later = Array.from({ length: 1500 }, (_, bit) => FIRST_BIT + 750 * 50 + bit);
  const foretold = later.filter((index) => reader.book.predict(index) !== undefined);
  assert.equal(foretold.length, 900 + 2 * 60);
  assert.ok(foretold.every((index) => reader.book.predict(index) === broadcast.symbol(index)));
});
