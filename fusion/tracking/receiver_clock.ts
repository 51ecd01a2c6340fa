/** The receiver's own clock: the sample index, tied to GPS time once, and again when samples go missing. */
import { CODE_CHIPS, LIGHT_MPS, WEEK_S } from "../../gnss/constants.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { CodePhase } from "../../proto/messages.ts";

const WEEK_MS = WEEK_S * 1000;
export const MS_M = LIGHT_MPS / 1000;
/** Any value near the real flight time will do: the rest becomes the clock's bias. */
const FLIGHT_MS = 75;

/** What the clock read at sample 0. Whole milliseconds stay apart, since a time of week resolves only 3 cm. */
export interface ClockSetting {
  week: number;
  towMs: number;
  fractionMs: number;
}

/** `elapsedMs` is the sample clock. The clock is set so that epochs end on whole milliseconds. */
export function setClock(code: CodePhase, elapsedMs: number, near: GpsTime): ClockSetting {
  const towMs = code.towMs + FLIGHT_MS - Math.round(elapsedMs);
  return { week: near.week + Math.round((near.towS * 1000 - towMs) / WEEK_MS), towMs, fractionMs: 0 };
}

export function clockTime({ week, towMs, fractionMs }: ClockSetting, elapsedMs: number): GpsTime {
  return addSeconds({ week, towS: 0 }, (towMs + elapsedMs + fractionMs) / 1000);
}

export function pseudorangeM(
  { towMs, fractionMs }: ClockSetting,
  elapsedMs: number,
  code: CodePhase,
): number {
  const wholeMs = towMs + Math.floor(elapsedMs) - code.towMs;
  const nearMs = wholeMs - WEEK_MS * Math.round(wholeMs / WEEK_MS);
  return (nearMs + elapsedMs % 1 + fractionMs - code.chips / CODE_CHIPS) * MS_M;
}

export function codePhase({ towMs, fractionMs }: ClockSetting, elapsedMs: number, rangeM: number): CodePhase {
  const restMs = elapsedMs % 1 + fractionMs - rangeM / MS_M;
  const wholeMs = towMs + Math.floor(elapsedMs) + Math.floor(restMs);
  return {
    towMs: (wholeMs % WEEK_MS + WEEK_MS) % WEEK_MS,
    chips: (restMs - Math.floor(restMs)) * CODE_CHIPS,
  };
}

export function advanced(clock: ClockSetting, ms: number): ClockSetting {
  const totalMs = clock.fractionMs + ms;
  return { ...clock, towMs: clock.towMs + Math.floor(totalMs), fractionMs: totalMs - Math.floor(totalMs) };
}
