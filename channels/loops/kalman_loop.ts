/** Kalman tracking (thesis 2.2.2): the loop's gains follow the signal's strength and the dynamics left to it. */
import { type ClockNoise, L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import { type Loop, type LoopCorrection, type LoopErrors, phaseVarianceCycles2 } from "./loop.ts";

/** Densities of the line-of-sight jerk that the replica is not told of, in m²/s⁵. */
const FREE_JERK = 2;
const SENSOR_AIDED_JERK = 0.1;
/** Ionosphere and multipath move the code against the carrier. */
const DIVERGENCE_CHIPS2_PER_S = 1e-5;

type Triple = [number, number, number];

/** The states are the replica's errors in phase, Doppler and Doppler rate, and apart from them in code. */
export class KalmanLoop implements Loop {
  sensorAided = false;
  #covariance: Triple[] = [[0.02, 0, 0], [0, 9, 0], [0, 0, 25]];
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
      this.#covariance[1][1] += 4 * intervalS;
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
    const move = ([phase, doppler, rate]: Triple): Triple => [
      phase + t * doppler + t * t / 2 * rate,
      doppler + t * rate,
      rate,
    ];
    const rows = this.#covariance.map(move);
    const moved = [0, 1, 2].map((column) => move(rows.map((row) => row[column]) as Triple));
    const [bias, drift, jerk] = [
      this.#clock.biasM2PerS,
      this.#clock.driftM2PerS3,
      this.sensorAided ? SENSOR_AIDED_JERK : FREE_JERK,
    ].map((density) => density * t / L1_WAVELENGTH_M ** 2);
    const noise = [
      [bias + drift * t ** 2 / 3 + jerk * t ** 4 / 20, drift * t / 2 + jerk * t ** 3 / 8, jerk * t ** 2 / 6],
      [drift * t / 2 + jerk * t ** 3 / 8, drift + jerk * t ** 2 / 3, jerk * t / 2],
      [jerk * t ** 2 / 6, jerk * t / 2, jerk],
    ];
    this.#covariance = moved.map((row, at) =>
      row.map((value, column) => value + noise[at][column]) as Triple
    );
  }

  #observe(state: Triple, partials: Triple, value: number, variance: number): void {
    const along = (row: number[]): number =>
      row[0] * partials[0] + row[1] * partials[1] + row[2] * partials[2];
    const spread = this.#covariance.map(along);
    const total = along(spread) + variance;
    const residual = value - along(state);
    spread.forEach((share, row) => {
      state[row] += share / total * residual;
      for (let column = 0; column < 3; column++) {
        this.#covariance[row][column] -= share * spread[column] / total;
      }
    });
  }
}
