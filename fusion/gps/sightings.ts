/** One epoch's observations, set against an estimate. */
import { L1_WAVELENGTH_M, RAD_PER_DEG } from "../../gnss/constants.ts";
import { dot, ecefToEnu, type Vector3 } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { SatelliteObservation } from "../../proto/messages.ts";
import { type Estimate, presentS, velocityGainMps } from "../estimate.ts";
import type { Observation } from "../filter/states.ts";
import { FREE_LEVEL_M2_S3, FREE_MOTION, type Motion } from "../motion/motion.ts";
import { usualAstray } from "./error_model.ts";
import { expectRange, expectRate } from "./signals.ts";
import { type Sky, type View, viewOf } from "./sky.ts";

/** What an estimate remembers of one satellite. */
export interface Track {
  biasSigmaM: number;
  issue: number;
  seenS: number;
  /** The weakest that it has lately been: a range takes a while to come back from a reflection. */
  floorDbhz: number;
  /** The chance that its Doppler has lately been a reflection's. */
  astray: number;
  firstS: number;
  /** Its ranges' residual with the tracking noise averaged down, which would otherwise hide a reflection. */
  residual?: { meanM: number; varianceM2: number };
}

export interface SatelliteUse {
  prn: number;
  azimuthDeg?: number;
  elevationDeg?: number;
  used: boolean;
  rangeResidualM?: number;
  dopplerResidualHz?: number;
}

export interface Sighting {
  observation: SatelliteObservation;
  view: View;
  direction: Vector3;
  cn0Dbhz: number;
  track: Track;
  /** Since this satellite's previous observation. */
  intervalS: number;
  use: SatelliteUse;
}

const ASSUMED_CN0_DBHZ = 45;
/** Tracking noise at that strength, for receivers that do not state theirs. */
const ASSUMED_RANGE_SIGMA_M = 0.5;
const ASSUMED_RATE_SIGMA_MPS = 0.03;
const RESIDUAL_M2_PER_S = 3;
const NEW_PATH_SIGMAS = 3.5;
const LEAST_RANGE_SIGMA_M = 0.1;
const LEAST_RATE_SIGMA_MPS = 0.01;

function within(value: number | undefined, least: number, most: number): number | undefined {
  return value! >= least && value! <= most ? value : undefined;
}

/** Without the values that no receiver can have measured. Its clock may be a second off, and 100 ppm. */
export function plausible(observation: SatelliteObservation): SatelliteObservation {
  return {
    ...observation,
    pseudorangeM: within(observation.pseudorangeM, -1e9, 1e9),
    dopplerHz: within(observation.dopplerHz, -2e5, 2e5),
    cn0Dbhz: within(observation.cn0Dbhz, 1, 80),
    pseudorangeSigmaM: within(observation.pseudorangeSigmaM, 0, 1e5),
    dopplerSigmaHz: within(observation.dopplerSigmaHz, 0, 1e5),
    dopplerAgeS: within(observation.dopplerAgeS, 0, 60) ?? 0,
  };
}

export function sightAll(
  estimate: Estimate,
  tracks: Map<number, Track>,
  sky: Sky,
  time: GpsTime,
  observations: SatelliteObservation[],
): Sighting[] {
  const sightings: Sighting[] = [];
  for (const observation of observations) {
    const { prn } = observation;
    const view = viewOf(sky, prn, time, estimate.originEcefM);
    if (!view) continue;
    const cn0Dbhz = observation.cn0Dbhz ?? ASSUMED_CN0_DBHZ;
    const track = tracks.get(prn) ??
      {
        biasSigmaM: view.biasSigmaM,
        issue: view.issue,
        seenS: -Infinity,
        firstS: presentS(estimate),
        floorDbhz: cn0Dbhz,
        astray: usualAstray(cn0Dbhz),
      };
    const azimuthDeg = view.azimuthRad / RAD_PER_DEG;
    const elevationDeg = view.elevationRad / RAD_PER_DEG;
    sightings.push({
      observation,
      view,
      direction: ecefToEnu(estimate.axes, view.directionEcef),
      cn0Dbhz,
      track,
      intervalS: presentS(estimate) - track.seenS,
      use: {
        prn,
        azimuthDeg,
        elevationDeg,
        used: false,
        rangeResidualM: undefined,
        dopplerResidualHz: undefined,
      },
    });
  }
  return sightings;
}

export function hasRange({ observation }: Sighting): boolean {
  return observation.pseudorangeM !== undefined;
}

export function hasRate({ observation }: Sighting): boolean {
  return observation.dopplerHz !== undefined;
}

function weakness({ cn0Dbhz }: Sighting): number {
  return 10 ** ((ASSUMED_CN0_DBHZ - cn0Dbhz) / 20);
}

export function observeRanges({ filter }: Estimate, sightings: Sighting[]): Observation[] {
  return sightings.map((sighting) => {
    const { prn, pseudorangeM, pseudorangeSigmaM } = sighting.observation;
    const { value, partials } = expectRange(filter.state, prn, sighting.view.rangeM, sighting.direction);
    const sigmaM = pseudorangeSigmaM || ASSUMED_RANGE_SIGMA_M * weakness(sighting);
    return { residual: pseudorangeM! - value, partials, sigma: Math.max(sigmaM, LEAST_RANGE_SIGMA_M) };
  });
}

/** Averages a range into its track. The result holds as many readings' worth as it has less variance. */
export function smoothRange({ track, intervalS }: Sighting, range: Observation): Observation {
  const { residual, partials, sigma } = range;
  const noiseM2 = sigma * sigma;
  const held = track.residual;
  const heldM2 = held ? held.varianceM2 + RESIDUAL_M2_PER_S * intervalS : Infinity;
  if (!held || (residual - held.meanM) ** 2 > NEW_PATH_SIGMAS ** 2 * (heldM2 + noiseM2)) {
    track.residual = { meanM: residual, varianceM2: noiseM2 };
    return range;
  }
  const gain = heldM2 / (heldM2 + noiseM2);
  held.meanM += gain * (residual - held.meanM);
  held.varianceM2 = gain * noiseM2;
  return { residual: held.meanM, partials, sigma: Math.sqrt(held.varianceM2) };
}

export function observeRates(estimate: Estimate, motion: Motion, sightings: Sighting[]): Observation[] {
  const { state } = estimate.filter;
  const velocity = motion.velocity(state);
  return sightings.map((sighting) => {
    const { observation: { dopplerHz, dopplerSigmaHz, dopplerAgeS }, view, direction } = sighting;
    const thenMps = view.rateMps - view.accelerationMps2 * dopplerAgeS +
      dot(direction, velocityGainMps(estimate, 2 * dopplerAgeS));
    const { value, partials } = expectRate(state, velocity, thenMps, direction);
    const noiseMps = dopplerSigmaHz
      ? dopplerSigmaHz * L1_WAVELENGTH_M
      : ASSUMED_RATE_SIGMA_MPS * weakness(sighting);
    // Without sensors, nothing says how the car has moved since an old Doppler.
    const unseenM2S2 = motion === FREE_MOTION ? FREE_LEVEL_M2_S3 * Math.max(dopplerAgeS - 0.1, 0) / 3 : 0;
    const sigma = Math.sqrt(Math.max(noiseMps, LEAST_RATE_SIGMA_MPS) ** 2 + unseenM2S2);
    return { residual: -dopplerHz! * L1_WAVELENGTH_M - value, partials, sigma };
  });
}
