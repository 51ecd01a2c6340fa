/** Corrects an estimate with one epoch's ranges and Dopplers. */
import { type ClockNoise, L1_WAVELENGTH_M, LIGHT_MPS, RAD_PER_DEG } from "../../gnss/constants.ts";
import { dot, ecefToEnu, norm, type Vector3 } from "../../gnss/frames.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { SatelliteObservation } from "../../proto/messages.ts";
import { correctTrail, type Estimate, presentS, velocityGainMps, velocityMps } from "../estimate.ts";
import { addState, holds, loosen, propagate, removeStates, varianceOf } from "../filter/filter.ts";
import { type MixedObservation, observeMixed, type Verdict } from "../filter/mixture.ts";
import { type Observation, RANGE_BIAS_NAMES } from "../filter/states.ts";
import { FREE_LEVEL_M2_S3, FREE_MOTION, type Motion } from "../motion/motion.ts";
import { type Notice, notice } from "../notice.ts";
import {
  type ErrorModel,
  learn,
  newErrorModel,
  RANGE_KINDS,
  rateKinds,
  signalClass,
  weightsOf,
} from "./error_model.ts";
import { expectRange, expectRate, signalDynamics } from "./signals.ts";
import { type Sky, type View, viewOf } from "./sky.ts";

/** What one estimate remembers of the satellites. */
export interface Ranging {
  satellites: Map<number, { biasSigmaM: number; seenS: number }>;
  errors: ErrorModel;
}

export type RangingEstimate = Estimate & { ranging: Ranging };

export interface RangingOptions {
  weighting: string;
  maskRad: number;
}

export interface SatelliteUse {
  prn: number;
  azimuthDeg?: number;
  elevationDeg?: number;
  used: boolean;
  rangeResidualM?: number;
  dopplerResidualHz?: number;
}

export interface Update {
  uses: SatelliteUse[];
  notices: Notice[];
  /** How many Dopplers fitted as the direct ray's. */
  directRates: number;
}

/** One observation, set against the estimate. */
interface Signal {
  observation: SatelliteObservation;
  view: View;
  direction: Vector3;
  cn0Dbhz: number;
  class: number;
  /** Since this satellite's previous observation. */
  intervalS: number;
  use: SatelliteUse;
}

const FORGET_SATELLITE_S = 120;
const ASSUMED_CN0_DBHZ = 45;
/** Tracking noise at that strength, for receivers that do not state theirs. */
const ASSUMED_RANGE_SIGMA_M = 0.5;
const ASSUMED_RATE_SIGMA_MPS = 0.03;
const LEAST_RANGE_SIGMA_M = 0.1;
const LEAST_RATE_SIGMA_MPS = 0.01;
/** Multipath changes as the car moves through this distance, or else as the satellite moves. */
const MULTIPATH_M = 10;
const MULTIPATH_AT_REST_S = 10;
const RATE_ERROR_S = 0.5;
/** No reflection delays every satellite by this much. */
const CLOCK_JUMP_M = 500;
const PLAIN_KINDS = { ranges: [{ mean: 0, sigma: 3 }], rates: [{ mean: 0, sigma: 0.1 }] };

export function newRanging(): Ranging {
  return { satellites: new Map(), errors: newErrorModel() };
}

export function gpsTimeOf({ filter }: Estimate, receiverTime: GpsTime): GpsTime {
  return addSeconds(receiverTime, -filter.state.clockBiasM / LIGHT_MPS);
}

export function propagateSignals(estimate: RangingEstimate, clock: ClockNoise, stepS: number): void {
  const { filter, ranging: { satellites } } = estimate;
  propagate(filter, (state) => signalDynamics(state, clock, satellites), stepS);
  for (const [prn, { seenS }] of satellites) {
    if (presentS(estimate) - seenS > FORGET_SATELLITE_S) forgetSatellite(estimate, prn);
  }
}

export function forgetSatellite({ filter, ranging }: RangingEstimate, prn: number): void {
  removeStates(filter, [RANGE_BIAS_NAMES[prn]]);
  ranging.satellites.delete(prn);
}

function sightSignals(
  estimate: RangingEstimate,
  sky: Sky,
  receiverTime: GpsTime,
  observations: SatelliteObservation[],
): Signal[] {
  const time = gpsTimeOf(estimate, receiverTime);
  return observations.flatMap((observation) => {
    const { prn, cn0Dbhz = ASSUMED_CN0_DBHZ, reflected } = observation;
    const view = viewOf(sky, prn, time, estimate.originEcefM);
    if (!view) return [];
    return {
      observation,
      view,
      direction: ecefToEnu(estimate.axes, view.directionEcef),
      cn0Dbhz,
      class: signalClass(cn0Dbhz, reflected),
      intervalS: presentS(estimate) - (estimate.ranging.satellites.get(prn)?.seenS ?? -Infinity),
      use: {
        prn,
        used: false,
        azimuthDeg: view.azimuthRad / RAD_PER_DEG,
        elevationDeg: view.elevationRad / RAD_PER_DEG,
      },
    };
  });
}

function weakness({ cn0Dbhz }: Signal): number {
  return 10 ** ((ASSUMED_CN0_DBHZ - cn0Dbhz) / 20);
}

function observeRange({ filter }: Estimate, signal: Signal): Observation {
  const { prn, pseudorangeM, pseudorangeSigmaM } = signal.observation;
  const { value, partials } = expectRange(filter.state, prn, signal.view.rangeM, signal.direction);
  const sigmaM = pseudorangeSigmaM || ASSUMED_RANGE_SIGMA_M * weakness(signal);
  return { residual: pseudorangeM! - value, partials, sigma: Math.max(sigmaM, LEAST_RANGE_SIGMA_M) };
}

function observeRates(estimate: Estimate, motion: Motion, signals: Signal[]): Observation[] {
  const { state } = estimate.filter, velocity = motion.velocity(state);
  return signals.map((signal) => {
    const { observation: { dopplerHz, dopplerSigmaHz, dopplerAgeS }, view, direction } = signal;
    const thenMps = view.rateMps - view.accelerationMps2 * dopplerAgeS +
      dot(direction, velocityGainMps(estimate, 2 * dopplerAgeS));
    const { value, partials } = expectRate(state, velocity, thenMps, direction);
    const noiseMps = dopplerSigmaHz
      ? dopplerSigmaHz * L1_WAVELENGTH_M
      : ASSUMED_RATE_SIGMA_MPS * weakness(signal);
    // Without sensors, nothing says how the car has moved since an old Doppler.
    const unseenM2S2 = motion === FREE_MOTION ? FREE_LEVEL_M2_S3 * Math.max(dopplerAgeS - 0.1, 0) / 3 : 0;
    const sigma = Math.sqrt(Math.max(noiseMps, LEAST_RATE_SIGMA_MPS) ** 2 + unseenM2S2);
    return { residual: -dopplerHz! * L1_WAVELENGTH_M - value, partials, sigma };
  });
}

/** The shift that the ranges share, if it is too large to be anything but the receiver's clock. */
function findClockJumpM(estimate: Estimate, signals: Signal[]): number | undefined {
  const ranges = signals.filter(hasRange).map((signal) => observeRange(estimate, signal));
  if (ranges.length === 0) return undefined;
  const middle = ranges.sort((a, b) => a.residual - b.residual)[(ranges.length - 1) >> 1];
  const limitM = CLOCK_JUMP_M + 5 * Math.sqrt(varianceOf(estimate.filter, middle.partials));
  if (Math.abs(middle.residual) < limitM) return undefined;
  const agreeing = ranges.filter(({ residual }) => Math.abs(residual - middle.residual) < limitM).length;
  return agreeing >= 2 && agreeing > ranges.length / 2 ? middle.residual : undefined;
}

function hasRange({ observation }: Signal): boolean {
  return observation.pseudorangeM !== undefined;
}

function weigh(
  { filter, ranging: { errors } }: RangingEstimate,
  weighting: string,
  of: keyof ErrorModel,
  signals: Signal[],
  observations: Observation[],
  { kinds, lastsS }: { kinds: MixedObservation["kinds"]; lastsS: number },
): Verdict[] {
  const plain = weighting === "plain";
  const verdicts = observeMixed(
    filter,
    observations.map(({ residual, partials, sigma }, index) => ({
      residual,
      partials,
      sigma,
      kinds: plain ? PLAIN_KINDS[of] : kinds,
      weights: plain ? [1] : weightsOf(errors, of, signals[index].class),
      repeats: plain ? 1 : Math.max(1, lastsS / signals[index].intervalS),
    })),
  );
  if (weighting === "learned") {
    signals.forEach((signal, index) =>
      learn(errors[of][signal.class], verdicts[index].shares, Math.min(signal.intervalS, 1))
    );
  }
  return verdicts;
}

function isBelieved({ shares }: Verdict): boolean {
  return shares.reduce((sum, share) => sum + share) > 0.5;
}

function countDirect(verdicts: Verdict[]): number {
  return verdicts.reduce((sum, { shares: [clean, mixed = 0] }) => sum + clean + mixed, 0);
}

export function applyObservations(
  estimate: RangingEstimate,
  motion: Motion,
  sky: Sky,
  receiverTime: GpsTime,
  observations: SatelliteObservation[],
  { weighting, maskRad }: RangingOptions,
): Update {
  const { filter, ranging } = estimate, notices: Notice[] = [];
  let all = sightSignals(estimate, sky, receiverTime, observations);
  const jumpM = findClockJumpM(estimate, all);
  if (jumpM !== undefined) {
    filter.state.clockBiasM += jumpM;
    loosen(filter, "clockBiasM", CLOCK_JUMP_M);
    notices.push(
      notice("clock-jump", `The receiver's clock jumped by ${(jumpM / LIGHT_MPS * 1e3).toFixed(3)} ms.`),
    );
    all = sightSignals(estimate, sky, receiverTime, observations);
  }
  const signals = all.filter(({ view, intervalS }) => view.elevationRad >= maskRad && intervalS > 0)
    .sort((a, b) => a.class - b.class || b.cn0Dbhz - a.cn0Dbhz);
  for (const { observation: { prn }, view: { biasSigmaM } } of signals) {
    if (!holds(filter, RANGE_BIAS_NAMES[prn])) addState(filter, RANGE_BIAS_NAMES[prn], 0, biasSigmaM);
    ranging.satellites.set(prn, { biasSigmaM, seenS: presentS(estimate) });
  }

  const moving = signals.filter(({ observation }) => observation.dopplerHz !== undefined);
  const rates = observeRates(estimate, motion, moving);
  moving.forEach(({ use }, index) => use.dopplerResidualHz = -rates[index].residual / L1_WAVELENGTH_M);
  const kinds = rateKinds(norm(velocityMps(estimate, motion)));
  const directRates = countDirect(
    weigh(estimate, weighting, "rates", moving, rates, { kinds, lastsS: RATE_ERROR_S }),
  );

  const ranged = signals.filter(hasRange);
  const ranges = ranged.map((signal) => observeRange(estimate, signal));
  const lastsS = 1 / (norm(velocityMps(estimate, motion)) / MULTIPATH_M + 1 / MULTIPATH_AT_REST_S);
  const verdicts = weigh(estimate, weighting, "ranges", ranged, ranges, { kinds: RANGE_KINDS, lastsS });
  ranged.forEach(({ use }, index) => {
    use.rangeResidualM = ranges[index].residual;
    use.used = isBelieved(verdicts[index]);
    if (use.used) estimate.correctedS = presentS(estimate);
  });
  correctTrail(estimate, motion);
  return { uses: all.map(({ use }) => use), notices, directRates };
}
