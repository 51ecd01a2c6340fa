/** What subframes 1 to 4 carry (IS-GPS-200 figure 20-1). QZSS's are the same. */
import type { Ionosphere } from "./atmosphere.ts";
import {
  bitsOf,
  countIn,
  type Field,
  inSequence,
  packFields,
  unpackFields,
  type Values,
} from "./bit_fields.ts";
import type { Ephemeris } from "./ephemeris.ts";
import { type Identity, identityOf, type Satellite, satelliteOf, systemOf } from "./satellite.ts";
import { type BroadcastLeap, fullWeek, type GpsTime, leapDay, leapMoment, nearestWithTow } from "./time.ts";
import { handoverWord, hasAlert, PREAMBLE, type Subframe, subframeId, subframeStartTowS } from "./words.ts";

export interface UtcTerms extends BroadcastLeap {
  a0S: number;
  a1SPerS: number;
  reference?: GpsTime;
}

/** What one subframe completed. */
export interface Decoded<Orbit = Ephemeris> {
  ephemerides: Orbit[];
  ionosphere?: Ionosphere;
  utc?: UtcTerms;
}

/** Later pieces win. */
export function mergedNavigation<Orbit>(pieces: Decoded<Orbit>[]): Decoded<Orbit> | undefined {
  if (pieces.length === 0) return undefined;
  return {
    ephemerides: pieces.flatMap((piece) => piece.ephemerides),
    ionosphere: pieces.findLast((piece) => piece.ionosphere)?.ionosphere,
    utc: pieces.findLast((piece) => piece.utc)?.utc,
  };
}

const PI = Math.PI;
const DATA_BITS = 24;
/** BeiDou has the same. */
export const KLOBUCHAR_LENGTHS = {
  alpha0: [8, 2 ** -30, "signed"],
  alpha1: [8, 2 ** -27, "signed"],
  alpha2: [8, 2 ** -24, "signed"],
  alpha3: [8, 2 ** -24, "signed"],
  beta0: [8, 2 ** 11, "signed"],
  beta1: [8, 2 ** 14, "signed"],
  beta2: [8, 2 ** 16, "signed"],
  beta3: [8, 2 ** 16, "signed"],
} as const;
const CLOCK = {
  week: [48, 10, 1],
  l2Codes: [58, 2, 1],
  accuracyIndex: [60, 4, 1],
  health: [64, 6, 1],
  iodcHigh: [70, 2, 256],
  tgdS: [160, 8, 2 ** -31, "signed"],
  iodcLow: [168, 8, 1],
  tocS: [176, 16, 16],
  af2SPerS2: [192, 8, 2 ** -55, "signed"],
  af1SPerS: [200, 16, 2 ** -43, "signed"],
  af0S: [216, 22, 2 ** -31, "signed"],
} as const;
const SHAPE = {
  iode: [48, 8, 1],
  crsM: [56, 16, 2 ** -5, "signed"],
  deltaNRadS: [72, 16, 2 ** -43 * PI, "signed"],
  m0Rad: [88, 32, 2 ** -31 * PI, "signed"],
  cucRad: [120, 16, 2 ** -29, "signed"],
  eccentricity: [136, 32, 2 ** -33],
  cusRad: [168, 16, 2 ** -29, "signed"],
  sqrtA: [184, 32, 2 ** -19],
  toeS: [216, 16, 16],
  longFit: [232, 1, 1],
} as const;
const PLANE = {
  cicRad: [48, 16, 2 ** -29, "signed"],
  omega0Rad: [64, 32, 2 ** -31 * PI, "signed"],
  cisRad: [96, 16, 2 ** -29, "signed"],
  i0Rad: [112, 32, 2 ** -31 * PI, "signed"],
  crcM: [144, 16, 2 ** -5, "signed"],
  perigeeRad: [160, 32, 2 ** -31 * PI, "signed"],
  omegaDotRadS: [192, 24, 2 ** -43 * PI, "signed"],
  iode: [216, 8, 1],
  iDotRadS: [224, 14, 2 ** -43 * PI, "signed"],
} as const;
const PAGE = { dataId: [48, 2, 1], pageId: [50, 6, 1] } as const;
const PAGE_18 = {
  ...PAGE,
  ...inSequence(56, KLOBUCHAR_LENGTHS),
  a1SPerS: [120, 24, 2 ** -50, "signed"],
  a0S: [144, 32, 2 ** -30, "signed"],
  referenceS: [176, 8, 2 ** 12],
  referenceWeek: [184, 8, 1],
  leapS: [192, 8, 1, "signed"],
  leapWeek: [200, 8, 1],
  leapDay: [208, 8, 1],
  nextLeapS: [216, 8, 1, "signed"],
} as const;
const PAGE_18_ID = 56;

/** The nominal user range accuracy of each index. */
export const ACCURACY_M = [2, 2.8, 4, 5.7, 8, 11.3, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192];

/** Places are among a subframe's 240 data bits. */
function dataBits(subframe: Subframe): number[] {
  return subframe.flatMap((word) => bitsOf(word, DATA_BITS));
}

function unpack<Table extends Record<string, Field>>(table: Table, subframe: Subframe): Values<Table> {
  return unpackFields(table, dataBits(subframe));
}

function pack<Table extends Record<string, Field>>(
  table: Table,
  values: Values<Table>,
  towS: number,
): Subframe {
  const words = [PREAMBLE << 16, handoverWord(towS), 0, 0, 0, 0, 0, 0, 0, 0];
  const bits = packFields(table, values, dataBits(words));
  return words.map((_, at) => countIn(bits, at * DATA_BITS, DATA_BITS));
}

/** The ionosphere's terms among the values, and the rest of them. */
export function klobucharOf<All extends Values<typeof KLOBUCHAR_LENGTHS>>(
  { alpha0, alpha1, alpha2, alpha3, beta0, beta1, beta2, beta3, ...rest }: All,
): [Ionosphere, Omit<All, keyof typeof KLOBUCHAR_LENGTHS>] {
  return [{ alpha: [alpha0, alpha1, alpha2, alpha3], beta: [beta0, beta1, beta2, beta3] }, rest];
}

function shortFitH({ prn }: Identity): number {
  return prn ? 4 : 2;
}

/** Subframe 1, 2 or 3, whichever starts at `start`. */
export function encodeEphemeris(orbit: Ephemeris, start: GpsTime): Subframe {
  const values = {
    ...orbit,
    week: start.week,
    l2Codes: 1,
    accuracyIndex: Math.max(0, ACCURACY_M.findLastIndex((accuracyM) => accuracyM <= orbit.accuracyM)),
    iodcHigh: orbit.iodc & 0x300,
    iodcLow: orbit.iodc & 0xff,
    tocS: orbit.toc.towS,
    toeS: orbit.toe.towS,
    longFit: Number(orbit.fitIntervalH > shortFitH(orbit)),
  };
  const id = subframeId(handoverWord(start.towS));
  if (id === 1) return pack(CLOCK, values, start.towS);
  return id === 2 ? pack(SHAPE, values, start.towS) : pack(PLANE, values, start.towS);
}

/** Page 18 of subframe 4. QZSS has another `dataId`. */
export function encodeIonosphereAndUtc(
  model: Ionosphere,
  utc: UtcTerms,
  start: GpsTime,
  dataId = 1,
): Subframe {
  const [alpha0, alpha1, alpha2, alpha3] = model.alpha;
  const [beta0, beta1, beta2, beta3] = model.beta;
  const { week: referenceWeek, towS: referenceS } = utc.reference ?? start;
  const terms = { alpha0, alpha1, alpha2, alpha3, beta0, beta1, beta2, beta3, referenceWeek, referenceS };
  const [leapWeek, day] = utc.nextLeap ? leapDay(utc.nextLeap) : [0, 0];
  const leap = { leapWeek, leapDay: day, nextLeapS: utc.nextLeapS ?? utc.leapS };
  return pack(PAGE_18, { ...terms, ...utc, ...leap, dataId, pageId: PAGE_18_ID }, start.towS);
}

/** Gathers one satellite's subframes, and gives an ephemeris only when all three share an issue number. */
export class MessageDecoder {
  readonly #identity: Required<Identity>;
  #clock?: Values<typeof CLOCK>;
  #shape?: Values<typeof SHAPE>;
  #plane?: Values<typeof PLANE>;
  #clockTowS = 0;
  #given = "";

  /** Of a GPS PRN, or of a satellite of GPS or QZSS. */
  constructor(satellite: number | Satellite) {
    this.#identity = identityOf(typeof satellite === "number" ? satelliteOf({ prn: satellite }) : satellite);
  }

  /** `nearWeek` picks the era of the 10-bit week. Gives nothing unless the subframe brings news. */
  add(subframe: Subframe, nearWeek: number): Decoded | undefined {
    const id = subframeId(subframe[1]);
    if (id === 1) {
      this.#clock = unpack(CLOCK, subframe);
      this.#clockTowS = subframeStartTowS(subframe[1]);
    } else if (id === 2) this.#shape = unpack(SHAPE, subframe);
    else if (id === 3) this.#plane = unpack(PLANE, subframe);
    // QZSS sends its pages in subframe 5 as well.
    const terms = id === 4 || id === 5 && !this.#identity.prn ? this.#page18(subframe, nearWeek) : undefined;

    const ephemeris = this.#ephemeris(subframe[1], nearWeek);
    const issue = `${ephemeris?.iodc} ${ephemeris?.toe.towS} ${ephemeris?.health} ${ephemeris?.alert}`;
    if (!ephemeris || issue === this.#given) return terms;
    this.#given = issue;
    return { ...terms, ephemerides: [ephemeris] };
  }

  #ephemeris(handover: number, nearWeek: number): Ephemeris | undefined {
    if (!this.#clock || !this.#shape || !this.#plane) return undefined;
    const { week, accuracyIndex, iodcHigh, iodcLow, tocS, l2Codes: _, ...clock } = this.#clock;
    const { toeS, longFit, ...shape } = this.#shape;
    if (shape.iode !== iodcLow || this.#plane.iode !== iodcLow) return undefined;
    const dated = { week: fullWeek(week, nearWeek), towS: this.#clockTowS };
    return {
      ...this.#identity,
      toe: nearestWithTow(toeS, dated),
      toc: nearestWithTow(tocS, dated),
      sent: nearestWithTow(subframeStartTowS(handover), dated),
      iodc: iodcHigh + iodcLow,
      accuracyM: ACCURACY_M[accuracyIndex],
      fitIntervalH: shortFitH(this.#identity) + 2 * longFit,
      ...clock,
      ...shape,
      ...this.#plane,
      ...hasAlert(handover) && { alert: true },
    };
  }

  #page18(subframe: Subframe, nearWeek: number): Decoded | undefined {
    if (unpack(PAGE, subframe).pageId !== PAGE_18_ID) return undefined;
    const [ionosphere, { a0S, a1SPerS, leapS, nextLeapS, ...page }] = klobucharOf(unpack(PAGE_18, subframe));
    const week = this.#clock ? fullWeek(this.#clock.week, nearWeek) : nearWeek;
    const nextLeap = leapMoment(fullWeek(page.leapWeek, week, 256), page.leapDay, nextLeapS);
    const reference = { week: fullWeek(page.referenceWeek, week, 256), towS: page.referenceS };
    return {
      ephemerides: [],
      ionosphere: this.#identity.prn
        ? ionosphere
        : { ...ionosphere, system: systemOf(this.#identity.satellite) },
      utc: { a0S, a1SPerS, reference, leapS, ...nextLeapS !== leapS && { nextLeapS, nextLeap } },
    };
  }
}
