/** Symmetric matrices, stored as their lower triangle row by row, so that one can grow without moving. */

export interface Symmetric {
  size: number;
  cells: Float64Array;
}

/** A sparse matrix as row, column, value, row, column, value… Repeated places add up. */
export type Triplets = number[];

/** A sparse vector as place, value, place, value… */
export type Row = number[];

const SPARE_ROWS = 8;

function rowStart(row: number): number {
  return row * (row + 1) >> 1;
}

export function cellOf(row: number, column: number): number {
  return row >= column ? (row * (row + 1) >> 1) + column : (column * (column + 1) >> 1) + row;
}

export function zeros(size: number): Symmetric {
  return { size, cells: new Float64Array(rowStart(size)) };
}

export function copyOf({ size, cells }: Symmetric): Symmetric {
  return { size, cells: cells.slice(0, rowStart(size)) };
}

/** Adds a last row and column of zeros. */
export function grow(matrix: Symmetric): void {
  const start = rowStart(matrix.size++);
  if (matrix.cells.length < start + matrix.size) {
    const cells = new Float64Array(rowStart(matrix.size + SPARE_ROWS));
    cells.set(matrix.cells);
    matrix.cells = cells;
  }
  matrix.cells.fill(0, start, start + matrix.size);
}

/** Exchanges two rows, and the same two columns. */
export function swap({ size, cells }: Symmetric, a: number, b: number): void {
  const exchange = (one: number, other: number): void => {
    const held = cells[one];
    cells[one] = cells[other];
    cells[other] = held;
  };
  for (let i = 0; i < size; i++) if (i !== a && i !== b) exchange(cellOf(a, i), cellOf(b, i));
  exchange(cellOf(a, a), cellOf(b, b));
}

/** Adds `weight` times one of the matrix's rows to `sum`. */
function addRowTo(sum: Float64Array, { size, cells }: Symmetric, row: number, weight: number): void {
  const start = rowStart(row);
  for (let i = 0; i <= row; i++) sum[i] += weight * cells[start + i];
  for (let i = row + 1, at = start + 2 * row + 1; i < size; at += ++i) sum[i] += weight * cells[at];
}

/** M h, written into `product`. */
export function timesRow(matrix: Symmetric, row: Row, product: Float64Array): Float64Array {
  product.fill(0, 0, matrix.size);
  for (let at = 0; at < row.length; at += 2) addRowTo(product, matrix, row[at] | 0, row[at + 1]);
  return product;
}

/** M v. */
export function times({ size, cells }: Symmetric, vector: Float64Array): Float64Array {
  const product = new Float64Array(size);
  for (let i = 0, at = 0; i < size; i++) {
    const own = vector[i];
    let sum = 0;
    for (let j = 0; j < i; j++) {
      const cell = cells[at++];
      sum += cell * vector[j];
      product[j] += cell * own;
    }
    product[i] = sum + cells[at++] * own;
  }
  return product;
}

/** aᵀ M b. */
export function between({ cells }: Symmetric, a: Row, b: Row): number {
  let sum = 0;
  for (let i = 0; i < a.length; i += 2) {
    for (let j = 0; j < b.length; j += 2) sum += a[i + 1] * b[j + 1] * cells[cellOf(a[i], b[j])];
  }
  return sum;
}

/** hᵀ M h, for a row that names no place twice. */
export function squared({ cells }: Symmetric, row: Row): number {
  let sum = 0;
  for (let i = 0; i < row.length; i += 2) {
    const place = row[i] | 0;
    let part = 0;
    for (let j = 0; j < i; j += 2) part += row[j + 1] * cells[cellOf(place, row[j] | 0)];
    sum += row[i + 1] * (2 * part + row[i + 1] * cells[cellOf(place, place)]);
  }
  return sum;
}

export function along(row: Row, vector: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < row.length; at += 2) sum += row[at + 1] * vector[row[at] | 0];
  return sum;
}

export function inner(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < b.length; i++) sum += a[i] * b[i];
  return sum;
}

/** M ← M + weight · v vᵀ. */
export function addOuter({ size, cells }: Symmetric, vector: Float64Array, weight: number): void {
  if (weight === 0) return;
  // Four rows at a time share each read of the vector. Most of fusion's arithmetic is here.
  let i = 0;
  for (; i + 3 < size; i += 4) {
    const first = rowStart(i);
    const second = first + i + 1;
    const third = second + i + 2;
    const fourth = third + i + 3;
    const a = weight * vector[i];
    const b = weight * vector[i + 1];
    const c = weight * vector[i + 2];
    const d = weight * vector[i + 3];
    for (let j = 0; j <= i; j++) {
      const part = vector[j];
      cells[first + j] += a * part;
      cells[second + j] += b * part;
      cells[third + j] += c * part;
      cells[fourth + j] += d * part;
    }
    cells[second + i + 1] += b * vector[i + 1];
    for (let j = i + 1; j <= i + 2; j++) cells[third + j] += c * vector[j];
    for (let j = i + 1; j <= i + 3; j++) cells[fourth + j] += d * vector[j];
  }
  for (; i < size; i++) {
    const start = rowStart(i);
    const factor = weight * vector[i];
    for (let j = 0; j <= i; j++) cells[start + j] += factor * vector[j];
  }
}

/** M ← M + weight · h hᵀ, for a row that names no place twice. */
export function addRowOuter({ cells }: Symmetric, row: Row, weight: number): void {
  for (let i = 0; i < row.length; i += 2) {
    const factor = weight * row[i + 1];
    for (let j = 0; j <= i; j += 2) cells[cellOf(row[i] | 0, row[j] | 0)] += factor * row[j + 1];
  }
}

/** M ← M + weight · (e vᵀ + v eᵀ), where e picks one row. */
export function addCross(
  { size, cells }: Symmetric,
  row: number,
  vector: Float64Array,
  weight: number,
): void {
  const start = rowStart(row);
  for (let i = 0; i <= row; i++) cells[start + i] += weight * vector[i];
  for (let i = row, at = start + row; i < size; at += ++i) cells[at] += weight * vector[i];
}

/** The rows of B M in `transform`, kept from call to call. */
const products: Float64Array[] = [];

/** M ← (I + B) M (I + B)ᵀ = M + B M + M Bᵀ + B M Bᵀ. */
export function transform(matrix: Symmetric, change: Triplets): void {
  const rows: number[] = [];
  for (let at = 0; at < change.length; at += 3) {
    let index = rows.indexOf(change[at]);
    if (index < 0) {
      index = rows.push(change[at]) - 1;
      if (products[index]?.length >= matrix.size) products[index].fill(0);
      else products[index] = new Float64Array(matrix.size + SPARE_ROWS);
    }
    addRowTo(products[index], matrix, change[at + 1] | 0, change[at + 2]);
  }
  rows.forEach((row, index) => {
    const product = products[index];
    addCross(matrix, row | 0, product, 1);
    for (let at = 0; at < change.length; at += 3) {
      if (change[at] <= row) {
        matrix.cells[rowStart(row) + change[at]] += product[change[at + 1]] * change[at + 2];
      }
    }
  });
}

/** L⁻¹ for M = L Lᵀ, in the same storage. Undefined unless M is positive definite. */
function inverseRoot({ size, cells }: Symmetric): Float64Array | undefined {
  const root = new Float64Array(rowStart(size));
  for (let i = 0, start = 0; i < size; start += ++i) {
    for (let j = 0, other = 0; j <= i; other += ++j) {
      let rest = cells[start + j];
      for (let k = 0; k < j; k++) rest -= root[start + k] * root[other + k];
      if (j === i && !(rest > 0)) return undefined;
      root[start + j] = j < i ? rest * root[other + j] : 1 / Math.sqrt(rest);
    }
  }
  for (let i = 0, start = 0; i < size; start += ++i) {
    for (let j = 0, other = 0; j < i; other += ++j) {
      const factor = -root[start + j] * root[start + i];
      root[start + j] = 0;
      for (let k = 0; k <= j; k++) root[start + k] += factor * root[other + k];
    }
  }
  return root;
}

/** The inverse and its log determinant, by Cholesky's method. Undefined unless M is positive definite. */
export function invert(matrix: Symmetric): { inverse: Symmetric; logDeterminant: number } | undefined {
  const root = inverseRoot(matrix);
  if (!root) return undefined;
  const inverse = zeros(matrix.size);
  let logDeterminant = 0;
  for (let i = 0, start = 0; i < matrix.size; start += ++i) {
    addOuter({ size: i + 1, cells: inverse.cells }, root.subarray(start), 1);
    logDeterminant += 2 * Math.log(root[start + i]);
  }
  return { inverse, logDeterminant };
}
