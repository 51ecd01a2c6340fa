/** How each system's ephemeris stands in a navigation record, for the reader and the writer alike. */
import { DAY_S, WEEK_S } from "../../gnss/constants.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import type { System } from "../../gnss/satellite.ts";
import { isFnav } from "../../gnss/systems/galileo.ts";
import { ACCURACY_M, INTERVAL_S, MOSCOW_AHEAD_S } from "../../gnss/systems/glonass.ts";
import { MODELS } from "../../gnss/systems/models.ts";
import { addSeconds, type GpsTime, nearestInDay, nearestWithTow, secondsBetween } from "../../gnss/time.ts";

export const NUMBER_COLUMNS = 19;
/** The standard's value for a time of transmission that is not known. */
const UNKNOWN = 0.9999e9;
/** A time of transmission further than this from its orbit's is a writer's filler. */
const MAX_SENT_AGE_S = DAY_S / 2;

export type Fields = Record<string, number>;

/** Times are on the system's own scale, both ways. */
export interface RecordFormat {
  /** Three on the first line, then four a line. One that ends in "?" may be blank, or on a line that is absent. */
  names: string[];
  /** How many of them version 3.04 has, if not all. */
  writtenCount?: number;
  /** Of RINEX 4, whose other messages are passed over. */
  messages: string[];
  /** What is not just the field of the same name. */
  read(fields: Fields, toc: GpsTime): Partial<Ephemeris>;
  write(ephemeris: Ephemeris): Fields;
}

function keplerNames(last: string): string[] {
  return `af0S af1SPerS af2SPerS2
    iode crsM deltaNRadS m0Rad
    cucRad eccentricity cusRad sqrtA
    toeS cicRad omega0Rad cisRad
    i0Rad crcM perigeeRad omegaDotRadS
    iDotRadS ${last}`.split(/\s+/);
}

/** Writers differ on the week's meaning and modulus, so the date comes from the clock's time. */
function keplerTimes({ toeS, sentS }: Fields, toc: GpsTime): Partial<Ephemeris> {
  const toe = nearestWithTow(toeS, toc);
  const sent = nearestWithTow(addSeconds({ week: 0, towS: 0 }, sentS).towS, toe);
  const isKnown = sentS && Math.abs(sentS) < 2 * WEEK_S &&
    Math.abs(secondsBetween(sent, toe)) < MAX_SENT_AGE_S;
  return { toe, sent: isKnown ? sent : undefined };
}

/** RINEX has no place for the alert flag, so a set that has it is written as unhealthy. */
function keplerFields({ toe, sent, health, alert }: Ephemeris): Fields {
  const sentS = sent ? secondsBetween(sent, { week: toe.week, towS: 0 }) : UNKNOWN;
  return { toeS: toe.towS, week: toe.week, sentS, health: alert ? health | 32 : health };
}

const GPS: RecordFormat = {
  names: keplerNames("l2Codes? week? l2Flag? accuracyM? health tgdS iodc sentS? fit?"),
  messages: ["LNAV"],
  // Some writers put a flag for the fit interval.
  read: (fields, toc) => ({ ...keplerTimes(fields, toc), fitIntervalH: Math.max(fields.fit ?? 0, 4) }),
  write: (ephemeris) => ({ ...keplerFields(ephemeris), fit: ephemeris.fitIntervalH }),
};

const QZSS: RecordFormat = {
  ...GPS,
  read: (fields, toc) => ({
    ...keplerTimes(fields, toc),
    fitIntervalH: fields.fit === 1 ? 4 : fields.fit || 2,
  }),
  write: (ephemeris) => ({ ...keplerFields(ephemeris), fit: Number(ephemeris.fitIntervalH > 2) }),
};

const SOURCES = { inavE1: 1, fnav: 2, e5aClock: 256, e5bClock: 512 };

const GALILEO: RecordFormat = {
  names: keplerNames("sources week? spare? accuracyM? health tgdS tgd2S? sentS?"),
  messages: ["INAV", "FNAV"],
  read(fields, toc): Partial<Ephemeris> {
    const fnav = fields.sources & (SOURCES.fnav | SOURCES.e5aClock) && !(fields.sources & SOURCES.e5bClock);
    return { ...keplerTimes(fields, toc), iodc: fields.iode, message: fnav ? "FNAV" : "INAV" };
  },
  write: (ephemeris) => ({
    ...keplerFields(ephemeris),
    sources: isFnav(ephemeris) ? SOURCES.fnav | SOURCES.e5aClock : SOURCES.inavE1 | SOURCES.e5bClock,
  }),
};

const BEIDOU: RecordFormat = {
  names: keplerNames("spare? week? spare? accuracyM? health tgdS tgd2S? sentS? iodc?"),
  messages: ["D1", "D2"],
  read: keplerTimes,
  write: (ephemeris) => ({ ...keplerFields(ephemeris), week: ephemeris.toe.week - MODELS.beidou.firstWeek }),
};

const STATE = ["xM", "vxMps", "axMps2", "yM", "vyMps", "ayMps2", "zM", "vzMps", "azMps2"] as const;

/** The state is in kilometres. The last line came with version 3.05. */
const GLONASS: RecordFormat = {
  names: `af0S af1SPerS sentS?
    xM vxMps axMps2 health
    yM vyMps ayMps2 channel
    zM vzMps azMps2 age?
    flags? delayS? accuracyIndex?`.split(/\s+/),
  writtenCount: 15,
  messages: ["FDMA"],
  read(fields, toc): Partial<Ephemeris> {
    const toe = addSeconds({ week: toc.week, towS: 0 }, INTERVAL_S * Math.round(toc.towS / INTERVAL_S));
    // Version 2 counts the frame's time in the day, and later ones in the week.
    const sent = nearestInDay(fields.sentS, toe);
    const iode = (toe.towS + MOSCOW_AHEAD_S) % DAY_S / INTERVAL_S;
    const state = Object.fromEntries(STATE.map((name) => [name, 1000 * fields[name]]));
    return {
      toe,
      toc: toe,
      sent: Math.abs(secondsBetween(sent, toe)) <= 2 * INTERVAL_S ? sent : undefined,
      iode,
      iodc: iode,
      accuracyM: ACCURACY_M[fields.accuracyIndex],
      tgd2S: Math.abs(fields.delayS) < 1 ? fields.delayS : undefined,
      glonass: {
        ...state as Record<typeof STATE[number], number>,
        // Some writers take the signed byte for unsigned.
        channel: fields.channel > 128 ? fields.channel - 256 : fields.channel,
      },
    };
  },
  write: ({ glonass, sent, toe }) => ({
    ...Object.fromEntries(STATE.map((name) => [name, (glonass?.[name] ?? 0) / 1000])),
    channel: glonass?.channel ?? 0,
    sentS: (sent ?? addSeconds(toe, -INTERVAL_S)).towS,
  }),
};

export const RECORD_FORMATS: Record<System, RecordFormat> = {
  gps: GPS,
  galileo: GALILEO,
  beidou: BEIDOU,
  glonass: GLONASS,
  qzss: QZSS,
};
