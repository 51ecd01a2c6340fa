/** A file of RTCM 3, as a rover's or a base station's recording. */
import { describeTime, fromUnixUtc, type GpsTime } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Navigation } from "../../proto/messages.ts";
import { NavigationSet } from "../navigation.ts";
import { wholeEpochs } from "../observation.ts";
import type { Recording, Series } from "../recording.ts";
import { headOf } from "../text/bytes.ts";
import { statInput } from "../text/file_error.ts";
import { warn } from "../text/lines.ts";
import { dateOf, hintedTime, type RtcmHints } from "./date.ts";
import { RtcmDecoder, type RtcmEpoch } from "./decoder.ts";
import { rtcmFramesIn, rtcmFramesOf } from "./frames.ts";
import { isRead, msmHeadIn, msmTime, withoutMeasurements } from "./msm.ts";
import { stationIn, type StationPosition } from "./station.ts";

export interface RtcmLog {
  /** As they stand in the file. It throws if there are none. */
  epochs(): Series<RtcmEpoch>;
  navigation?: Navigation;
  /** The first that each station gives. */
  positions: StationPosition[];
  hasMeasurements: boolean;
  /** How many messages it has of each type. */
  types: Map<number, number>;
}

/** A u-blox base may send its measurements as RTCM alone, among its other messages. */
export function hasMsm(path: string): boolean {
  return rtcmFramesIn(headOf(path)).some((frame) => isRead(msmHeadIn(frame)));
}

function startOf(path: string, hints: RtcmHints, warnings: string[]): GpsTime {
  const dating = dateOf(rtcmFramesOf(path, []), hintedTime(hints));
  const time = dating?.time ?? fromUnixUtc(statInput(path).mtimeMs / 1000);
  const day = describeTime(time).slice(0, 10);
  if (!dating) {
    warn(
      warnings,
      `${path} has no date, and is taken to be of the week around ${day}, when it was saved. If not, give --start.`,
    );
  } else if (dating.isEraAssumed) {
    warn(
      warnings,
      `${path} counts its weeks to 1024, and is taken to be of ${day}. If it is 19.6 years older, give --start.`,
    );
  }
  return time;
}

export function readRtcmLog(path: string, warnings: string[], hints: RtcmHints): RtcmLog {
  const start = startOf(path, hints, warnings);
  const newDecoder = (): RtcmDecoder =>
    new RtcmDecoder(start, (predicate) => warn(warnings, `${path} ${predicate}`));
  const survey = newDecoder();
  const set = new NavigationSet(path);
  const positions = new Map<number, StationPosition>();
  const types = new Map<number, number>();
  let hasMeasurements = false;
  for (const frame of rtcmFramesOf(path, warnings)) {
    types.set(frame.type, (types.get(frame.type) ?? 0) + 1);
    const [head, ephemeris, position] = [msmHeadIn(frame), survey.ephemerisIn(frame), stationIn(frame)];
    hasMeasurements ||= isRead(head);
    if (head) survey.now = msmTime(head, survey.now) ?? survey.now;
    if (ephemeris) set.add({ ephemerides: [ephemeris] });
    if (position && !positions.has(position.station)) positions.set(position.station, position);
  }
  const navigation = set.whole();

  function* epochs(): Generator<RtcmEpoch> {
    const decoder = newDecoder();
    decoder.learnChannels([...hints.navigation?.ephemerides ?? [], ...navigation.ephemerides]);
    for (const frame of rtcmFramesOf(path, warnings)) yield* decoder.epochsIn(frame);
    yield* decoder.finish();
  }
  return {
    epochs(): Series<RtcmEpoch> {
      if (hasMeasurements) return epochs;
      throw new InputError(`${path} holds ${withoutMeasurements(types.keys())}`);
    },
    navigation: navigation.ephemerides.length ? navigation : undefined,
    positions: [...positions.values()],
    hasMeasurements,
    types,
  };
}

export function readRtcm(path: string, warnings: string[], hints: RtcmHints): Recording {
  const log = readRtcmLog(path, warnings, hints);
  const epochs = log.epochs();
  return {
    origin: path,
    observations: () => wholeEpochs(epochs(), path, warnings),
    navigation: log.navigation,
    warnings,
  };
}

export function readRtcmNavigation(path: string, warnings: string[], near?: GpsTime): Navigation {
  const { navigation } = readRtcmLog(path, warnings, { near });
  if (navigation) return navigation;
  throw new InputError(`${path} holds no ephemeris: it needs messages 1019, 1020, 1042, 1044, 1045 or 1046.`);
}
