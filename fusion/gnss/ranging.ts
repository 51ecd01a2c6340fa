/** Corrects an estimate with one epoch's ranges, Dopplers and phases. */
import type { Satellite } from "../../gnss/satellite.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { SatelliteObservation } from "../../proto/messages.ts";
import { applyBase, type BaseUse, CARRYING_SATELLITES } from "../base/against.ts";
import { corrected } from "../base/corrections.ts";
import type { Base } from "../base/station.ts";
import { correctTrail, presentS } from "../estimate.ts";
import { holds } from "../filter/filter.ts";
import type { Motion } from "../motion/motion.ts";
import type { Notice } from "../notice.ts";
import { mendDopplers } from "./doppler_check.ts";
import { applyDopplers, followOscillator, rateChecks, type RateUpdate } from "./dopplers.ts";
import { distrustWild, reviewTrust } from "./false_signals.ts";
import type { Hindsight } from "./hindsight.ts";
import { type Look, lookAt, type SatelliteUse } from "./looks.ts";
import { canWait, clearMark, setMark, swaySince } from "./mark.ts";
import { followPhases } from "./phase_changes.ts";
import { applyRanges, rangeChecks, type RangeUpdate } from "./ranges.ts";
import { gpsTimeOf, type RangingEstimate } from "./ranging_memory.ts";
import type { Sky } from "./sky.ts";
import { follow, isTrusted, type TrackedLook } from "./tracks.ts";
import type { Weighting } from "./weighting.ts";

export interface RangingOptions {
  weighting: Weighting;
  maskRad: number;
  hindsight?: Hindsight;
  base?: Base;
}

export interface Update extends RateUpdate, RangeUpdate {
  uses: Map<Satellite, SatelliteUse>;
  base?: BaseUse;
  notices: Notice[];
}

function mostTrustedFirst(a: Look, b: Look): number {
  return Number(a.flagged) - Number(b.flagged) || b.cn0Dbhz - a.cn0Dbhz;
}

/** Holds the distrusted signals against what the others have made of the estimate. */
function reviewDistrusted(estimate: RangingEstimate, motion: Motion, looks: TrackedLook[]): void {
  const { ranging } = estimate;
  const distrusted = looks.filter((look) => !isTrusted(look));
  const deceived = distrusted.length > 0 &&
    reviewTrust(looks, [...rateChecks(estimate, motion, distrusted), ...rangeChecks(estimate, distrusted)]);
  if (looks.length > 0) ranging.deceivedS = deceived ? ranging.deceivedS ?? presentS(estimate) : undefined;
}

/** An estimate that holds no clock bias takes only the Dopplers, and `receiverTime` is then GPS time. */
export function applyObservations(
  estimate: RangingEstimate,
  motion: Motion,
  sky: Sky,
  receiverTime: GpsTime,
  observations: SatelliteObservation[],
  { weighting, maskRad, hindsight, base }: RangingOptions,
): Update {
  const { filter, ranging } = estimate;
  const nowS = presentS(estimate);
  const ranged = holds(filter, "clockBiasM");
  const { looks: all, uses } = lookAt(estimate, sky, gpsTimeOf(estimate, receiverTime), observations);
  const mended = mendDopplers(ranging.dopplerCheck, all, nowS);
  const visible = all.filter(({ view }) => view.elevationRad >= maskRad).sort(mostTrustedFirst)
    .map((look) => base ? corrected(look, base, receiverTime, base.distanceM) : look);
  const looks = follow(ranging.tracks, visible, nowS, ranging.stepS, ranging.deceivedS !== undefined);

  const baseUse = applyBase(estimate, sky, receiverTime, looks.filter(isTrusted), base);
  const carriedByBase = (baseUse?.carrying ?? 0) >= CARRYING_SATELLITES;
  followPhases(ranging.tracks, looks, motion);
  const waiting = looks.length === 0 && canWait(ranging.mark, nowS);
  if (ranging.mark && !waiting) swaySince(estimate, motion, ranging.mark);
  followOscillator(estimate, motion, looks.filter(isTrusted));
  if (ranged) distrustWild(rateChecks(estimate, motion, looks));
  const rates = applyDopplers(estimate, motion, looks.filter(isTrusted), weighting);
  ranging.directRates = rates.directRates;
  const marking = ranged && !carriedByBase && weighting.phaseErrors !== undefined &&
    looks.some(({ phaseM }) => phaseM !== undefined);
  if (ranging.mark && !waiting) clearMark(filter, marking);
  const ranges: RangeUpdate = ranged
    ? applyRanges(estimate, motion, looks.filter(isTrusted), {
      weighting,
      hindsight,
      directRates: Math.max(rates.directRates, baseUse?.carrying ?? 0),
      phased: carriedByBase,
    })
    : { notices: [] };
  if (ranged) reviewDistrusted(estimate, motion, looks);
  // A keyframe may have moved the track by a jump, which is no move of the antenna.
  if (waiting && ranges.closed) clearMark(filter, false);
  if (!waiting || ranges.closed) ranging.mark = marking ? setMark(estimate, motion) : undefined;
  correctTrail(estimate, motion);
  return { ...rates, ...ranges, uses, base: baseUse, notices: [...mended, ...ranges.notices] };
}
