/** A u-blox log as a recording. */
import { type GpsTime, secondsBetween } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Navigation, PositionFix } from "../../proto/messages.ts";
import { NavigationSet } from "../navigation.ts";
import { inStrictOrder } from "../order.ts";
import type { Recording } from "../recording.ts";
import { fixIn, fixTime } from "./fixes.ts";
import { type Frame, framesOf, UBX } from "./frames.ts";
import { rangesIn, rangeTime } from "./ranges.ts";
import { readUbxSensors } from "./sensors.ts";
import { subframeReader } from "./subframes.ts";

const FIRST_TIMES = 5;
const LATE_FIX_S = 0.5;

interface Contents {
  hasRanges: boolean;
  hasFixes: boolean;
  hasSensors: boolean;
  navigation: Navigation;
}

/** Subframes can come before the receiver knows the date, so the log's first time is looked up first. */
function contentsOf(path: string, warnings: string[], start?: GpsTime): Contents {
  const timeOf = (frame: Frame): GpsTime | undefined => rangeTime(frame) ?? fixTime(frame);
  // The middle of the first few, of which one may be a stray.
  const firsts = [...framesOf(path, []).map(timeOf).filter((time) => time !== undefined).take(FIRST_TIMES)];
  let now = firsts.sort(secondsBetween).at(firsts.length / 2) ?? start;
  const readSubframe = subframeReader();
  const set = new NavigationSet(path);
  const contents = { hasRanges: false, hasFixes: false, hasSensors: false };
  for (const frame of framesOf(path, warnings)) {
    contents.hasRanges ||= rangeTime(frame) !== undefined;
    contents.hasFixes ||= fixIn(frame) !== undefined;
    contents.hasSensors ||= frame.type === UBX.esfMeas;
    now = timeOf(frame) ?? now;
    const decoded = now && readSubframe(frame, now);
    if (decoded) set.add(decoded);
  }
  return { ...contents, navigation: set.whole() };
}

export function readUbxNavigation(path: string, warnings: string[], start?: GpsTime): Navigation {
  const { navigation } = contentsOf(path, warnings, start);
  if (navigation.ephemerides.length) return navigation;
  throw new InputError(
    `${path} holds no ephemeris: it needs 30 s of RXM-SFRBX, and a message with the date.`,
  );
}

function* loggedFixes(path: string, warnings: string[]): Generator<PositionFix & { time: GpsTime }> {
  let last: GpsTime | undefined;
  for (const frame of framesOf(path, warnings)) {
    const fix = fixIn(frame);
    // NAV-PVT and HNR-PVT may both tell of one moment, and the slower one comes a little late.
    if (!fix?.time || last && Math.abs(secondsBetween(last, fix.time) - LATE_FIX_S / 2) <= LATE_FIX_S / 2) {
      continue;
    }
    last = fix.time;
    yield { ...fix, time: fix.time };
  }
}

/** Parts that the log does not hold are absent, so it may have neither observations nor fixes. */
export function readUbx(path: string, warnings: string[], wheelTickM?: number): Recording {
  const { hasRanges, hasFixes, hasSensors, navigation } = contentsOf(path, warnings);
  return {
    origin: path,
    observations: hasRanges ? () => rangesIn(framesOf(path, warnings), path, warnings) : undefined,
    fixes: hasFixes ? () => inStrictOrder(loggedFixes(path, warnings), path, warnings) : undefined,
    navigation: navigation.ephemerides.length ? navigation : undefined,
    sensors: hasSensors && hasFixes ? readUbxSensors(path, warnings, wheelTickM) : undefined,
    warnings,
  };
}
