/**
 * Fixes the ambiguities to whole cycles, in a copy of what the filter knows. Each epoch's fix has to pass its tests
 * anew and none is fed back, so a wrong one cannot confirm itself.
 */
import { inner } from "../filter/symmetric.ts";
import type { Ambiguity } from "./carriers.ts";
import { type Candidate, decorrelate, innovations, type Lattice, nearest } from "./lambda.ts";

/** A joint Gaussian. */
export interface Joint {
  values: number[];
  covariance: number[][];
}

/** An ambiguity with its index in the joint Gaussian. */
type Placed = Ambiguity & { at: number };

/** Some ambiguities as a problem in integers. */
interface Problem {
  ambiguities: Placed[];
  lattice: Lattice;
  /** Of the leading combinations, which are those to be fixed. */
  floats: number[];
  /** Each other quantity's covariance with what is new in each combination. */
  reaches: number[][];
}

/** How far off the ranges may have put the place in full clutter: east, north and up. */
const DOUBT_M = [0.5, 0.5, 1];
/** A combination with a larger sigma says little of its integer. */
const VAGUEST_CYCLES = 0.4;
/** Integers must make the place this sharp, in sigmas. Others are rivals if they put it `apartM` away. */
const SHARP = { levelM: 0.06, upM: 0.12, apartM: 0.2 };
/** The log odds by which a fix must beat every rival, and how many errors the stated sigmas count for beside the fix's own. */
const RIVAL = { logOdds: 5, degreesOfFreedom: 8 };
const FEWEST = { satellites: 5, combinations: 6 };
/** The most that one ambiguity may miss its integer by, and all of them in the mean square. */
const MISS = { sigmas: 3.5, meanSquare: 2 };
/** With more ambiguities left out than this, the rest would fit by having been chosen to. */
const MOST_LEFT_OUT = 3;

const AXES = [0, 1, 2];

/** Allows that the ranges have put the place further off than the filter knows, and every ambiguity with it. */
function doubted(
  { values, covariance }: Joint,
  ambiguities: Ambiguity[],
  placeAt: number,
  clutter: number,
): Joint {
  const size = values.length - ambiguities.length;
  const slopes = values.map((_, i) => {
    const direction = ambiguities[i - size]?.direction;
    return AXES.map((axis) => clutter * DOUBT_M[axis] * (direction?.[axis] ?? Number(i === placeAt + axis)));
  });
  return {
    values,
    covariance: covariance.map((row, i) => row.map((cell, j) => cell + inner(slopes[i], slopes[j]))),
  };
}

/** The double differences against each group's first signal, decorrelated. */
function latticeOf({ covariance }: Joint, ambiguities: Placed[]): Lattice | undefined {
  const pairs = [...Map.groupBy(ambiguities.keys(), (i) => ambiguities[i].group).values()]
    .flatMap(([pivot, ...others]) => others.map((other) => [other, pivot]));
  const cycles2 = ambiguities.map((a) =>
    ambiguities.map((b) =>
      (covariance[a.at][b.at] + (a === b ? a.lastingM ** 2 : 0)) / (a.wavelengthM * b.wavelengthM)
    )
  );
  return decorrelate(
    pairs.map(([other, pivot]) =>
      Float64Array.from(ambiguities, (_, i) => Number(i === other) - Number(i === pivot))
    ),
    pairs.map(([a, p]) =>
      pairs.map(([b, q]) => cycles2[a][b] - cycles2[a][q] - cycles2[p][b] + cycles2[p][q])
    ),
  );
}

/** The combinations that are too vague to tell one integer from the next stay real numbers. */
function problemOf(joint: Joint, size: number, ambiguities: Placed[]): Problem | undefined {
  const lattice = latticeOf(joint, ambiguities);
  if (!lattice) return undefined;
  const chosen = lattice.combinations.slice(
    0,
    1 + lattice.variances.findLastIndex((each) => each < VAGUEST_CYCLES ** 2),
  );
  const combined = (cyclesOf: (ambiguity: Placed) => number): number[] => {
    const cycles = ambiguities.map(cyclesOf);
    return chosen.map((each) => inner(each, cycles));
  };
  return {
    ambiguities,
    lattice,
    floats: combined(({ at, wavelengthM }) => joint.values[at] / wavelengthM % 1),
    reaches: joint.covariance.slice(0, size)
      .map((row) => innovations(lattice, combined(({ at, wavelengthM }) => row[at] / wavelengthM))),
  };
}

/** Σ aᵢ bᵢ / dᵢ over the leading combinations. */
function weighed({ lattice: { variances } }: Problem, a: number[], b: number[], count = a.length): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += a[i] * b[i] / variances[i];
  return sum;
}

/** How many combinations it takes to make the place sharp. Undefined if all of them do not. */
function sharpCount(problem: Problem, { covariance }: Joint, placeAt: number): number | undefined {
  for (let count = 1; count <= problem.floats.length; count++) {
    const [eastM2, northM2, upM2] = AXES.map((axis) => placeAt + axis)
      .map((at) => covariance[at][at] - weighed(problem, problem.reaches[at], problem.reaches[at], count));
    if (eastM2 + northM2 < SHARP.levelM ** 2 && upM2 < SHARP.upM ** 2) return count;
  }
  return undefined;
}

/** How many sigmas each ambiguity is from what the others make of it. Zero for one that is not fixed. */
function scoresOf(problem: Problem, { misses }: Candidate): number[] {
  const { lattice, ambiguities } = problem;
  return ambiguities.map((_, i) => {
    const reach = innovations(lattice, misses.map((_, k) => lattice.combinations[k][i]));
    return Math.abs(weighed(problem, reach, misses)) / Math.sqrt(weighed(problem, reach, reach)) || 0;
  });
}

/**
 * Whether other integers that put the antenna elsewhere are nearly as likely. The odds are Student's, as the size of
 * the errors is only roughly known: that makes it a difference test for few ambiguities, and a ratio test for many.
 */
function hasRival(problem: Problem, best: Candidate, placeAt: number, sharp: number): boolean {
  const { lattice, floats, reaches } = problem;
  const placeOf = (misses: number[], count: number): number[] =>
    AXES.map((axis) => weighed(problem, reaches[placeAt + axis], misses, count));
  const bestM = placeOf(best.misses, floats.length);
  const { logOdds, degreesOfFreedom: prior } = RIVAL;
  const within = (best.distance + prior) * Math.exp(2 * logOdds / (floats.length + prior)) - prior;
  const rulesOut = (misses: number[], count: number): boolean =>
    count >= sharp &&
    Math.hypot(...placeOf(misses, count).map((partM, axis) => partM - bestM[axis])) < SHARP.apartM;
  return nearest(lattice, floats, { within, rulesOut }) !== undefined;
}

function conditioned(problem: Problem, { values, covariance }: Joint, { misses }: Candidate): Joint {
  const { reaches } = problem;
  return {
    values: reaches.map((reach, i) => values[i] - weighed(problem, reach, misses)),
    covariance: reaches.map((a, i) => reaches.map((b, j) => covariance[i][j] - weighed(problem, a, b))),
  };
}

/**
 * The quantities that come before the ambiguities in `float`, given a fix that has passed every test.
 * East, north and up are among them, from `placeAt` on.
 */
export function fixed(float: Joint, given: Ambiguity[], placeAt: number, clutter: number): Joint | undefined {
  const size = float.values.length - given.length;
  const joint = doubted(float, given, placeAt, clutter);
  const ambiguities = given.map((each, i) => ({ ...each, at: size + i })).sort((a, b) =>
    a.lastingM - b.lastingM
  );
  for (let leftOut = 0; leftOut <= MOST_LEFT_OUT; leftOut++) {
    const problem = problemOf(joint, size, ambiguities);
    const sharp = problem && problem.floats.length >= FEWEST.combinations &&
      sharpCount(problem, joint, placeAt);
    const best = sharp && nearest(problem.lattice, problem.floats);
    if (!best || best === "too many") return undefined;
    const scores = scoresOf(problem, best);
    const worst = Math.max(...scores);
    if (worst > MISS.sigmas) {
      ambiguities.splice(scores.indexOf(worst), 1);
      continue;
    }
    const satellites = new Set(ambiguities.filter((_, i) => scores[i] > 0).map(({ satellite }) => satellite));
    const holds = satellites.size >= FEWEST.satellites &&
      best.distance < MISS.meanSquare * problem.floats.length &&
      !hasRival(problem, best, placeAt, sharp);
    return holds ? conditioned(problem, joint, best) : undefined;
  }
  return undefined;
}
