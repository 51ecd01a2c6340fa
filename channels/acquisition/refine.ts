/** Sharpens a search's sighting with the correlator, over the whole epoch. */
import { CHIP_M, L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import type { CodeDrift } from "../../gnss/spectrum_sense.ts";
import { type Correlator, promptTap } from "../correlator/correlator.ts";
import { BANK_FLOATS, BANK_TAPS, TAP_M, TAPS_PER_MS } from "../correlator/kernels.ts";
import { periodMsAt, Replica } from "../correlator/replica.ts";
import type { Modulation, Signal } from "../signals/signal.ts";
import { balancePoint, vertex } from "../statistics.ts";
import type { Sighting } from "./fft_search.ts";

const PROMPT = promptTap(1);
/** Squaring removes the data bits, and leaves ±250 Hz unambiguous at one sum a millisecond. */
const REACH_HZ = 240;
const ALIAS_HZ = 500;

export interface Refined extends Sighting {
  /** When the first whole period starts, and how many milliseconds into the code that is. */
  startMs: number;
  period: number;
  /** Of the carrier at `startMs`, modulo a half. */
  phaseCycles: number;
  drift?: CodeDrift;
}

/** For each of a signal's components, a bank for each period. */
type Sums = Float32Array[];

/** The squared prompts, summed against a residual frequency. The components are in phase, or opposite. */
function squaredSum(components: Sums, residualHz: number): [number, number] {
  const turnRad = -4 * Math.PI * residualHz / 1000;
  const [cosine, sine] = [Math.cos(turnRad), Math.sin(turnRad)];
  let [totalI, totalQ] = [0, 0];
  for (let at = components[0].length - BANK_FLOATS + PROMPT; at >= 0; at -= BANK_FLOATS) {
    const turnedI = totalI * cosine - totalQ * sine;
    totalQ = totalI * sine + totalQ * cosine;
    totalI = turnedI;
    for (const sums of components) {
      const i = sums[at];
      const q = sums[at + BANK_TAPS];
      totalI += i * i - q * q;
      totalQ += 2 * i * q;
    }
  }
  return [totalI, totalQ];
}

function bestResidualHz(sums: Sums, reachHz: number): number {
  const stepHz = Math.min(20, 150 / (sums[0].length / BANK_FLOATS));
  const height = (hz: number): number => Math.hypot(...squaredSum(sums, hz));
  let [bestHz, best] = [0, 0];
  for (let hz = -reachHz; hz <= reachHz; hz += stepHz) {
    const here = height(hz);
    if (here > best) [bestHz, best] = [hz, here];
  }
  return bestHz + stepHz * vertex(height(bestHz - stepHz), best, height(bestHz + stepHz));
}

/** Each delay's mean power over some periods. */
function powers(components: Sums, from = 0, count = components[0].length / BANK_FLOATS): Float64Array {
  const row = new Float64Array(BANK_TAPS);
  for (const sums of components) {
    for (let at = from * BANK_FLOATS; at < (from + count) * BANK_FLOATS; at += BANK_FLOATS) {
      for (let tap = 0; tap < BANK_TAPS; tap++) {
        row[tap] += sums[at + tap] ** 2 + sums[at + BANK_TAPS + tap] ** 2;
      }
    }
  }
  return row.map((total) => total / count / components.length);
}

function lagTaps(row: Float64Array, { spacingTaps }: Modulation): number {
  return balancePoint(row, row.indexOf(Math.max(...row)), spacingTaps.weak) - PROMPT;
}

/** The Doppler that the code's drift from the first half of the periods to the second implies. */
function driftOf(sums: Sums, modulation: Modulation, carrierHz: number, snr: number): CodeDrift | undefined {
  const half = Math.floor(sums[0].length / BANK_FLOATS / 2);
  if (half < 10) return undefined;
  const [first, second] = [0, half].map((from) => lagTaps(powers(sums, from, half), modulation));
  const hzPerM = 1000 / half / L1_WAVELENGTH_M;
  const chips2 = modulation.varianceChips2(2 * modulation.spacingTaps.weak * TAP_M / CHIP_M, snr);
  const sigmaM = CHIP_M * Math.sqrt(2 * chips2 / half);
  return { carrierHz, codeHz: carrierHz - (second - first) * TAP_M * hzPerM, sigmaHz: sigmaM * hzPerM };
}

function refineOnce(correlator: Correlator, { family, components }: Signal, rough: Refined): Refined {
  const replica = new Replica(rough.startMs, rough.dopplerHz, rough.period);
  const count = correlator.fitting(replica);
  const lateTaps = correlator.queue(replica, count);
  const sums = components.map((code, index) =>
    (index + 1 < components.length ? correlator.peekPeriods(code) : correlator.takePeriods(code)).slice()
  );
  if (count < 2) return rough;

  const residualHz = bestResidualHz(sums, family.periodMs > 1 ? ALIAS_HZ / 2 : REACH_HZ);
  const [i, q] = squaredSum(sums, residualHz);
  const row = powers(sums);
  const snr = Math.max(Math.max(...row) - 1, 1e-3);
  const dopplerHz = rough.dopplerHz + residualHz;
  return {
    dopplerHz,
    startMs: rough.startMs + (lagTaps(row, family.modulation) + lateTaps / count) / TAPS_PER_MS,
    period: rough.period,
    snr,
    phaseCycles: Math.atan2(q, i) / (4 * Math.PI) - residualHz / 2000,
    drift: driftOf(sums, family.modulation, dopplerHz, snr),
  };
}

export function refine(correlator: Correlator, signal: Signal, sighting: Sighting): Refined {
  const { periodMs } = signal.family;
  // A longer code is joined at the first of its pieces.
  const earlier = Math.min(periodMs - 1, Math.floor(sighting.startMs));
  const startMs = sighting.startMs - earlier * periodMsAt(sighting.dopplerHz);
  const rough = { ...sighting, startMs, period: (periodMs - earlier) % periodMs, phaseCycles: 0 };
  const refined = refineOnce(correlator, signal, rough);
  if (periodMs === 1) return refined;
  // The search may have had a side peak, and a change of sign within its blocks may have moved it beyond reach.
  const aliasHz = refined.dopplerHz + Math.sign(sighting.dopplerHz - refined.dopplerHz) * ALIAS_HZ;
  const [near, far] = [refined.dopplerHz, aliasHz].map((dopplerHz) =>
    refineOnce(correlator, signal, { ...refined, dopplerHz })
  );
  return far.snr > near.snr ? far : near;
}
