/** Statistics of a solution's errors against a reference track. */
import { addSeconds, describeTime, secondsBetween } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { GpsTime, Pose, Solution } from "../../proto/messages.ts";
import { type EpochError, errorOf, followReference } from "./track_errors.ts";

/** A two-dimensional Gaussian lies within this squared Mahalanobis distance 95 % of the time. */
const CHI_SQUARE_95 = -2 * Math.log(0.05);

export interface Limits {
  fromS?: number;
  toS?: number;
  /** What the limits count from. By default, the reference's first row. */
  origin?: GpsTime;
}

/** What the two tracks do not both have is absent. Shares run from 0 to 1. */
export interface Comparison {
  epochs: number;
  /** Solutions within the limits at whose time there is no reference. */
  unmatchedEpochs: number;
  rmsEastM: number;
  rmsNorthM: number;
  rmsUpM: number;
  rmsHorizontalM: number;
  rms3dM: number;
  meanEastM: number;
  meanNorthM: number;
  meanUpM: number;
  medianHorizontalM: number;
  p95HorizontalM: number;
  p99HorizontalM: number;
  maxHorizontalM: number;
  p95VerticalM: number;
  rmsVelocityEastMps?: number;
  rmsVelocityNorthMps?: number;
  rmsVelocityUpMps?: number;
  rmsVelocityMps?: number;
  rmsHeadingDeg?: number;
  /** Of epochs whose horizontal error lies inside the solution's own 95 % ellipse. */
  insideEllipseShare?: number;
  protectionExceededShare?: number;
  medianProtectionLevelM?: number;
}

/** A reference that is interpolated far between its rows cannot test a bound smaller than this. */
const ROUGH_REFERENCE_M = 0.5;

class Moments {
  #count = 0;
  #sum = 0;
  #squares = 0;

  add(value: number | undefined): void {
    if (value === undefined) return;
    this.#count++;
    this.#sum += value;
    this.#squares += value * value;
  }

  get mean(): number | undefined {
    return this.#count ? this.#sum / this.#count : undefined;
  }

  get rms(): number | undefined {
    return this.#count ? Math.sqrt(this.#squares / this.#count) : undefined;
  }
}

/** Linear between the two nearest ranks. */
export function percentile(values: ArrayLike<number>, share: number): number {
  const sorted = Float64Array.from(values).sort();
  const rank = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(rank)], sorted[Math.ceil(rank)]];
  return below + (rank % 1) * (above - below);
}

function insideEllipse({ solution, positionM: [eastM, northM] }: EpochError): number | undefined {
  const [eastEast, eastNorth, , , northNorth] = solution.positionCovarianceM2;
  const determinant = eastEast * northNorth - eastNorth ** 2;
  if (!(determinant > 0)) return undefined;
  const distance = northNorth * eastM ** 2 - 2 * eastNorth * eastM * northM + eastEast * northM ** 2;
  return Number(distance <= CHI_SQUARE_95 * determinant);
}

class Tally {
  readonly #position = [new Moments(), new Moments(), new Moments()];
  readonly #velocity = [new Moments(), new Moments(), new Moments()];
  readonly #heading = new Moments();
  readonly #inside = new Moments();
  readonly #exceeded = new Moments();
  readonly #horizontalM: number[] = [];
  readonly #verticalM: number[] = [];
  readonly #levelsM: number[] = [];

  add(error: EpochError): void {
    const { positionM, velocityMps, solution: { protectionLevelM } } = error;
    const horizontalM = Math.hypot(positionM[0], positionM[1]);
    this.#position.forEach((moments, axis) => moments.add(positionM[axis]));
    this.#velocity.forEach((moments, axis) => moments.add(velocityMps?.[axis]));
    this.#heading.add(error.headingDeg);
    this.#inside.add(insideEllipse(error));
    this.#horizontalM.push(horizontalM);
    this.#verticalM.push(Math.abs(positionM[2]));
    if (protectionLevelM === undefined) return;
    this.#levelsM.push(protectionLevelM);
    if (error.isRough && protectionLevelM < ROUGH_REFERENCE_M) return;
    this.#exceeded.add(Number(horizontalM > protectionLevelM));
  }

  statistics(unmatchedEpochs: number): Comparison | undefined {
    if (!this.#horizontalM.length) return undefined;
    const [rmsEastM, rmsNorthM, rmsUpM] = this.#position.map(({ rms }) => rms!);
    const [meanEastM, meanNorthM, meanUpM] = this.#position.map(({ mean }) => mean!);
    const [eastMps, northMps, upMps] = this.#velocity.map(({ rms }) => rms);
    return {
      epochs: this.#horizontalM.length,
      unmatchedEpochs,
      rmsEastM,
      rmsNorthM,
      rmsUpM,
      rmsHorizontalM: Math.hypot(rmsEastM, rmsNorthM),
      rms3dM: Math.hypot(rmsEastM, rmsNorthM, rmsUpM),
      meanEastM,
      meanNorthM,
      meanUpM,
      medianHorizontalM: percentile(this.#horizontalM, 0.5),
      p95HorizontalM: percentile(this.#horizontalM, 0.95),
      p99HorizontalM: percentile(this.#horizontalM, 0.99),
      maxHorizontalM: percentile(this.#horizontalM, 1),
      p95VerticalM: percentile(this.#verticalM, 0.95),
      rmsVelocityEastMps: eastMps,
      rmsVelocityNorthMps: northMps,
      rmsVelocityUpMps: upMps,
      rmsVelocityMps: eastMps === undefined ? undefined : Math.hypot(eastMps, northMps!, upMps!),
      rmsHeadingDeg: this.#heading.rms,
      insideEllipseShare: this.#inside.mean,
      protectionExceededShare: this.#exceeded.mean,
      medianProtectionLevelM: this.#levelsM.length ? percentile(this.#levelsM, 0.5) : undefined,
    };
  }
}

function* noting<Row extends { time?: GpsTime }>(rows: Iterable<Row>, span: GpsTime[]): Iterable<Row> {
  for (const row of rows) {
    span[span.length ? 1 : 0] = row.time!;
    yield row;
  }
}

/** Both tracks are in order of time, and are read once. The reference is interpolated to each solution. */
export function compare(
  solutions: Iterable<Solution>,
  reference: Iterable<Pose>,
  limits: Limits = {},
): Comparison {
  const solutionSpan: GpsTime[] = [];
  const referenceSpan: GpsTime[] = [];
  const truthAt = followReference(noting(reference, referenceSpan));
  if (!referenceSpan.length) throw new InputError("the reference has no rows.");
  const { fromS = -Infinity, toS = Infinity } = limits;
  const tally = new Tally();
  let unmatchedEpochs = 0;
  for (const solution of noting(solutions, solutionSpan)) {
    // A reference of one row is a fixed place, whose time means nothing.
    const origin = limits.origin ?? (referenceSpan.length > 1 ? referenceSpan : solutionSpan)[0];
    const sinceS = secondsBetween(solution.time!, origin);
    if (sinceS < fromS || sinceS > toS) continue;
    const truth = truthAt(solution.time!);
    if (truth) tally.add(errorOf(solution, truth));
    else unmatchedEpochs++;
  }
  const statistics = tally.statistics(unmatchedEpochs);
  if (statistics) return statistics;
  if (!solutionSpan.length) throw new InputError("the solution has no rows: the run never got a fix.");
  truthAt(addSeconds(referenceSpan[0], 1e10));
  const [solved, known] = [solutionSpan, referenceSpan].map((span) => span.map(describeTime).join(" to "));
  throw new InputError(
    `nothing to compare${unmatchedEpochs ? "" : " within the time limits"}: ` +
      `the solution covers ${solved}, and the reference ${known}.`,
  );
}
