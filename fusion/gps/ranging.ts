/** Corrects an estimate with one epoch's ranges and Dopplers. */
import { type ClockNoise, L1_WAVELENGTH_M, LIGHT_MPS } from "../../gnss/constants.ts";
import { norm } from "../../gnss/frames.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { SatelliteObservation } from "../../proto/messages.ts";
import { correctTrail, type Estimate, presentS, velocityMps } from "../estimate.ts";
import { addState, holds, loosen, propagate, removeStates } from "../filter/filter.ts";
import { type ErrorKind, observeMixed, type Verdict } from "../filter/mixture.ts";
import { type Observation, RANGE_BIAS_NAMES } from "../filter/states.ts";
import { type Motion, POSITION_STATES } from "../motion/motion.ts";
import type { Notice } from "../notice.ts";
import {
  type ClockModel,
  followDrift,
  followJump,
  followSlip,
  learnedNoise,
  learningDrift,
  newClockModel,
  seedDrift,
} from "./clock.ts";
import {
  type ErrorModel,
  learn,
  type Look,
  newErrorModel,
  RANGE_KINDS,
  rateKinds,
  usualAstray,
  weightsOf,
} from "./error_model.ts";
import {
  ageRanges,
  followFilter,
  isDue,
  keepRanges,
  newRecovery,
  placeOf,
  reconsider,
  type Recovery,
} from "./recovery.ts";
import {
  hasRange,
  hasRate,
  observeRanges,
  observeRates,
  type SatelliteUse,
  sightAll,
  type Sighting,
  smoothRange,
  type Track,
} from "./sightings.ts";
import { signalDynamics } from "./signals.ts";
import type { Sky } from "./sky.ts";

/** What one estimate has learned of the satellites, the clock and the surroundings. */
export interface Ranging {
  tracks: Map<number, Track>;
  errors: ErrorModel;
  clock: ClockModel;
  recovery: Recovery;
  /** From 0 under an open sky to 1 among tall buildings, by how many ranges have lately been reflections. */
  clutter: number;
  /** From the previous epoch to this one. */
  stepS: number;
}

export type RangingEstimate = Estimate & { ranging: Ranging };

export interface RangingOptions {
  weighting: string;
  maskRad: number;
}

export interface Update {
  uses: SatelliteUse[];
  notices: Notice[];
  /** How many Dopplers fitted as the direct ray's. */
  directRates: number;
}

/** How one kind of measurement errs just now. */
interface Errors {
  of: keyof ErrorModel;
  kinds: readonly ErrorKind[];
  lastsS(sighting: Sighting): number;
}

/** How far a new ephemeris moves a range, and how far the first ionosphere moves the place and the clock. */
const NEW_ISSUE_M = 0.5;
const NEW_AIR_M = 10;
const FORGET_SATELLITE_S = 120;
/** Multipath changes as the car moves through this distance, or else as the satellite moves. */
const MULTIPATH_M = 10;
const MULTIPATH_AT_REST_S = 10;
const NEWS_S = 0.5;
const RATE_ERROR_S = 0.3;
/** A receiver that does not state its noise has smoothed it over about this long. */
const SMOOTHED_S = { ranges: 2, rates: 0.3 };
/** In full clutter errors last this much longer, since one wall reflects all along a block. */
const CLUTTER_RANGE_TIMES = 3;
const CLUTTER_RATE_S = 0.5;
const ASTRAY_RATE_S = 30;
/** There, reflections that pass for direct rays also bend the track: m² for each metre driven. */
const CLUTTER_M2_PER_M = { driven: 0.008, free: 1 };
const FULL_CLUTTER_SHARE = 0.3;
/** A filter that is wrong sees clutter too. With less than this, it is right. */
const SUSPECT_CLUTTER = 0.2;
const CLUTTER_RISES_S = 3;
const CLUTTER_FALLS_S = 10;
const LOOK_LASTS_S = 1;
/** At rest a reflection's Doppler is the direct ray's. */
const TELLING_MPS = 1.5;
/** Fault exclusion at two sigmas. */
const PLAIN_WILD_ODDS = 0.14;
const PLAIN_KINDS = { ranges: [{ mean: 0, sigma: 6 }], rates: [{ mean: 0, sigma: 0.3 }] };

/** It expects the worst until the ranges show better. */
export function newRanging(): Ranging {
  return {
    tracks: new Map(),
    errors: newErrorModel(),
    clock: newClockModel(),
    recovery: newRecovery(),
    clutter: 1,
    stepS: 0.1,
  };
}

export function gpsTimeOf({ filter }: Estimate, receiverTime: GpsTime): GpsTime {
  return addSeconds(receiverTime, -filter.state.clockBiasM / LIGHT_MPS);
}

export function propagateSignals(estimate: RangingEstimate, nominal: ClockNoise, stepS: number): void {
  const { filter, ranging, ranging: { tracks } } = estimate;
  const noise = learnedNoise(ranging.clock, nominal, stepS);
  ranging.stepS = stepS || ranging.stepS;
  ageRanges(ranging.recovery, noise.biasM2PerS * stepS);
  propagate(
    filter,
    (state) => signalDynamics(state, noise, holds(filter, "clockBiasM") ? tracks : []),
    stepS,
  );
  for (const [prn, { seenS }] of tracks) {
    if (presentS(estimate) - seenS <= FORGET_SATELLITE_S) continue;
    removeStates(filter, [RANGE_BIAS_NAMES[prn]]);
    tracks.delete(prn);
  }
}

function followSatellite(estimate: RangingEstimate, sighting: Sighting): void {
  const { filter, ranging } = estimate;
  const { observation: { prn }, view, track, cn0Dbhz, intervalS } = sighting;
  const bias = RANGE_BIAS_NAMES[prn];
  if (holds(filter, "clockBiasM") && !holds(filter, bias)) addState(filter, bias, 0, view.biasSigmaM);
  if (intervalS > 2 * Math.max(LOOK_LASTS_S, ranging.stepS)) track.astray = usualAstray(cn0Dbhz);
  track.floorDbhz = Math.min(cn0Dbhz, track.floorDbhz + renewal(intervalS) * (cn0Dbhz - track.floorDbhz));
  if (view.issue !== track.issue) loosen(filter, bias, NEW_ISSUE_M);
  track.issue = view.issue;
  track.biasSigmaM = view.biasSigmaM;
  track.seenS = presentS(estimate);
  ranging.tracks.set(prn, track);
}

function renewal(afterS: number, lastsS = LOOK_LASTS_S): number {
  return 1 - Math.exp(-afterS / lastsS);
}

function lookOf({ cn0Dbhz, track, observation }: Sighting, of: keyof ErrorModel): Look {
  return {
    cn0Dbhz: of === "ranges" ? track.floorDbhz : cn0Dbhz,
    astray: track.astray,
    flagged: observation.reflected,
  };
}

function weigh(
  { filter, ranging: { errors, stepS } }: RangingEstimate,
  weighting: string,
  sightings: Sighting[],
  observations: Observation[],
  { of, kinds, lastsS }: Errors,
): Verdict[] {
  const plain = weighting === "plain";
  const looks = sightings.map((sighting) => lookOf(sighting, of));
  const verdicts = observeMixed(
    filter,
    observations.map((observation, index) => {
      const sighting = sightings[index];
      const { intervalS, track, observation: { pseudorangeSigmaM } } = sighting;
      const averaged = of === "ranges" && pseudorangeSigmaM && !plain;
      const { residual, partials, sigma } = averaged ? smoothRange(sighting, observation) : observation;
      const sinceS = intervalS < 5 * stepS ? intervalS : stepS;
      const noiseRepeats = pseudorangeSigmaM ? (observation.sigma / sigma) ** 2 : SMOOTHED_S[of] / sinceS;
      // A new satellite's error is news. That is spread over its first seconds, so that the noise averages out.
      const newsS = of === "ranges" ? NEWS_S * (1 + (track.seenS - track.firstS) / NEWS_S) ** 2 : Infinity;
      return {
        residual,
        partials,
        sigma,
        kinds: plain ? PLAIN_KINDS[of] : kinds,
        weights: plain ? [1] : weightsOf(errors, of, looks[index]),
        repeats: plain ? 1 : Math.max(1, noiseRepeats, Math.min(lastsS(sighting), newsS) / sinceS),
        noiseRepeats: plain ? 1 : Math.max(1, noiseRepeats),
        wildOdds: plain ? PLAIN_WILD_ODDS : undefined,
      };
    }),
  );
  if (weighting !== "learned") return verdicts;
  sightings.forEach(({ intervalS }, index) =>
    learn(errors, of, looks[index], verdicts[index].shares, Math.min(intervalS, stepS, 1))
  );
  return verdicts;
}

/** The chance that it is of one of the first so many kinds. */
function shareOf({ shares }: Verdict, kinds = shares.length): number {
  return shares.reduce((sum, share, kind) => kind < kinds ? sum + share : sum, 0);
}

/** Gives how many fitted as the direct ray's. */
function applyRates(
  estimate: RangingEstimate,
  motion: Motion,
  sightings: Sighting[],
  weighting: string,
): number {
  const { filter, ranging: { clock, clutter } } = estimate;
  const speedMps = norm(velocityMps(estimate, motion));
  let rates = observeRates(estimate, motion, sightings);
  if (seedDrift(filter, rates)) rates = observeRates(estimate, motion, sightings);
  followDrift(clock, filter, rates);
  // A free velocity changes sooner than the error does, so each Doppler is news of it.
  const lastsS = ({ track }: Sighting): number =>
    RATE_ERROR_S + (motion.guided ? clutter * (CLUTTER_RATE_S + ASTRAY_RATE_S * track.astray) : 0);
  const errors = { of: "rates", kinds: rateKinds(speedMps), lastsS } as const;
  const verdicts = learningDrift(
    clock,
    filter,
    presentS(estimate),
    () => weigh(estimate, weighting, sightings, rates, errors),
  );
  let directRates = 0;
  sightings.forEach(({ use, track, intervalS }, index) => {
    const direct = shareOf(verdicts[index], 2);
    use.dopplerResidualHz = -rates[index].residual / L1_WAVELENGTH_M;
    directRates += direct;
    if (speedMps > TELLING_MPS) track.astray += renewal(intervalS) * (1 - direct - track.astray);
  });
  return directRates;
}

function followClutter(ranging: Ranging, verdicts: Verdict[], nowS: number): void {
  const reflected = verdicts.reduce((sum, verdict) => sum + 1 - shareOf(verdict, 3), 0) / verdicts.length;
  const gap = Math.min(reflected / FULL_CLUTTER_SHARE, 1) - ranging.clutter;
  ranging.clutter += gap *
    renewal(ranging.stepS, gap > 0 ? CLUTTER_RISES_S : Math.min(CLUTTER_FALLS_S, 1 + nowS));
}

function applyRanges(
  estimate: RangingEstimate,
  motion: Motion,
  sightings: Sighting[],
  weighting: string,
): void {
  const { filter, ranging, ranging: { clutter, stepS } } = estimate;
  const nowS = presentS(estimate);
  const speedMps = norm(velocityMps(estimate, motion));
  const ranges = observeRanges(estimate, sightings);
  if (followSlip(ranging.clock, filter, ranges, nowS)) startAfresh(ranging);
  if (weighting !== "plain") {
    const bentM2 = clutter * speedMps * Math.min(stepS, 1) *
      CLUTTER_M2_PER_M[motion.guided ? "driven" : "free"];
    for (const name of POSITION_STATES) loosen(filter, name, Math.sqrt(bentM2));
    ageRanges(ranging.recovery, bentM2);
  }
  const lastsS = (1 + CLUTTER_RANGE_TIMES * clutter) / (speedMps / MULTIPATH_M + 1 / MULTIPATH_AT_REST_S);
  if (isDue(ranging.recovery, nowS)) {
    keepRanges(ranging.recovery, ranges, sightings.map((each) => lookOf(each, "ranges")), nowS, lastsS);
  }
  const before = placeOf(filter);
  const verdicts = weigh(estimate, weighting, sightings, ranges, {
    of: "ranges",
    kinds: RANGE_KINDS,
    lastsS: () => lastsS,
  });
  followFilter(ranging.recovery, filter, before);
  followClutter(ranging, verdicts, nowS);
  const corrected = observeRanges(estimate, sightings);
  sightings.forEach(({ use, track: { residual } }, index) => {
    if (residual) residual.meanM += corrected[index].residual - ranges[index].residual;
    use.rangeResidualM = ranges[index].residual;
    use.used = shareOf(verdicts[index]) > 0.5;
    if (use.used) estimate.correctedS = nowS;
  });
}

/** What was learned against a wrong state is wrong too. */
export function startAfresh(ranging: Ranging): void {
  ranging.errors = newErrorModel();
  ranging.recovery = newRecovery();
  forgetResiduals(ranging);
}

/** The ranges are modelled otherwise from now on, so what was made of them so far is set aside. */
export function remodel({ filter, ranging }: RangingEstimate): void {
  if (ranging.tracks.size === 0 || !holds(filter, "clockBiasM")) return;
  removeStates(filter, [...ranging.tracks.keys()].map((prn) => RANGE_BIAS_NAMES[prn]));
  for (const name of [...POSITION_STATES, "clockBiasM" as const]) loosen(filter, name, NEW_AIR_M);
  ranging.tracks.clear();
  ranging.recovery = newRecovery();
}

function forgetResiduals({ tracks }: Ranging): void {
  for (const track of tracks.values()) track.residual = undefined;
}

/** An estimate that holds no clock bias takes only the Dopplers, and `receiverTime` is then GPS time. */
export function applyObservations(
  estimate: RangingEstimate,
  motion: Motion,
  sky: Sky,
  receiverTime: GpsTime,
  observations: SatelliteObservation[],
  { weighting, maskRad }: RangingOptions,
): Update {
  const { filter, ranging } = estimate;
  const ranged = holds(filter, "clockBiasM");
  const notices: Notice[] = [];
  const sight = (): Sighting[] =>
    sightAll(estimate, ranging.tracks, sky, gpsTimeOf(estimate, receiverTime), observations);
  let all = sight();
  const jump = ranged && followJump(filter, observeRanges(estimate, all.filter(hasRange)));
  if (jump) {
    notices.push(jump);
    ranging.recovery = newRecovery();
    all = sight();
  }
  const sightings = all.filter(({ view, intervalS }) => view.elevationRad >= maskRad && intervalS > 0)
    .sort((a, b) =>
      Number(a.observation.reflected) - Number(b.observation.reflected) || b.cn0Dbhz - a.cn0Dbhz
    );
  for (const sighting of sightings) followSatellite(estimate, sighting);
  const directRates = applyRates(estimate, motion, sightings.filter(hasRate), weighting);
  if (ranged && sightings.some(hasRange)) {
    applyRanges(estimate, motion, sightings.filter(hasRange), weighting);
    if (ranging.clutter < SUSPECT_CLUTTER) ranging.recovery.rival = undefined;
    const recovered = ranging.clutter >= SUSPECT_CLUTTER &&
      reconsider(ranging.recovery, filter, presentS(estimate));
    if (recovered) {
      notices.push(recovered);
      forgetResiduals(ranging);
      ranging.errors = newErrorModel();
    }
  }
  correctTrail(estimate, motion);
  return { uses: all.map(({ use }) => use), notices, directRates };
}
