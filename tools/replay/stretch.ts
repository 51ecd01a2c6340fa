/** The part of a finished run that one column of the table is about. */
import { norm, subtract, type Vector3 } from "../../gnss/frames.ts";
import { parseSatellite, type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import { secondsBetween } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { EpochResult, Event, Pose, Solution } from "../../proto/messages.ts";
import { compare, type Comparison } from "../analysis/compare.ts";
import { type EpochError, errorOf, followReference } from "../analysis/track_errors.ts";
import type { SignalError, SignalErrors } from "./signal_errors.ts";

/** Slower than this is not driving. */
const DRIVING_MPS = 1;
/** Seconds of input are sums of floats, and a receiver's time tags jitter. */
const SAME_TIME_S = 0.005;
/** A run whose last solution is further than this from the end of a span did not reach it. */
const NEAR_END_S = 1.5;

export type EpochOutline = Pick<EpochResult, "inputS" | "solution" | "events" | "channelsHolding">;

/** The keys of a script's column that say what part of a run it scores. */
interface Selection {
  from_s?: number;
  to_s?: number;
  skip_s?: number;
  after_m?: number;
  after_driving_s?: number;
  smoothed?: boolean;
  prn?: number;
  /** "highest", "lowest" or a name. */
  satellite?: string;
  event?: string;
}

export interface FinishedRun {
  epochs: EpochOutline[];
  /** The epochs of the run that tracked the signal: these same ones, unless its measurements were reused. */
  tracking: EpochOutline[];
  smoothed: Solution[];
  reference: Pose[];
  signalErrors(): SignalErrors;
}

interface Timed {
  inputS: number;
  solution: Solution;
}

/** Smoothed solutions have only GPS time, which the forward ones tie to the input's seconds. */
function solutionsOf({ epochs, smoothed }: FinishedRun, backward?: boolean): Timed[] {
  const forward = epochs.flatMap(({ inputS, solution }) => solution ? [{ inputS, solution }] : []);
  if (!backward || !forward.length) return forward;
  const last = forward.at(-1)!;
  return smoothed.map((solution) => ({
    inputS: last.inputS + secondsBetween(solution.time!, last.solution.time!),
    solution,
  }));
}

export class Stretch {
  readonly errors: EpochError[] = [];
  /** By the reference. */
  readonly distanceM: number = 0;
  /** False when the run, or its reference, ends before the span does. */
  readonly reachesEnd: boolean;
  readonly #run: FinishedRun;
  readonly #column: Selection;
  readonly #toS: number;

  constructor(run: FinishedRun, column: Selection) {
    const { to_s: toS = Infinity, after_m: afterM = Infinity, after_driving_s: afterS = Infinity } = column;
    this.#run = run;
    this.#column = column;
    this.#toS = toS;
    const truthAt = followReference(run.reference);
    let last: { inputS: number; ecefM: Vector3 } | undefined;
    let drivenS = 0;
    let ended = false;
    for (const { inputS, solution } of this.#within(solutionsOf(run, column.smoothed))) {
      const truth = truthAt(solution.time!);
      if (!truth) continue;
      const stepM = last ? norm(subtract(truth.ecefM, last.ecefM)) : 0;
      const stepS = last ? inputS - last.inputS : 0;
      this.distanceM += stepM;
      if (stepM > DRIVING_MPS * stepS) drivenS += stepS;
      this.errors.push(errorOf(solution, truth));
      last = { inputS, ecefM: truth.ecefM };
      ended = this.distanceM >= afterM || drivenS >= afterS - SAME_TIME_S;
      if (ended) break;
    }
    if (ended) this.#toS = last!.inputS;
    const open = toS === Infinity && afterM === Infinity && afterS === Infinity;
    this.reachesEnd = ended || open || toS - (last?.inputS ?? 0) <= NEAR_END_S;
  }

  #within<Row extends { inputS: number }>(rows: Row[]): Row[] {
    const { from_s = 0, skip_s = 0 } = this.#column;
    const fromS = Math.max(from_s, skip_s && skip_s + (this.#run.epochs[0]?.inputS ?? 0));
    return rows.filter(({ inputS }) => inputS >= fromS - SAME_TIME_S && inputS <= this.#toS + SAME_TIME_S);
  }

  get comparison(): Comparison | undefined {
    try {
      return compare(this.errors.map(({ solution }) => solution), this.#run.reference);
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }

  /** With or without a reference. */
  get solutions(): Solution[] {
    return this.#within(solutionsOf(this.#run, this.#column.smoothed)).map(({ solution }) => solution);
  }

  get finalError(): EpochError | undefined {
    return this.reachesEnd ? this.errors.at(-1) : undefined;
  }

  /** Of the whole run. */
  get firstFixS(): number | undefined {
    return this.#run.epochs.find(({ solution }) => solution)?.inputS;
  }

  /** Those in which the tracker gave no measurement at all are missing from a run that reuses them. */
  get epochs(): EpochOutline[] {
    const firstS = this.#run.epochs[0]?.inputS ?? Infinity;
    const before = this.#run.tracking.filter(({ inputS }) => inputS < firstS - SAME_TIME_S);
    return this.#within([...before, ...this.#run.epochs]);
  }

  get trackedCounts(): number[] {
    return this.#within(this.#run.tracking).map(({ channelsHolding }) => channelsHolding);
  }

  get lockLosses(): number {
    return this.#eventsIn(this.#run.tracking, "lock-lost").length;
  }

  /** A kind that fusion never reported may be the tracker's. */
  get events(): Event[] {
    const own = this.#eventsIn(this.#run.epochs, this.#column.event);
    return own.length ? own : this.#eventsIn(this.#run.tracking, this.#column.event);
  }

  get #named(): Satellite | undefined {
    return parseSatellite(String(this.#column.prn ?? this.#column.satellite));
  }

  #eventsIn(epochs: EpochOutline[], wanted: string | undefined): Event[] {
    const chosen = this.#named;
    return this.#within(epochs).flatMap(({ events }) => events)
      .filter((event) => event.kind === wanted && (!chosen || satelliteOf(event) === chosen));
  }

  get signalErrors(): SignalError[] {
    const all = this.#run.signalErrors();
    const { satellite } = this.#column;
    const chosen = this.#named ??
      (satellite === "highest" || satellite === "lowest" ? all[satellite] ?? "" : undefined);
    return this.#within(all.errors).filter((error) => chosen === undefined || error.satellite === chosen);
  }
}
