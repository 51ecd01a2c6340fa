/** The slow errors of ranges, as states: each satellite's, the ionosphere's, and the receiver's own delays. */
import { broadcastSigmaM } from "../../gnss/orbit.ts";
import { addState, type Filter, loosen, propagate, removeStates } from "../filter/filter.ts";
import { medianOf } from "../filter/least_squares.ts";
import {
  type Dynamics,
  gaussMarkov,
  type Partials,
  randomWalk,
  type State,
  type StateName,
} from "../filter/states.ts";
import type { Look } from "./looks.ts";

interface Bias {
  /** What it settles at. A delay in the receiver has none: it only wanders. */
  sigmaM?: number;
  seenS: number;
  /** A delay that a base station's corrections bring, and that goes with them. */
  passing?: boolean;
  /** Of the ephemeris behind it, when last seen and when last aged. */
  issue?: number;
  agedIssue?: number;
}

export interface Biases {
  states: Map<StateName, Bias>;
  /** The band that the clock stands for. Each other has an offset from it, which holds its system's time too. */
  clockBand?: string;
  agedS: number;
}

/** Orbit and atmosphere errors last about as long as a satellite takes to move through ten degrees. */
const BIAS_LASTS_S = 1200;
const OFFSET_M2_PER_S = 1e-4;
const NEW_ISSUE_M = 0.5;
/** Longer than the window, so that no range in it loses a state. */
const FORGET_S = 120;
const TROPOSPHERE_LEFT = 0.03;
/** Of the ionosphere's doubt overhead: its slope across the sky, and the part that is one satellite's own. */
const IONOSPHERE_SHARES = { slope: 0.2, own: 0.3 };
/** What is left between a satellite's bands, where its group delay is broadcast and where it is not. */
const BAND_SIGMA_M = { broadcast: 1, unknown: 3 };
/** A receiver delays each frequency channel differently: by a slope for each step, and by a part of its own. */
const CHANNEL_SIGMA_M = { slope: 0.4, own: 3.5, ownBased: 1.5 };
/** Against a base: an antenna, or a row of trees, delays a whole side of the sky, and no number of signals averages that out. */
const LOCAL_SLOPE_M = { east: 0.12, north: 0.12, up: 0.4 };
/** Most receivers delay their systems and bands alike to within `usual`. A phone's can be kilometres apart. */
const OFFSET_M = { usual: 20, unusualBeyond: 100 };

export function newBiases(): Biases {
  return { states: new Map(), agedS: 0 };
}

function ownIonosphereM({ view }: Pick<Look, "view">): number {
  return IONOSPHERE_SHARES.own * view.ionosphereSigmaM * view.obliquity;
}

/** What orbit, clock and atmosphere are likely to leave in one satellite's range and in no other's. */
export function satelliteSigmaM({ view }: Pick<Look, "view">): number {
  return Math.hypot(
    broadcastSigmaM(view.ephemeris),
    view.ephemeris.glonass ? CHANNEL_SIGMA_M.own : 0,
    ownIonosphereM({ view }),
    TROPOSPHERE_LEFT * view.troposphereM,
  );
}

/** The partials of an L1 range by the errors of the sky. */
export function skyBiases(
  { satellite, view, direction }: Pick<Look, "satellite" | "view" | "direction">,
): Partials {
  const [east, north, up] = direction;
  // About how far away the signal crosses the ionosphere: 1 at an elevation of 30°.
  const reach = view.obliquity / (0.35 + up);
  return {
    ionosphereM: view.obliquity,
    ionosphereEastM: reach * east,
    ionosphereNorthM: reach * north,
    [`satellite:${satellite}`]: 1,
  };
}

function localBiases({ key, direction: [east, north, up] }: Look): Partials {
  return { [`local:${key}`]: 1, "local:east": east, "local:north": north, "local:up": up };
}

/** Ranges that a base has corrected hold its delays too, and so count as another band. */
function bandOf({ signal, based }: Look): string {
  return based?.band ?? signal.band;
}

/** The partials of a range by its slow errors. A base takes away those of the sky, and leaves the two antennas' own. */
export function biasesOf({ clockBand }: Biases, look: Look): Partials {
  const { satellite, key, signal, dispersion, view, based } = look;
  const band = bandOf(look);
  const biases: Partials = based ? localBiases(look) : skyBiases(look);
  if (band !== clockBand) biases[`offset:${band}`] = 1;
  if (view.ephemeris.glonass) biases[`channel:${band}`] = view.ephemeris.glonass.channel;
  if (based) return biases;
  biases.ionosphereM! *= dispersion;
  biases.ionosphereEastM! *= dispersion;
  biases.ionosphereNorthM! *= dispersion;
  if (signal.first) return biases;
  // The part of the satellite's error that is the ionosphere's is larger on this band.
  biases[`satellite:${satellite}`] = 1 +
    (dispersion - 1) * (ownIonosphereM(look) / satelliteSigmaM(look)) ** 2;
  biases[`band:${key}`] = 1;
  return biases;
}

function commonestBand(looks: Look[]): string {
  const count = (one: Look): number => looks.filter((look) => bandOf(look) === bandOf(one)).length;
  return bandOf(looks.reduce((best, look) => count(look) > count(best) ? look : best));
}

export function isKnownBand({ clockBand, states }: Biases, look: Look): boolean {
  return bandOf(look) === clockBand || states.has(`offset:${bandOf(look)}`);
}

/** Gives the filter the states that these ranges need. `residualOf` is before any slow error. */
export function needBiases<Ranged extends Look>(
  biases: Biases,
  filter: Filter,
  looks: Ranged[],
  residualOf: (look: Ranged) => number,
  nowS: number,
): void {
  const need = (name: StateName, sigmaM: number, settles = true, value = 0): Bias => {
    let bias = biases.states.get(name);
    if (!bias) {
      addState(filter, name, value, sigmaM);
      biases.states.set(name, bias = { seenS: nowS });
    }
    bias.sigmaM = settles ? sigmaM : undefined;
    bias.seenS = nowS;
    return bias;
  };
  if (looks.length === 0) return;
  const { ionosphereSigmaM } = looks[0].view;
  need("ionosphereM", ionosphereSigmaM);
  need("ionosphereEastM", IONOSPHERE_SHARES.slope * ionosphereSigmaM);
  need("ionosphereNorthM", IONOSPHERE_SHARES.slope * ionosphereSigmaM);
  if (looks.some(({ based }) => based)) {
    for (const axis of ["east", "north", "up"] as const) need(`local:${axis}`, LOCAL_SLOPE_M[axis]);
  }
  biases.clockBand ??= commonestBand(looks);
  const middleM = (band: string): number =>
    medianOf(looks.filter((look) => bandOf(look) === band).map(residualOf)) ?? 0;
  const needOwn = (look: Look): void => {
    const { satellite, key, signal, based, view: { ephemeris } } = look;
    if (based) {
      return void need(
        `local:${key}`,
        Math.hypot(based.sigmaM, ephemeris.glonass ? CHANNEL_SIGMA_M.ownBased : 0),
      );
    }
    const own = need(`satellite:${satellite}`, satelliteSigmaM(look));
    own.issue = ephemeris.iode;
    own.agedIssue ??= own.issue;
    if (!signal.first) {
      need(`band:${key}`, signal.groupDelayKnown ? BAND_SIGMA_M.broadcast : BAND_SIGMA_M.unknown);
    }
  };
  for (const look of looks) {
    const band = bandOf(look);
    const passing = look.based !== undefined;
    needOwn(look);
    if (look.view.ephemeris.glonass) need(`channel:${band}`, CHANNEL_SIGMA_M.slope, false).passing = passing;
    if (band === biases.clockBand) continue;
    const offsetM = isKnownBand(biases, look) ? 0 : middleM(band) - middleM(biases.clockBand);
    const usual = Math.abs(offsetM) < OFFSET_M.unusualBeyond;
    need(`offset:${band}`, usual ? OFFSET_M.usual : OFFSET_M.unusualBeyond, false, usual ? 0 : offsetM)
      .passing = passing;
  }
}

export function biasDynamics({ states }: Biases, state: State): Dynamics {
  const dynamics: Dynamics = {};
  for (const [name, { sigmaM }] of states) {
    dynamics[name] = sigmaM
      ? gaussMarkov(state, name, sigmaM, 1 / BIAS_LASTS_S)
      : randomWalk(OFFSET_M2_PER_S);
  }
  return dynamics;
}

/** Lets them change as they may have since the last time, and drops those of satellites that have set. */
export function ageBiases(biases: Biases, filter: Filter, nowS: number): void {
  for (const [name, bias] of biases.states) {
    if (bias.issue !== bias.agedIssue) loosen(filter, name, NEW_ISSUE_M);
    bias.agedIssue = bias.issue;
    if (!bias.sigmaM && !bias.passing || nowS - bias.seenS <= FORGET_S) continue;
    removeStates(filter, [name]);
    biases.states.delete(name);
  }
  propagate(filter, (state) => biasDynamics(biases, state), Math.min(nowS - biases.agedS, BIAS_LASTS_S));
  biases.agedS = nowS;
}

/** For when the ranges are modelled otherwise, or were all false. */
export function forgetBiases(biases: Biases, filter: Filter): void {
  removeStates(filter, [...biases.states.keys()]);
  biases.states.clear();
}
