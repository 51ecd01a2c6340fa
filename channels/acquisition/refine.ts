/** Sharpens a search's sighting with the correlator, over the whole epoch. */
import { CHIP_M, L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import type { CodeDrift } from "../../gnss/spectrum_sense.ts";
import { type Correlator, promptTap } from "../correlator/correlator.ts";
import { BANK_FLOATS, BANK_TAPS, TAP_M, TAPS_PER_MS } from "../correlator/kernels.ts";
import { Replica } from "../correlator/replica.ts";
import { balancePoint, codeVarianceChips2, vertex } from "../statistics.ts";
import type { Sighting } from "./fft_search.ts";

const PROMPT = promptTap(1);
const SPACING_TAPS = 3;
/** Squaring removes the data bits, and leaves ±250 Hz unambiguous at one sum a millisecond. */
const REACH_HZ = 240;

export interface Refined extends Sighting {
  /** Of the carrier at `startMs`, modulo a half. */
  phaseCycles: number;
  drift?: CodeDrift;
}

/** The squared prompts, summed against a residual frequency. */
function squaredSum(sums: Float32Array, residualHz: number): [number, number] {
  const turnRad = -4 * Math.PI * residualHz / 1000;
  const [cosine, sine] = [Math.cos(turnRad), Math.sin(turnRad)];
  let [totalI, totalQ] = [0, 0];
  for (let at = sums.length - BANK_FLOATS + PROMPT; at >= 0; at -= BANK_FLOATS) {
    const i = sums[at];
    const q = sums[at + BANK_TAPS];
    const turnedI = totalI * cosine - totalQ * sine;
    totalQ = totalI * sine + totalQ * cosine + 2 * i * q;
    totalI = turnedI + i * i - q * q;
  }
  return [totalI, totalQ];
}

function bestResidualHz(sums: Float32Array): number {
  const stepHz = Math.min(20, 150 / (sums.length / BANK_FLOATS));
  const height = (hz: number): number => Math.hypot(...squaredSum(sums, hz));
  let [bestHz, best] = [0, 0];
  for (let hz = -REACH_HZ; hz <= REACH_HZ; hz += stepHz) {
    const here = height(hz);
    if (here > best) [bestHz, best] = [hz, here];
  }
  return bestHz + stepHz * vertex(height(bestHz - stepHz), best, height(bestHz + stepHz));
}

/** Each delay's mean power over some periods. */
function powers(sums: Float32Array): Float64Array {
  const row = new Float64Array(BANK_TAPS);
  for (let at = 0; at < sums.length; at += BANK_FLOATS) {
    for (let tap = 0; tap < BANK_TAPS; tap++) {
      row[tap] += sums[at + tap] ** 2 + sums[at + BANK_TAPS + tap] ** 2;
    }
  }
  return row.map((total) => total * BANK_FLOATS / sums.length);
}

function lagTaps(row: Float64Array): number {
  return balancePoint(row, row.indexOf(Math.max(...row)), SPACING_TAPS) - PROMPT;
}

/** The Doppler that the code's drift from the first half of the periods to the second implies. */
function driftOf(sums: Float32Array, carrierHz: number, snr: number): CodeDrift | undefined {
  const half = Math.floor(sums.length / BANK_FLOATS / 2);
  if (half < 10) return undefined;
  const [first, second] = [0, half].map((from) =>
    lagTaps(powers(sums.subarray(from * BANK_FLOATS, (from + half) * BANK_FLOATS)))
  );
  const hzPerM = 1000 / half / L1_WAVELENGTH_M;
  const sigmaM = CHIP_M * Math.sqrt(2 * codeVarianceChips2(2 * SPACING_TAPS * TAP_M / CHIP_M, snr) / half);
  return { carrierHz, codeHz: carrierHz - (second - first) * TAP_M * hzPerM, sigmaHz: sigmaM * hzPerM };
}

export function refine(correlator: Correlator, prn: number, sighting: Sighting): Refined {
  const replica = new Replica(sighting.startMs, sighting.dopplerHz);
  let lateTaps = 0;
  while (correlator.fits(replica)) lateTaps += correlator.queue(replica, 1, replica.period);
  const sums = correlator.takePeriods(prn);
  if (replica.period < 2) return { ...sighting, phaseCycles: 0 };

  const residualHz = bestResidualHz(sums);
  const [i, q] = squaredSum(sums, residualHz);
  const row = powers(sums);
  const snr = Math.max(Math.max(...row) - 1, 1e-3);
  const dopplerHz = sighting.dopplerHz + residualHz;
  return {
    dopplerHz,
    startMs: sighting.startMs + (lagTaps(row) + lateTaps / replica.period) / TAPS_PER_MS,
    snr,
    phaseCycles: Math.atan2(q, i) / (4 * Math.PI) - residualHz / 2000,
    drift: driftOf(sums, dopplerHz, snr),
  };
}
