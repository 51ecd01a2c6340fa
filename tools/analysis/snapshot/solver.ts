/** One snapshot of samples to a fix, or to the reason why there is none. */
import { SampleTable } from "../../../channels/correlator/table.ts";
import { type Candidate, CoarseSearch } from "../../../channels/snapshot/coarse_search.ts";
import { type Delay, FineSearch } from "../../../channels/snapshot/fine_search.ts";
import {
  consistentFit,
  FEWEST_SATELLITES,
  fixOf,
  type Heard,
  MODEL_SIGMA_M,
  type NoSnapshotFix,
  type SnapshotFix,
} from "../../../fusion/coarse_time/fix.ts";
import { roughFixes } from "../../../fusion/coarse_time/rough_fixes.ts";
import {
  MILLISECOND_M,
  predict,
  type Prior,
  roughState,
  type State,
} from "../../../fusion/coarse_time/solve.ts";
import { L1_WAVELENGTH_M, RAD_PER_DEG } from "../../../gnss/constants.ts";
import type { Ephemeris } from "../../../gnss/orbit.ts";
import { rangingCode } from "../../../gnss/ranging_code.ts";
import { satelliteOf } from "../../../gnss/satellite.ts";
import type { SampleFormat } from "../../../proto/messages.ts";

/** More samples than this are not looked at. */
export const LONGEST_MS = 40;
const SHORTEST_MS = 4;
const LOWEST_RAD = 5 * RAD_PER_DEG;
/** Noise passes the first in about one fine search in 500. The second it would hardly reach in a blind search. */
const FAINT_SIGMAS = 4.2;
const CLEAR_SIGMAS = 5.7;
/** The evidence of a blind search's peak that is as clear. */
const CLEAR_EVIDENCE = 18;
const MOST_ROUGH_FIXES = 6;

/** Every satellite that shows where `state` puts it. `sky` is highest first. */
function hear(search: FineSearch, sky: Ephemeris[], state: State, prior: Prior, offsetHz: number): Heard[] {
  // GPS leaves open which millisecond of a longer code it is. The first clear satellite settles that for all.
  let shiftsMs = [0, 1, 2, 3];
  return sky.flatMap((ephemeris) => {
    const code = rangingCode(satelliteOf(ephemeris));
    if (!code) return [];
    const { rangeM, rateMps } = predict(ephemeris, state, prior);
    const dopplerHz = offsetHz - rateMps / L1_WAVELENGTH_M;
    const isSettled = code.periodMs === 1 || shiftsMs.length === 1;
    let delay: Delay | undefined;
    for (const shiftMs of code.periodMs === 1 ? [0] : shiftsMs) {
      delay = search.measure(code, (rangeM / MILLISECOND_M + shiftMs) % code.periodMs, dopplerHz);
      if (isSettled || !delay || delay.sigmas < CLEAR_SIGMAS) continue;
      shiftsMs = [shiftMs];
      break;
    }
    if (!delay || delay.sigmas < (isSettled ? FAINT_SIGMAS : CLEAR_SIGMAS)) return [];
    const sigmaM = Math.hypot(delay.sigmaM, MODEL_SIGMA_M);
    return { ephemeris, rangeM: rangeM + delay.lateM, sigmaM, clear: delay.sigmas >= CLEAR_SIGMAS };
  });
}

function meanOffsetHz(candidates: Candidate[]): number {
  const total = candidates.reduce((sum, { evidence }) => sum + evidence, 0);
  return candidates.reduce((sum, { evidence, offsetHz }) => sum + offsetHz * evidence / total, 0);
}

function whyNoFix(candidates: Candidate[], inView: number): string {
  const clear = candidates.filter(({ evidence }) => evidence > CLEAR_EVIDENCE).length;
  const found = `${clear} of the ${inView} GPS satellites that should be in view`;
  const rough = "--start is within a minute and --near within 100 km";
  return clear < FEWEST_SATELLITES
    ? `too few satellites: ${found} stand out, and a fix needs ${FEWEST_SATELLITES} with Galileo's. ` +
      `If the sky was open, check that ${rough}, and try "tightrope acquire".`
    : `${found} stand out, but they agree on no place. Check that ${rough}.`;
}

export class SnapshotSolver {
  readonly format: SampleFormat;
  readonly #table: SampleTable;
  readonly #search: CoarseSearch;

  constructor(format: SampleFormat) {
    this.format = format;
    this.#table = new SampleTable(format);
    this.#search = new CoarseSearch(this.#table);
  }

  /** `ephemerides` are healthy and current, one for each satellite. */
  fix(bytes: Uint8Array, ephemerides: Ephemeris[], prior: Prior): SnapshotFix | NoSnapshotFix {
    const table = this.#table;
    table.loadStart(bytes, LONGEST_MS);
    if (table.durationMs < SHORTEST_MS) {
      const lengthMs = table.durationMs.toFixed(1);
      return { reason: `it holds only ${lengthMs} ms, and a fix needs about 10 ms: is it cut short?` };
    }

    const inView = ephemerides.map((ephemeris) => ({
      ephemeris,
      ...predict(ephemeris, roughState(prior), prior),
    }))
      .filter(({ elevationRad }) => elevationRad > LOWEST_RAD).sort((a, b) =>
        b.elevationRad - a.elevationRad
      );
    const sky = inView.map(({ ephemeris }) => ephemeris);
    const gps = inView.filter(({ ephemeris }) => ephemeris.prn > 0);
    const candidates = this.#search.candidates(
      gps.map(({ ephemeris, rateMps }) => ({ prn: ephemeris.prn, dopplerHz: -rateMps / L1_WAVELENGTH_M })),
    );
    const peaks = candidates.flatMap((candidate) =>
      sky.filter(({ prn }) => prn === candidate.prn).map((ephemeris) => ({ ...candidate, ephemeris }))
    );
    const search = new FineSearch(table);
    for (const state of roughFixes(peaks, prior).slice(0, MOST_ROUGH_FIXES)) {
      const fit = consistentFit(hear(search, sky, state, prior, meanOffsetHz(candidates)), state, prior);
      if (fit) return fixOf(...fit);
    }
    return { reason: whyNoFix(candidates, gps.length) };
  }
}
