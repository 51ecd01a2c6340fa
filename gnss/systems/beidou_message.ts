/** BeiDou's D1 and D2 messages (BDS-SIS-ICD-B1I 5.2 and 5.3). They carry the same fields, in another order. */
import { bitsOf, inSequence, unpackFields } from "../bit_fields.ts";
import { ACCURACY_M, type Decoded, KLOBUCHAR_LENGTHS, klobucharOf } from "../message.ts";
import { identityOf, type Satellite } from "../satellite.ts";
import { addSeconds, fullWeek, type GpsTime, nearestWithTow } from "../time.ts";
import { BEIDOU, BEIDOU_BEHIND_S, isGeostationary } from "./beidou.ts";
import { retimed } from "./time_scale.ts";

const PI = Math.PI;
const SEMICIRCLES = [32, 2 ** -31 * PI, "signed"] as const;
const LENGTHS = {
  health: [1],
  iodc: [5],
  accuracyIndex: [4],
  week: [13],
  tocS: [17, 8],
  tgdS: [10, 1e-10, "signed"],
  tgd2S: [10, 1e-10, "signed"],
  ...KLOBUCHAR_LENGTHS,
  af0S: [24, 2 ** -33, "signed"],
  af1SPerS: [22, 2 ** -50, "signed"],
  af2SPerS2: [11, 2 ** -66, "signed"],
  iode: [5],
  deltaNRadS: [16, 2 ** -43 * PI, "signed"],
  cucRad: [18, 2 ** -31, "signed"],
  cusRad: [18, 2 ** -31, "signed"],
  cicRad: [18, 2 ** -31, "signed"],
  cisRad: [18, 2 ** -31, "signed"],
  crcM: [18, 2 ** -6, "signed"],
  crsM: [18, 2 ** -6, "signed"],
  eccentricity: [32, 2 ** -33],
  sqrtA: [32, 2 ** -19],
  toeS: [17, 8],
  m0Rad: SEMICIRCLES,
  i0Rad: SEMICIRCLES,
  omega0Rad: SEMICIRCLES,
  perigeeRad: SEMICIRCLES,
  omegaDotRadS: [24, 2 ** -43 * PI, "signed"],
  iDotRadS: [14, 2 ** -43 * PI, "signed"],
} as const;

type Name = keyof typeof LENGTHS;

function inOrder(names: string): ReturnType<typeof inSequence<Name>> {
  const first = `health iodc accuracyIndex week tocS tgdS tgd2S ${Object.keys(KLOBUCHAR_LENGTHS).join(" ")}`;
  const entries = `${first} ${names}`.split(/\s+/).map((name) => [name, LENGTHS[name as Name]]);
  return inSequence<Name>(0, Object.fromEntries(entries));
}

export const PREAMBLE = 0x712;
/** Only D2 has pages. */
export const HEAD = inSequence(0, { preamble: [11], spare: [4], subframe: [3], towS: [20], page: [4] });

/** A set is these spans of the information bits of consecutive parts, end to end. */
export const D1 = {
  stepS: 6,
  spans: Array.from({ length: 3 }, () => [38, 224]),
  fields: inOrder(
    `af2SPerS2 af0S af1SPerS iode deltaNRadS cucRad m0Rad eccentricity cusRad crcM crsM sqrtA toeS
    i0Rad cicRad omegaDotRadS cisRad iDotRadS omega0Rad perigeeRad`,
  ),
};
export const D2 = {
  stepS: 3,
  spans: [102, 106, 108, 106, 106, 106, 106, 108, 106, 61].map((end, page) => [page === 2 ? 80 : 42, end]),
  fields: inOrder(
    `af0S af1SPerS af2SPerS2 iode deltaNRadS cucRad m0Rad cusRad eccentricity sqrtA cicRad cisRad
    toeS i0Rad crcM crsM omegaDotRadS omega0Rad perigeeRad iDotRadS`,
  ),
};

/** Of ten words of 30 bits, each with its parity last. */
function informationBits(words: readonly number[]): number[] {
  return words.flatMap((word, at) => bitsOf(word, 30).slice(0, at === 0 ? 26 : 22));
}

/** Gathers one satellite's subframes. They have no issue number, so a set must be heard without a gap. */
export class BeidouDecoder {
  readonly #parts: { towS: number; bits: number[] }[] = [];
  #given = "";

  constructor(readonly satellite: Satellite) {}

  /** `now` picks the era of the week. Gives nothing unless the subframe brings news. */
  add(words: readonly number[], now: GpsTime): Decoded | undefined {
    const bits = informationBits(words);
    const { preamble, subframe, towS, page } = unpackFields(HEAD, bits);
    const format = isGeostationary(this.satellite) ? D2 : D1;
    const index = (format === D1 ? subframe : subframe === 1 ? page : 0) - 1;
    const span = format.spans[index];
    if (preamble !== PREAMBLE || !span) return undefined;
    this.#parts[index] = { towS, bits: bits.slice(...span) };
    const firstS = towS - index * format.stepS;
    if (format.spans.some((_, at) => this.#parts[at]?.towS !== firstS + at * format.stepS)) return undefined;

    const values = unpackFields(format.fields, this.#parts.flatMap((part) => part.bits));
    const [ionosphere, { week, toeS, tocS, accuracyIndex, ...orbit }] = klobucharOf(values);
    const issue = `${toeS} ${orbit.health} ${orbit.af0S}`;
    // The two are the same in every set, so a difference is a change of sets within the frame.
    if (toeS !== tocS || issue === this.#given) return undefined;
    this.#given = issue;
    const sent = { week: fullWeek(week + BEIDOU.firstWeek, now.week, 8192), towS: firstS };
    const toe = nearestWithTow(toeS, sent);
    const own = { ...identityOf(this.satellite), ...orbit, sent, toe, toc: toe };
    const quality = { accuracyM: ACCURACY_M[accuracyIndex], fitIntervalH: 0 };
    return {
      ephemerides: [retimed({ ...own, ...quality }, (time) => addSeconds(time, BEIDOU_BEHIND_S))],
      ionosphere: ionosphere.beta.some(Boolean) ? { ...ionosphere, system: "beidou" } : undefined,
    };
  }
}
