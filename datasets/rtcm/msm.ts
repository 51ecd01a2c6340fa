/** Multiple signal messages (RTCM 10403.3, section 3.5.12): one system's measurements of one moment. */
import { type Bits, countIn, inSequence, unpackFields } from "../../gnss/bit_fields.ts";
import { DAY_S, LIGHT_MPS, WEEK_S } from "../../gnss/constants.ts";
import { type Satellite, satelliteNumbered, type System } from "../../gnss/satellite.ts";
import { MOSCOW_AHEAD_S } from "../../gnss/systems/glonass.ts";
import { fromSystemTime } from "../../gnss/systems/time_scale.ts";
import { addSeconds, type GpsTime, nearestInDay, nearestWithTow } from "../../gnss/time.ts";
import { bitsIn, type RtcmFrame, TYPE_BITS } from "./frames.ts";

/** By a type's tens. SBAS and NavIC are not read, but their messages may be an epoch's last. */
const SYSTEMS_BY_TENS: Record<number, System | undefined> = {
  107: "gps",
  108: "glonass",
  109: "galileo",
  110: undefined,
  111: "qzss",
  112: "beidou",
  113: undefined,
};

const GPS_SIGNALS = {
  2: "1C",
  15: "2S",
  16: "2L",
  17: "2X",
  22: "5I",
  23: "5Q",
  24: "5X",
  30: "1S",
  31: "1L",
  32: "1X",
};
/** RINEX's code for each place in the signal mask, counted from 1, on the bands that are read. */
// deno-fmt-ignore
const SIGNALS: Record<System, Record<number, string | undefined>> = {
  gps: { ...GPS_SIGNALS, 3: "1P", 4: "1W", 8: "2C", 9: "2P", 10: "2W" },
  qzss: GPS_SIGNALS,
  glonass: { 2: "1C", 3: "1P", 8: "2C", 9: "2P" },
  galileo: { 2: "1C", 4: "1B", 5: "1X", 6: "1Z", 14: "7I", 15: "7Q", 16: "7X", 22: "5I", 23: "5Q", 24: "5X" },
  beidou: {
    2: "2I", 3: "2Q", 4: "2X", 8: "6I", 9: "6Q", 10: "6X", 14: "7I", 15: "7Q", 16: "7X",
    22: "5D", 23: "5P", 24: "5X", 30: "1D", 31: "1P", 32: "1X",
  },
};

const HEAD = inSequence(TYPE_BITS, { station: [12], stamp: [30], more: [1] });
const MASKS_AT = 73;
const MASK_BITS = { satellites: 64, signals: 32 };
const HEAD_BYTES = 22;
const MOST_CELLS = 64;
const LIGHT_MS_M = LIGHT_MPS / 1000;
const NO_RANGE = 255;
/** GLONASS's stamp is a day of the week, which may be unknown, and then milliseconds in this many bits. */
const DAY_MS_BITS = 27;
const UNKNOWN_DAY = 7;
export const CHANNEL_OFFSET = 7;
const LAST_CHANNEL_CODE = 13;

type Column = readonly [bits: number, unit: number];

interface Resolution {
  rangeMs: Column;
  phaseMs: Column;
  cn0Dbhz: Column;
  lockBits: number;
  /** The least time in lock that an indicator stands for. It is infinite beyond the last. */
  leastLockMs(indicator: number): number;
}

/** Of MSM4 and MSM5. */
const PLAIN: Resolution = {
  rangeMs: [15, 2 ** -24],
  phaseMs: [22, 2 ** -29],
  cn0Dbhz: [6, 1],
  lockBits: 4,
  leastLockMs: (indicator) => indicator > 15 ? Infinity : indicator && 2 ** (indicator + 4),
};
/** Of MSM6 and MSM7. The lock time's step doubles every 32. */
const FINE: Resolution = {
  rangeMs: [20, 2 ** -29],
  phaseMs: [24, 2 ** -31],
  cn0Dbhz: [10, 2 ** -4],
  lockBits: 10,
  leastLockMs(indicator): number {
    const doublings = Math.max(0, (indicator >> 5) - 1);
    return indicator > 704 ? Infinity : 2 ** doublings * (indicator - 32 * doublings);
  },
};

export interface MsmHead {
  /** Absent for one that is not read. */
  system?: System;
  /** From 1 to 7. */
  level: number;
  station: number;
  stamp: number;
  /** Further messages of the same moment follow. */
  more: boolean;
}

/** One signal of one satellite. */
export interface Cell {
  satellite: Satellite;
  signal: string;
  pseudorangeM?: number;
  phaseRangeM?: number;
  rangeRateMps?: number;
  cn0Dbhz?: number;
  /** The phase has been in lock for at least the first, and for less than the second. */
  lockedMs: [least: number, below: number];
  halfCycle: boolean;
  /** GLONASS's frequency channel, which only MSM5 and MSM7 give. */
  channel?: number;
}

export function msmHeadIn({ type, payload }: RtcmFrame): MsmHead | undefined {
  const [tens, level] = [Math.floor(type / 10), type % 10];
  if (!(tens in SYSTEMS_BY_TENS) || level < 1 || level > 7 || payload.length < HEAD_BYTES) return undefined;
  const { station, stamp, more } = unpackFields(
    HEAD,
    bitsIn({ type, payload: payload.subarray(0, HEAD_BYTES) }),
  );
  return { system: SYSTEMS_BY_TENS[tens], level, station, stamp, more: more === 1 };
}

/** The lower levels have no whole milliseconds of range. */
export function isRead(head: MsmHead | undefined): head is MsmHead & { system: System } {
  return head?.system !== undefined && head.level >= 4;
}

/** For an error: what there is in place of measurements that are read, and the way out. */
export function withoutMeasurements(types: Iterable<number>): string {
  const listed = [...types].sort((a, b) => a - b).slice(0, 12).join(", ");
  return `no measurements in MSM4 to MSM7${listed && `, only the messages ${listed}`}. ` +
    "Have it send MSM4 or MSM7, such as 1074 or 1077.";
}

/** A message has no week, so this is the moment nearest to `near`. Undefined for a stamp that is no time. */
export function msmTime({ system, stamp }: MsmHead, near: GpsTime): GpsTime | undefined {
  if (!system) return undefined;
  let own: GpsTime;
  if (system === "glonass") {
    const [day, dayS] = [stamp >> DAY_MS_BITS, stamp % 2 ** DAY_MS_BITS / 1000];
    if (dayS >= DAY_S + 1) return undefined;
    const utcS = dayS - MOSCOW_AHEAD_S;
    own = day === UNKNOWN_DAY
      ? nearestInDay(utcS, near)
      : addSeconds(nearestWithTow(day * DAY_S + utcS, near), 0);
  } else if (stamp < 1000 * WEEK_S) own = nearestWithTow(stamp / 1000, near);
  else return undefined;
  const { week, towS } = fromSystemTime(system, own);
  return addSeconds({ week, towS: 0 }, Math.round(1000 * towS) / 1000);
}

/** After the masks, a message gives each field for all satellites or cells before the next field. */
class Columns {
  at = MASKS_AT;

  constructor(readonly bits: Bits) {}

  counts(rows: number, length: number): number[] {
    return Array.from({ length: rows }, () => countIn(this.bits, (this.at += length) - length, length));
  }

  /** The places of its ones, counted from 1. */
  mask(length: number): number[] {
    return this.counts(length, 1).flatMap((bit, place) => bit ? place + 1 : []);
  }

  /** The lowest number stands for none, and is given as NaN. */
  signed(rows: number, [length, unit]: Column): number[] {
    const half = 2 ** (length - 1);
    return this.counts(rows, length).map((count) =>
      count === half ? NaN : unit * (count > half ? count - 2 * half : count)
    );
  }
}

function known(value: number): number | undefined {
  return Number.isNaN(value) ? undefined : value;
}

/** Undefined for a message that is shorter than its masks say, or has more cells than the standard allows. */
export function cellsIn(
  frame: RtcmFrame,
  { system, level }: MsmHead & { system: System },
): Cell[] | undefined {
  const columns = new Columns(bitsIn(frame));
  const [numbers, signals] = [columns.mask(MASK_BITS.satellites), columns.mask(MASK_BITS.signals)];
  if (numbers.length * signals.length > MOST_CELLS) return undefined;
  const places = columns.mask(numbers.length * signals.length);
  const hasRates = level % 2 === 1;
  const resolution = level >= 6 ? FINE : PLAIN;

  const wholeMs = columns.counts(numbers.length, 8);
  const channelCodes = hasRates ? columns.counts(numbers.length, 4) : [];
  const roughMs = columns.counts(numbers.length, 10)
    .map((part, row) => wholeMs[row] === NO_RANGE ? NaN : wholeMs[row] + part / 1024);
  const roughMps = hasRates ? columns.signed(numbers.length, [14, 1]) : [];

  const rangesMs = columns.signed(places.length, resolution.rangeMs);
  const phasesMs = columns.signed(places.length, resolution.phaseMs);
  const locks = columns.counts(places.length, resolution.lockBits);
  const halfCycles = columns.counts(places.length, 1);
  const strengths = columns.counts(places.length, resolution.cn0Dbhz[0]);
  const ratesMps = hasRates ? columns.signed(places.length, [15, 1e-4]) : [];
  if (columns.at > columns.bits.length) return undefined;

  return places.flatMap((place, cell): Cell[] => {
    const row = Math.floor((place - 1) / signals.length);
    const satellite = satelliteNumbered(system, numbers[row]);
    const signal = SIGNALS[system][signals[(place - 1) % signals.length]];
    if (!satellite || !signal || roughMs[row] === 0) return [];
    const hasChannel = system === "glonass" && channelCodes[row] <= LAST_CHANNEL_CODE;
    return [{
      satellite,
      signal,
      pseudorangeM: known((roughMs[row] + rangesMs[cell]) * LIGHT_MS_M),
      phaseRangeM: known((roughMs[row] + phasesMs[cell]) * LIGHT_MS_M),
      rangeRateMps: known(roughMps[row] + ratesMps[cell]),
      cn0Dbhz: strengths[cell] * resolution.cn0Dbhz[1] || undefined,
      lockedMs: [resolution.leastLockMs(locks[cell]), resolution.leastLockMs(locks[cell] + 1)],
      halfCycle: halfCycles[cell] === 1,
      channel: hasChannel ? channelCodes[row] - CHANNEL_OFFSET : undefined,
    }];
  });
}
