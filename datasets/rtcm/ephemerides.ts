/** Broadcast orbits: messages 1019 (GPS), 1020 (GLONASS), 1042 (BeiDou), 1044 (QZSS), 1045 and 1046 (Galileo). */
import { type Field, inSequence, unpackFields } from "../../gnss/bit_fields.ts";
import { WEEK_S } from "../../gnss/constants.ts";
import type { Ephemeris } from "../../gnss/ephemeris.ts";
import { ACCURACY_M } from "../../gnss/message.ts";
import { isPossibleEphemeris } from "../../gnss/orbit.ts";
import { identityOf, satelliteNumbered, type System } from "../../gnss/satellite.ts";
import { accuracyM as galileoAccuracyM } from "../../gnss/systems/galileo_message.ts";
import { ACCURACY_M as GLONASS_ACCURACY_M, INTERVAL_S, MOSCOW_AHEAD_S } from "../../gnss/systems/glonass.ts";
import { MODELS } from "../../gnss/systems/models.ts";
import { fromSystemTime, retimed } from "../../gnss/systems/time_scale.ts";
import {
  ASSUMED_WEEK,
  fromCalendar,
  fullWeek,
  type GpsTime,
  nearestInDay,
  nearestWithTow,
} from "../../gnss/time.ts";
import { Ephemeris as EphemerisMessage } from "../../proto/messages.ts";
import { bitsIn, type RtcmFrame, TYPE_BITS } from "./frames.ts";
import { CHANNEL_OFFSET } from "./msm.ts";

type Fields = Record<string, number>;

const PI = Math.PI;
const SEMICIRCLES = [32, 2 ** -31 * PI, "signed"] as const;
const I_DOT = [14, 2 ** -43 * PI, "signed"] as const;

/** The elements stand in this order in every system's message. BeiDou's corrections have two more bits. */
function elements(toeS: readonly [number, number], wide = false): Parameters<typeof inSequence>[1] {
  const angle = wide ? [18, 2 ** -31, "signed"] as const : [16, 2 ** -29, "signed"] as const;
  const radius = wide ? [18, 2 ** -6, "signed"] as const : [16, 2 ** -5, "signed"] as const;
  return {
    crsM: radius,
    deltaNRadS: [16, 2 ** -43 * PI, "signed"],
    m0Rad: SEMICIRCLES,
    cucRad: angle,
    eccentricity: [32, 2 ** -33],
    cusRad: angle,
    sqrtA: [32, 2 ** -19],
    toeS,
    cicRad: angle,
    omega0Rad: SEMICIRCLES,
    cisRad: angle,
    i0Rad: SEMICIRCLES,
    crcM: radius,
    perigeeRad: SEMICIRCLES,
    omegaDotRadS: [24, 2 ** -43 * PI, "signed"],
  };
}

interface Layout {
  system: System;
  fields: Record<string, Field>;
  /** What is not just the field of the same name. */
  read(fields: Fields): Partial<Ephemeris>;
}

const GPS_CLOCK = {
  tocS: [16, 16],
  af2SPerS2: [8, 2 ** -55, "signed"],
  af1SPerS: [16, 2 ** -43, "signed"],
  af0S: [22, 2 ** -31, "signed"],
} as const;
const GPS_DELAY = [8, 2 ** -31, "signed"] as const;

const GPS: Layout = {
  system: "gps",
  fields: inSequence(TYPE_BITS, {
    number: [6],
    week: [10],
    accuracyIndex: [4],
    l2Codes: [2],
    iDotRadS: I_DOT,
    iode: [8],
    ...GPS_CLOCK,
    iodc: [10],
    ...elements([16, 16]),
    tgdS: GPS_DELAY,
    health: [6],
    l2Flag: [1],
    longFit: [1],
  }),
  read: ({ accuracyIndex, longFit }) => ({
    accuracyM: ACCURACY_M[accuracyIndex],
    fitIntervalH: 4 + 2 * longFit,
  }),
};

const QZSS: Layout = {
  system: "qzss",
  fields: inSequence(TYPE_BITS, {
    number: [4],
    ...GPS_CLOCK,
    iode: [8],
    ...elements([16, 16]),
    iDotRadS: I_DOT,
    l2Codes: [2],
    week: [10],
    accuracyIndex: [4],
    health: [6],
    tgdS: GPS_DELAY,
    iodc: [10],
    longFit: [1],
  }),
  read: ({ accuracyIndex, longFit }) => ({
    accuracyM: ACCURACY_M[accuracyIndex],
    fitIntervalH: 2 + 2 * longFit,
  }),
};

const BEIDOU: Layout = {
  system: "beidou",
  fields: inSequence(TYPE_BITS, {
    number: [6],
    week: [13],
    accuracyIndex: [4],
    iDotRadS: I_DOT,
    iode: [5],
    tocS: [17, 8],
    af2SPerS2: [11, 2 ** -66, "signed"],
    af1SPerS: [22, 2 ** -50, "signed"],
    af0S: [24, 2 ** -33, "signed"],
    iodc: [5],
    ...elements([17, 8], true),
    tgdS: [10, 1e-10, "signed"],
    tgd2S: [10, 1e-10, "signed"],
    health: [1],
  }),
  read: ({ accuracyIndex }) => ({ accuracyM: ACCURACY_M[accuracyIndex] }),
};

const GALILEO_DELAY = [10, 2 ** -32, "signed"] as const;

/** A band's status is two bits of health and one of validity, as it is in `health`. */
function galileo(message: string, last: Parameters<typeof inSequence>[1]): Layout {
  return {
    system: "galileo",
    fields: inSequence(TYPE_BITS, {
      number: [6],
      week: [12],
      iode: [10],
      accuracyIndex: [8],
      iDotRadS: I_DOT,
      tocS: [14, 60],
      af2SPerS2: [6, 2 ** -59, "signed"],
      af1SPerS: [21, 2 ** -46, "signed"],
      af0S: [31, 2 ** -34, "signed"],
      ...elements([14, 60]),
      tgdS: GALILEO_DELAY,
      ...last,
    }),
    read: ({ iode, accuracyIndex, e1Status = 0, e5aStatus = 0, e5bStatus = 0 }) => ({
      message,
      iodc: iode,
      accuracyM: galileoAccuracyM(accuracyIndex),
      health: e1Status | e5aStatus << 3 | e5bStatus << 6,
    }),
  };
}

const SPEED = [24, 1000 * 2 ** -20, "magnitude"] as const;
const PLACE = [27, 1000 * 2 ** -11, "magnitude"] as const;
const PULL = [5, 1000 * 2 ** -30, "magnitude"] as const;

const GLONASS: Layout = {
  system: "glonass",
  fields: inSequence(TYPE_BITS, {
    number: [6],
    channelCode: [5],
    flags1: [16],
    failed: [1],
    flags2: [1],
    iode: [7],
    vxMps: SPEED,
    xM: PLACE,
    axMps2: PULL,
    vyMps: SPEED,
    yM: PLACE,
    ayMps2: PULL,
    vzMps: SPEED,
    zM: PLACE,
    azMps2: PULL,
    flags3: [1],
    af1SPerS: [11, 2 ** -40, "magnitude"],
    flags4: [2],
    failedNow: [1],
    tauS: [22, 2 ** -30, "magnitude"],
    tgd2S: [5, 2 ** -30, "magnitude"],
    flags5: [6],
    accuracyIndex: [4],
    flags6: [13],
    hasAlmanac: [1],
    almanac: [43],
    leapCycle: [5],
  }),
  read: ({ channelCode, xM, yM, zM, vxMps, vyMps, vzMps, axMps2, ayMps2, azMps2, ...rest }) => ({
    iodc: rest.iode,
    health: rest.failed | rest.failedNow,
    accuracyM: GLONASS_ACCURACY_M[rest.accuracyIndex] ?? 0,
    af0S: -rest.tauS,
    glonass: {
      channel: channelCode - CHANNEL_OFFSET,
      xM,
      yM,
      zM,
      vxMps,
      vyMps,
      vzMps,
      axMps2,
      ayMps2,
      azMps2,
    },
  }),
};

const LAYOUTS: Record<number, Layout | undefined> = {
  1019: GPS,
  1020: GLONASS,
  1042: BEIDOU,
  1044: QZSS,
  1045: galileo("FNAV", { e5aStatus: [3] }),
  1046: galileo("INAV", { tgd2S: GALILEO_DELAY, e5bStatus: [3], e1Status: [3] }),
};

/** Undefined for another kind of message, or one that is cut short. */
function fieldsIn(frame: RtcmFrame): [Layout, Fields] | undefined {
  const layout = LAYOUTS[frame.type];
  if (!layout) return undefined;
  const bits = bitsIn(frame);
  const [first, length] = Object.values(layout.fields).at(-1)!;
  return first + length > bits.length ? undefined : [layout, unpackFields(layout.fields, bits)];
}

/** On the system's own scale, with the week as it is given. */
function statedToe({ system, fields }: Layout, { week, toeS }: Fields, eraWeek: number): GpsTime {
  return { week: fullWeek(week + MODELS[system].firstWeek, eraWeek, 2 ** fields.week[1]), towS: toeS };
}

/** The time that an orbit's own week gives it, in the era of `eraWeek`. GLONASS's has none. */
export function dateIn(frame: RtcmFrame, eraWeek: number): GpsTime | undefined {
  const [layout, fields] = fieldsIn(frame) ?? [];
  const toe = layout && fields?.sqrtA ? statedToe(layout, fields, eraWeek) : undefined;
  return toe && toe.towS < WEEK_S ? toe : undefined;
}

/** A time within some years of the orbit's. Weeks of ten bits tell none, while Galileo's and BeiDou's last 78 years. */
export function eraIn(frame: RtcmFrame): GpsTime | undefined {
  const [layout, fields] = fieldsIn(frame) ?? [];
  if (!fields || layout === GPS || layout === QZSS) return undefined;
  if (layout !== GLONASS) return dateIn(frame, ASSUMED_WEEK);
  // It counts spans of four years from 1996.
  return fields.hasAlmanac && fields.leapCycle ? fromCalendar(1994 + 4 * fields.leapCycle, 1, 1) : undefined;
}

function toeOf(layout: Layout, fields: Fields, now: GpsTime): GpsTime {
  if (layout === GLONASS) return nearestInDay(fields.iode * INTERVAL_S - MOSCOW_AHEAD_S, now);
  const [stated, nearest] = [statedToe(layout, fields, now.week), nearestWithTow(fields.toeS, now)];
  // Some give the week in which the set was sent, which for Sunday's first is the one before.
  const wasSentBefore = nearest.week === stated.week + 1 && fields.toeS <= 4 * 3600;
  return wasSentBefore ? nearest : stated;
}

/** `now` need be right only to half a day. Undefined for another kind of message, or one that holds no orbit. */
export function ephemerisIn(frame: RtcmFrame, now: GpsTime): Ephemeris | undefined {
  const [layout, fields] = fieldsIn(frame) ?? [];
  const satellite = layout && fields && satelliteNumbered(layout.system, fields.number);
  if (!satellite || fields.toeS >= WEEK_S || fields.tocS >= WEEK_S) return undefined;
  const toe = toeOf(layout, fields, now);
  const own = {
    ...EphemerisMessage.fromPartial({ ...fields, ...layout.read(fields), ...identityOf(satellite) }),
    toe,
    toc: nearestWithTow(fields.tocS ?? toe.towS, toe),
  };
  const ephemeris = retimed(own, (time) => fromSystemTime(layout.system, time));
  return isPossibleEphemeris(ephemeris) ? ephemeris : undefined;
}
