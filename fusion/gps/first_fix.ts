/** A position and clock from one epoch's ranges, with nothing known beforehand. */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { add, ecefToGeodetic, type Vector3 } from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { sight } from "../../gnss/sight.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { indexOfLargest, leastSquares } from "../filter/least_squares.ts";

export interface Range {
  ephemeris: Ephemeris;
  pseudorangeM: number;
  sigmaM: number;
}

export interface RoughFix {
  antennaEcefM: Vector3;
  clockBiasM: number;
}

const MAX_PASSES = 12;
const SETTLED_M = 0.01;
/** This fix ignores the air and reflections. It has only to be near enough for the filter to take over. */
const ROUGHNESS_M = 30;
const FAULT_SIGMAS = 5;
const HEIGHTS_M = { lowest: -2_000, highest: 20_000 };

function solve(ranges: Range[], receiverTime: GpsTime): RoughFix & { scores: number[] } | undefined {
  let antennaEcefM: Vector3 = [0, 0, 0];
  let clockBiasM = 0;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const fit = leastSquares(ranges.map(({ ephemeris, pseudorangeM, sigmaM }) => {
      const { rangeM, directionEcef } = sight(ephemeris, receiverTime, antennaEcefM, -clockBiasM / LIGHT_MPS);
      return {
        coefficients: [...directionEcef.map((part) => -part), 1],
        value: pseudorangeM - rangeM - clockBiasM,
        sigma: Math.hypot(sigmaM, ROUGHNESS_M),
      };
    }));
    if (!fit) return undefined;
    const [xM, yM, zM, clockM] = fit.unknowns;
    antennaEcefM = add(antennaEcefM, [xM, yM, zM]);
    clockBiasM += clockM;
    if (Math.hypot(xM, yM, zM, clockM) < SETTLED_M) return { antennaEcefM, clockBiasM, scores: fit.scores };
  }
  return undefined;
}

/** Leaves out gross faults while enough ranges remain to tell which they are. Undefined if they disagree. */
export function firstFix(ranges: Range[], receiverTime: GpsTime): RoughFix | undefined {
  const fix = ranges.length >= 4 ? solve(ranges, receiverTime) : undefined;
  if (!fix) return undefined;
  const worst = indexOfLargest(fix.scores);
  if (Math.abs(fix.scores[worst]) > FAULT_SIGMAS) {
    return ranges.length > 5 ? firstFix(ranges.toSpliced(worst, 1), receiverTime) : undefined;
  }
  const { heightM } = ecefToGeodetic(fix.antennaEcefM);
  return heightM > HEIGHTS_M.lowest && heightM < HEIGHTS_M.highest ? fix : undefined;
}
