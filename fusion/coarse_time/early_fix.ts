/**
 * Positions for the seconds before the signals have told the time. With an ephemeris and a rough time and place, the
 * channels' code phases serve as a snapshot's do. The filter takes nothing from them.
 */
import { CODE_CHIPS, L1_WAVELENGTH_M, RAD_PER_DEG } from "../../gnss/constants.ts";
import { satelliteOf, satellitesOf } from "../../gnss/satellite.ts";
import { addSeconds, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { ChannelOutput, Solution } from "../../proto/messages.ts";
import { leastSquares } from "../filter/least_squares.ts";
import { type Sky, usableEphemeris } from "../gnss/sky.ts";
import { consistentFit, FEWEST_SATELLITES, fixOf, type Heard, MODEL_SIGMA_M } from "./fix.ts";
import { type Peak, roughFixes } from "./rough_fixes.ts";
import {
  type Fitted,
  MILLISECOND_M,
  predict,
  type Prior,
  roughState,
  type State,
  withinMillisecondM,
} from "./solve.ts";

/** The search for whole milliseconds is dear, so one that fails is not repeated at once. */
const SEARCH_EVERY_S = 0.25;
const MOST_ROUGH_FIXES = 3;
/** A signal this far under the strongest may well be a reflection, and counts as a faint one. */
const CLEAR_WITHIN_DB = 12;
/** One epoch cannot tell a reflection, so the protection level grows with the share of the sky that is hidden. */
const PROTECTION = { sigmas: 6, hiddenM: 300, aboveRad: 10 * RAD_PER_DEG };

export interface EarlyFixes {
  /** The latest, and its second of input. */
  last?: { state: State; inputS: number };
  /** How late the rough time is, as the mean of so many fixes. One alone is off by tens of milliseconds. */
  lateS: number;
  count: number;
  searchedS: number;
  /** Of the latest that was given. */
  time?: GpsTime;
}

type Signal = Peak & { sigmaM: number; rateMps: number; rateSigmaMps: number };

export function newEarlyFixes(): EarlyFixes {
  return { lateS: 0, count: 0, searchedS: -Infinity };
}

/** An early fix's time may have been ahead of the true one, and a track's time never goes back. */
export function isAfterEarlyFixes({ time: latest }: EarlyFixes, { time }: Solution): boolean {
  return !latest || !time || secondsBetween(time, latest) > 0;
}

/** Strongest first, with C/N0 for their evidence. */
function signalsOf(outputs: ChannelOutput[], sky: Sky, prior: Prior, maskDeg: number): Signal[] {
  return outputs.flatMap(({ status, measurement }) => {
    const chips = measurement?.code?.chips ?? measurement?.untimedChips;
    const ephemeris = status && usableEphemeris(sky, satelliteOf(status), prior.time);
    if (!measurement || chips === undefined || !ephemeris) return [];
    if (predict(ephemeris, roughState(prior), prior).elevationRad < maskDeg * RAD_PER_DEG) return [];
    return {
      ephemeris,
      startMs: 1 - chips / CODE_CHIPS,
      evidence: status.cn0Dbhz ?? 0,
      sigmaM: Math.hypot(measurement.codeSigmaM, MODEL_SIGMA_M),
      rateMps: -measurement.dopplerHz * L1_WAVELENGTH_M,
      rateSigmaMps: measurement.dopplerSigmaHz * L1_WAVELENGTH_M,
    };
  }).sort((a, b) => b.evidence - a.evidence);
}

function isClear({ evidence }: Signal, [strongest]: Signal[]): boolean {
  return evidence > strongest.evidence - CLEAR_WITHIN_DB;
}

function heardAt(signals: Signal[], state: State, prior: Prior): Heard[] {
  return signals.map((signal) => {
    const { ephemeris, startMs, sigmaM } = signal;
    const { rangeM } = predict(ephemeris, state, prior);
    const clear = isClear(signal, signals);
    return {
      ephemeris,
      rangeM: rangeM + withinMillisecondM(startMs * MILLISECOND_M - rangeM),
      sigmaM,
      clear,
    };
  });
}

function velocityOf(signals: Signal[], fitted: Fitted, prior: Prior): Solution["velocityMps"] {
  const fit = leastSquares(
    signals.map(({ ephemeris, rateMps, rateSigmaMps }) => {
      const { directionEnu: [east, north, up], ...resting } = predict(ephemeris, fitted, prior);
      return { coefficients: [-east, -north, -up, 1], value: rateMps - resting.rateMps, sigma: rateSigmaMps };
    }),
    false,
  );
  return fit && { east: fit.unknowns[0], north: fit.unknowns[1], up: fit.unknowns[2] };
}

/** Of the GPS satellites that should be in view, those that are unused or faint. */
function hiddenShare(used: Signal[], sky: Sky, fitted: Fitted, prior: Prior): number {
  const inView = satellitesOf("gps").flatMap((satellite) => usableEphemeris(sky, satellite, prior.time) ?? [])
    .filter((ephemeris) => predict(ephemeris, fitted, prior).elevationRad > PROTECTION.aboveRad);
  const clear = new Set(used.filter((signal) => isClear(signal, used)).map(({ ephemeris }) => ephemeris));
  return inView.filter((ephemeris) => !clear.has(ephemeris)).length / Math.max(inView.length, 1);
}

/** Where to start from: the fix before, and failing that a search. */
function* startsOf(early: EarlyFixes, signals: Signal[], prior: Prior, inputS: number): Iterable<State> {
  const { last } = early;
  if (last) {
    const state = { ...last.state, time: addSeconds(last.state.time, inputS - last.inputS), biasM: 0 };
    // An epoch need not be whole milliseconds of the signals' time, so what all ranges share is found anew.
    const [{ ephemeris, startMs }] = signals;
    yield {
      ...state,
      biasM: withinMillisecondM(startMs * MILLISECOND_M - predict(ephemeris, state, prior).rangeM),
    };
  }
  if (inputS - early.searchedS < SEARCH_EVERY_S) return;
  early.searchedS = inputS;
  yield* roughFixes(signals, prior).slice(0, MOST_ROUGH_FIXES);
}

/** At the end of the epoch, which is `inputS` after the start. */
export function earlyFix(
  early: EarlyFixes,
  { start, near, elevationMaskDeg }: FullSettings,
  sky: Sky,
  outputs: ChannelOutput[],
  inputS: number,
): Solution | undefined {
  if (!start || !near) return undefined;
  const prior = {
    place: near,
    time: addSeconds(start, inputS),
    ionosphere: sky.ionosphere,
    troposphere: sky.troposphere,
  };
  const signals = signalsOf(outputs, sky, prior, elevationMaskDeg);
  if (signals.length < FEWEST_SATELLITES) return undefined;
  for (const state of startsOf(early, signals, prior, inputS)) {
    const [fitted, ranges] = consistentFit(heardAt(signals, state, prior), state, prior) ?? [];
    const solution = fitted && ranges && fixOf(fitted, ranges).solution;
    if (!solution) continue;
    early.last = { state: { place: fitted.place, time: fitted.time, biasM: 0 }, inputS };
    early.lateS += (secondsBetween(prior.time, fitted.time) - early.lateS) / ++early.count;
    const used = signals.filter(({ ephemeris }) => ranges.some((range) => range.ephemeris === ephemeris));
    const [eastM2, , , , northM2] = solution.positionCovarianceM2;
    const fix = {
      ...solution,
      time: addSeconds(prior.time, -early.lateS),
      velocityMps: velocityOf(used, fitted, prior),
      protectionLevelM: PROTECTION.sigmas * Math.sqrt(eastM2 + northM2) +
        PROTECTION.hiddenM * hiddenShare(used, sky, fitted, prior),
      fix: "single",
    };
    if (!isAfterEarlyFixes(early, fix)) return undefined;
    early.time = fix.time;
    return fix;
  }
  return undefined;
}
