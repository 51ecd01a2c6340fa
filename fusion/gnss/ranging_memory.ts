/** What an estimate keeps of the satellites, the receiver and the surroundings from one epoch to the next. */
import { type ClockNoise, LIGHT_MPS } from "../../gnss/constants.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { type Carriers, forgetCarriers, newCarriers } from "../base/carriers.ts";
import type { Estimate } from "../estimate.ts";
import { loosen, propagate } from "../filter/filter.ts";
import { type Biases, forgetBiases, newBiases } from "./biases.ts";
import { clockDynamics, type ClockModel, codeClockM2PerS, forgetSlip, newClockModel } from "./clock.ts";
import { type DopplerCheck, newDopplerCheck } from "./doppler_check.ts";
import { type Averaging, type Keyframe, newAveraging } from "./keyframe.ts";
import { loosenWithMark, type Mark } from "./mark.ts";
import { PLACE_STATES } from "./signals.ts";
import { newTracks, type Tracks } from "./tracks.ts";
import { closeWindow, newWindow, type Window } from "./window.ts";

export interface Ranging {
  tracks: Tracks;
  clock: ClockModel;
  dopplerCheck: DopplerCheck;
  /** The log odds of a reflected Doppler over the average, and the curvature of their log likelihood. */
  rateSurroundings: { logOdds: number; curvature: number };
  /** How many satellites' Dopplers last fitted as the direct ray's. */
  directRates: number;
  mark?: Mark;
  biases: Biases;
  averaging: Averaging;
  /** Against a base station. */
  carriers: Carriers;
  /** The keyframes of the last seconds. */
  recent: Keyframe[];
  window: Window;
  /** Keyframes whose verdicts have become final, until they are taken. */
  settled: Keyframe[];
  /** From 0 under an open sky to 1 among tall buildings, by how many ranges have lately been reflections. */
  clutter: number;
  /** Since when most signals have been false. */
  deceivedS?: number;
  /** From the previous epoch to this one. */
  stepS: number;
}

export type RangingEstimate = Estimate & { ranging: Ranging };

/** How far the first ionosphere moves the place and the clock. */
const NEW_AIR_M = 10;

/** It expects the worst until the ranges show better. */
export function newRanging(): Ranging {
  return {
    tracks: newTracks(),
    clock: newClockModel(),
    dopplerCheck: newDopplerCheck(),
    rateSurroundings: { logOdds: 0, curvature: 0 },
    directRates: 0,
    biases: newBiases(),
    averaging: newAveraging(),
    carriers: newCarriers(),
    recent: [],
    window: newWindow(),
    settled: [],
    clutter: 1,
    stepS: 0.1,
  };
}

export function gpsTimeOf({ filter }: Estimate, receiverTime: GpsTime): GpsTime {
  return addSeconds(receiverTime, -filter.state.clockBiasM / LIGHT_MPS);
}

export function propagateClock(
  { filter, ranging }: RangingEstimate,
  nominal: ClockNoise,
  stepS: number,
): void {
  ranging.stepS = stepS || ranging.stepS;
  forgetSlip(ranging.clock, stepS);
  propagate(filter, (state) => clockDynamics(state, ranging.clock, nominal), stepS);
  loosenWithMark(filter, "clockBiasM", Math.sqrt(codeClockM2PerS(ranging.clock) * stepS));
}

/** Sets aside what was made of the ranges so far. */
export function forgetRanges({ filter, ranging }: RangingEstimate): void {
  ranging.settled.push(...closeWindow(ranging.window, filter));
  forgetBiases(ranging.biases, filter);
  forgetCarriers(ranging.carriers, filter);
  ranging.averaging = newAveraging();
  ranging.recent = [];
  ranging.tracks.signals.clear();
  ranging.deceivedS = undefined;
}

/** The ranges are modelled otherwise from now on. */
export function remodel(estimate: RangingEstimate): void {
  if (estimate.ranging.biases.states.size === 0) return;
  forgetRanges(estimate);
  for (const name of PLACE_STATES) loosen(estimate.filter, name, NEW_AIR_M);
}
