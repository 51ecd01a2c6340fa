/**
 * The receiver's clock. What all ranges share is the clock's, whatever its size; and so is what all Dopplers share.
 * How much it wanders is learned: a steady clock is worth a satellite among buildings, while a phone's must be
 * given its head.
 */
import type { ClockNoise } from "../../gnss/constants.ts";
import { type Filter, loosen, observe, sigmaOf } from "../filter/filter.ts";
import { newNoiseScale, type NoiseScale, rescale } from "../filter/noise_scale.ts";
import { type Dynamics, gaussMarkov, randomWalk, type State } from "../filter/states.ts";

export interface ClockModel {
  /** On the oscillator's nominal drift noise. */
  drift: NoiseScale;
  /** Noise on the bias that the Dopplers do not show. */
  slipM2PerS: number;
}

/** One signal's account of something that all may share. */
export interface Account {
  value: number;
  sigma: number;
}

/** As a crystal warms its drift runs steadily, for about `lastsS`, and over `matchesS` by as much as it wanders. */
const WARMING = { lastsS: 60, matchesS: 5 };
/** What all ranges share beside the oscillator: the ionosphere, and a receiver's own smoothing. */
const COMMON_M2_PER_S = 1e-3;
const SLIP = { lastsS: 600, mostM2PerS: 100 };
/** A Doppler alone tells the drift to within the car's speed. */
const ROUGH_DRIFT_MPS = 30;
const AGREEING = { sigmas: 3, share: 0.6, weight: 0.8 };
const CLEAR_SIGMAS = 4;

export function newClockModel(): ClockModel {
  return {
    drift: newNoiseScale({ name: "clockDriftMps", factor: 1, least: 0.02, most: 300, blockS: 2 }),
    slipM2PerS: 0,
  };
}

export function clockDynamics(
  state: State,
  { drift }: ClockModel,
  nominal: ClockNoise,
): Dynamics {
  const driftM2PerS3 = nominal.driftM2PerS3 * drift.factor;
  const warmingMps2 = Math.sqrt(driftM2PerS3 / WARMING.matchesS);
  return {
    clockBiasM: randomWalk(nominal.biasM2PerS, state.clockDriftMps, {
      clockDriftMps: 1,
    }),
    clockDriftMps: randomWalk(driftM2PerS3, state.clockDriftRateMps2, { clockDriftRateMps2: 1 }),
    clockDriftRateMps2: gaussMarkov(state, "clockDriftRateMps2", warmingMps2, 1 / WARMING.lastsS),
  };
}

/** Noise on the clock of the ranges, which the carriers do not share. */
export function codeClockM2PerS({ slipM2PerS }: ClockModel): number {
  return COMMON_M2_PER_S + slipM2PerS;
}

export function forgetSlip(model: ClockModel, stepS: number): void {
  model.slipM2PerS *= Math.exp(-stepS / SLIP.lastsS);
}

export function middleOf(accounts: Account[]): Account {
  const sorted = accounts.toSorted((a, b) => a.value - b.value);
  let left = sorted.reduce((sum, { sigma }) => sum + 1 / sigma, 0) / 2;
  return sorted.find(({ sigma }) => (left -= 1 / sigma) <= 0) ?? sorted[sorted.length - 1];
}

/** What most of the accounts agree on, if there are `fewest` of those. The sigma allows for their scatter. */
export function sharedBy(accounts: Account[], fewest: number): Account | undefined {
  if (accounts.length < fewest) return undefined;
  const middle = middleOf(accounts);
  // The larger it is, the less it matters that they differ.
  const leeway = 0.2 * Math.abs(middle.value);
  const agreeing = accounts.filter(({ value, sigma }) =>
    Math.abs(value - middle.value) <
      AGREEING.sigmas * Math.hypot(sigma, middle.sigma) + Math.min(leeway, 30 * sigma)
  );
  if (agreeing.length < Math.max(fewest, AGREEING.share * accounts.length)) return undefined;
  const sum = (term: (value: number) => number): number =>
    agreeing.reduce((total, { value, sigma }) => total + term(value) / sigma ** 2, 0);
  const weight = sum(() => 1);
  if (weight < AGREEING.weight * accounts.reduce((total, { sigma }) => total + 1 / sigma ** 2, 0)) {
    return undefined;
  }
  const mean = sum((value) => value) / weight;
  const scatter = sum((value) => (value - mean) ** 2) / (agreeing.length - 1);
  return { value: mean, sigma: Math.sqrt(Math.max(scatter, 1) / weight) };
}

/** Whether it is too large to be noise, or to be what the filter allows for by `allowed`. */
export function isClear({ value, sigma }: Account, allowed = 0): boolean {
  return Math.abs(value) > CLEAR_SIGMAS * Math.hypot(sigma, allowed);
}

/** Some receivers' ranges and Dopplers run on different clocks, and these have parted by `slipM` in `spanS`. */
export function followSlip(model: ClockModel, filter: Filter, slipM: number, spanS: number): void {
  loosen(filter, "clockBiasM", slipM);
  model.slipM2PerS = Math.min(Math.max(model.slipM2PerS, slipM * slipM / spanS), SLIP.mostM2PerS);
}

/** Moves the drift towards what the Dopplers' residuals share, where it is unknown or has clearly moved. */
export function followDrift(model: ClockModel, filter: Filter, residuals: Account[]): void {
  const sigmaMps = sigmaOf(filter, "clockDriftMps");
  if (sigmaMps > 3 * ROUGH_DRIFT_MPS) {
    const residual = middleOf(residuals).value;
    return observe(filter, [{ residual, partials: { clockDriftMps: 1 }, sigma: ROUGH_DRIFT_MPS }]);
  }
  const shared = sharedBy(residuals, 4);
  if (!shared || !isClear(shared, sigmaMps)) return;
  loosen(filter, "clockDriftMps", shared.value);
  rescale(model.drift, 2);
}
