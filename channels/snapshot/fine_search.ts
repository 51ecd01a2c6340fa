/** A snapshot's second look: any satellite's delay, within a chip or so of where a rough fix puts it. */
import { CHIP_M, CODE_CHIPS, L1_HZ } from "../../gnss/constants.ts";
import type { RangingCode } from "../../gnss/ranging_code.ts";
import { TAP_M, TAPS_PER_MS } from "../correlator/kernels.ts";
import type { SampleTable } from "../correlator/table.ts";
import { balancePoint, codeVarianceChips2, sigmasAboveNoise } from "../statistics.ts";
import { PREDICTION_HZ } from "./coarse_search.ts";

const REACH_TAPS = 16;
const DELAYS = 2 * REACH_TAPS + 1;
/** A Galileo symbol, and short enough that one of four groupings has a GPS bit's edge between two sums. */
const COHERENT_MS = 4;
const STEP_HZ = 250 / COHERENT_MS;
/** The running sums stand still for so long before and after the samples. */
const MARGIN_TAPS = Math.ceil(1.1 * TAPS_PER_MS);
const TAPS_PER_CHIP = CHIP_M / TAP_M;

export interface Delay {
  /** How much later than expected the code is. */
  lateM: number;
  sigmaM: number;
  /** How far the peak stands above noise. */
  sigmas: number;
}

/** One millisecond of a code against the samples: I and Q at each delay. */
interface Piece {
  /** Milliseconds after the expected start of a period. */
  number: number;
  /** How much of it lies within the samples. */
  share: number;
  sums: Float64Array;
}

/** Powers at each delay, with the mean and variance that noise alone gives them. */
interface Row {
  powers: Float64Array;
  mean: number;
  variance: number;
}

/** Adds the powers of coherent sums, whose first pieces are `alignment` and every fourth from it. */
function addPowers(row: Row, pieces: Piece[], residualHz: number, alignment: number): void {
  const total = new Float64Array(2 * DELAYS);
  let share = 0;
  for (const [index, { number, sums, ...piece }] of pieces.entries()) {
    const turnRad = -2 * Math.PI * residualHz * number / 1000;
    const cosine = Math.cos(turnRad);
    const sine = Math.sin(turnRad);
    for (let at = 0; at < 2 * DELAYS; at += 2) {
      total[at] += sums[at] * cosine - sums[at + 1] * sine;
      total[at + 1] += sums[at] * sine + sums[at + 1] * cosine;
    }
    share += piece.share;
    if ((number + 1 - alignment) % COHERENT_MS !== 0 && index + 1 < pieces.length) continue;
    for (let delay = 0; delay < DELAYS; delay++) {
      row.powers[delay] += total[2 * delay] ** 2 + total[2 * delay + 1] ** 2;
    }
    row.mean += share;
    row.variance += share * share;
    total.fill(0);
    share = 0;
  }
}

export class FineSearch {
  /** I and Q over each tap. */
  readonly #steps: Int8Array;
  /** Their running sums, less a carrier. */
  readonly #sums: Float64Array;
  /** Where the first sample's moment lies among those. */
  readonly #zeroTap: number;

  constructor(table: SampleTable) {
    const first = Math.floor(table.tapAt(0));
    const running = table.sumsBetween(first, table.taps - 4);
    this.#steps = new Int8Array(running.length - 2);
    for (let at = 0; at < this.#steps.length; at++) this.#steps[at] = running[at + 2] - running[at];
    this.#sums = new Float64Array(running.length + 4 * MARGIN_TAPS);
    this.#zeroTap = table.tapAt(0) - first + MARGIN_TAPS;
  }

  /** `startMs` is when a period should start, from the first sample. Nothing if the best peak is at the window's edge. */
  measure(code: RangingCode, startMs: number, dopplerHz: number): Delay | undefined {
    this.#removeCarrier(dopplerHz);
    const components = code.components.map((levels) => this.#pieces(code, levels, startMs, dopplerHz));
    const noise = this.#noisePower(code);
    let best: (Row & { top: number; sigmas: number }) | undefined;
    for (let alignment = 0; alignment < COHERENT_MS; alignment += code.periodMs) {
      for (let residualHz = -PREDICTION_HZ; residualHz <= PREDICTION_HZ; residualHz += STEP_HZ) {
        const row = { powers: new Float64Array(DELAYS), mean: 0, variance: 0 };
        for (const pieces of components) addPowers(row, pieces, residualHz, alignment);
        const top = Math.max(...row.powers);
        const sigmas = sigmasAboveNoise(top / noise, row.mean, row.variance);
        if (sigmas > (best?.sigmas ?? 0)) best = { ...row, top, sigmas };
      }
    }
    if (!best) return undefined;
    // BOC's peak is a third as wide, and its slope three times as steep.
    const [spacingTaps, slope] = code.levelsPerChip === 1 ? [3, 1] : [2, 3];
    const peak = best.powers.indexOf(best.top);
    if (Math.abs(peak - REACH_TAPS) >= REACH_TAPS - spacingTaps) return undefined;
    const snr = (best.top / noise / best.mean - 1) || Number.MIN_VALUE;
    const sumCount = best.mean ** 2 / best.variance;
    const chips2 = codeVarianceChips2(2 * spacingTaps / TAPS_PER_CHIP, snr) / sumCount / slope;
    return {
      lateM: (balancePoint(best.powers, peak, spacingTaps) - REACH_TAPS) * TAP_M,
      sigmaM: CHIP_M * Math.sqrt(chips2),
      sigmas: best.sigmas,
    };
  }

  #removeCarrier(dopplerHz: number): void {
    const steps = this.#steps;
    const sums = this.#sums;
    const turnRad = -2 * Math.PI * dopplerHz / 1000 / TAPS_PER_MS;
    const turnI = Math.cos(turnRad);
    const turnQ = Math.sin(turnRad);
    let carrierI = 1;
    let carrierQ = 0;
    let to = 2 * MARGIN_TAPS + 2;
    for (let at = 0; at < steps.length; at += 2, to += 2) {
      sums[to] = sums[to - 2] + steps[at] * carrierI - steps[at + 1] * carrierQ;
      sums[to + 1] = sums[to - 1] + steps[at] * carrierQ + steps[at + 1] * carrierI;
      const turnedI = carrierI * turnI - carrierQ * turnQ;
      carrierQ = carrierI * turnQ + carrierQ * turnI;
      carrierI = turnedI;
    }
    for (; to < sums.length; to++) sums[to] = sums[to - 2];
  }

  /** Of a millisecond's correlation: 1023 times that of one chip of this shape, whatever the front end's band. */
  #noisePower({ levelsPerChip }: RangingCode): number {
    const sums = this.#sums;
    const half = 2 * Math.round(TAPS_PER_CHIP / 2);
    const secondSign = levelsPerChip === 1 ? 1 : -1;
    let total = 0;
    let count = 0;
    // An odd stride takes I and Q in turn.
    for (let at = 2 * MARGIN_TAPS; at < 2 * MARGIN_TAPS + this.#steps.length - 2 * half; at += 13, count++) {
      total += (sums[at + half] - sums[at] + secondSign * (sums[at + 2 * half] - sums[at + half])) ** 2;
    }
    return 2 * total / count * CODE_CHIPS * TAPS_PER_CHIP / half;
  }

  #pieces(code: RangingCode, levels: Int8Array, startMs: number, dopplerHz: number): Piece[] {
    const pieceTaps = TAPS_PER_MS * L1_HZ / (L1_HZ + dopplerHz);
    const startTap = this.#zeroTap + startMs * TAPS_PER_MS;
    const endTap = MARGIN_TAPS + this.#steps.length / 2;
    const count = levels.length / code.periodMs;
    const pieces: Piece[] = [];
    for (let number = Math.floor((MARGIN_TAPS - startTap) / pieceTaps);; number++) {
      const fromTap = startTap + number * pieceTaps;
      if (fromTap >= endTap) return pieces;
      const first = (number % code.periodMs + code.periodMs) % code.periodMs * count;
      pieces.push({
        number,
        share: (Math.min(endTap, fromTap + pieceTaps) - Math.max(MARGIN_TAPS, fromTap)) / pieceTaps,
        sums: this.#correlate(levels.subarray(first, first + count), fromTap, pieceTaps / count),
      });
    }
  }

  /** With running sums, only the code's edges count. */
  #correlate(levels: Int8Array, fromTap: number, tapsPerLevel: number): Float64Array {
    const sums = this.#sums;
    const totals = new Float64Array(2 * DELAYS);
    let before = 0;
    for (let edge = 0; edge <= levels.length; edge++) {
      const after = edge < levels.length ? levels[edge] : 0;
      const weight = before - after;
      before = after;
      if (weight === 0) continue;
      const first = 2 * ((fromTap + edge * tapsPerLevel + 0.5 | 0) - REACH_TAPS);
      for (let at = 0; at < 2 * DELAYS; at++) totals[at] += weight * sums[first + at];
    }
    return totals;
  }
}
