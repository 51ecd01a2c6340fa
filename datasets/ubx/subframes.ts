/** The navigation messages in RXM-SFRBX and the older RXM-SFRB. */
import { bitsOf } from "../../gnss/bit_fields.ts";
import { type Decoded, MessageDecoder } from "../../gnss/message.ts";
import { isPossibleEphemeris } from "../../gnss/orbit.ts";
import { identityOf, type Satellite, systemOf } from "../../gnss/satellite.ts";
import { BeidouDecoder } from "../../gnss/systems/beidou_message.ts";
import { InavDecoder, inavWord } from "../../gnss/systems/galileo_message.ts";
import { GlonassDecoder, STRING_BITS } from "../../gnss/systems/glonass_message.ts";
import type { BroadcastLeap, GpsTime } from "../../gnss/time.ts";
import { PREAMBLE, type Subframe } from "../../gnss/words.ts";
import { type Frame, UBX } from "./frames.ts";
import { satelliteIn, satelliteInOld } from "./identity.ts";

const SUBFRAME_WORDS = 10;
const INAV_PART_WORDS = 4;
const STRING_WORDS = 4;
/** GLONASS's channels are counted from this one. */
const LOWEST_CHANNEL = -7;

interface Heard {
  satellite: Satellite;
  words: number[];
  channel: number;
}

function heardIn({ type, payload }: Frame): Heard | undefined {
  const isNew = type === UBX.rxmSfrbx;
  const from = isNew ? 8 : 2;
  if (!isNew && type !== UBX.rxmSfrb || payload.byteLength <= from) return undefined;
  const satellite = isNew
    ? satelliteIn(payload.getUint8(0), payload.getUint8(1))
    : satelliteInOld(payload.getUint8(1));
  // The older message has no parity bits.
  const words = Array.from(
    { length: Math.floor((payload.byteLength - from) / 4) },
    (_, word) => payload.getUint32(from + 4 * word, true),
  ).map((word) => isNew ? word : (word & 0xffffff) << 6);
  return satellite
    ? { satellite, words, channel: isNew ? payload.getUint8(3) + LOWEST_CHANNEL : 0 }
    : undefined;
}

/** The receiver has checked the parity and turned the words upright. */
function legacySubframe({ words }: Heard): Subframe | undefined {
  // The newer message on L2C and L5 has the same length, and its preamble two bits higher.
  if (words.length !== SUBFRAME_WORDS || words[0] >>> 24 === PREAMBLE) return undefined;
  const subframe = words.map((word) => word >>> 6 & 0xffffff);
  return subframe[0] >>> 16 === PREAMBLE ? subframe : undefined;
}

/** Of GPS's L1 C/A message. */
export function subframeIn(frame: Frame): { prn: number; subframe: Subframe } | undefined {
  const heard = heardIn(frame);
  const prn = heard && identityOf(heard.satellite).prn;
  const subframe = prn ? legacySubframe(heard) : undefined;
  return prn && subframe ? { prn, subframe } : undefined;
}

function bitsIn(words: number[]): number[] {
  return words.flatMap((word) => bitsOf(word, 32));
}

type Listener = (heard: Heard, now: GpsTime, leap?: BroadcastLeap) => Decoded | undefined;

function listenerOf(satellite: Satellite): Listener {
  switch (systemOf(satellite)) {
    case "galileo": {
      const decoder = new InavDecoder(satellite);
      return ({ words }, now) => {
        const word = inavWord(bitsIn(words.slice(0, INAV_PART_WORDS)), bitsIn(words.slice(INAV_PART_WORDS)));
        return word && decoder.add(word, now);
      };
    }
    case "beidou": {
      const decoder = new BeidouDecoder(satellite);
      return ({ words }, now) => words.length === SUBFRAME_WORDS ? decoder.add(words, now) : undefined;
    }
    case "glonass": {
      const decoder = new GlonassDecoder(satellite);
      // The last word has the numbers of the superframe and the frame.
      return ({ words, channel }, now, leap) =>
        words.length === STRING_WORDS
          ? decoder.add(bitsIn(words).slice(0, STRING_BITS), now, { channel, frame: words[3], leap })
          : undefined;
    }
    default: {
      const decoder = new MessageDecoder(satellite);
      return (heard, now) => {
        const subframe = legacySubframe(heard);
        return subframe && decoder.add(subframe, now.week);
      };
    }
  }
}

/** Gives a function to be called with each frame in turn, and the log's latest time. It returns what is new. */
export function subframeReader(): (frame: Frame, now: GpsTime) => Decoded | undefined {
  const listeners = new Map<Satellite, Listener>();
  let leap: BroadcastLeap | undefined;
  return (frame, now) => {
    const heard = heardIn(frame);
    if (!heard) return undefined;
    const listener = listeners.get(heard.satellite) ?? listenerOf(heard.satellite);
    listeners.set(heard.satellite, listener);
    const decoded = listener(heard, now, leap);
    leap = decoded?.utc ?? leap;
    return decoded && { ...decoded, ephemerides: decoded.ephemerides.filter(isPossibleEphemeris) };
  };
}
