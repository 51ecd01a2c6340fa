/** A u-blox log as a recording. */
import { MessageDecoder } from "../../gnss/message.ts";
import { type GpsTime, secondsBetween } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Navigation, PositionFix } from "../../proto/messages.ts";
import { NavigationSet } from "../navigation.ts";
import type { Recording } from "../recording.ts";
import { fixIn, fixTime } from "./fixes.ts";
import { framesOf, UBX } from "./frames.ts";
import { rangesIn, rangeTime } from "./ranges.ts";
import { readUbxSensors } from "./sensors.ts";
import { subframeIn } from "./subframes.ts";

interface Contents {
  hasRanges: boolean;
  hasFixes: boolean;
  hasSensors: boolean;
  navigation: Navigation;
}

/** Subframes can come before the receiver knows the date, so the week's era is looked up first. */
function contentsOf(path: string, warnings: string[], start?: GpsTime): Contents {
  const week = (framesOf(path, []).map((frame) => rangeTime(frame) ?? fixTime(frame)).find(Boolean) ?? start)
    ?.week;
  const decoders: MessageDecoder[] = [];
  const set = new NavigationSet(path);
  const contents = { hasRanges: false, hasFixes: false, hasSensors: false };
  for (const frame of framesOf(path, warnings)) {
    contents.hasRanges ||= rangeTime(frame) !== undefined;
    contents.hasFixes ||= fixIn(frame) !== undefined;
    contents.hasSensors ||= frame.type === UBX.esfMeas;
    const heard = subframeIn(frame);
    const decoded = heard && week &&
      (decoders[heard.prn] ??= new MessageDecoder(heard.prn)).add(heard.subframe, week);
    if (decoded) set.add(decoded);
  }
  return { ...contents, navigation: set.whole() };
}

export function readUbxNavigation(path: string, warnings: string[], start?: GpsTime): Navigation {
  const { navigation } = contentsOf(path, warnings, start);
  if (navigation.ephemerides.length) return navigation;
  throw new InputError(
    `${path} holds no GPS ephemeris: it needs 30 s of RXM-SFRBX, and a message with the date.`,
  );
}

function* ubxFixes(path: string, warnings: string[]): Generator<PositionFix> {
  let last: GpsTime | undefined;
  for (const frame of framesOf(path, warnings)) {
    const fix = fixIn(frame);
    if (!fix || last && secondsBetween(fix.time!, last) <= 0) continue;
    last = fix.time;
    yield fix;
  }
}

/** Parts that the log does not hold are absent, so it may have neither observations nor fixes. */
export function readUbx(path: string, warnings: string[], wheelTickM?: number): Recording {
  const { hasRanges, hasFixes, hasSensors, navigation } = contentsOf(path, warnings);
  return {
    origin: path,
    observations: hasRanges ? () => rangesIn(framesOf(path, warnings), path, warnings) : undefined,
    fixes: hasFixes ? () => ubxFixes(path, warnings) : undefined,
    navigation: navigation.ephemerides.length ? navigation : undefined,
    sensors: hasSensors && hasFixes ? readUbxSensors(path, warnings, wheelTickM) : undefined,
    warnings,
  };
}
