/** Small dense weighted least squares. */

export interface Equation {
  coefficients: readonly number[];
  value: number;
  sigma: number;
}

export interface Fit {
  unknowns: number[];
  /** Of the unknowns. */
  covariance: number[][];
  /** Each equation's residual over that residual's own sigma; zero where nothing else checks the equation. */
  scores: number[];
}

function innerProduct(a: readonly number[], b: readonly number[]): number {
  return a.reduce((sum, value, index) => sum + value * b[index], 0);
}

/** Gauss-Jordan in place, which needs no pivoting on a positive definite matrix. */
function invert(matrix: number[][]): boolean {
  const diagonal = matrix.map((row, index) => row[index]);
  for (const [k, pivotRow] of matrix.entries()) {
    const pivot = pivotRow[k];
    if (!(pivot > 1e-12 * diagonal[k])) return false;
    pivotRow[k] = 1;
    for (let j = 0; j < matrix.length; j++) pivotRow[j] /= pivot;
    for (const row of matrix) {
      if (row === pivotRow) continue;
      const factor = row[k];
      row[k] = 0;
      for (let j = 0; j < matrix.length; j++) row[j] -= factor * pivotRow[j];
    }
  }
  return true;
}

/** Undefined when the equations do not determine the unknowns. */
export function leastSquares(equations: Equation[], scored = true): Fit | undefined {
  if (equations.length === 0) return undefined;
  const right = equations[0].coefficients.map(() => 0);
  const normal = right.map(() => [...right]);
  for (const { coefficients, value, sigma } of equations) {
    for (let i = 0; i < right.length; i++) {
      const weighted = coefficients[i] / (sigma * sigma);
      right[i] += weighted * value;
      for (let j = 0; j < right.length; j++) normal[i][j] += weighted * coefficients[j];
    }
  }
  if (!invert(normal)) return undefined;
  const unknowns = normal.map((row) => innerProduct(row, right));
  if (!scored) return { unknowns, covariance: normal, scores: [] };
  const scores = equations.map(({ coefficients, value, sigma }) => {
    const fitted = innerProduct(coefficients, normal.map((row) => innerProduct(row, coefficients)));
    const spare = sigma * sigma - fitted;
    return spare > 1e-6 * sigma * sigma
      ? (value - innerProduct(coefficients, unknowns)) / Math.sqrt(spare)
      : 0;
  });
  return { unknowns, covariance: normal, scores };
}

/** Of an even number, the lower of the middle two. */
export function medianOf(values: number[]): number {
  return values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];
}

export function indexOfLargest(values: number[]): number {
  return values.reduce((best, value, index) => Math.abs(value) > Math.abs(values[best]) ? index : best, 0);
}
