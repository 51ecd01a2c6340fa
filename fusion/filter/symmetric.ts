/** In-place operations on the top-left corner of a symmetric matrix whose rows are `STRIDE` apart. */
import { RANGE_BIAS_NAMES, STATE_NAMES } from "./states.ts";

export const STRIDE = STATE_NAMES.length + RANGE_BIAS_NAMES.length;

/** A sparse matrix as row, column, value, row, column, value… Repeated places add up. */
export type Triplets = number[];

const before = new Float64Array(STRIDE * STRIDE);

export function zeroMatrix(): Float64Array {
  return new Float64Array(STRIDE * STRIDE);
}

/** M ← (I + B) M (I + B)ᵀ. */
export function transform(matrix: Float64Array, size: number, change: Triplets): void {
  before.set(matrix.subarray(0, size * STRIDE));
  for (let at = 0; at < change.length; at += 3) {
    const to = change[at] * STRIDE;
    const from = change[at + 1] * STRIDE;
    const value = change[at + 2];
    for (let i = 0; i < size; i++) matrix[to + i] += value * before[from + i];
  }
  before.set(matrix.subarray(0, size * STRIDE));
  for (let at = 0; at < change.length; at += 3) {
    const to = change[at] | 0;
    const from = change[at + 1] | 0;
    const value = change[at + 2];
    for (let row = 0; row < size * STRIDE; row += STRIDE) matrix[row + to] += value * before[row + from];
  }
  // No update removes the skew that rounding leaves, so it would grow with the dynamics.
  for (let i = 1; i < size; i++) {
    for (let j = 0; j < i; j++) matrix[j * STRIDE + i] = matrix[i * STRIDE + j];
  }
}

/** M ← M + weight · v vᵀ. Whole rows at a time are faster than half and its mirror image. */
export function addOuter(matrix: Float64Array, size: number, vector: Float64Array, weight: number): void {
  for (let i = 0; i < size; i++) {
    const factor = weight * vector[i];
    const start = i * STRIDE;
    if (factor === 0) continue;
    for (let j = 0; j < size; j++) matrix[start + j] += factor * vector[j];
  }
}

/** Overwrites one row and column with another, which is left zero. */
export function move(matrix: Float64Array, size: number, from: number, to: number): void {
  matrix.copyWithin(to * STRIDE, from * STRIDE, from * STRIDE + size);
  for (let i = 0; i < size; i++) matrix[i * STRIDE + to] = matrix[i * STRIDE + from];
  for (let i = 0; i < size; i++) matrix[i * STRIDE + from] = matrix[from * STRIDE + i] = 0;
}
