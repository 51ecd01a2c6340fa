/** Another receiver's UBX, NMEA or RTCM 3, as it arrives. */
import type { GpsTime, Navigation, ObservationEpoch, PositionFix } from "../../proto/messages.ts";
import { InputError } from "../../proto/errors.ts";
import { fromUnixUtc } from "../../gnss/time.ts";
import { dateOf, hintedTime, type RtcmHints } from "../rtcm/date.ts";
import { rtcmFramesIn } from "../rtcm/frames.ts";
import { isRead, msmHeadIn, withoutMeasurements } from "../rtcm/msm.ts";
import { fixIn, fixTime } from "../ubx/fixes.ts";
import { type Frame, framesIn, UBX } from "../ubx/frames.ts";
import { type Locks, rangesIn, rangeTime } from "../ubx/ranges.ts";
import { subframeReader } from "../ubx/subframes.ts";
import { cutIntoFrames, type Warn } from "./cutting.ts";
import { type Head, HEAD_S, wholeOf } from "./head.ts";
import { NmeaStream } from "./nmea.ts";
import { RtcmStream } from "./rtcm.ts";
import { type ArrivedReadings, ubxSensorReader } from "./sensors.ts";
import type { Chunk } from "./stream.ts";

/** One of the last four, and when it came. */
export interface Arrival extends Partial<ArrivedReadings> {
  atS: number;
  observations?: ObservationEpoch;
  fix?: PositionFix;
  navigation?: Navigation;
}

export interface ReceiverStream {
  gives: "observations" | "fixes";
  hasSensors: boolean;
  arrivals: AsyncIterable<Arrival>;
}

export interface ReceiverWishes {
  /** Its own fixes, if it gives ranges too. */
  prefersFixes: boolean;
  wantsSensors: boolean;
  start?: GpsTime;
  wheelTickM?: number;
}

/** With no chunk, the stream has ended. */
type Decode = (chunk?: Chunk) => Arrival[] | Promise<Arrival[]>;

async function* decoded(head: Head, decoders: Decode[]): AsyncIterable<Arrival> {
  for await (const chunk of wholeOf(head)) for (const decode of decoders) yield* await decode(chunk);
  for (const decode of decoders) yield* await decode();
}

type ReadFrames = (frames: Frame[]) => Omit<Arrival, "atS">[];

export function rangeReader(name: string, warn: Warn, start?: GpsTime): ReadFrames {
  const locks: Locks = new Map();
  const readSubframe = subframeReader();
  let now = start;
  return (frames) =>
    frames.flatMap((frame): Omit<Arrival, "atS">[] => {
      now = rangeTime(frame) ?? fixTime(frame) ?? now;
      const navigation = now && readSubframe(frame, now);
      if (navigation) return [{ navigation }];
      if (!rangeTime(frame)) return [];
      const warnings: string[] = [];
      const epochs = [...rangesIn([frame], name, warnings, locks)];
      for (const warning of warnings) warn(warning);
      return epochs.map((observations) => ({ observations }));
    });
}

function readFixes(frames: Frame[]): Omit<Arrival, "atS">[] {
  return frames.flatMap((frame) => fixIn(frame) ?? []).map((fix) => ({ fix }));
}

/** What the head holds decides what the stream is taken to give. */
export function receiverStream(name: string, head: Head, wishes: ReceiverWishes, warn: Warn): ReceiverStream {
  const types = new Set(framesIn(head.bytes, true).map(({ type }) => type));
  const hasSentences = /\$[A-Z]{2}(GGA|GNS),/.test(new TextDecoder().decode(head.bytes));
  const hasFixes = types.has(UBX.navPvt) || hasSentences;
  const onRanges = (types.has(UBX.rxmRawx) || types.has(UBX.rxmRaw)) && !(wishes.prefersFixes && hasFixes);
  if (!onRanges && !hasFixes) {
    throw new InputError(
      `${name} sent no measurement and no fix in its first ${HEAD_S} s. ` +
        "Turn on RXM-RAWX and RXM-SFRBX, NAV-PVT, or NMEA's GGA and RMC.",
    );
  }
  const hasSensors = wishes.wantsSensors && types.has(UBX.esfMeas) && types.has(UBX.navPvt);
  const readers: ReadFrames[] = [];
  const decoders: Decode[] = [];
  if (hasSensors) {
    const read = ubxSensorReader(name, warn, wishes.wheelTickM);
    readers.push((frames) => [{ readings: read(frames) }]);
  }
  if (onRanges) readers.push(rangeReader(name, warn, wishes.start));
  else if (types.has(UBX.navPvt)) readers.push(readFixes);
  else {
    const nmea = new NmeaStream(name, warn, wishes.start);
    decoders.push((chunk) => nmea.fixesIn(chunk));
  }
  if (readers.length) {
    const cut = cutIntoFrames(name, warn);
    decoders.push((chunk) => {
      const frames = cut(chunk);
      return readers.flatMap((read) => read(frames)).map((each) => ({
        ...each,
        atS: chunk?.atS ?? Infinity,
      }));
    });
  }
  return { gives: onRanges ? "observations" : "fixes", hasSensors, arrivals: decoded(head, decoders) };
}

/** Its week is that of its first orbits, or else the hinted one, or else of this host's clock. */
export function rtcmReceiverStream(name: string, head: Head, warn: Warn, hints: RtcmHints): ReceiverStream {
  const frames = rtcmFramesIn(head.bytes);
  if (!frames.some((frame) => isRead(msmHeadIn(frame)))) {
    throw new InputError(
      `In its first ${HEAD_S} s, ${name} sent ${
        withoutMeasurements(new Set(frames.map(({ type }) => type)))
      }`,
    );
  }
  const stream = new RtcmStream(
    name,
    dateOf(frames, hintedTime(hints) ?? fromUnixUtc(Date.now() / 1000))!.time,
    warn,
  );
  stream.decoder.learnChannels(hints.navigation?.ephemerides ?? []);
  const decode: Decode = (chunk) => {
    const { epochs, navigation } = stream.newsIn(chunk);
    return [{ navigation }, ...epochs.map(({ observations }) => ({ observations }))]
      .map((each) => ({ ...each, atS: chunk?.atS ?? Infinity }));
  };
  return { gives: "observations", hasSensors: false, arrivals: decoded(head, [decode]) };
}
