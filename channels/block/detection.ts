/** Decides whether a channel's grids hold a signal, over how many of them, and which peak to follow. */
import { L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import type { SatelliteSteering } from "../../proto/messages.ts";
import { TAP_M } from "../correlator/kernels.ts";
import { sigmasAboveNoise } from "../statistics.ts";
import type { Grid } from "./grid.ts";
import type { History } from "./history.ts";
import { frequencyHzOf, highest, mainPeak, type Offset, offsetOf, onRim, summit } from "./peaks.ts";

/** A peak this clear needs no longer sum. */
const CLEAR_SIGMAS = 6.5;
/** Enough to go on with a direct ray that is already held. */
const HOLD_SIGMAS = 3;
/** Sensors and filter both miss small, quick motions. */
const UNMODELLED_MPS = 0.25;
const UNMODELLED_M = 30;
/** Log-likelihoods that the signal has gone: enough to withhold a measurement, and to forget the signal. */
const DOUBTFUL = 2.5;
const GONE = 9;

export interface Quest {
  steering: SatelliteSteering;
  coherentMs: number;
  /** Otherwise the strongest peak is taken, wherever it is. */
  preferDirect: boolean;
  holding: boolean;
}

export interface Detection {
  cell: number;
  offset: Offset;
  /** How many grids were added, the coherent blocks in them, and the signal power that they hold. */
  count: number;
  blocks: number;
  excess: number;
  sigmas: number;
  /** Its Doppler is not the direct ray's. */
  reflected: boolean;
  /** The newest grids look more like noise. */
  doubtful: boolean;
}

/** A false alarm about once an hour in each channel, for neighbouring cells share their noise. */
function newSigmas(cells: number): number {
  return Math.sqrt(23 + 2 * Math.log(1 + cells / 8));
}

/** The Cramér-Rao bound, with the loss of adding weak blocks in power. */
export function frequencySigmaHz(excess: number, blocks: number, coherentMs: number): number {
  return 390 / coherentMs * Math.sqrt((1 + 1.5 * blocks / excess) / excess);
}

function describe(sum: Grid, count: number, cell: number, quest: Quest): Detection | undefined {
  const top = summit(sum, cell);
  const excess = sum.power[top] - sum.noiseMean;
  if (onRim(sum.window, top) || excess <= 0) return undefined;
  const offset = offsetOf(sum, top, count === 1);
  const sigmaHz = Math.hypot(
    quest.steering.rateSigmaMps / L1_WAVELENGTH_M,
    frequencySigmaHz(excess, sum.blocks, quest.coherentMs),
  );
  return {
    cell: top,
    offset,
    count,
    blocks: sum.blocks,
    excess,
    sigmas: sigmasAboveNoise(sum.power[cell], sum.noiseMean, sum.noiseVariance),
    reflected: quest.preferDirect &&
      Math.abs(offset.frequencyHz) > 3 * sigmaHz + UNMODELLED_MPS / L1_WAVELENGTH_M,
    doubtful: false,
  };
}

/** Whether a peak is no more than a sidelobe of the strongest. */
function isSidelobe(sum: Grid, peak: Detection, strongest: number, coherentMs: number): boolean {
  const apartCycles = (frequencyHzOf(sum, strongest) - peak.offset.frequencyHz) * coherentMs / 1000;
  if (Math.abs(apartCycles) < 1) return false;
  // Guessed bits can turn much of a signal's power to any nearby frequency.
  const leak = Math.max(2 / (Math.PI * apartCycles) ** 2, sum.noiseMean > 1.5 * sum.blocks ? 0.6 : 0);
  return peak.excess < leak * (sum.power[strongest] - sum.noiseMean);
}

function search(history: History, quest: Quest): Detection | undefined {
  const { rangeSigmaM, rateSigmaMps } = quest.steering;
  let direct: Detection | undefined;
  let any: Detection | undefined;
  for (const [count, sum] of history.sums()) {
    const { rows, columns, stepHz, stepTaps } = sum.window;
    const sigmasAt = (cell: number): number =>
      sigmasAboveNoise(sum.power[cell], sum.noiseMean, sum.noiseVariance);
    const reachColumns = Math.round((3 * rangeSigmaM + UNMODELLED_M) / TAP_M / stepTaps);
    const strongest = mainPeak(sum, highest(sum), quest.preferDirect ? reachColumns : -1);
    const bestSoFar = any?.sigmas ??
      (quest.holding && !quest.preferDirect ? HOLD_SIGMAS + 1 : newSigmas(rows * columns));
    if (bestSoFar < CLEAR_SIGMAS && sigmasAt(strongest) > bestSoFar) {
      any = describe(sum, count, strongest, quest) ?? any;
    }
    if (any?.count === count && any.sigmas >= CLEAR_SIGMAS && !any.reflected) return any;
    if (!quest.preferDirect) continue;

    const reachRows = Math.round((3 * rateSigmaMps + UNMODELLED_MPS) / L1_WAVELENGTH_M / stepHz);
    const gated = Math.min(rows, 2 * reachRows + 1) * Math.min(columns, 2 * reachColumns + 1);
    const cell = highest(sum, reachRows, reachColumns);
    if (sigmasAt(cell) <= (direct?.sigmas ?? (quest.holding ? HOLD_SIGMAS : newSigmas(gated)))) continue;
    if (mainPeak(sum, cell, reachColumns) !== cell) continue;
    const peak = describe(sum, count, cell, quest);
    if (!peak || peak.reflected || isSidelobe(sum, peak, strongest, quest.coherentMs)) continue;
    direct = peak;
    if (peak.sigmas >= CLEAR_SIGMAS) break;
  }
  return direct ?? any;
}

/** Cuts from the history whatever came before the signal last went or came. */
export function detect(history: History, quest: Quest): Detection | undefined {
  const found = search(history, quest);
  if (!found) return undefined;
  const { since, evidence } = history.fading(found.cell, found.count);
  if (evidence > GONE) {
    history.keepNewest(since);
    return detect(history, { ...quest, holding: false });
  }
  if (!quest.holding && !found.reflected) history.keepNewest(found.count);
  found.doubtful = evidence > DOUBTFUL;
  return found;
}
