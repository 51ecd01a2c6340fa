/** The places that a blind search's peaks suggest, when some peaks may be noise and every millisecond is unknown. */
import type { Ephemeris } from "../../gnss/orbit.ts";
import {
  MILLISECOND_M,
  predict,
  type Prior,
  type Range,
  roughState,
  solve,
  type State,
  withinMillisecondM,
} from "./solve.ts";

const SEARCH_SIGMA_M = 40;
const AGREEMENT_M = 300;
/** Subsets are drawn from so many of the strongest. */
const POOL = 7;

export interface Peak {
  ephemeris: Ephemeris;
  startMs: number;
  evidence: number;
}

function* subsetsOf<Item>(items: Item[], size: number): Iterable<Item[]> {
  if (size === 0) return yield [];
  for (let last = size - 1; last < items.length; last++) {
    for (const rest of subsetsOf(items.slice(0, last), size - 1)) yield [...rest, items[last]];
  }
}

/**
 * The predictions' errors span less than a millisecond, and are seen on a circle of that length. So cutting the
 * circle before each peak in turn gives every possible set of whole milliseconds.
 */
function unwrappings(peaks: Peak[], prior: Prior): Range[][] {
  const seen = peaks.map(({ ephemeris, startMs }) => {
    const { rangeM } = predict(ephemeris, roughState(prior), prior);
    return { ephemeris, rangeM, errorM: withinMillisecondM(startMs * MILLISECOND_M - rangeM) };
  });
  return seen.map((cut) =>
    seen.map(({ ephemeris, rangeM, errorM }) => ({
      ephemeris,
      rangeM: rangeM + errorM + (errorM < cut.errorM ? MILLISECOND_M : 0),
      sigmaM: SEARCH_SIGMA_M,
    }))
  );
}

function agreeing(peaks: Peak[], state: State, prior: Prior): Range[] {
  return peaks.flatMap(({ ephemeris, startMs }) => {
    const { rangeM } = predict(ephemeris, state, prior);
    const errorM = withinMillisecondM(startMs * MILLISECOND_M - rangeM);
    return Math.abs(errorM) < AGREEMENT_M
      ? { ephemeris, rangeM: rangeM + errorM, sigmaM: SEARCH_SIGMA_M }
      : [];
  });
}

/** Likeliest first. `peaks` are strongest first. */
export function roughFixes(peaks: Peak[], prior: Prior): State[] {
  const found: { state: State; used: Set<Ephemeris>; evidence: number }[] = [];
  for (const size of [5, 4]) {
    for (const subset of subsetsOf(peaks.slice(0, POOL), size)) {
      if (found.some(({ used }) => used.size > 5 && subset.every(({ ephemeris }) => used.has(ephemeris)))) {
        continue;
      }
      for (const ranges of unwrappings(subset, prior)) {
        const first = solve(ranges, roughState(prior), prior);
        const agreed = first ? agreeing(peaks, first, prior) : [];
        const state = first && agreed.length >= size && solve(agreed, first, prior);
        if (!state) continue;
        const used = new Set(agreed.map(({ ephemeris }) => ephemeris));
        const support = peaks.reduce((sum, peak) => sum + (used.has(peak.ephemeris) ? peak.evidence : 0), 0);
        // Twice the log-likelihood, as the evidence is, of so great a difference in height.
        const heightCost = ((state.place.heightM - prior.place.heightM) / 1000) ** 2;
        found.push({ state, used, evidence: support - heightCost });
      }
    }
  }
  return found.sort((a, b) => b.evidence - a.evidence).map(({ state }) => state);
}
