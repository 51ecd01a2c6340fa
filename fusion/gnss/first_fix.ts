/** A position and clock from one epoch's ranges, with nothing known beforehand. */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { add, ecefToEnu, ecefToGeodetic, enuAxes, type Vector3 } from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { sight } from "../../gnss/sight.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { indexOfLargest, leastSquares } from "../filter/least_squares.ts";

export interface Range {
  ephemeris: Ephemeris;
  pseudorangeM: number;
  sigmaM: number;
  rateMps?: number;
  cn0Dbhz: number;
}

export interface RoughFix {
  antennaEcefM: Vector3;
  clockBiasM: number;
}

const MAX_PASSES = 12;
const SETTLED_M = 0.01;
/** This fix ignores the air, reflections and the systems' offsets. It has only to be near enough for the filter. */
const ROUGHNESS_M = 30;
const FAULT_SIGMAS = 5;
const HEIGHTS_M = { lowest: -2_000, highest: 20_000 };
/** Noise does not pass for a signal this strong. */
const GENUINE_DBHZ = 30;
/** No car climbs faster, and no reflection or noise puts a Doppler much further off. */
const ROUGHNESS_MPS = 3;
const FASTEST_MPS = 70;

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
    if (Math.hypot(xM, yM, zM, clockM) < SETTLED_M) {
      return { antennaEcefM, clockBiasM, scores: fit.scores };
    }
  }
  return undefined;
}

/** Whether the Dopplers, of either sign, are those of a car at that place. */
function dopplersAgree(ranges: Range[], receiverTime: GpsTime, { antennaEcefM }: RoughFix): boolean {
  const axes = enuAxes(ecefToGeodetic(antennaEcefM));
  return [1, -1].some((sign) => {
    const equations = ranges.flatMap(({ ephemeris, rateMps }) => {
      if (rateMps === undefined) return [];
      const { rateMps: restingMps, directionEcef } = sight(ephemeris, receiverTime, antennaEcefM);
      const [east, north] = ecefToEnu(axes, directionEcef);
      return { coefficients: [east, north, 1], value: sign * rateMps - restingMps, sigma: ROUGHNESS_MPS };
    });
    const fit = leastSquares(equations);
    return !fit || Math.hypot(fit.unknowns[0], fit.unknowns[1]) < FASTEST_MPS &&
        fit.scores.every((score) => Math.abs(score) < FAULT_SIGMAS);
  });
}

/** Leaves out gross faults while enough ranges remain to tell which they are. Undefined if they disagree. */
function agreedFix(ranges: Range[], receiverTime: GpsTime): { fix: RoughFix; agreeing: Range[] } | undefined {
  const fix = ranges.length >= 4 ? solve(ranges, receiverTime) : undefined;
  if (!fix) return undefined;
  const worst = indexOfLargest(fix.scores);
  if (Math.abs(fix.scores[worst]) <= FAULT_SIGMAS) return { fix, agreeing: ranges };
  return ranges.length > 5 ? agreedFix(ranges.toSpliced(worst, 1), receiverTime) : undefined;
}

/**
 * Any four ranges give a place. So where signals are weak enough to be noise, or there is cause for `doubt`, nearly
 * all of them must bear it out, and their Dopplers too.
 */
export function firstFix(ranges: Range[], receiverTime: GpsTime, doubt = false): RoughFix | undefined {
  const agreed = agreedFix(ranges, receiverTime);
  if (!agreed) return undefined;
  const { fix, agreeing } = agreed;
  const { heightM } = ecefToGeodetic(fix.antennaEcefM);
  if (!(heightM > HEIGHTS_M.lowest && heightM < HEIGHTS_M.highest)) return undefined;
  const genuine = agreeing.filter(({ cn0Dbhz }) => cn0Dbhz >= GENUINE_DBHZ).length;
  const fewest = doubt ? (genuine >= 4 ? 5 : 8) : genuine > 0 ? 4 : 5;
  if (agreeing.length < fewest) return undefined;
  const borneOut = agreeing.length >= 0.8 * ranges.length && dopplersAgree(agreeing, receiverTime, fix);
  return genuine >= 4 || borneOut ? fix : undefined;
}
