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

Deno.test("one wrong bit withholds the ephemeris, unless it is far from every word that holds a part of it", () => {
  const [right] = read(ephemerisBits(START_S)).reader.takeNews().ephemerides;
  for (let wrong = 0; wrong < 900; wrong += 7) {
    const { reader } = read(ephemerisBits(START_S).map((bit, at) => at === wrong ? bit ^ 1 : bit));
    const given = reader.takeNews()?.ephemerides?.[0];
    const inHeaderOrReserved = wrong % 300 < 60 || wrong >= 90 && wrong < 180;
    assert.deepEqual(given, inHeaderOrReserved && given ? right : undefined, `bit ${wrong}`);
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

/** A frame with a wrong bit in one word of each subframe, and nothing to read in subframes 4 and 5. */
function spoiltFrame(towS, word, orbit = ORBIT) {
  const bits = [0, 6, 12].flatMap((
    at,
  ) => [...subframeBits(encodeEphemeris(orbit, { week: 2190, towS: towS + at }))]);
  return [...bits.map((bit, at) => at % 300 === 30 * word + 9 ? bit ^ 1 : bit), ...Array(600).fill(0)];
}

Deno.test("an ephemeris is pieced together from two frames that have no whole subframe", () => {
  const [{ sent: _, ...whole }] = read(ephemerisBits(START_S)).reader.takeNews().ephemerides;
  assert.equal(read(spoiltFrame(START_S, 4)).reader.takeNews(), undefined);
  const { reader } = read([0, 0, ...spoiltFrame(START_S, 4), ...spoiltFrame(START_S + 30, 7)]);
  const [{ sent: __, ...pieced }] = reader.takeNews().ephemerides;
  assert.deepEqual(pieced, whole);
});

Deno.test("words of two issues of data are never pieced together", () => {
  const uploaded = { ...ORBIT, iode: ORBIT.iode + 1, iodc: ORBIT.iodc + 1, m0Rad: ORBIT.m0Rad + 0.1 };
  for (let word = 2; word < 10; word++) {
    const frames = [spoiltFrame(START_S, word === 4 ? 7 : 4), spoiltFrame(START_S + 30, word, uploaded)];
    assert.equal(read([0, 0, ...frames.flat()]).reader.takeNews(), undefined, `word ${word}`);
  }
});
