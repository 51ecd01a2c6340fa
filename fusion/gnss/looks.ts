/** One epoch's observations, a signal at a time, each with what the sky says of it. */
import { L1_HZ, LIGHT_MPS, RAD_PER_DEG } from "../../gnss/constants.ts";
import { ecefToEnu, type Vector3 } from "../../gnss/frames.ts";
import { type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import { type Signal, signalOf } from "../../gnss/signal.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { SatelliteObservation, SignalObservation } from "../../proto/messages.ts";
import type { Estimate } from "../estimate.ts";
import type { Row } from "../filter/symmetric.ts";
import { type Sky, type View, viewOf } from "./sky.ts";

/** What became of a satellite in one epoch. The residuals are of its first signal. */
export interface SatelliteUse {
  azimuthDeg: number;
  elevationDeg: number;
  used: boolean;
  rangeResidualM?: number;
  dopplerResidualHz?: number;
}

export interface Look {
  /** The satellite and the band, such as "G05 L5". */
  key: string;
  satellite: Satellite;
  signal: Signal;
  /** As the observation names it. */
  code: string;
  /** A base station has corrected its range: its key there, its band's name, and what error the correction leaves. */
  based?: { key: string; band: string; sigmaM: number };
  view: View;
  /** To the satellite: east, north, up. */
  direction: Vector3;
  /** Its delay in the ionosphere, over L1's. */
  dispersion: number;
  cn0Dbhz: number;
  /** The pseudorange less what it would be at the estimate's origin with a true clock. */
  excessM?: number;
  rangeSigmaM?: number;
  /** From the Doppler. */
  rateMps?: number;
  rateSigmaMps?: number;
  /** The rate is an average centred this long ago. */
  rateAgeS: number;
  /** The carrier's phase, and whether it goes on from the epoch before. */
  phaseM?: number;
  slipped: boolean;
  /** It may be half a cycle off, and may jump by that when the receiver settles it. */
  halfCycle: boolean;
  /** The tracker takes it for a reflection. */
  flagged: boolean;
  use: SatelliteUse;
}

export const ASSUMED_CN0_DBHZ = 45;

function within(value: number | undefined, least: number, most: number): number | undefined {
  return value !== undefined && value >= least && value <= most ? value : undefined;
}

function scaled(value: number | undefined, factor: number): number | undefined {
  return value === undefined ? undefined : value * factor;
}

/** A receiver's clock may be a second off. */
export function plausibleRangeM({ pseudorangeM }: Partial<SignalObservation>): number | undefined {
  return within(pseudorangeM, -1e9, 1e9) || undefined;
}

/** A receiver's clock may run 100 ppm fast. */
export function plausibleRateMps(
  { dopplerHz }: Partial<SignalObservation>,
  signal: Signal,
): number | undefined {
  return scaled(within(dopplerHz, -2e5, 2e5), -LIGHT_MPS / signal.frequencyHz);
}

/** The first band's measurements, then the others'. */
export function signalsIn(observation: SatelliteObservation): Partial<SignalObservation>[] {
  return [observation, ...observation.otherSignals];
}

/** How many times noisier than at the assumed strength. */
export function weakness({ cn0Dbhz }: Look): number {
  return 10 ** ((ASSUMED_CN0_DBHZ - cn0Dbhz) / 20);
}

/** The partials of its rate by the velocity and the drift, and of its range by the place and the clock. */
export function rowOf({ direction: [east, north, up] }: Look): Row {
  return [0, -east, 1, -north, 2, -up, 3, 1];
}

/** Sums a share of each look. A satellite counts once, by the largest of its bands. */
export function countSatellites(looks: Look[], shares: number[]): number {
  const largest = new Map<Satellite, number>();
  looks.forEach(({ satellite }, index) =>
    largest.set(satellite, Math.max(largest.get(satellite) ?? 0, shares[index]))
  );
  return [...largest.values()].reduce((sum, share) => sum + share, 0);
}

/** Values that no receiver can have measured are left out. */
export function lookAt(
  { originEcefM, axes }: Pick<Estimate, "originEcefM" | "axes">,
  sky: Sky,
  time: GpsTime,
  observations: SatelliteObservation[],
): { looks: Look[]; uses: Map<Satellite, SatelliteUse> } {
  const looks: Look[] = [];
  const uses = new Map<Satellite, SatelliteUse>();
  for (const observation of observations) {
    const satellite = satelliteOf(observation);
    const view = uses.has(satellite) ? undefined : viewOf(sky, satellite, time, originEcefM);
    if (!view) continue;
    const direction = ecefToEnu(axes, view.directionEcef);
    const use: SatelliteUse = {
      azimuthDeg: view.azimuthRad / RAD_PER_DEG,
      elevationDeg: view.elevationRad / RAD_PER_DEG,
      used: false,
    };
    uses.set(satellite, use);
    for (const measured of signalsIn(observation)) {
      const signal = signalOf(view.ephemeris, measured.signal);
      if (!signal?.healthy) continue;
      const wavelengthM = LIGHT_MPS / signal.frequencyHz;
      const dispersion = (L1_HZ / signal.frequencyHz) ** 2;
      const rangeM = plausibleRangeM(measured);
      const rateMps = plausibleRateMps(measured, signal);
      if (rangeM === undefined && rateMps === undefined) continue;
      looks.push({
        key: `${satellite} ${signal.band}`,
        satellite,
        signal,
        code: measured.signal ?? "",
        view,
        direction,
        dispersion,
        cn0Dbhz: within(measured.cn0Dbhz, 1, 80) ?? ASSUMED_CN0_DBHZ,
        excessM: rangeM && rangeM - view.rangeM - signal.groupDelayM - dispersion * view.ionosphereM,
        rangeSigmaM: within(measured.pseudorangeSigmaM, 0, 1e5) || undefined,
        rateMps,
        rateSigmaMps: scaled(within(measured.dopplerSigmaHz, 0, 1e5), wavelengthM) || undefined,
        rateAgeS: within(observation.dopplerAgeS, 0, 60) ?? 0,
        phaseM: scaled(within(measured.carrierPhaseCycles, -1e11, 1e11), wavelengthM),
        slipped: measured.slipped ?? false,
        halfCycle: measured.halfCycle ?? false,
        flagged: observation.reflected,
        use,
      });
    }
  }
  return { looks, uses };
}
