/** Galileo's I/NAV message (OS SIS ICD 4.3): pages of an even and an odd part, whose words 1 to 5 make a set. */
import {
  type Bits,
  bitsOf,
  countIn,
  inSequence,
  packFields,
  unpackFields,
  type Values,
} from "../bit_fields.ts";
import { WEEK_S } from "../constants.ts";
import { crc24q } from "../crc24q.ts";
import type { Ephemeris } from "../ephemeris.ts";
import type { Decoded, UtcTerms } from "../message.ts";
import { identityOf, numberOf, type Satellite, satelliteOf } from "../satellite.ts";
import { fullWeek, type GpsTime, leapDay, nearestWithTow, secondsBetween } from "../time.ts";
import { GALILEO } from "./galileo.ts";

const PI = Math.PI;
export const WORD_BITS = 128;
const TYPE_BITS = 6;
const ISSUE_BITS = 10;
const ORBIT_WORDS = 4;
/** Words 1 to 4, each without its type and issue. */
const ORBIT = inSequence(0, {
  toeS: [14, 60],
  m0Rad: [32, 2 ** -31 * PI, "signed"],
  eccentricity: [32, 2 ** -33],
  sqrtA: [32, 2 ** -19],
  spare1: [2],
  omega0Rad: [32, 2 ** -31 * PI, "signed"],
  i0Rad: [32, 2 ** -31 * PI, "signed"],
  perigeeRad: [32, 2 ** -31 * PI, "signed"],
  iDotRadS: [14, 2 ** -43 * PI, "signed"],
  spare2: [2],
  omegaDotRadS: [24, 2 ** -43 * PI, "signed"],
  deltaNRadS: [16, 2 ** -43 * PI, "signed"],
  cucRad: [16, 2 ** -29, "signed"],
  cusRad: [16, 2 ** -29, "signed"],
  crcM: [16, 2 ** -5, "signed"],
  crsM: [16, 2 ** -5, "signed"],
  accuracyIndex: [8],
  number: [6],
  cicRad: [16, 2 ** -29, "signed"],
  cisRad: [16, 2 ** -29, "signed"],
  tocS: [14, 60],
  af0S: [31, 2 ** -34, "signed"],
  af1SPerS: [21, 2 ** -46, "signed"],
  af2SPerS2: [6, 2 ** -59, "signed"],
});
/** Word 5, after the ionosphere's terms. */
const STATUS = inSequence(47, {
  tgdS: [10, 2 ** -32, "signed"],
  tgd2S: [10, 2 ** -32, "signed"],
  e5bHealth: [2],
  e1Health: [2],
  e5bInvalid: [1],
  e1Invalid: [1],
  week: [12],
  towS: [20],
});
const UTC = inSequence(TYPE_BITS, {
  a0S: [32, 2 ** -30, "signed"],
  a1SPerS: [24, 2 ** -50, "signed"],
  leapS: [8, 1, "signed"],
  referenceS: [8, 3600],
  referenceWeek: [8],
  leapWeek: [8],
  leapDay: [3],
  nextLeapS: [8, 1, "signed"],
  towS: [20],
});
/** Word 0. */
const SPARE = inSequence(TYPE_BITS, { content: [2], spare: [88], week: [12], towS: [20] });
const SPARE_HAS_TIME = 2;
/** The secondary sync patterns, which pages take in turn. */
const PAGE_ENDINGS = [0b00000100, 0b00101011, 0b00101111];
const NO_ACCURACY = 255;
/** Word 5 has no issue number, so one from long ago is not put with a new set. */
const STATUS_LASTS_S = 120;

function crcOf(bits: number[]): number {
  const whole = [...bitsOf(0, -bits.length & 7), ...bits];
  return crc24q(Array.from({ length: whole.length / 8 }, (_, at) => countIn(whole, 8 * at, 8)));
}

/** The 128 bits of a page's word. Undefined for an alert page, or if the check fails. */
export function inavWord(even: number[], odd: number[]): number[] | undefined {
  const isNominal = countIn(even, 0, 2) === 0 && countIn(odd, 0, 2) === 2;
  if (!isNominal || crcOf([...even.slice(0, 114), ...odd.slice(0, 82)]) !== countIn(odd, 82, 24)) {
    return undefined;
  }
  return [...even.slice(2, 114), ...odd.slice(2, 18)];
}

/** The even and the odd part of the page that starts at `towS`, with no authentication and no rescue message. */
export function inavParts(word: number[], towS: number): [even: number[], odd: number[]] {
  const even = [0, 0, ...word.slice(0, 112)];
  const odd = [1, 0, ...word.slice(112), ...Array(64).fill(0)];
  const ending = PAGE_ENDINGS[Math.floor(towS / 2) % PAGE_ENDINGS.length];
  const tail = bitsOf(0, 6);
  return [[...even, ...tail], [
    ...odd,
    ...bitsOf(crcOf([...even, ...odd]), 24),
    ...bitsOf(ending, 8),
    ...tail,
  ]];
}

/** When the word's page began, if it says so. */
export function pageStartTowS(word: Bits): number | undefined {
  const type = countIn(word, 0, TYPE_BITS);
  const isTimedSpare = type === 0 && countIn(word, TYPE_BITS, 2) === SPARE_HAS_TIME;
  const table = isTimedSpare ? SPARE : type === 5 ? STATUS : type === 6 ? UTC : undefined;
  const towS = table && countIn(word, table.towS[0], table.towS[1]);
  return towS !== undefined && towS < WEEK_S ? towS : undefined;
}

/** Table 89: the steps double every 25. Beyond 125 there is no prediction. */
export function accuracyM(index: number): number {
  const steps = [[100, 200, 16], [75, 100, 4], [50, 50, 2]];
  const [from, firstCm, stepCm] = steps.find(([from]) => index >= from) ?? [0, 0, 1];
  return index > 125 ? -1 : (firstCm + (index - from) * stepCm) / 100;
}

function blankWord(type: number): number[] {
  return [...bitsOf(type, TYPE_BITS), ...Array(WORD_BITS - TYPE_BITS).fill(0)];
}

function dateOf({ week, towS }: GpsTime): GpsTime {
  return { week: week - GALILEO.firstWeek, towS };
}

/** Word 1 to 5, for a page that begins at `start`. The ionosphere's terms are zero, which asks for the default. */
export function encodeEphemerisWord(orbit: Ephemeris, type: number, start: GpsTime): number[] {
  if (type > ORBIT_WORDS) {
    const { health } = orbit;
    const flags = {
      e1Invalid: health,
      e1Health: health >> 1,
      e5bInvalid: health >> 6,
      e5bHealth: health >> 7,
    };
    return packFields(STATUS, { ...orbit, ...flags, ...dateOf(start) }, blankWord(type));
  }
  // RINEX rounds the accuracy.
  const index = Array.from({ length: 126 }, (_, at) => accuracyM(at))
    .findIndex((boundM) => boundM >= orbit.accuracyM - 0.005);
  const bits = packFields(ORBIT, {
    ...orbit,
    toeS: orbit.toe.towS,
    tocS: orbit.toc.towS,
    accuracyIndex: orbit.accuracyM < 0 || index < 0 ? NO_ACCURACY : index,
    number: numberOf(satelliteOf(orbit)),
  }, []);
  const length = WORD_BITS - TYPE_BITS - ISSUE_BITS;
  const own = Array.from({ length }, (_, at) => bits[(type - 1) * length + at] ?? 0);
  return [...bitsOf(type, TYPE_BITS), ...bitsOf(orbit.iode, ISSUE_BITS), ...own];
}

/** Word 6. */
export function encodeUtcWord(utc: UtcTerms, start: GpsTime): number[] {
  const { week: referenceWeek, towS: referenceS } = dateOf(utc.reference ?? start);
  const [leapWeek, day] = utc.nextLeap ? leapDay(utc.nextLeap) : [0, 0];
  const leap = { leapWeek, leapDay: day, nextLeapS: utc.nextLeapS ?? utc.leapS };
  return packFields(UTC, { ...utc, ...leap, referenceWeek, referenceS, towS: start.towS }, blankWord(6));
}

/** Word 0. */
export function encodeSpareWord(start: GpsTime): number[] {
  const alternating = blankWord(0).map((_, at) => at < TYPE_BITS ? 0 : at % 2);
  const { spare: _, ...fields } = SPARE;
  return packFields(fields, { content: SPARE_HAS_TIME, ...dateOf(start) }, alternating);
}

/** Gathers one satellite's words, and gives an ephemeris only when four share an issue number. */
export class InavDecoder {
  readonly #words: (Bits | undefined)[] = Array(ORBIT_WORDS).fill(undefined);
  #status?: Values<typeof STATUS> & { heard: GpsTime };
  #given = "";

  constructor(readonly satellite: Satellite) {}

  /** `now` picks the era of the week. Gives nothing unless the word brings news. */
  add(word: Bits, now: GpsTime): Decoded | undefined {
    const type = countIn(word, 0, TYPE_BITS);
    if (type >= 1 && type <= ORBIT_WORDS) this.#words[type - 1] = word;
    else if (type === ORBIT_WORDS + 1) this.#status = { ...unpackFields(STATUS, word), heard: now };
    else return undefined;

    const words = this.#words.filter((each) => each !== undefined);
    const [iode, ...issues] = words.map((each) => countIn(each, TYPE_BITS, ISSUE_BITS));
    if (words.length < ORBIT_WORDS || issues.some((issue) => issue !== iode)) return undefined;
    if (!this.#status || secondsBetween(now, this.#status.heard) > STATUS_LASTS_S) return undefined;
    const bits = words.flatMap((each) => Array.from(each).slice(TYPE_BITS + ISSUE_BITS));
    const { toeS, tocS, accuracyIndex, number, spare1: _1, spare2: _2, ...orbit } = unpackFields(ORBIT, bits);
    const { tgdS, tgd2S, e5bHealth, e1Health, e5bInvalid, e1Invalid, week, towS } = this.#status;
    const health = e1Invalid | e1Health << 1 | e5bInvalid << 6 | e5bHealth << 7;
    const issue = `${iode} ${toeS} ${health} ${accuracyIndex}`;
    if (number !== numberOf(this.satellite) || issue === this.#given) return undefined;
    this.#given = issue;
    const sent = { week: fullWeek(week + GALILEO.firstWeek, now.week, 4096), towS };
    const times = { sent, toe: nearestWithTow(toeS, sent), toc: nearestWithTow(tocS, sent) };
    const quality = { health, accuracyM: accuracyM(accuracyIndex), fitIntervalH: 0, message: "INAV" };
    return {
      ephemerides: [{
        ...identityOf(this.satellite),
        ...orbit,
        ...times,
        ...quality,
        iode,
        iodc: iode,
        tgdS,
        tgd2S,
      }],
    };
  }
}
