/**
 * The one extended Kalman filter. States come and go by name; motion models give their rates, and measurement
 * modules give one scalar at a time. It is plain data, so that a copy or a checkpoint is a structured clone.
 */
import {
  clearState,
  type Dynamics,
  type Observation,
  type Partials,
  type Quantity,
  type State,
  type StateName,
  zeroState,
} from "./states.ts";
import {
  addOuter,
  addRowOuter,
  along,
  cellOf,
  grow,
  type Row,
  squared,
  swap,
  type Symmetric,
  timesRow,
  transform,
  type Triplets,
  zeros,
} from "./symmetric.ts";

/** What the filter did, in the detail that the smoother needs to retrace it. */
export type Step =
  | { kind: "add" }
  | { kind: "remove"; slot: number }
  | { kind: "transform"; change: Triplets }
  | { kind: "update"; row: Row; spread: Float64Array; pull: number; shrink: number };

export interface Filter {
  state: State;
  /** The states that it holds, in the order of the covariance's rows. */
  names: StateName[];
  slots: Map<string, number>;
  covariance: Symmetric;
  /** Where given, every step is appended. */
  steps?: Step[];
}

/** Two-point Gauss quadrature, which is exact for the noise of an integrated random walk. */
const NOISE_NODES = [0.5 - 0.5 / Math.sqrt(3), 0.5 + 0.5 / Math.sqrt(3)];

let scratch = new Float64Array(0);

export function newFilter(): Filter {
  return { state: zeroState(), names: [], slots: new Map(), covariance: zeros(0) };
}

export function holds(filter: Filter, name: StateName): boolean {
  return filter.slots.has(name);
}

/** Adds a state that is independent of the others, in place of any of that name. */
export function addState(filter: Filter, name: StateName, value: number, sigma: number): void {
  removeStates(filter, [name]);
  filter.slots.set(name, filter.names.push(name) - 1);
  filter.state[name] = value;
  grow(filter.covariance);
  filter.steps?.push({ kind: "add" });
  loosen(filter, name, sigma);
}

/** Adds a state that is a function of the others, give or take `sigma`. */
export function deriveState(filter: Filter, name: StateName, from: Quantity, sigma = 0): void {
  addState(filter, name, from.value, sigma);
  applyChange(filter, appendRow([], filter, filter.slots.get(name)!, from.partials));
}

export function removeStates(filter: Filter, names: readonly StateName[]): void {
  for (const name of names) {
    const slot = filter.slots.get(name);
    if (slot === undefined) continue;
    const last = filter.names.length - 1;
    swap(filter.covariance, slot, last);
    filter.covariance.size--;
    filter.slots.set(filter.names[slot] = filter.names[last], slot);
    filter.names.pop();
    filter.slots.delete(name);
    clearState(filter.state, name);
    filter.steps?.push({ kind: "remove", slot });
  }
}

/** Allows that a state has jumped by about `sigma`. */
export function loosen(filter: Filter, name: StateName, sigma: number): void {
  const slot = filter.slots.get(name);
  if (slot !== undefined) filter.covariance.cells[cellOf(slot, slot)] += sigma * sigma;
}

/** Allows that several states have jumped alike. */
export function loosenTogether(filter: Filter, partials: Partials, sigma: number): void {
  addRowOuter(filter.covariance, rowOf(filter, partials), sigma * sigma);
}

export function negate(filter: Filter, name: StateName): void {
  const slot = filter.slots.get(name);
  if (slot === undefined) return;
  filter.state[name] *= -1;
  applyChange(filter, [slot, slot, -2]);
}

/** One exact step of a Gauss-Markov state that settles at `sigma`: it keeps so much of its value. */
export function fade(filter: Filter, name: StateName, kept: number, sigma: number): void {
  const slot = filter.slots.get(name);
  if (slot === undefined) return;
  filter.state[name] *= kept;
  applyChange(filter, [slot, slot, kept - 1]);
  loosen(filter, name, sigma * Math.sqrt(1 - kept * kept));
}

/** The partials by states that the filter holds. */
export function rowOf(filter: Filter, partials: Partials): Row {
  const row = [];
  for (const name in partials) {
    const slot = filter.slots.get(name);
    const value = partials[name as StateName]!;
    if (slot !== undefined && value !== 0) row.push(slot, value);
  }
  return row;
}

export function varianceOf(filter: Filter, partials: Partials): number {
  const row = rowOf(filter, partials);
  return Math.max(squared(filter.covariance, row), 0);
}

export function sigmaOf(filter: Filter, name: StateName): number {
  const slot = filter.slots.get(name);
  return slot === undefined ? 0 : Math.sqrt(filter.covariance.cells[cellOf(slot, slot)]);
}

/** P hᵀ: each state's covariance with a quantity. */
export function spreadOf({ covariance }: Filter, row: Row): Float64Array {
  return timesRow(covariance, row, new Float64Array(covariance.size));
}

function appendRow(change: Triplets, filter: Filter, slot: number, partials: Partials): Triplets {
  const row = rowOf(filter, partials);
  for (let at = 0; at < row.length; at += 2) change.push(slot, row[at], row[at + 1]);
  return change;
}

function applyChange(filter: Filter, change: Triplets): void {
  if (change.length === 0) return;
  transform(filter.covariance, change);
  filter.steps?.push({ kind: "transform", change });
}

/** exp(A t) − I, to second order. */
function transitionChange(slopes: Triplets, stepS: number): Triplets {
  const change: Triplets = [];
  for (let i = 0; i < slopes.length; i += 3) {
    change.push(slopes[i], slopes[i + 1], slopes[i + 2] * stepS);
    for (let j = 0; j < slopes.length; j += 3) {
      if (slopes[j] !== slopes[i + 1]) continue;
      change.push(slopes[i], slopes[j + 1], slopes[i + 2] * slopes[j + 2] * stepS * stepS / 2);
    }
  }
  return change;
}

/** White noise on one state's rate, carried into the states that integrate it. */
function addNoise(filter: Filter, slopes: Triplets, slot: number, density: number, stepS: number): void {
  for (const node of NOISE_NODES) {
    const reach = [slot, 1];
    for (let at = 0; at < slopes.length; at += 3) {
      if (slopes[at + 1] !== slot) continue;
      if (slopes[at] === slot) reach[1] += slopes[at + 2] * node * stepS;
      else reach.push(slopes[at], slopes[at + 2] * node * stepS);
    }
    addRowOuter(filter.covariance, reach, density * stepS / 2);
  }
}

/** Moves on by the midpoint rule. The rates of states that the filter does not hold are passed over. */
export function propagate(filter: Filter, dynamicsAt: (state: State) => Dynamics, stepS: number): void {
  const { state, slots } = filter;
  const opening = dynamicsAt(state);
  const moving = (Object.keys(opening) as StateName[]).filter((name) => slots.has(name));
  const starts = moving.map((name) => state[name]);
  for (const name of moving) state[name] += opening[name]!.value * stepS / 2;

  const midway = dynamicsAt(state);
  const slopes: Triplets = [];
  moving.forEach((name, index) => {
    const { value, partials } = midway[name]!;
    state[name] = starts[index] + value * stepS;
    appendRow(slopes, filter, slots.get(name)!, partials);
  });
  applyChange(filter, transitionChange(slopes, stepS));
  for (const name of moving) {
    const { density } = midway[name]!;
    if (density) addNoise(filter, slopes, slots.get(name)!, density, stepS);
  }
}

/** Evidence about one quantity: a Gaussian of this precision, whose mean is `information / precision`. */
export type Evidence = [precision: number, information: number];

/**
 * Takes in evidence about several quantities in turn. `weigh` is told how far those before have moved each one,
 * and its variance by then; its evidence is relative to that. A precision of zero only tilts the estimate.
 */
export function inform(
  filter: Filter,
  rows: Row[],
  weigh: (index: number, moved: number, variance: number) => Evidence,
): void {
  const { state, names, covariance, covariance: { size } } = filter;
  if (scratch.length < 2 * size) scratch = new Float64Array(4 * size);
  const correction = scratch.subarray(size, 2 * size).fill(0);
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    const spread = timesRow(covariance, row, scratch);
    const variance = along(row, spread);
    const [precision, information] = weigh(index, along(row, correction), variance);
    const damping = 1 / (1 + precision * variance);
    const pull = information * damping;
    const shrink = precision * damping;
    filter.steps?.push({ kind: "update", row, spread: spread.slice(0, size), pull, shrink });
    for (let i = 0; i < size; i++) correction[i] += spread[i] * pull;
    addOuter(covariance, spread, -shrink);
  }
  for (let i = 0; i < size; i++) state[names[i]] += correction[i];
}

/** Takes in readings. One that lies beyond `outlierSigmas` of its prediction counts as if it lay just there. */
export function observe(filter: Filter, observations: Observation[], outlierSigmas = Infinity): void {
  inform(filter, observations.map(({ partials }) => rowOf(filter, partials)), (index, moved, predicted) => {
    const { residual, sigma } = observations[index];
    const left = residual - moved;
    const variance = Math.max(sigma * sigma, (left / outlierSigmas) ** 2 - predicted);
    return [1 / variance, left / variance];
  });
}
