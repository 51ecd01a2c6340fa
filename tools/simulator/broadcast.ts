/** A GPS satellite's message, with all 25 pages of subframes 4 and 5 (IS-GPS-200 20.3.3.5), or a QZSS satellite's. */
import { BIT_MS, EARTH_GM_M3_S2 } from "../../gnss/constants.ts";
import { encodeEphemeris, encodeIonosphereAndUtc } from "../../gnss/message.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { satelliteOf } from "../../gnss/satellite.ts";
import { addSeconds, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import {
  handoverWord,
  PREAMBLE,
  type Subframe,
  SUBFRAME_BITS,
  SUBFRAME_S,
  subframeBits,
  subframeId,
} from "../../gnss/words.ts";
import type { DataBits } from "../../proto/messages.ts";
import type { Constellation } from "./constellation.ts";
import { Random } from "./random.ts";

/** Table 20-V: what each page of subframe 4 holds. Up to 32, it is that satellite's almanac. */
// deno-fmt-ignore
const PAGE_IDS = [
  57, 25, 26, 27, 28, 57, 29, 30, 31, 32, 57, 62, 52, 53, 54, 57, 55, 56, 58, 59, 57, 60, 61, 62, 63,
];
const IONOSPHERE_ID = 56;
const LOW_HEALTH_ID = 51;
const HIGH_HEALTH_ID = 63;
const ALMANAC_UNIT_S = 4096;
const SPECIAL_MESSAGE_ID = 55;
const DATA_ID = { gps: 1, qzss: 3 };

/** The symbols that a satellite sends, numbered from the start of a week. */
export interface Message {
  symbolMs: number;
  symbol(index: number): number;
}

/** Fields of a page, from the third word on. Values are rounded, and cut to their lowest bits. */
type Fields = (readonly [value: number, bits: number])[];

/** The two elements that move, carried to an almanac's time. */
export function almanacAngles(orbit: Ephemeris, toa: GpsTime): Pick<Ephemeris, "omega0Rad" | "m0Rad"> {
  const ageS = secondsBetween(toa, orbit.toe);
  const motionRadS = Math.sqrt(EARTH_GM_M3_S2) / orbit.sqrtA ** 3 + orbit.deltaNRadS;
  return { omega0Rad: orbit.omega0Rad + orbit.omegaDotRadS * ageS, m0Rad: orbit.m0Rad + motionRadS * ageS };
}

function almanacFields(orbit: Ephemeris, toa: GpsTime): Fields {
  const { omega0Rad, m0Rad } = almanacAngles(orbit, toa);
  const semicircles = (rad: number, power: number): number => rad / Math.PI * 2 ** power;
  const af0 = Math.round(orbit.af0S * 2 ** 20);
  return [
    [orbit.eccentricity * 2 ** 21, 16],
    [toa.towS / ALMANAC_UNIT_S, 8],
    [semicircles(orbit.i0Rad - 0.3 * Math.PI, 19), 16],
    [semicircles(orbit.omegaDotRadS, 38), 16],
    [orbit.health ? 0xff : 0, 8],
    [orbit.sqrtA * 2 ** 11, 24],
    [semicircles(omega0Rad, 23), 24],
    [semicircles(orbit.perigeeRad, 23), 24],
    [semicircles(m0Rad, 23), 24],
    [af0 >> 3, 8],
    [orbit.af1SPerS * 2 ** 38, 11],
    [af0, 3],
  ];
}

function repeated(count: number, field: (index: number) => Fields[number]): Fields {
  return Array.from({ length: count }, (_, index) => field(index));
}

function pageFields(id: number, { ephemerides }: Constellation, sender: Ephemeris, start: GpsTime): Fields {
  const { week, towS } = ephemerides[0].toe;
  const toa = { week, towS: towS - towS % ALMANAC_UNIT_S };
  const orbitOf = (prn: number): Ephemeris | undefined => ephemerides.find((orbit) => orbit.prn === prn);
  const health = (first: number, count: number): Fields =>
    repeated(count, (index) => [orbitOf(first + index)?.health ?? 0x3f, 6]);
  if (id === LOW_HEALTH_ID) return [[id, 6], [toa.towS / ALMANAC_UNIT_S, 8], [week, 8], ...health(1, 24)];
  if (id === HIGH_HEALTH_ID) return [[id, 6], ...repeated(32, () => [0b1011, 4]), [0, 2], ...health(25, 8)];
  if (id > 32) {
    // Reserved pages are enciphered, so nobody can foretell them.
    const random = new Random(start.towS, `page ${sender.prn || satelliteOf(sender)}`);
    return [[id, 6], ...repeated(23, () => [random.uint32() >>> 24, 8])];
  }
  const orbit = orbitOf(id);
  return orbit ? [[id, 6], ...almanacFields(orbit, toa)] : [[0, 6], ...repeated(23, () => [0xaa, 8])];
}

function gpsPageId(subframe: number, frame: number): number {
  const page = frame % 25;
  return subframe === 4 ? PAGE_IDS[page] : page < 24 ? page + 1 : LOW_HEALTH_ID;
}

/** The ionosphere comes once a minute. What else QZSS sends is stood in for by pages that never repeat. */
function qzssPageId(subframe: number, frame: number): number {
  return subframe === 4 && frame % 2 ? IONOSPHERE_ID : SPECIAL_MESSAGE_ID;
}

function subframeAt(constellation: Constellation, orbit: Ephemeris, start: GpsTime): Subframe {
  const handover = handoverWord(start.towS);
  if (subframeId(handover) <= 3) return encodeEphemeris(orbit, start);
  const [pageId, dataId] = orbit.prn ? [gpsPageId, DATA_ID.gps] : [qzssPageId, DATA_ID.qzss];
  const id = pageId(subframeId(handover), Math.floor(start.towS / 30));
  const { ionosphere, utc } = constellation;
  if (id === IONOSPHERE_ID) return encodeIonosphereAndUtc(ionosphere, utc, start, dataId);
  const digits = pageFields(id, constellation, orbit, start)
    .map(([value, bits]) => (Math.round(value) & 2 ** bits - 1).toString(2).padStart(bits, "0"));
  const words = `${dataId.toString(2).padStart(2, "0")}${digits.join("")}`.padEnd(8 * 24, "0").match(
    /.{24}/g,
  )!;
  return [PREAMBLE << 16, handover, ...words.map((word) => parseInt(word, 2))];
}

/** Subframes and bits count from the start of `week`, and may run beyond it either way. */
export class Broadcast implements Message {
  readonly symbolMs = BIT_MS;
  readonly #recent = new Map<number, Uint8Array>();

  constructor(readonly constellation: Constellation, readonly orbit: Ephemeris, readonly week: number) {}

  subframe(index: number): DataBits {
    const start = addSeconds({ week: this.week, towS: 0 }, index * SUBFRAME_S);
    return {
      prn: this.orbit.prn,
      start,
      bits: subframeBits(subframeAt(this.constellation, this.orbit, start)),
    };
  }

  symbol(index: number): number {
    const subframe = Math.floor(index / SUBFRAME_BITS);
    let bits = this.#recent.get(subframe);
    if (!bits) {
      this.#recent.delete(subframe - 2);
      this.#recent.set(subframe, bits = this.subframe(subframe).bits);
    }
    return bits[index - subframe * SUBFRAME_BITS];
  }
}
