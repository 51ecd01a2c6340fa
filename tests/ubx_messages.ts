/** Ephemerides as the RXM-SFRBX frames in which a u-blox receiver would log them. */
import { bitsOf, countIn, packFields } from "../gnss/bit_fields.ts";
import { UBX } from "../datasets/ubx/frames.ts";
import { encodeEphemeris } from "../gnss/message.ts";
import { numberOf } from "../gnss/satellite.ts";
import { BEIDOU, isGeostationary } from "../gnss/systems/beidou.ts";
import { D1, D2, HEAD, PREAMBLE } from "../gnss/systems/beidou_message.ts";
import { checkBitsOf, DATA_SPAN, SET } from "../gnss/systems/glonass_message.ts";
import { toSystemTime } from "../gnss/systems/time_scale.ts";
import { addSeconds } from "../gnss/time.ts";
import { ubxFrame } from "./sample_files.ts";

const SYSTEM_IDS = { G: 0, E: 2, C: 3, J: 5, R: 6 };

function frameOf({ satellite, glonass }, words) {
  const head = [
    SYSTEM_IDS[satellite[0]],
    numberOf(satellite),
    0,
    (glonass?.channel ?? -7) + 7,
    words.length,
    0,
    2,
  ];
  return ubxFrame(UBX.rxmSfrbx, 8 + 4 * words.length, [
    ...head.map((byte, at) => ["Uint8", at, byte]),
    ...words.map((word, at) => ["Uint32", 8 + 4 * at, word]),
  ]);
}

function legacyWords(ephemeris) {
  const { week, towS } = ephemeris.toe;
  const start = { week, towS: towS - towS % 30 };
  return [0, 6, 12].map((afterS) =>
    encodeEphemeris(ephemeris, addSeconds(start, afterS)).map((word) => word << 6)
  );
}

function beidouWords(ephemeris) {
  const { week, towS } = toSystemTime("beidou", ephemeris.toe);
  const isD2 = isGeostationary(ephemeris.satellite);
  const { fields, spans, stepS } = isD2 ? D2 : D1;
  const set = packFields(fields, { ...ephemeris, week: week - BEIDOU.firstWeek, toeS: towS, tocS: towS }, []);
  return spans.map(([from, to], at) => {
    const head = { preamble: PREAMBLE, subframe: isD2 ? 1 : at + 1, page: at + 1, towS: towS + at * stepS };
    const bits = packFields(HEAD, head, Array(224).fill(0));
    set.splice(0, to - from).forEach((bit, offset) => bits[from + offset] = bit);
    return Array.from(
      { length: 10 },
      (_, word) => word ? countIn(bits, 4 + 22 * word, 22) << 8 : countIn(bits, 0, 26) << 4,
    );
  });
}

function glonassWords({ satellite, glonass, iode, af0S, af1SPerS, tgd2S }) {
  const sent = { hours: Math.floor(iode / 4), minutes: iode % 4 * 15 };
  const clock = { tauS: -af0S, gamma: af1SPerS, deltaTauS: tgd2S };
  const set = packFields(
    SET,
    { ...glonass, ...sent, ...clock, interval: iode, slot: numberOf(satellite) },
    Array(288).fill(0),
  );
  return [1, 2, 3, 4].map((number) => {
    const string = [...bitsOf(number, DATA_SPAN[0]), ...set.splice(0, DATA_SPAN[1] - DATA_SPAN[0])];
    const bits = [...string, ...bitsOf(checkBitsOf(string), 8), ...bitsOf(0, 11)];
    return [0, 32, 64].map((first) => countIn(bits, first, 32)).concat(1);
  });
}

/** Not of Galileo, of which there are real logs. */
export function subframeFrames(ephemeris) {
  const wordsOf = { C: beidouWords, R: glonassWords }[ephemeris.satellite[0]] ?? legacyWords;
  return wordsOf(ephemeris).map((words) => frameOf(ephemeris, words));
}

/** One GPS satellite's range at a time. */
export function rangeFrame({ week, towS }, prn = 7) {
  return ubxFrame(UBX.rxmRawx, 48, [
    ["Float64", 0, towS],
    ["Uint16", 8, week],
    ["Uint8", 11, 1],
    ["Uint8", 13, 1],
    ["Float64", 16, 2e7 + towS],
    ["Uint8", 37, prn],
    ["Uint8", 42, 45],
    ["Uint8", 46, 1],
  ]);
}
