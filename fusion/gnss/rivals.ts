/**
 * An opinion that has gone wrong takes every good range for a reflection, and judging again does not bring it back.
 * So the window is also judged from other starts, and the likelier opinion holds.
 */
import { leastSquares } from "../filter/least_squares.ts";
import { type Information, momentsOf } from "../filter/marginal.ts";
import { judge, logDensity, type Mixture, pullOf, shareOf, UNJUDGED } from "../filter/mixture.ts";
import { addOuter, along, cellOf, copyOf, type Row, squared, timesRow } from "../filter/symmetric.ts";
import { DIRECT_KINDS } from "./error_model.ts";
import {
  type Case,
  deliberate,
  errorsAmong,
  type Exhibit,
  informationOf,
  type Opinion,
  scoreOf,
} from "./judge.ts";
import { lengthening, type Shift } from "./signals.ts";

/** A move that the filter did not allow for, before one of the knots. */
interface Jump {
  knot: number;
  sigmaM: number;
}

export interface Rival {
  opinion: Opinion;
  /** Of the present. */
  shift: Shift;
  logOdds: number;
  jump?: Jump;
}

/** A range against the opinion that holds. */
interface Witness {
  exhibit: Exhibit;
  errorM: number;
  errors: Mixture;
  weight: number;
}

/** With this share of the last ranges direct, and so many of them, the opinion is right. */
const SURE = { keyframes: 5, share: 0.75, ranges: 5 };
/** A jump must outweigh this, beside what its four unknowns cost. */
const JUMP_LOG_ODDS = 8;
const HOPELESS_LOG_ODDS = 0;
const AFRESH_EVERY_TURNS = 3;
const SEARCH = { witnesses: 200, startingRanges: 6, refinedStarts: 2, refinements: 4 };
/** A start is first judged as if it could be this far from its peak. */
const ROUGH_M2 = 16;
const NOWHERE_M = 1000;
const SWEEPS = { afresh: 12, shifted: 5 };
const AXES = [0, 1, 2, 3];

export function isInDoubt({ exhibits, framesS }: Case, { verdicts }: Opinion): boolean {
  const recent = verdicts.filter((_, index) => exhibits[index].frame >= framesS.length - SURE.keyframes);
  const direct = recent.reduce((sum, verdict) => sum + shareOf(verdict, DIRECT_KINDS.ranges), 0);
  return direct < SURE.share * recent.length || direct < SURE.ranges * SURE.keyframes;
}

/** Whole keyframes, evenly spread and ending with the newest, each standing for those between. */
function witnessesOf(matter: Case, { mean }: Opinion): Witness[] {
  const { exhibits, framesS } = matter;
  const stride = Math.ceil(exhibits.length / SEARCH.witnesses);
  return exhibits.filter(({ frame }) => (framesS.length - 1 - frame) % stride === 0).map((exhibit) => ({
    exhibit,
    errorM: exhibit.errorM - along(exhibit.row, mean),
    // What was learned of the surroundings is as wrong as the opinion.
    errors: exhibit.errors,
    weight: stride / exhibit.errors.repeats,
  }));
}

function coefficientsOf({ exhibit: { direction: [east, north, up] } }: Witness): number[] {
  return [-east, -north, -up, 1];
}

function* fours<Item>(items: Item[], chosen: Item[] = []): Generator<Item[]> {
  if (chosen.length === 4) yield chosen;
  else for (const [at, item] of items.entries()) yield* fours(items.slice(at + 1), [...chosen, item]);
}

/** The shifts at which each four of the likeliest ranges are all direct, and at which the likeliest alone is. */
function startsFrom(witnesses: Witness[]): Shift[] {
  const clean = ({ errors: { weights } }: Witness): number => weights[0] + weights[1];
  const likeliest = new Map<string, Witness>();
  for (const witness of witnesses.toSorted((a, b) => clean(b) - clean(a))) {
    if (!likeliest.has(witness.exhibit.satellite)) likeliest.set(witness.exhibit.satellite, witness);
  }
  const best = [...likeliest.values()].slice(0, SEARCH.startingRanges);
  const solved = [...fours(best)].flatMap((four) => {
    const fit = leastSquares(
      four.map((each) => ({ coefficients: coefficientsOf(each), value: each.errorM, sigma: 1 })),
      false,
    );
    return fit ? [fit.unknowns] : [];
  });
  return [...solved, [0, 0, 0, best[0].errorM]];
}

/** Climbs to the nearest peak. */
function refine(witnesses: Witness[], start: Shift): Shift {
  let shift = start;
  for (let left = SEARCH.refinements; left > 0; left--) {
    const equations = AXES.map((axis) => ({
      coefficients: AXES.map((other) => Number(axis === other)),
      value: 0,
      sigma: Math.sqrt(ROUGH_M2),
    }));
    for (const witness of witnesses) {
      const errorM = witness.errorM - lengthening(witness.exhibit.direction, shift);
      const verdict = judge(witness.errors, errorM, ROUGH_M2 * left / SEARCH.refinements);
      const precision = verdict.precision / verdict.novelty /
        (1 + verdict.precision / verdict.novelty * ROUGH_M2 * left / SEARCH.refinements);
      if (precision < 1e-6) continue;
      const sigma = 1 / Math.sqrt(precision * witness.weight);
      equations.push({
        coefficients: coefficientsOf(witness),
        value: pullOf(verdict, errorM) / verdict.precision,
        sigma,
      });
    }
    const step = leastSquares(equations, false)?.unknowns;
    if (step) shift = shift.map((part, axis) => part + step[axis]);
  }
  return shift;
}

/** For each knot, what the ranges from there on gain if they are shifted. */
function gainsOf(
  { framesS, knotsS }: Case,
  witnesses: Witness[],
  shift: Shift,
  blurM2: number,
  own: number[],
): number[] {
  const gains = knotsS.map(() => 0);
  let knot = 0;
  witnesses.forEach(({ exhibit: { frame, direction }, errorM, errors, weight }, index) => {
    while (knotsS[knot] < framesS[frame]) knot++;
    gains[knot] += weight * (logDensity(errors, errorM - lengthening(direction, shift), blurM2) - own[index]);
  });
  for (let at = gains.length - 2; at >= 0; at--) gains[at] += gains[at + 1];
  return gains;
}

/** One axis of all the knots from one on. */
function rowFrom({ knotsS }: Case, knot: number, axis: number, by = 1): Row {
  return knotsS.flatMap((_, each) => each < knot ? [] : [4 * each + axis, by]);
}

/** A shift of the track from one knot on, and the log odds that the ranges there gain by it. */
interface Proposal {
  shift: Shift;
  knot: number;
  gain: number;
}

/** The one that the ranges favour most, apart from no shift at all. */
function bestProposal(matter: Case, opinion: Opinion, fromNewest: boolean): Proposal | undefined {
  const { framesS, knotsS } = matter;
  const witnesses = witnessesOf(matter, opinion);
  const after = (atS = -Infinity): Witness[] =>
    witnesses.filter(({ exhibit }) => framesS[exhibit.frame] > atS);
  const rank = (shifts: Shift[], blurM2: number): Proposal[] => {
    const own = witnesses.map(({ errors, errorM }) => logDensity(errors, errorM, blurM2));
    return shifts.filter((shift) => isApart(matter, opinion, shift)).map((shift) => {
      const gains = gainsOf(matter, witnesses, shift, blurM2, own);
      const gain = Math.max(...gains);
      return { shift, knot: gains.indexOf(gain), gain };
    }).sort((a, b) => b.gain - a.gain);
  };
  const starts = rank(startsFrom(fromNewest ? after(framesS.at(-2)) : witnesses), ROUGH_M2).slice(
    0,
    SEARCH.refinedStarts,
  );
  return rank(starts.map(({ shift, knot }) => refine(after(knotsS[knot - 1]), shift)), 1)[0];
}

function isApart({ knotsS }: Case, { covariance }: Opinion, shift: Shift): boolean {
  const present = 4 * (knotsS.length - 1);
  return shift.some((part, axis) =>
    part * part > 4 * covariance.cells[cellOf(present + axis, present + axis)]
  );
}

/** The prior once it allows for a jump, and the log odds that this costs. */
function allowing(matter: Case, { knot, sigmaM }: Jump): { prior: Information; logOdds: number } {
  const prior = { precision: copyOf(matter.prior.precision), pull: matter.prior.pull.slice() };
  let logOdds = -JUMP_LOG_ODDS;
  for (const axis of AXES) {
    const row = rowFrom(matter, knot, axis);
    const spread = timesRow(prior.precision, row, new Float64Array(prior.pull.length));
    const stiffness = along(row, spread) + 1 / sigmaM ** 2;
    const pull = along(row, prior.pull);
    addOuter(prior.precision, spread, -1 / stiffness);
    spread.forEach((part, i) => prior.pull[i] -= part * pull / stiffness);
    logOdds += (pull * pull / stiffness - Math.log(stiffness * sigmaM ** 2)) / 2;
  }
  return { prior, logOdds };
}

/** Judges with no verdict made. The ranges start as broad Gaussians, and sharpen as they come to agree. */
function judgeAfresh(matter: Case): Opinion | undefined {
  const verdicts = matter.exhibits.map(() => UNJUDGED);
  const moments = momentsOf(matter.prior);
  return moments &&
    deliberate(matter, { ...moments, verdicts, surroundings: matter.framesS.map(() => 0) }, SWEEPS.afresh);
}

function judgeShifted(matter: Case, opinion: Opinion, { shift, knot }: Proposal): Opinion | undefined {
  const mean = opinion.mean.map((part, i) =>
    i >= 4 * knot && i < 4 * matter.knotsS.length ? part + shift[i % 4] : part
  );
  const surroundings = matter.framesS.map(() => 0);
  const mixtures = errorsAmong(matter, surroundings);
  const verdicts = matter.exhibits.map(({ row, errorM, frame }, index) =>
    matter.framesS[frame] <= matter.knotsS[knot - 1]
      ? UNJUDGED
      : judge(mixtures[index], errorM - along(row, mean), squared(opinion.covariance, row) + 1)
  );
  const moments = momentsOf(informationOf(matter, verdicts));
  return moments && deliberate(matter, { ...moments, verdicts, surroundings }, SWEEPS.shifted);
}

/** The best other opinion that this turn of the search finds. Turns take the kinds of start in rotation. */
export function findRival(matter: Case, opinion: Opinion, turn: number): Rival | undefined {
  const present = 4 * (matter.knotsS.length - 1);
  const rivalOf = (retrial: Case, other: Opinion | undefined, cost = 0, jump?: Jump): Rival[] => {
    const shift = other && AXES.map((axis) => other.mean[present + axis] - opinion.mean[present + axis]);
    if (!other || !shift || !isApart(matter, opinion, shift)) return [];
    return [{
      opinion: other,
      shift,
      logOdds: scoreOf(retrial, other) - cost - scoreOf(matter, opinion),
      jump,
    }];
  };
  const proposal = bestProposal(matter, opinion, turn % 2 === 0);
  if (!proposal || proposal.gain < HOPELESS_LOG_ODDS) {
    return turn % AFRESH_EVERY_TURNS === 1 ? rivalOf(matter, judgeAfresh(matter))[0] : undefined;
  }
  const rivals = rivalOf(matter, judgeShifted(matter, opinion, proposal));
  if (proposal.gain > JUMP_LOG_ODDS) {
    const jump = { knot: proposal.knot, sigmaM: Math.min(Math.hypot(...proposal.shift), NOWHERE_M) };
    const { prior, logOdds } = allowing(matter, jump);
    const retrial = { ...matter, prior };
    rivals.push(...rivalOf(retrial, judgeShifted(retrial, opinion, proposal), -logOdds, jump));
  }
  return rivals.sort((a, b) => b.logOdds - a.logOdds)[0];
}
