/** Each solution's error against a reference track. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import {
  add,
  ecefToEnu,
  enuAxes,
  enuToEcef,
  geodeticToEcef,
  norm,
  scale,
  subtract,
  type Vector3,
  wrapRad,
} from "../../gnss/frames.ts";
import { secondsBetween } from "../../gnss/time.ts";
import type { Enu, GpsTime, Pose, Solution } from "../../proto/messages.ts";

/** A moving reference with rows further apart than this has a gap, in which nothing is scored. */
const MAX_STEP_S = 2.5;
/** Two rows this close together stand still, however long lies between them. */
const STANDING_M = 0.01;
/** At 2 m/s², a path leaves its chord by as many metres as t·(T − t) is square seconds. */
const ROUGH_S2 = 0.02;
/** Time tags are rounded, so a solution this near to a reference's end is still at it. */
const SAME_TIME_S = 0.002;

/** The reference at one moment. */
export interface Truth {
  ecefM: Vector3;
  velocityEnuMps?: Vector3;
  headingDeg?: number;
  /** It lies so far between two rows that a turn or a brake could put it centimetres off. */
  isRough?: boolean;
}

/** Solution less reference, in east, north and up. */
export interface EpochError {
  solution: Solution;
  positionM: Vector3;
  velocityMps?: Vector3;
  headingDeg?: number;
  isRough?: boolean;
}

function vectorOf(enu: Enu): Vector3 {
  return [enu.east, enu.north, enu.up];
}

function turnDeg(toDeg: number, fromDeg: number): number {
  return wrapRad((toDeg - fromDeg) * RAD_PER_DEG) / RAD_PER_DEG;
}

function truthOf({ position, velocityMps, headingDeg }: Pose): Truth {
  return {
    ecefM: geodeticToEcef(position!),
    velocityEnuMps: velocityMps && vectorOf(velocityMps),
    headingDeg,
  };
}

function interpolate(before: Pose, after: Pose, time: GpsTime): Truth | undefined {
  const [a, b] = [truthOf(before), truthOf(after)];
  const stepS = secondsBetween(after.time!, before.time!);
  const chordM = subtract(b.ecefM, a.ecefM);
  if (stepS > MAX_STEP_S && norm(chordM) > STANDING_M) return undefined;
  const share = secondsBetween(time, before.time!) / stepS;
  const truth: Truth = { ecefM: add(a.ecefM, scale(chordM, share)) };
  if (share * (1 - share) * stepS ** 2 > ROUGH_S2 && norm(chordM) > STANDING_M) truth.isRough = true;
  if (a.velocityEnuMps && b.velocityEnuMps) {
    const changeMps = subtract(b.velocityEnuMps, a.velocityEnuMps);
    truth.velocityEnuMps = add(a.velocityEnuMps, scale(changeMps, share));
    // At a steady acceleration the path leaves the chord by a·t·(T − t)/2: half a metre at 1 Hz in a turn.
    const bowM = scale(changeMps, stepS > MAX_STEP_S ? 0 : -stepS * share * (1 - share) / 2);
    truth.ecefM = add(truth.ecefM, enuToEcef(enuAxes(before.position!), bowM));
  }
  if (a.headingDeg !== undefined && b.headingDeg !== undefined) {
    truth.headingDeg = a.headingDeg + share * turnDeg(b.headingDeg, a.headingDeg);
  }
  return truth;
}

/** Reads a reference forwards, for times that never go back. A single row is a place that holds for all time. */
export function followReference(reference: Iterable<Pose>): (time: GpsTime) => Truth | undefined {
  const rows = reference[Symbol.iterator]();
  let before: Pose | undefined = rows.next().value;
  let after: Pose | undefined = rows.next().value;
  const fixed = before && !after ? truthOf(before) : undefined;
  return (time) => {
    if (fixed || !before) return fixed;
    while (after && secondsBetween(time, after.time!) >= 0) [before, after] = [after, rows.next().value];
    const sinceS = secondsBetween(time, before.time!);
    const between = after && sinceS >= 0 ? interpolate(before, after, time) : undefined;
    if (between) return between;
    const atRow = [before, after].find((row) =>
      row && Math.abs(secondsBetween(time, row.time!)) < SAME_TIME_S
    );
    return atRow && truthOf(atRow);
  };
}

export function errorOf(solution: Solution, truth: Truth): EpochError {
  const { position, velocityMps, headingDeg } = solution;
  const error: EpochError = {
    solution,
    positionM: ecefToEnu(enuAxes(position!), subtract(geodeticToEcef(position!), truth.ecefM)),
  };
  if (truth.isRough) error.isRough = true;
  if (velocityMps && truth.velocityEnuMps) {
    error.velocityMps = subtract(vectorOf(velocityMps), truth.velocityEnuMps);
  }
  if (headingDeg !== undefined && truth.headingDeg !== undefined) {
    error.headingDeg = turnDeg(headingDeg, truth.headingDeg);
  }
  return error;
}
