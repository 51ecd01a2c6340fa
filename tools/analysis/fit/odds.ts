/**
 * Fits the odds of each kind of error, by expectation and maximisation. Each drive counts alike. Every stretch of road
 * has surroundings of its own, as it does for the receiver, so the cues are fitted to what differs within a stretch.
 */
import { leastSquares } from "../../../fusion/filter/least_squares.ts";
import { judgeTogether } from "../../../fusion/filter/mixed_update.ts";
import {
  count,
  type ErrorModel,
  type KindModel,
  SURROUNDINGS_SIGMA,
  tilted,
  tiltsOf,
  weightsOf,
} from "../../../fusion/gnss/error_model.ts";
import type { DriveSamples, RangeSample, Sample } from "./samples.ts";

const ROUNDS = 20;
const STRETCH_S = 30;
/** Each drive counts as this many independent readings, against a prior of `SLOPE_SIGMA` on every number. */
const READINGS_A_DRIVE = 300;
const SLOPE_SIGMA = 3;
/** In log odds. Full steps overshoot, and then diverge, on drives that have few reflections. */
const LONGEST_STEP = 1;
const MOST_SAMPLES = 5000;
/** What is not known of a keyframe's clock, and of a signal's slow error over so long. */
const CLOCK_SIGMA_M = 10;
const BIAS = { sigmaM: 1.5, lastsS: 300 };

interface Stretch {
  samples: Sample[];
  /** Of each sample in the fit. */
  weight: number;
  surroundings: number;
}

function stretchesOf(samples: Sample[]): Stretch[] {
  return [...Map.groupBy(samples, ({ atS }) => Math.floor(atS / STRETCH_S)).values()]
    .map((own) => ({ samples: own, weight: READINGS_A_DRIVE / samples.length, surroundings: 0 }));
}

function thinned<Item>(items: Item[], most: number): Item[] {
  const stride = Math.ceil(items.length / most);
  return items.filter((_, index) => index % stride === 0);
}

function weightsIn({ surroundings }: Stretch, kinds: KindModel[], { cues }: Sample): number[] {
  return tilted(weightsOf(kinds, cues), tiltsOf(kinds, surroundings));
}

/** What is wild is counted with the widest kind. */
function shareOf({ shares }: Sample, kind: number): number {
  return kind < shares.length - 1
    ? shares[kind]
    : 1 - shares.slice(0, -1).reduce((sum, share) => sum + share);
}

function improveSurroundings(stretch: Stretch, kinds: KindModel[]): void {
  const tally = {
    slope: -stretch.surroundings / SURROUNDINGS_SIGMA ** 2,
    curvature: 1 / SURROUNDINGS_SIGMA ** 2,
  };
  for (const sample of stretch.samples) {
    count(tally, kinds, weightsIn(stretch, kinds, sample), sample.shares, sample.novelty);
  }
  stretch.surroundings += Math.max(Math.min(tally.slope / tally.curvature, 1), -1);
}

/** One step of iteratively reweighted least squares, on one kind's numbers. */
function improveKind(stretches: Stretch[], kinds: KindModel[], kind: number): void {
  const model = kinds[kind];
  const names = Object.keys(stretches[0].samples[0].cues);
  const numbers = [model.logOdds, model.reflected, ...names.map((name) => model.byCue[name] ?? 0)];
  const priors = numbers.map((number, at) => ({
    coefficients: numbers.map((_, other) => Number(at === other)),
    value: -number,
    sigma: SLOPE_SIGMA,
  }));
  const readings = stretches.flatMap((stretch) =>
    stretch.samples.map((sample) => {
      const expected = weightsIn(stretch, kinds, sample)[kind];
      // The floor keeps a step short where a kind is rare.
      const variance = expected * (1 - expected) + 0.002;
      return {
        coefficients: [1, stretch.surroundings, ...names.map((name) => sample.cues[name])],
        value: (shareOf(sample, kind) - expected) / variance,
        sigma: 1 / Math.sqrt(stretch.weight * variance),
      };
    })
  );
  const wanted = leastSquares([...priors, ...readings], false)?.unknowns ?? numbers.map(() => 0);
  const shortening = Math.max(1, ...wanted.map((change) => Math.abs(change) / LONGEST_STEP));
  const [step, turn, ...steps] = wanted.map((change) => change / shortening);
  model.logOdds += step;
  // The last kind but one sets the scale of the surroundings.
  if (kind !== kinds.length - 2) model.reflected += turn;
  model.byCue = Object.fromEntries(names.map((name, at) => [name, numbers[at + 2] + steps[at]]));
}

/** Shifts the stretches' surroundings into the kinds' own odds, so that the drives' average is zero. */
function centre(stretches: Stretch[], kinds: KindModel[]): void {
  const sum = (term: (stretch: Stretch) => number): number =>
    stretches.reduce((total, stretch) => total + stretch.weight * stretch.samples.length * term(stretch), 0);
  const mean = sum(({ surroundings }) => surroundings) / sum(() => 1);
  for (const stretch of stretches) stretch.surroundings -= mean;
  for (const kind of kinds) kind.logOdds += kind.reflected * mean;
}

function improve(stretches: Stretch[], kinds: KindModel[]): void {
  for (const stretch of stretches) improveSurroundings(stretch, kinds);
  centre(stretches, kinds);
  // The first kind is what the others' odds are against.
  for (let kind = 1; kind < kinds.length; kind++) improveKind(stretches, kinds, kind);
}

/** Judges one drive's ranges, with each keyframe's clock and each signal's slow error unknown. */
function judgeRanges(
  keyframes: RangeSample[][],
  stretches: Stretch[],
  kinds: KindModel[],
  biasesM: Map<string, number>,
): void {
  const stretchOf = new Map(
    stretches.flatMap((stretch) => stretch.samples.map((sample) => [sample, stretch])),
  );
  const biasOf = ({ key, atS }: RangeSample): string => `${key} ${Math.floor(atS / BIAS.lastsS)}`;
  const sums = new Map<string, { pull: number; precision: number }>();
  for (const ranges of keyframes) {
    const readings = ranges.map((range) => ({
      row: [0, 1],
      residual: range.errorM - (biasesM.get(biasOf(range)) ?? 0),
      errors: { ...range.errors, kinds, weights: weightsIn(stretchOf.get(range)!, kinds, range) },
    }));
    const { verdicts, mean: [clockM] } = judgeTogether({
      size: 1,
      cells: Float64Array.of(CLOCK_SIGMA_M ** 2),
    }, readings);
    ranges.forEach((range, index) => {
      const sum = sums.get(biasOf(range)) ?? { pull: 0, precision: 1 / BIAS.sigmaM ** 2 };
      const { shares } = verdicts[index];
      range.shares = shares;
      kinds.forEach(({ mean, sigma }, kind) => {
        const precision = range.novelty * shares[kind] / (sigma ** 2 + range.errors.noiseVariance);
        sum.pull += precision * (range.errorM - clockM - mean);
        sum.precision += precision;
      });
      sums.set(biasOf(range), sum);
    });
  }
  for (const [name, { pull, precision }] of sums) biasesM.set(name, pull / precision);
}

function rounded(kinds: KindModel[]): KindModel[] {
  const round = (value: number): number => Number(value.toFixed(2));
  return kinds.map((kind) => ({
    ...kind,
    reflected: round(kind.reflected),
    logOdds: round(kind.logOdds),
    byCue: Object.fromEntries(Object.entries(kind.byCue).map(([name, slope]) => [name, round(slope)])),
  }));
}

/** The kinds' means and sigmas are those of `shapes`. Their odds start level, so nothing else of it carries over. */
export function fitErrorModel(drives: DriveSamples[], shapes: ErrorModel): ErrorModel {
  const [ranges, rates] = [shapes.ranges, shapes.rates].map((kinds) =>
    kinds.map((kind) => ({ ...kind, logOdds: 0, byCue: {} }))
  );
  const ranged = drives.map(({ keyframes: all }) => {
    const keyframes = thinned(all, all.length * MOST_SAMPLES / all.flat().length);
    return { keyframes, stretches: stretchesOf(keyframes.flat()), biasesM: new Map<string, number>() };
  });
  const rated = drives.flatMap(({ rates }) => stretchesOf(thinned(rates, MOST_SAMPLES / 2)));
  for (let round = 0; round < ROUNDS; round++) {
    for (const { keyframes, stretches, biasesM } of ranged) {
      judgeRanges(keyframes, stretches, ranges, biasesM);
    }
    improve(ranged.flatMap(({ stretches }) => stretches), ranges);
    if (rated.length > 0) improve(rated, rates);
  }
  return { ...shapes, ranges: rounded(ranges), rates: rated.length > 0 ? rounded(rates) : shapes.rates };
}
