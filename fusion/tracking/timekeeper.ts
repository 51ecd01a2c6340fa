/** Sets the receiver's clock from the signals, and keeps it true to them. */
import { describeTime, type GpsTime } from "../../gnss/time.ts";
import type { CodePhase } from "../../proto/messages.ts";
import { type Notice, notice, warning } from "../notice.ts";
import { advanced, type ClockSetting, clockTime, MS_M, pseudorangeM, setClock } from "./receiver_clock.ts";

/** Flight times differ by less. */
const SPREAD_MS = 25;
/** No reflection is this late, and no filter this wrong. */
const JUMP_M = 1000;

export interface Timekeeper {
  clock?: ClockSetting;
  /** Within half a week of the input. */
  near?: GpsTime;
}

export interface TimedSignal {
  code: CodePhase;
  /** At the same moment, where the filter can tell. */
  predicted?: { rangeM: number; sigmaM: number };
}

/** The largest group of values within `spread` of one of them. */
function consensus<Item>(items: Item[], value: (item: Item) => number, spread: number): Item[] {
  return items.map((one) => items.filter((other) => Math.abs(value(other) - value(one)) < spread))
    .reduce((best, group) => group.length > best.length ? group : best, []);
}

/** Two satellites must agree, since a data word can pass for a header. */
export function startClock(timekeeper: Timekeeper, signals: TimedSignal[], elapsedMs: number): Notice[] {
  const agreed = consensus(signals, ({ code }) => code.towMs, SPREAD_MS);
  if (timekeeper.clock || !timekeeper.near || agreed.length < 2) return [];
  const { code } = agreed[0];
  timekeeper.clock = setClock(code, elapsedMs, timekeeper.near);
  return [
    notice(
      "clock-set",
      `the signals give the time as ${describeTime(clockTime(timekeeper.clock, elapsedMs))}`,
    ),
  ];
}

/**
 * Samples that a front end drops move every range by the same amount. The clock is moved with them, so that
 * the filter sees time pass rather than ranges jump.
 */
export function followGap(timekeeper: Timekeeper, signals: TimedSignal[], elapsedMs: number): Notice[] {
  const clock = timekeeper.clock!;
  const errorsM = signals.flatMap(({ code, predicted }) =>
    predicted && predicted.sigmaM < JUMP_M / 4 ? predicted.rangeM - pseudorangeM(clock, elapsedMs, code) : []
  );
  // Satellites move on during a gap, by up to 3 millionths of its length.
  const spreadM = JUMP_M / 2 + 1e-5 * Math.max(...errorsM.map(Math.abs));
  const agreed = consensus(errorsM, (errorM) => errorM, spreadM);
  const jumpM = agreed.reduce((sum, errorM) => sum + errorM, 0) / agreed.length;
  if (agreed.length < Math.max(3, errorsM.length * 0.6) || Math.abs(jumpM) < JUMP_M) return [];
  timekeeper.clock = advanced(clock, jumpM / MS_M);
  const what = jumpM > 0 ? "missing from" : "repeated in";
  return [
    warning(
      "sample-gap",
      `${Math.abs(jumpM / MS_M).toFixed(4)} ms of samples are ${what} the input: every range jumped`,
    ),
  ];
}
