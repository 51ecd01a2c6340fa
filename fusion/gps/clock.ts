/**
 * The receiver's clock: its jumps, and how much it really wanders. A steady clock is worth a satellite among
 * buildings, while a phone's must be given its head.
 */
import { type ClockNoise, LIGHT_MPS } from "../../gnss/constants.ts";
import { type Filter, loosen, observe, sigmaOf, varianceOf } from "../filter/filter.ts";
import type { Observation } from "../filter/states.ts";
import { type Notice, notice } from "../notice.ts";

export interface ClockModel {
  /** On the oscillator's nominal drift noise. */
  driftFactor: number;
  /** Sums since `openedS`: of the drift's corrections, and of the variance that they removed. */
  block: { openedS: number; movedMps: number; removedM2S2: number };
  /** Noise on the bias that the Dopplers do not show. */
  slipM2PerS: number;
  /** Since when all ranges have been off alike. */
  slippingS?: number;
}

const DRIFT_FACTORS = { least: 0.02, most: 300 };
const BLOCK_S = 2;
const LEARNING_RATE = 0.2;
const MOST_SURPRISE = 9;
/** What all ranges share beside the oscillator: the ionosphere, and a receiver's own smoothing. */
const COMMON_M2_PER_S = 1e-3;
const SLIP_M = 4;
const SLIP_AFTER_S = 1.5;
const SLIP_BUILDS_S = 10;
const SLIP_LASTS_S = 600;
const MOST_SLIP_M2_PER_S = 100;
/** No reflection delays every satellite by this much. */
const JUMP_M = 500;
const AGREEING_MPS = 0.15;
/** A Doppler alone tells the drift to within the car's speed. */
const ROUGH_DRIFT_MPS = 30;

export function newClockModel(): ClockModel {
  return { driftFactor: 1, block: { openedS: 0, movedMps: 0, removedM2S2: 0 }, slipM2PerS: 0 };
}

/** The noise for the next `stepS`. */
export function learnedNoise(model: ClockModel, nominal: ClockNoise, stepS: number): ClockNoise {
  model.slipM2PerS *= Math.exp(-stepS / SLIP_LASTS_S);
  return {
    biasM2PerS: nominal.biasM2PerS + COMMON_M2_PER_S + model.slipM2PerS,
    driftM2PerS3: nominal.driftM2PerS3 * model.driftFactor,
  };
}

/**
 * Runs the corrections in `work`, and learns from them. A filter with the right noise corrects a state by as much,
 * squared, as it takes off its variance; the drift's noise is scaled until that holds.
 */
export function learningDrift<Result>(
  model: ClockModel,
  filter: Filter,
  nowS: number,
  work: () => Result,
): Result {
  const { block } = model;
  const beforeMps = filter.state.clockDriftMps;
  const sigmaMps = sigmaOf(filter, "clockDriftMps");
  const result = work();
  block.movedMps += filter.state.clockDriftMps - beforeMps;
  block.removedM2S2 += sigmaMps ** 2 - sigmaOf(filter, "clockDriftMps") ** 2;
  if (nowS - block.openedS < BLOCK_S) return result;
  const surprise = block.removedM2S2 > 0
    ? Math.min(block.movedMps ** 2 / block.removedM2S2, MOST_SURPRISE)
    : 1;
  scaleDrift(model, Math.exp(LEARNING_RATE * (surprise - 1)));
  model.block = { openedS: nowS, movedMps: 0, removedM2S2: 0 };
  return result;
}

function scaleDrift(model: ClockModel, by: number): void {
  model.driftFactor = Math.min(Math.max(model.driftFactor * by, DRIFT_FACTORS.least), DRIFT_FACTORS.most);
}

function median(observations: Observation[]): Observation {
  return observations.toSorted((a, b) => a.residual - b.residual)[(observations.length - 1) >> 1];
}

function countNear(observations: Observation[], middle: Observation, reach: number): number {
  return observations.filter(({ residual }) => Math.abs(residual - middle.residual) < reach).length;
}

/** Moves the bias by the shift that the ranges share, if that is too large to be anything else. */
export function followJump(filter: Filter, ranges: Observation[]): Notice | undefined {
  if (ranges.length < 2) return undefined;
  const middle = median(ranges);
  const jumpM = middle.residual;
  const reachM = JUMP_M + 5 * Math.sqrt(varianceOf(filter, middle.partials));
  if (Math.abs(jumpM) < reachM || countNear(ranges, middle, reachM) <= Math.max(ranges.length / 2, 1)) {
    return undefined;
  }
  filter.state.clockBiasM += jumpM;
  loosen(filter, "clockBiasM", JUMP_M);
  return notice("clock-jump", `The receiver's clock jumped by ${(jumpM / LIGHT_MPS * 1e3).toFixed(3)} ms.`);
}

/** Some receivers' ranges and Dopplers run on different clocks. Whether the bias was loosened for that. */
export function followSlip(model: ClockModel, filter: Filter, ranges: Observation[], nowS: number): boolean {
  if (ranges.length < 5) return false;
  const middle = median(ranges);
  const slipM = middle.residual;
  // Reflections are late too, but by different amounts, and seldom all at once.
  const shared = Math.abs(slipM) > SLIP_M &&
    ranges.every(({ residual, sigma }) => (residual + Math.sign(slipM) * 2 * sigma) / slipM > 0.3) &&
    countNear(ranges, middle, SLIP_M + 0.3 * Math.abs(slipM)) >= 0.75 * ranges.length &&
    slipM * slipM > 4 * varianceOf(filter, middle.partials);
  model.slippingS = shared ? model.slippingS ?? nowS : undefined;
  if (!(nowS - model.slippingS! >= SLIP_AFTER_S)) return false;
  loosen(filter, "clockBiasM", 2 * slipM);
  model.slipM2PerS = Math.min(2 * model.slipM2PerS + slipM * slipM / SLIP_BUILDS_S, MOST_SLIP_M2_PER_S);
  model.slippingS = undefined;
  return true;
}

/** Starts an unknown drift from the middle Doppler. Whether it did. */
export function seedDrift(filter: Filter, rates: Observation[]): boolean {
  if (rates.length === 0 || sigmaOf(filter, "clockDriftMps") < 3 * ROUGH_DRIFT_MPS) return false;
  observe(filter, [{
    residual: median(rates).residual,
    partials: { clockDriftMps: 1 },
    sigma: ROUGH_DRIFT_MPS,
  }]);
  return true;
}

/** When nearly all Dopplers are off alike, it is the oscillator that has moved. */
export function followDrift(model: ClockModel, filter: Filter, rates: Observation[]): void {
  if (rates.length < 4) return;
  const middle = median(rates);
  const commonMps = Math.abs(middle.residual);
  if (commonMps < 4 * Math.hypot(sigmaOf(filter, "clockDriftMps"), middle.sigma / 2, AGREEING_MPS / 2)) {
    return;
  }
  if (countNear(rates, middle, AGREEING_MPS + 0.1 * commonMps) < Math.max(4, 0.7 * rates.length)) return;
  loosen(filter, "clockDriftMps", commonMps);
  scaleDrift(model, 2);
}
