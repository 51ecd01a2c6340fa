/**
 * Learns how fast a state really wanders. A filter with the right noise corrects a state by as much, squared, as it
 * takes off its variance; the noise is scaled until that holds.
 */
import { type Filter, sigmaOf } from "./filter.ts";
import type { StateName } from "./states.ts";

export interface NoiseScale {
  name: StateName;
  /** On the nominal noise. */
  factor: number;
  least: number;
  most: number;
  /** Corrections are summed over this long, since one alone is mostly the reading's noise. */
  blockS: number;
  block: { openedS?: number; moved: number; removedVariance: number };
}

const LEARNING_RATE = 0.2;
const MOST_SURPRISE = 9;

export function newNoiseScale(given: Omit<NoiseScale, "block">): NoiseScale {
  return { ...given, block: { moved: 0, removedVariance: 0 } };
}

export function rescale(scale: NoiseScale, by: number): void {
  scale.factor = Math.min(Math.max(scale.factor * by, scale.least), scale.most);
}

/** Runs the corrections in `work`, and learns from them. */
export function learningNoise<Result>(
  scale: NoiseScale,
  filter: Filter,
  nowS: number,
  work: () => Result,
): Result {
  const { name, block } = scale;
  const [before, sigma] = [filter.state[name], sigmaOf(filter, name)];
  const result = work();
  block.moved += filter.state[name] - before;
  block.removedVariance += sigma ** 2 - sigmaOf(filter, name) ** 2;
  if (nowS - (block.openedS ??= nowS) < scale.blockS) return result;
  const surprise = block.removedVariance > 0
    ? Math.min(block.moved ** 2 / block.removedVariance, MOST_SURPRISE)
    : 1;
  rescale(scale, Math.exp(LEARNING_RATE * (surprise - 1)));
  scale.block = { openedS: nowS, moved: 0, removedVariance: 0 };
  return result;
}
