/** Kalman tracking (thesis 2.2.2): the loop's gains follow the signal's strength and the dynamics left to it. */
import { type ClockNoise, L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import { type Loop, type LoopCorrection, type LoopErrors, phaseVarianceCycles2 } from "./loop.ts";

/** Densities of the line-of-sight jerk that the replica is not told of, in m²/s⁵. */
const FREE_JERK = 2;
const SENSOR_AIDED_JERK = 0.1;
/** Ionosphere and multipath move the code against the carrier. */
const DIVERGENCE_CHIPS2_PER_S = 1e-5;

type Triple = [number, number, number];

/** Carries a phase, a Doppler and a rate, which lie `apart` in `values`, on by `t`. */
function move(values: number[], first: number, apart: number, t: number): void {
  const rate = values[first + 2 * apart];
  values[first] += t * values[first + apart] + t * t / 2 * rate;
  values[first + apart] += t * rate;
}

function along(partials: Triple, values: number[], first: number): number {
  return partials[0] * values[first] + partials[1] * values[first + 1] + partials[2] * values[first + 2];
}

/** The states are the replica's errors in phase, Doppler and Doppler rate, and apart from them in code. */
export class KalmanLoop implements Loop {
  sensorAided = false;
  /** Row by row. */
  readonly #covariance = [0.02, 0, 0, 0, 9, 0, 0, 0, 25];
  #codeVarianceChips2: number;
  readonly #clock: ClockNoise;

  constructor(clock: ClockNoise, codeSigmaChips: number) {
    this.#clock = clock;
    this.#codeVarianceChips2 = codeSigmaChips ** 2;
  }

  get codeSigmaChips(): number {
    return Math.sqrt(this.#codeVarianceChips2);
  }

  correct(
    { intervalS, snr, lateChips, codeVarianceChips2, phaseCycles, frequencyHz }: LoopErrors,
  ): LoopCorrection {
    this.#predict(intervalS);
    const state: Triple = [0, 0, 0];
    if (frequencyHz !== undefined) {
      // From the turn between two halves, each with half the signal.
      const variance = 2 * phaseVarianceCycles2(snr / 2) / (intervalS / 2) ** 2;
      // A false lock looks sound to the phase discriminator alone, so doubt must be put back.
      this.#addNoise(1, 1, 4 * intervalS);
      this.#observe(state, [0, 1, -intervalS / 2], frequencyHz, variance);
    }
    this.#observe(state, [1, -intervalS / 2, intervalS ** 2 / 6], phaseCycles, phaseVarianceCycles2(snr));

    this.#codeVarianceChips2 += DIVERGENCE_CHIPS2_PER_S * intervalS;
    const codeGain = this.#codeVarianceChips2 / (this.#codeVarianceChips2 + codeVarianceChips2);
    this.#codeVarianceChips2 *= 1 - codeGain;
    return {
      lateChips: codeGain * lateChips,
      phaseCycles: state[0],
      dopplerHz: state[1],
      dopplerRateHzS: state[2],
    };
  }

  #predict(t: number): void {
    const covariance = this.#covariance;
    for (let row = 0; row < 3; row++) move(covariance, 3 * row, 1, t);
    for (let column = 0; column < 3; column++) move(covariance, column, 3, t);
    const perM2 = t / L1_WAVELENGTH_M ** 2;
    const bias = this.#clock.biasM2PerS * perM2;
    const drift = this.#clock.driftM2PerS3 * perM2;
    const jerk = (this.sensorAided ? SENSOR_AIDED_JERK : FREE_JERK) * perM2;
    const t2 = t * t;
    this.#addNoise(0, 0, bias + drift * t2 / 3 + jerk * t2 * t2 / 20);
    this.#addNoise(0, 1, drift * t / 2 + jerk * t2 * t / 8);
    this.#addNoise(0, 2, jerk * t2 / 6);
    this.#addNoise(1, 1, drift + jerk * t2 / 3);
    this.#addNoise(1, 2, jerk * t / 2);
    this.#addNoise(2, 2, jerk);
  }

  #addNoise(row: number, column: number, noise: number): void {
    this.#covariance[3 * row + column] += noise;
    if (row !== column) this.#covariance[3 * column + row] += noise;
  }

  #observe(state: Triple, partials: Triple, value: number, variance: number): void {
    const covariance = this.#covariance;
    const spread = [
      along(partials, covariance, 0),
      along(partials, covariance, 3),
      along(partials, covariance, 6),
    ];
    const total = along(partials, spread, 0) + variance;
    const residual = value - along(partials, state, 0);
    for (let row = 0; row < 3; row++) {
      const gain = spread[row] / total;
      state[row] += gain * residual;
      for (let column = 0; column < 3; column++) covariance[3 * row + column] -= gain * spread[column];
    }
  }
}
