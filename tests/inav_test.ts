/** The I/NAV reader and encoder against pages that a u-blox receiver took from the air. */
import assert from "node:assert/strict";
import { InavReader } from "../channels/message/inav_reader.ts";
import { readRinexNavigation } from "../datasets/rinex/navigation.ts";
import { framesOf, UBX } from "../datasets/ubx/frames.ts";
import { bitsOf, countIn } from "../gnss/bit_fields.ts";
import { numberOf } from "../gnss/satellite.ts";
import { encodeEphemerisWord, inavParts, inavWord, pageStartTowS } from "../gnss/systems/galileo_message.ts";
import { partBits, partSymbols } from "../gnss/systems/inav_symbols.ts";
import { InavBroadcast } from "../tools/simulator/inav_broadcast.ts";
import { Random } from "../tools/simulator/random.ts";
import { assertAlike, assertAtLeast, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";

const WEEK = 2185;
const [GALILEO, E1B] = [2, 1];

/** By PRN: the even and odd part of each page. */
function realPages() {
  const frames = framesOf(dataPath("signals/snapshots/COM6_211122_123733.ubx"), []);
  const pages = new Map();
  for (const { type, payload } of frames) {
    if (type !== UBX.rxmSfrbx || payload.getUint8(0) !== GALILEO || payload.getUint8(2) !== E1B) continue;
    const part = (first) => [0, 1, 2, 3].flatMap((at) => bitsOf(payload.getUint32(first + 4 * at, true), 32));
    const prn = payload.getUint8(1);
    pages.set(prn, [...pages.get(prn) ?? [], [part(8), part(24)].map((bits) => bits.slice(0, 120))]);
  }
  return pages;
}

function publishedSets() {
  return readRinexNavigation(dataPath("signals/snapshots/navigation.rnx")).ephemerides
    .filter(({ satellite, message }) => satellite[0] === "E" && message !== "FNAV");
}

dataTest("real pages, as noisy symbols of either sign, give the time and the published ephemerides", () => {
  const published = publishedSets();
  const [pages, matched] = [realPages(), new Set()];
  for (const [prn, own] of pages) {
    const random = new Random(prn, "symbols");
    const reader = new InavReader(prn);
    reader.nearWeek = WEEK;
    let index = 77;
    for (const parts of own) {
      // E1 at 29 dB-Hz, of which E1-B has half. One symbol in 26 is wrong.
      for (const symbol of parts.flatMap((bits) => [...partSymbols(bits)])) {
        index += 1 + reader.push(index, (-1) ** (symbol + prn) + random.normal(0.56));
      }
      const towS = pageStartTowS(inavWord(...parts));
      if (towS !== undefined) assert.equal(index, (towS + 2) * 250);
    }
    assert.equal(reader.inverted, prn % 2 === 1);
    for (const { sent: _, ...ours } of reader.takeNews().ephemerides) {
      const theirs = published.find((set) =>
        set.satellite === ours.satellite && set.toe.towS === ours.toe.towS
      );
      if (!theirs) continue;
      const { sent: _sent, ...expected } = theirs;
      // RINEX keeps twelve digits.
      assertAlike(ours, expected, (_key, value) => Math.abs(value) * 1e-11, ours.satellite);
      matched.add(prn);
    }
  }
  assert.deepEqual([pages.size, matched.size], [8, 8]);
});

dataTest("the published ephemerides are encoded to the very words that the satellites sent", () => {
  const pages = realPages();
  let same = 0;
  for (const orbit of publishedSets()) {
    for (const word of (pages.get(numberOf(orbit.satellite)) ?? []).map((parts) => inavWord(...parts))) {
      const type = countIn(word, 0, 6);
      if (type < 1 || type > 4 || countIn(word, 6, 10) !== orbit.iode) continue;
      const ours = encodeEphemerisWord(orbit, type, orbit.toe);
      // The last two bits are spare, but in word 3.
      assert.deepEqual(...[ours, word].map((bits) => bits.slice(0, type === 3 ? 128 : 126).join("")));
      assert.deepEqual(inavWord(...inavParts(ours, 1)), ours);
      same++;
    }
  }
  assertAtLeast(same, 300, "words");
});

dataTest("the simulator sends each word, and each satellite's almanac, when a real satellite did", () => {
  const ephemerides = publishedSets();
  const real = realPages().get(9).map((parts) => inavWord(...parts));
  const broadcast = new InavBroadcast({ ephemerides, utc: { leapS: 18 } }, ephemerides[0], WEEK);
  let almanacs = 0;
  real.forEach((word, page) => {
    const towS = pageStartTowS(real[0]) + 2 * page;
    const part = (second) =>
      partBits(Array.from({ length: 250 }, (_, at) => 1 - 2 * broadcast.symbol(250 * second + at)));
    const ours = inavWord(part(towS), part(towS + 1));
    assert.deepEqual(...[ours, word].map((bits) => [countIn(bits, 0, 6), pageStartTowS(bits)]));
    // The satellite's number, then its inclination and its node, of which the lowest bits may differ.
    const first = { 7: 22, 8: 43 }[countIn(word, 0, 6)];
    if (!first || !countIn(ours, first, 6)) return;
    for (const [at, bits, tolerance] of [[0, 6, 0], [46, 11, 2], [57, 16, 2]]) {
      assertNear(countIn(ours, first + at, bits), countIn(word, first + at, bits), tolerance);
    }
    almanacs++;
  });
  assertAtLeast(almanacs, 3, "almanacs");
});
