/**
 * Puts late sensors back in step. The filter's model of a lag is only linear, so the readings of a large one are
 * taken that much sooner, as far as they have arrived, and the filter is left with the rest.
 */
import { addState, type Filter, holds, loosen, sigmaOf } from "../filter/filter.ts";
import { loosenWithMark } from "../gnss/mark.ts";
import { type Notice, notice } from "../notice.ts";
import type { Car } from "./car.ts";
import { newWatchdog } from "./imu/watchdog.ts";
import { LONGEST_LAG_S, searchLags } from "./lag_search.ts";
import type { Readings } from "./readings.ts";
import { hasJustSlipped } from "./traction.ts";

/** The linear model is good up to this, and the filter finds three times as much by itself. */
const SMALL_S = 0.1;
/** Of a lag that the search has found. Any looser, and the linear model drags it off while it is still large. */
const FOUND_SIGMA_S = 0.015;
const UNKNOWN_S = 0.6;
const CLEAR_SIGMAS = 2;
/** Of the time that passes. */
const SLEW_SHARE = 0.35;
/** What a second of lag may have done to the filter by the time that it is found. */
const MISLED = {
  speedMps: 1,
  speedScale: 0.01,
  pitchRad: 0.03,
  headingRad: 0.1,
  gyroBiasRadS: 0.001,
};
const MISLED_PLACE_M = 2;

type LagName = "sensorLagS" | "speedLagS";

/** By how much, beyond the small, readings may be out of step with what they are held against. */
export function lagDoubtS({ state }: Filter, { lagSearch: { lagsS } }: Readings): number {
  const leftS = Math.abs(state.sensorLagS) + Math.abs(state.speedLagS) - SMALL_S;
  const unfound = lagsS.speeds === undefined ||
    lagsS.others === undefined && Math.abs(lagsS.speeds) > 2 * SMALL_S;
  return Math.max(leftS, unfound ? UNKNOWN_S : 0);
}

/** Gives the filter any large lag that the search has newly found. `aheadS` is as for `retime`. */
export function adoptLags(
  { filter, audit, traction }: Car,
  { lagSearch, lagsS, imu }: Readings,
  nowS: number,
  aheadS: number,
): Notice[] {
  const shown = audit.shown.splice(0);
  // Wheels that spin, and a body that swings round before its path does, would seem to be early.
  if (!hasJustSlipped(traction, nowS)) lagSearch.spans.push(...shown);
  return searchLags(lagSearch, nowS, aheadS).flatMap((group) => {
    const others = lagsS.others + filter.state.sensorLagS;
    const held = { others, speeds: lagsS.speeds + filter.state.sensorLagS + filter.state.speedLagS };
    const foundS = lagSearch.lagsS[group]!;
    const wrongS = Math.abs(foundS - held[group]);
    const large = Math.abs(foundS) >= 3 * SMALL_S;
    if (wrongS > (large ? SMALL_S : 3 * SMALL_S)) {
      held[group] = foundS;
      addState(filter, "sensorLagS", held.others - lagsS.others, FOUND_SIGMA_S);
      addState(filter, "speedLagS", held.speeds - lagsS.speeds - filter.state.sensorLagS, FOUND_SIGMA_S);
      imu.watchdog = newWatchdog();
      for (const [name, sigma] of Object.entries(MISLED)) {
        loosen(filter, name as keyof typeof MISLED, sigma * wrongS);
      }
      for (const name of ["eastM", "northM"] as const) loosenWithMark(filter, name, MISLED_PLACE_M * wrongS);
    }
    if (!large) return [];
    const who = group === "speeds" ? "The speeds" : "The sensors other than the speeds";
    const when = `${Math.abs(foundS).toFixed(2)} s ${foundS > 0 ? "late" : "early"}`;
    return notice("sensor-lag", `${who} are stamped about ${when}. That is allowed for from here on.`);
  });
}

/** How much of a lag to move from the filter to the readings. `takenS` is what has been moved so far. */
function slewS(filter: Filter, name: LagName, takenS: number, roomS: number, stepS: number): number {
  const leftS = filter.state[name];
  const clear = Math.abs(leftS) > Math.max(takenS === 0 ? SMALL_S : 0, CLEAR_SIGMAS * sigmaOf(filter, name));
  const wantedS = Math.max(Math.min(clear ? leftS : 0, roomS), -LONGEST_LAG_S - takenS);
  return Math.max(Math.min(wantedS, SLEW_SHARE * stepS), -SLEW_SHARE * stepS);
}

/** `aheadS` is how far beyond the present the readings reach. */
export function retime(filter: Filter, { lagsS }: Readings, aheadS: number, stepS: number): void {
  const { state } = filter;
  const mostS = Math.min(Math.max(aheadS - SMALL_S, 0), LONGEST_LAG_S);
  const speedS = slewS(filter, "speedLagS", lagsS.speeds - lagsS.others, mostS - lagsS.speeds, stepS);
  state.speedLagS -= speedS;
  lagsS.speeds += speedS;
  const allS = slewS(filter, "sensorLagS", lagsS.others, mostS - Math.max(lagsS.speeds, lagsS.others), stepS);
  if (allS === 0) return;
  state.sensorLagS -= allS;
  lagsS.speeds += allS;
  lagsS.others += allS;
  // The car's states are as the sensors tell them, so they move on with the readings.
  const turnRad = state.yawRateRadS * allS;
  state.speedMps += state.accelMps2 * allS;
  state.yawRateRadS += state.yawAccelRadS2 * allS;
  state.pitchRad -= state.pitchRateRadS * allS;
  state.rollRad += state.rollRateRadS * allS;
  if (holds(filter, "headingRad")) state.headingRad -= turnRad;
  const { headingSine: sine, headingCosine: cosine } = state;
  state.headingSine -= cosine * turnRad;
  state.headingCosine += sine * turnRad;
}
