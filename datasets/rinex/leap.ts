/** The header line "LEAP SECONDS": the count, and since version 3 the next count with its week and day. */
import { BEIDOU_BEHIND_S } from "../../gnss/systems/beidou.ts";
import { MODELS } from "../../gnss/systems/models.ts";
import { type BroadcastLeap, leapDay, leapMoment } from "../../gnss/time.ts";

export function leapIn(text: string): BroadcastLeap | undefined {
  const [count, nextCount, week, day] = text.slice(0, 60).match(/-?\d+/g)?.map(Number) ?? [];
  // BeiDou counts seconds and weeks from its own start, and days from 0.
  const [offsetS, firstWeek, firstDay] = /BD[ST]/.test(text)
    ? [BEIDOU_BEHIND_S, MODELS.beidou.firstWeek, 1]
    : [0, 0, 0];
  if (!count || Math.abs(count) > 255) return undefined;
  const leapS = count + offsetS;
  const isAnnounced = Math.abs(nextCount - count) === 1 && week > 255 && week < 8192 && day >= 0 && day <= 7;
  if (!isAnnounced) return { leapS };
  const nextLeapS = nextCount + offsetS;
  return { leapS, nextLeapS, nextLeap: leapMoment(week + firstWeek, day + firstDay, nextLeapS) };
}

export function leapText({ leapS, nextLeapS, nextLeap }: BroadcastLeap): string {
  const numbers = [leapS];
  if (nextLeap && nextLeapS !== undefined) numbers.push(nextLeapS, ...leapDay(nextLeap));
  return numbers.map((number) => String(number).padStart(6)).join("");
}
