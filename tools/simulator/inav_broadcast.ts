/** One Galileo satellite's I/NAV message on E1-B (OS SIS ICD 4.3). */
import { bitsOf, inSequence, packFields } from "../../gnss/bit_fields.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { satelliteNumbered, satelliteOf } from "../../gnss/satellite.ts";
import {
  encodeEphemerisWord,
  encodeSpareWord,
  encodeUtcWord,
  inavParts,
  WORD_BITS,
} from "../../gnss/systems/galileo_message.ts";
import { PAGE_SYMBOLS, PART_SYMBOLS, partSymbols, SYMBOL_MS } from "../../gnss/systems/inav_symbols.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { almanacAngles, type Message } from "./broadcast.ts";
import type { Constellation } from "./constellation.ts";

const PI = Math.PI;
const PAGE_S = 2;
const SUBFRAME_S = 30;
/** The nominal sub-frame's words, from its first odd second on. Every other one has 9 and 10 for 7 and 8. */
const WORD_TYPES = [2, 4, 6, 7, 8, 0, 0, 0, 0, 0, 1, 3, 5, 0, 0];
/** 24 sub-frames hold the almanacs of 36 satellites. */
const FRAME_S = 720;
const ALMANAC_UNIT_S = 600;
const ALMANAC_BITS = 133;
const ALMANAC = inSequence(0, {
  number: [6],
  deltaSqrtA: [13, 2 ** -9],
  eccentricity: [11, 2 ** -16],
  perigeeRad: [16, 2 ** -15 * PI],
  deltaIRad: [11, 2 ** -14 * PI],
  omega0Rad: [16, 2 ** -15 * PI],
  omegaDotRadS: [11, 2 ** -33 * PI],
  m0Rad: [16, 2 ** -15 * PI],
  af0S: [16, 2 ** -19],
  af1SPerS: [13, 2 ** -38],
  e5bHealth: [2],
  e1Health: [2],
});
/** Where words 7 to 10 cut the run of three almanacs. */
const ALMANAC_CUTS = [0, 100, 217, 323, 3 * ALMANAC_BITS];

function almanacBits({ ephemerides }: Constellation, number: number, toa: GpsTime): number[] {
  const orbit = ephemerides.find((each) => satelliteOf(each) === satelliteNumbered("galileo", number));
  const values = orbit && {
    ...orbit,
    ...almanacAngles(orbit, toa),
    number,
    deltaSqrtA: orbit.sqrtA - Math.sqrt(29_600_000),
    deltaIRad: orbit.i0Rad - 56 * RAD_PER_DEG,
    e5bHealth: orbit.health >> 7,
    e1Health: orbit.health >> 1,
  };
  return packFields(ALMANAC, values ?? {}, []);
}

function almanacWord(constellation: Constellation, type: number, { week, towS }: GpsTime): number[] {
  const issue = Math.floor((towS - towS % FRAME_S) / ALMANAC_UNIT_S);
  const toa = { week, towS: issue * ALMANAC_UNIT_S };
  // E1 runs half a frame apart from E5b, which starts each frame with the first satellite.
  const first = 1 + 3 * Math.floor((towS + FRAME_S / 2) % FRAME_S / (2 * SUBFRAME_S));
  const almanacs = [0, 1, 2].flatMap((at) => almanacBits(constellation, first + at, toa));
  const bits = [
    ...bitsOf(type, 6),
    ...bitsOf(issue, 4),
    ...type % 2 ? [...bitsOf(week, 2), ...bitsOf(issue, 10)] : [],
    ...almanacs.slice(ALMANAC_CUTS[type - 7], ALMANAC_CUTS[type - 6]),
  ];
  // Word 10 ends in the offset to GPS time, for which all ones mean "not known".
  return [...bits, ...Array(WORD_BITS - bits.length).fill(Number(type === 10))];
}

function wordAt(constellation: Constellation, orbit: Ephemeris, start: GpsTime): number[] {
  const type = WORD_TYPES[Math.floor(start.towS % SUBFRAME_S / PAGE_S)];
  if (type === 0) return encodeSpareWord(start);
  if (type <= 5) return encodeEphemerisWord(orbit, type, start);
  if (type === 6) return encodeUtcWord(constellation.utc, start);
  return almanacWord(constellation, type + 2 * (Math.floor(start.towS / SUBFRAME_S) % 2), start);
}

/** Symbols count from the start of `week`, and may run beyond it either way. */
export class InavBroadcast implements Message {
  readonly symbolMs = SYMBOL_MS;
  readonly #recent = new Map<number, number[]>();

  constructor(readonly constellation: Constellation, readonly orbit: Ephemeris, readonly week: number) {}

  symbol(index: number): number {
    // On E1 a page starts at each odd second.
    const page = Math.floor((index - PART_SYMBOLS) / PAGE_SYMBOLS);
    let symbols = this.#recent.get(page);
    if (!symbols) {
      const start = addSeconds({ week: this.week, towS: 0 }, 1 + page * PAGE_S);
      const parts = inavParts(wordAt(this.constellation, this.orbit, start), start.towS);
      this.#recent.delete(page - 2);
      this.#recent.set(page, symbols = parts.flatMap((bits) => [...partSymbols(bits)]));
    }
    return symbols[index - PART_SYMBOLS - page * PAGE_SYMBOLS];
  }
}
