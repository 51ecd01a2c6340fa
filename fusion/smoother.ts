/**
 * The backward pass, in the modified Bryson-Frazier form, which inverts nothing and lets states come and go.
 * The forward pass leaves its steps in a file, so memory does not grow with the drive.
 */
import { closeSync, constants, openSync, readSync, writeSync } from "node:fs";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import type { Solution } from "../proto/messages.ts";
import { type Filter, spreadOf, type Step } from "./filter/filter.ts";
import { move, STRIDE, transform, zeroMatrix } from "./filter/symmetric.ts";
import { type Circumstances, type Outputs, toSolution } from "./solution.ts";

/** One epoch of the forward pass. */
interface Page {
  steps: Step[];
  size: number;
  outputs: Outputs;
  /** Each output's covariance with every state. */
  spreads: number[][];
  circumstances: Circumstances;
}

/** What all that came later says of the state: x + P·pull and P − P·shrink·P are the smoothed moments. */
interface Adjoint {
  size: number;
  pull: Float64Array;
  shrink: Float64Array;
}

const LENGTH_BYTES = 4;

/** Writes a record at `end`, with its length after it so that the file can be read backwards. */
function push(file: number, end: number, record: unknown): number {
  const body = serialize(record);
  const bytes = new Uint8Array(body.length + LENGTH_BYTES);
  bytes.set(body);
  new DataView(bytes.buffer).setUint32(body.length, body.length);
  for (let done = 0; done < bytes.length;) {
    done += writeSync(file, bytes, done, bytes.length - done, end + done);
  }
  return end + bytes.length;
}

function* backwards<Item>(path: string, end: number): Generator<Item> {
  const file = openSync(path, "r");
  const before = (length: number): Uint8Array => {
    const bytes = new Uint8Array(length);
    if (readSync(file, bytes, 0, length, end -= length) < length) throw new Error(`${path} was cut short`);
    return bytes;
  };
  try {
    while (end > 0) yield deserialize(before(new DataView(before(LENGTH_BYTES).buffer).getUint32(0)));
  } finally {
    closeSync(file);
  }
}

function writing<Result>(path: string, work: (file: number) => Result): Result {
  const file = openSync(path, constants.O_WRONLY | constants.O_CREAT, 0o600);
  try {
    return work(file);
  } finally {
    closeSync(file);
  }
}

/** Moves the filter's steps to the file, and gives its new length. After a restart it overwrites from `end`. */
export function recordEpoch(
  dir: string,
  end: number,
  filter: Filter,
  { outputs, rows }: { outputs: Outputs; rows: number[][] },
  circumstances: Circumstances,
): number {
  const spreads = rows.map((row) => spreadOf(filter, row));
  const page: Page = {
    steps: filter.steps!.splice(0),
    size: filter.names.length,
    outputs,
    spreads,
    circumstances,
  };
  return writing(join(dir, "forward.steps"), (file) => push(file, end, page));
}

function inner(a: ArrayLike<number>, b: number[]): number {
  let sum = 0;
  for (let i = 0; i < b.length; i++) sum += a[i] * b[i];
  return sum;
}

function times(matrix: Float64Array, vector: number[]): number[] {
  return vector.map((_, row) => {
    let sum = 0;
    for (let i = 0; i < vector.length; i++) sum += matrix[row * STRIDE + i] * vector[i];
    return sum;
  });
}

function undoUpdate(
  adjoint: Adjoint,
  { row, spread, pull, shrink }: Extract<Step, { kind: "update" }>,
): void {
  const matrix = adjoint.shrink;
  const felt = times(matrix, spread);
  const gain = pull - shrink * inner(adjoint.pull, spread);
  const weight = shrink + shrink * shrink * inner(felt, spread);
  for (let at = 0; at < row.length; at += 2) {
    const slot = row[at];
    const value = row[at + 1];
    adjoint.pull[slot] += value * gain;
    for (let i = 0; i < felt.length; i++) {
      matrix[slot * STRIDE + i] -= shrink * value * felt[i];
      matrix[i * STRIDE + slot] -= shrink * value * felt[i];
    }
    for (let other = 0; other < row.length; other += 2) {
      matrix[slot * STRIDE + row[other]] += weight * value * row[other + 1];
    }
  }
}

function undo(adjoint: Adjoint, step: Step): void {
  const { pull, shrink } = adjoint;
  if (step.kind === "update") undoUpdate(adjoint, step);
  else if (step.kind === "transform") {
    const { change } = step;
    const later = pull.slice();
    const transposed = [...change];
    for (let at = 0; at < change.length; at += 3) {
      pull[change[at + 1]] += change[at + 2] * later[change[at]];
      [transposed[at], transposed[at + 1]] = [change[at + 1], change[at]];
    }
    transform(shrink, adjoint.size, transposed);
  } else {
    // An added state did not exist before; a removed one comes back with nothing said of it.
    const slot = step.kind === "add" ? adjoint.size - 1 : step.slot;
    const last = step.kind === "add" ? slot : adjoint.size;
    move(shrink, last + 1, slot, last);
    pull[last] = pull[slot];
    pull[slot] = 0;
    adjoint.size = step.kind === "add" ? last : last + 1;
  }
}

function refine({ outputs: { names, values, covariance }, spreads }: Page, adjoint: Adjoint): Outputs {
  const felt = spreads.map((spread) => times(adjoint.shrink, spread));
  return {
    names,
    values: values.map((value, i) => value + inner(adjoint.pull, spreads[i])),
    covariance: covariance.map((row, i) => row.map((value, j) => value - inner(felt[i], spreads[j]))),
  };
}

/** The smoothed solution of every recorded epoch, in order of time. */
export function* smooth(dir: string, end: number): Generator<Solution> {
  if (end === 0) return;
  const path = join(dir, "backward.rows");
  yield* backwards<Solution>(
    path,
    writing(path, (file) => {
      let adjoint: Adjoint | undefined;
      let written = 0;
      for (const page of backwards<Page>(join(dir, "forward.steps"), end)) {
        adjoint ??= { size: page.size, pull: new Float64Array(STRIDE), shrink: zeroMatrix() };
        written = push(
          file,
          written,
          toSolution(refine(page, adjoint), { ...page.circumstances, rivalM: 0 }),
        );
        for (const step of page.steps.reverse()) undo(adjoint, step);
      }
      return written;
    }),
  );
}
