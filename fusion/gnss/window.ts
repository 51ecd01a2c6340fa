/**
 * The last minute and a half of ranges, whose verdicts are still open. With each new keyframe their evidence is
 * taken out of the filter, judged again as a whole, and put back. So an early mistake is undone exactly, in every
 * state that it reached, and the track moves only as far as the sensors and the elapsed time allow.
 */
import type { Filter } from "../filter/filter.ts";
import {
  type Information,
  type Marginal,
  marginalOf,
  type Moments,
  momentsOf,
  revise,
} from "../filter/marginal.ts";
import type { StateName } from "../filter/states.ts";
import { along, cellOf, copyOf, type Row, times } from "../filter/symmetric.ts";
import { ageBiases, type Biases } from "./biases.ts";
import { addEvidence, type Case, deliberate, type Exhibit, informationOf, type Opinion } from "./judge.ts";
import { isBrokenBetween, type Keyframe, type Range } from "./keyframe.ts";
import { addKnot, allowJump, isBridged, type Knot, knotsAt, removeKnot } from "./knots.ts";
import { findRival, isInDoubt } from "./rivals.ts";
import { placeOf, type Shift } from "./signals.ts";
import type { Weighting } from "./weighting.ts";

/** What the open ranges have put into the filter, about the values that its states had then. */
interface Evidence extends Information {
  names: StateName[];
  values: number[];
  /** All but a trace has been taken out again. */
  withdrawn?: boolean;
}

export interface Window {
  knots: Knot[];
  keyframes: Keyframe[];
  evidence?: Evidence;
  /** All that the ranges have moved the present by: its offset from the odometry. */
  shift: Shift;
  searchedS: number;
  searches: number;
  /** Another solution that the ranges allow: where its antenna is from this one's, and its log odds against it. */
  rival?: { shift: Shift; logOdds: number };
}

export interface Ruling {
  /** Keyframes whose verdicts are now final, oldest first. */
  settled: Keyframe[];
  /** Where lasting evidence has moved the track further than it could have gone. */
  jump?: Shift;
}

const MOST_KNOTS = 13;
const MOST_KEYFRAMES = 100;
const MOST_SWEEPS = 8;
const AGE_BIASES_EVERY_S = 10;
const SEARCH_EVERY_S = 3;
/** With none of it left in, what is known of the place could be too little for an exact inverse. */
const EVIDENCE_LEFT_IN = 1e-4;

export function newWindow(): Window {
  return { knots: [], keyframes: [], shift: [0, 0, 0, 0], searchedS: -Infinity, searches: 0 };
}

/** Makes every verdict final. */
export function closeWindow(window: Window, filter: Filter): Keyframe[] {
  for (const knot of window.knots.splice(0)) removeKnot(filter, knot);
  window.evidence = window.rival = undefined;
  return window.keyframes.splice(0);
}

/** The marginal without a share of the open ranges' evidence. */
function priorOf(
  marginal: Marginal,
  { state }: Filter,
  evidence: Evidence | undefined,
  share = 1,
): Information {
  const prior = { precision: copyOf(marginal.precision), pull: marginal.pull.slice() };
  if (!evidence) return prior;
  const places = evidence.names.map((name) => marginal.names.indexOf(name));
  const moved = Float64Array.from(
    evidence.names,
    (name, i) => places[i] < 0 ? 0 : state[name] - evidence.values[i],
  );
  const spent = times(evidence.precision, moved);
  places.forEach((place, i) => {
    if (place < 0) return;
    prior.pull[place] -= share * (evidence.pull[i] - spent[i]);
    for (let j = 0; j <= i; j++) {
      if (places[j] >= 0) {
        prior.precision.cells[cellOf(place, places[j])] -= share * evidence.precision.cells[cellOf(i, j)];
      }
    }
  });
  return prior;
}

function reviseTrack(window: Window, filter: Filter, marginal: Marginal, moments: Moments): void {
  const before = placeOf(filter.state);
  revise(filter, marginal, moments);
  placeOf(filter.state).forEach((part, axis) => window.shift[axis] += part - before[axis]);
}

/** Takes the open ranges out of the filter, so that its past can be changed. False if rounding forbids it. */
function withdraw(window: Window, filter: Filter): boolean {
  const { evidence } = window;
  if (!evidence || evidence.withdrawn) return true;
  const marginal = marginalOf(filter, evidence.names.filter((name) => filter.slots.has(name)));
  const prior = marginal && momentsOf(priorOf(marginal, filter, evidence, 1 - EVIDENCE_LEFT_IN));
  if (!prior) return false;
  reviseTrack(window, filter, marginal, prior);
  for (const cells of [evidence.precision.cells, evidence.pull]) {
    cells.forEach((cell, at) => cells[at] = EVIDENCE_LEFT_IN * cell);
  }
  evidence.withdrawn = true;
  return true;
}

/** The window as the judge takes it. The unknowns start with the knots' states, in order. */
interface Hearing {
  marginal: Marginal;
  matter: Case;
  ranges: Range[];
}

/** `spare` is a knot that earlier evidence still bears on, and this hearing's will not. */
function openHearing(
  window: Window,
  filter: Filter,
  biases: Biases,
  weighting: Weighting,
  spare?: Knot,
): Hearing | undefined {
  const { knots, keyframes } = window;
  const names = [...knots.flatMap(({ names }) => names), ...spare?.names ?? [], ...biases.states.keys()];
  const marginal = marginalOf(filter, names);
  if (!marginal) return undefined;
  const places = new Map<string, number>(names.map((name, place) => [name, place]));
  const values = names.map((name) => filter.state[name]);
  const exhibitOf = (
    { atS, satellite, direction, biases, residualM, errors }: Range,
    frame: number,
  ): Exhibit => {
    const row: Row = [];
    for (const [knot, weight] of knotsAt(knots, atS)) {
      const first = 4 * knot;
      row.push(
        first,
        -weight * direction[0],
        first + 1,
        -weight * direction[1],
        first + 2,
        -weight * direction[2],
        first + 3,
        weight,
      );
    }
    for (const name in biases) if (places.has(name)) row.push(places.get(name)!, biases[name as StateName]!);
    let errorM = residualM;
    for (let at = 0; at < row.length; at += 2) errorM -= row[at + 1] * values[row[at]];
    return { row, errorM, errors, frame, satellite, direction };
  };
  const matter = {
    prior: priorOf(marginal, filter, window.evidence),
    exhibits: keyframes.flatMap(({ ranges }, frame) => ranges.map((range) => exhibitOf(range, frame))),
    framesS: keyframes.map(({ atS }) => atS),
    knotsS: knots.map(({ atS }) => atS),
    weighting,
  };
  return { marginal, matter, ranges: keyframes.flatMap(({ ranges }) => ranges) };
}

/** Goes on from the verdicts as they stand. */
function hear({ evidence, keyframes }: Window, { marginal, matter, ranges }: Hearing): Opinion | undefined {
  const verdicts = ranges.map(({ verdict }) => verdict);
  const moments = evidence && !evidence.withdrawn ? marginal : momentsOf(informationOf(matter, verdicts));
  const surroundings = keyframes.map(({ surroundings }) => surroundings);
  return moments && deliberate(matter, { ...moments, verdicts, surroundings }, MOST_SWEEPS);
}

function record(
  { keyframes }: Window,
  { ranges, matter }: Hearing,
  { verdicts, surroundings, mean }: Opinion,
): void {
  ranges.forEach((range, index) => {
    const { errorM, row } = matter.exhibits[index];
    range.verdict = verdicts[index];
    range.errorM = errorM - along(row, mean);
  });
  keyframes.forEach((keyframe, frame) => keyframe.surroundings = surroundings[frame]);
}

/** Drops the oldest knots, and gives the keyframes that bore on them. */
function settleOldest({ knots, keyframes }: Window, filter: Filter, untilS: number): Keyframe[] {
  const settled: Keyframe[] = [];
  while (knots.length > MOST_KNOTS || keyframes.length > MOST_KEYFRAMES || knots[0]?.atS <= untilS) {
    removeKnot(filter, knots.shift()!);
    const fromS = knots[0]?.atS ?? Infinity;
    while (keyframes[0]?.ranges.some(({ atS }) => atS < fromS)) settled.push(keyframes.shift()!);
  }
  return settled;
}

/** Puts an opinion into the filter. What is settled stays there for good, and the rest is noted as evidence. */
function rule(
  window: Window,
  filter: Filter,
  hearing: Hearing,
  opinion: Opinion,
  untilS: number,
): Keyframe[] {
  const { marginal, marginal: { names }, matter: { prior, exhibits } } = hearing;
  const values = names.map((name) => filter.state[name]);
  record(window, hearing, opinion);
  reviseTrack(window, filter, marginal, opinion);
  const settled = settleOldest(window, filter, untilS);
  const { precision, pull } = opinion.information;
  precision.cells.forEach((cell, at) => precision.cells[at] = cell - prior.precision.cells[at]);
  const evidence = { names, values, precision, pull: pull.map((part, i) => part - prior.pull[i]) };
  for (let index = 0; exhibits[index]?.frame < settled.length; index++) {
    addEvidence(evidence, exhibits[index], opinion.verdicts[index], -1);
  }
  window.evidence = window.keyframes.length > 0 ? evidence : undefined;
  return settled;
}

/** Adds a keyframe, and corrects the filter by all that the window then says. */
export function judgeWindow(
  window: Window,
  filter: Filter,
  biases: Biases,
  keyframe: Keyframe,
  weighting: Weighting,
): Ruling {
  const { knots, keyframes } = window;
  const nowS = keyframe.atS;
  const settled: Keyframe[] = [];
  if (nowS - biases.agedS >= AGE_BIASES_EVERY_S) {
    if (!withdraw(window, filter)) settled.push(...closeWindow(window, filter));
    ageBiases(biases, filter, nowS);
  }
  keyframe.surroundings = keyframes.at(-1)?.surroundings ?? 0;
  keyframes.push(keyframe);
  knots.push(addKnot(filter, nowS, window.shift));
  if (
    !keyframe.carried || keyframes.length > 1 && isBrokenBetween(keyframes[keyframes.length - 2], keyframe)
  ) {
    for (const knot of knots.slice(-2)) knot.pinned = true;
  }
  const [spare] = knots.length > 2 && isBridged(filter, knots.slice(-3)) ? knots.splice(-2, 1) : [];

  let hearing = openHearing(window, filter, biases, weighting, spare);
  let opinion = hearing && hear(window, hearing);
  let jump: Shift | undefined;
  if (hearing && opinion && weighting.windowS > 0 && nowS - window.searchedS >= SEARCH_EVERY_S) {
    window.searchedS = nowS;
    const rival = isInDoubt(hearing.matter, opinion)
      ? findRival(hearing.matter, opinion, window.searches++)
      : undefined;
    const wins = rival !== undefined && rival.logOdds > 0;
    window.rival = rival &&
      { shift: rival.shift.map((part) => wins ? -part : part), logOdds: -Math.abs(rival.logOdds) };
    if (wins) opinion = rival.opinion;
    if (wins && rival.jump) {
      record(window, hearing, opinion);
      hearing = withdraw(window, filter) ? hearing : undefined;
      allowJump(filter, knots.slice(rival.jump.knot), rival.jump.sigmaM);
      keyframes.find(({ atS }) => atS >= knots[rival.jump!.knot].atS)!.jumpM = rival.jump.sigmaM;
      hearing &&= openHearing(window, filter, biases, weighting, spare);
      opinion = hearing && hear(window, hearing);
      jump = rival.shift;
    }
  }
  settled.push(
    ...hearing && opinion
      ? rule(window, filter, hearing, opinion, nowS - weighting.windowS)
      : closeWindow(window, filter),
  );
  if (spare) removeKnot(filter, spare);
  return { settled, jump };
}
