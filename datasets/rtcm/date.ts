/** RTCM's measurements have a time of week and no week. This finds the week. */
import { WEEK_S } from "../../gnss/constants.ts";
import { ASSUMED_WEEK, type GpsTime, nearestWithTow, secondsBetween } from "../../gnss/time.ts";
import type { Navigation } from "../../proto/messages.ts";
import { dateIn, eraIn } from "./ephemerides.ts";
import type { RtcmFrame } from "./frames.ts";
import { msmHeadIn, msmTime } from "./msm.ts";

/** The middle one of these first orbits counts, since a station may send some that are weeks old. */
const VOTES = 31;
/** This near a week's start, an orbit may bear the number of the week before. */
const WEEK_EDGE_S = 4 * 3600;

export interface Dating {
  time: GpsTime;
  isEraAssumed: boolean;
}

/** What is known from elsewhere. */
export interface RtcmHints {
  near?: GpsTime;
  /** For GLONASS's channels, and for the date if nothing else gives it. */
  navigation?: Navigation;
}

function middleOf(times: GpsTime[]): GpsTime | undefined {
  return times.toSorted(secondsBetween).at(times.length / 2);
}

export function hintedTime({ near, navigation }: RtcmHints): GpsTime | undefined {
  return near ?? middleOf(navigation?.ephemerides.flatMap(({ toe }) => toe ?? []) ?? []);
}

/** About when the frames begin: by their own orbits, so that another week's data is not taken for that of `near`. */
export function dateOf(frames: Iterable<RtcmFrame>, near?: GpsTime): Dating | undefined {
  const orbits: RtcmFrame[] = [];
  const eras: GpsTime[] = [];
  let towS: number | undefined;
  for (const frame of frames) {
    const head = towS === undefined ? msmHeadIn(frame) : undefined;
    if (head && head.system !== "glonass") towS = msmTime(head, { week: ASSUMED_WEEK, towS: 0 })?.towS;
    const era = eras.length < VOTES && eraIn(frame);
    if (era) eras.push(era);
    if (orbits.length < VOTES && dateIn(frame, ASSUMED_WEEK)) orbits.push(frame);
    if (orbits.length === VOTES && towS !== undefined) break;
  }
  const era = middleOf(eras) ?? near;
  const dates = orbits.map((frame) => dateIn(frame, era?.week ?? ASSUMED_WEEK)!);
  // An orbit for the other side of the week's edge may bear either week.
  const sure = dates.filter((date) => Math.abs(date.towS - (towS ?? date.towS)) < WEEK_S / 2);
  const date = middleOf(sure.length ? sure : dates);
  if (!date) return near && { time: near, isEraAssumed: false };
  const time = nearestWithTow(towS ?? date.towS, date);
  const byNear = near && nearestWithTow(time.towS, near);
  const isAtEdge = Math.min(time.towS, WEEK_S - time.towS) < WEEK_EDGE_S;
  return {
    time: byNear && isAtEdge && Math.abs(byNear.week - time.week) === 1 ? byNear : time,
    isEraAssumed: !era,
  };
}
