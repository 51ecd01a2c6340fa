/** Coarse-time navigation: a position and the time from ranges that are known only within a code period. */
import { type Equation, leastSquares } from "../filter/least_squares.ts";
import { type Ionosphere, ionosphereDelayM, troposphereDelayM } from "../../gnss/atmosphere.ts";
import { LIGHT_MPS } from "../../gnss/constants.ts";
import * as frames from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { sight } from "../../gnss/sight.ts";
import { addSeconds, type GpsTime, secondsBetween } from "../../gnss/time.ts";

export const MILLISECOND_M = LIGHT_MPS / 1000;
/** Half as much again as the 100 km and the minute that are promised. */
const FURTHEST_M = 150e3;
const FURTHEST_S = 90;
/** The rough height is a weak measurement, which lets four satellites suggest a place. */
const HEIGHT_SIGMA_M = 1000;
const HIGHEST_M = 10_000;
const MOST_ITERATIONS = 6;
/** Broadcast terms of zero leave Klobuchar's delay by night, which is better than none. */
const NIGHT: Ionosphere = { alpha: [0, 0, 0, 0], beta: [0, 0, 0, 0] };

/** What is known beforehand. */
export interface Prior {
  place: frames.Geodetic;
  time: GpsTime;
  ionosphere?: Ionosphere;
  troposphere: boolean;
}

export interface State {
  place: frames.Geodetic;
  /** Of the first sample, to some tens of milliseconds. */
  time: GpsTime;
  /** What all ranges share. It is unknown to whole milliseconds, and so says nothing of the time. */
  biasM: number;
}

export interface Range {
  ephemeris: Ephemeris;
  /** How long after the first sample a code period starts, with its whole periods put back. */
  rangeM: number;
  sigmaM: number;
}

export interface Prediction {
  rangeM: number;
  rateMps: number;
  directionEnu: frames.Vector3;
  elevationRad: number;
}

export interface Fitted extends State {
  /** Of east, north, up, bias and time. */
  covariance: number[][];
  /** Each range's residual over that residual's sigma. */
  scores: number[];
}

export function roughState({ place, time }: Prior): State {
  return { place, time, biasM: 0 };
}

export function predict(ephemeris: Ephemeris, { place, time, biasM }: State, prior: Prior): Prediction {
  const { rangeM, rateMps, directionEcef } = sight(ephemeris, time, frames.geodeticToEcef(place));
  const directionEnu = frames.ecefToEnu(frames.enuAxes(place), directionEcef);
  const look = frames.lookAngles(directionEnu);
  const airM = ionosphereDelayM(prior.ionosphere ?? NIGHT, place, look, time.towS) +
    (prior.troposphere ? troposphereDelayM(place, look.elevationRad) : 0);
  return { rangeM: rangeM + airM + biasM, rateMps, directionEnu, elevationRad: look.elevationRad };
}

/** The nearest to zero of the lengths that differ from this by whole milliseconds. */
export function withinMillisecondM(lengthM: number): number {
  return lengthM - MILLISECOND_M * Math.round(lengthM / MILLISECOND_M);
}

function equationsAt(state: State, ranges: Range[], prior: Prior): Equation[] {
  const equations = ranges.map(({ ephemeris, rangeM, sigmaM }): Equation => {
    const { directionEnu: [east, north, up], rateMps, ...expected } = predict(ephemeris, state, prior);
    return { coefficients: [-east, -north, -up, 1, rateMps], value: rangeM - expected.rangeM, sigma: sigmaM };
  });
  const value = prior.place.heightM - state.place.heightM;
  return [...equations, { coefficients: [0, 0, 1, 0, 0], value, sigma: HEIGHT_SIGMA_M }];
}

function isWithinReach({ place, time }: State, prior: Prior): boolean {
  const apartM = frames.subtract(frames.geodeticToEcef(place), frames.geodeticToEcef(prior.place));
  return frames.norm(apartM) < FURTHEST_M && Math.abs(secondsBetween(time, prior.time)) < FURTHEST_S &&
    Math.abs(place.heightM - prior.place.heightM) < HIGHEST_M;
}

/** Nothing if the ranges fix no place and time near the prior's. */
export function solve(ranges: Range[], from: State, prior: Prior): Fitted | undefined {
  let state = from;
  for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    const fit = leastSquares(equationsAt(state, ranges, prior));
    if (!fit) return undefined;
    const [east, north, up, biasM, lateS] = fit.unknowns;
    const stepM = frames.enuToEcef(frames.enuAxes(state.place), [east, north, up]);
    state = {
      place: frames.ecefToGeodetic(frames.add(frames.geodeticToEcef(state.place), stepM)),
      time: addSeconds(state.time, lateS),
      biasM: state.biasM + biasM,
    };
    if (!isWithinReach(state, prior)) return undefined;
    if (frames.norm(stepM) < 10 && Math.abs(lateS) < 0.1) {
      return { ...state, covariance: fit.covariance, scores: fit.scores.slice(0, ranges.length) };
    }
  }
  return undefined;
}
