/** The size of a channel's grid. */
import { L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import type { BlockSettings, SatelliteSteering } from "../../proto/messages.ts";
import { MOST_BANKS } from "../correlator/correlator.ts";
import { BANK_TAPS, TAP_M } from "../correlator/kernels.ts";
import type { Modulation } from "../signals/signal.ts";

/** A grid of powers is a row of delays for each frequency, centred on the prediction. */
export interface Window {
  rows: number;
  stepHz: number;
  columns: number;
  stepTaps: number;
  leastSpacingTaps: number;
  modulation: Modulation;
}

/** Beyond the prediction's own doubt: room for early and late, and for seeing reflections beside the direct ray. */
const MARGIN_M = 100;
const MARGIN_MPS = 7;
/** What 5 ms slices can hold. */
const WIDEST_MPS = 14;
/** When the filter may be wrong without knowing it. */
const RECOVERY_M = 700;
const SIGMAS = 3.5;

export function banksOf({ columns, stepTaps }: Window): number {
  return Math.ceil(((columns - 1) * stepTaps + 2) / BANK_TAPS);
}

/** A setting of zero follows the filter's covariance. */
export function windowFor(
  { windowM, stepM, windowMps, stepMps }: BlockSettings,
  { rangeSigmaM, rateSigmaMps }: SatelliteSteering,
  coherentMs: number,
  recovering: boolean,
  leastSpacingTaps: number,
  modulation: Modulation,
): Window {
  const stepTaps = Math.round(stepM / TAP_M);
  const marginM = Math.max(MARGIN_M, modulation.sidePeakM);
  const neededTaps = (recovering ? RECOVERY_M : marginM + SIGMAS * rangeSigmaM) / TAP_M;
  // A bank costs the same however many of its taps are looked at.
  const filledTaps = Math.ceil((2 * neededTaps + 2) / BANK_TAPS) * BANK_TAPS / 2 - 1;
  const reachTaps = Math.min(windowM ? windowM / 2 / TAP_M : filledTaps, MOST_BANKS * BANK_TAPS / 2 - 1);

  // A longer block has a narrower peak, and is only for a prediction that is close.
  const scale = Math.min(1, 100 / coherentMs);
  const neededMps = recovering ? WIDEST_MPS : MARGIN_MPS * scale ** 2 + Math.ceil(SIGMAS * rateSigmaMps);
  const reachMps = Math.min(windowMps ? windowMps / 2 : neededMps, WIDEST_MPS);
  return {
    rows: 2 * Math.max(1, Math.floor(reachMps / (stepMps * scale))) + 1,
    stepHz: stepMps * scale / L1_WAVELENGTH_M,
    columns: 2 * Math.max(1, Math.floor(reachTaps / stepTaps)) + 1,
    stepTaps,
    leastSpacingTaps,
    modulation,
  };
}
