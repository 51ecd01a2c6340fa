/** What one epoch of ranges says by itself, for checks that must not depend on the filter. */
import { leastSquares } from "../../fusion/filter/least_squares.ts";
import { firstFix } from "../../fusion/gnss/first_fix.ts";
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { addEphemeris, chooseEphemeris, type Ephemerides, newEphemerides } from "../../gnss/ephemerides.ts";
import { ecefToEnu, ecefToGeodetic, enuAxes, type Vector3 } from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { satelliteOf } from "../../gnss/satellite.ts";
import { sight } from "../../gnss/sight.ts";
import { signalOf } from "../../gnss/signal.ts";
import type { GpsTime, Navigation, SatelliteObservation } from "../../proto/messages.ts";

/** Wide enough for the air, which is not modelled here, and for the offsets between systems. */
const RANGE_SIGMA_M = 30;
const RATE_SIGMA_MPS = 0.2;
const FAULT_SIGMAS = 4;
const FEWEST_RATES = 5;
const USUAL_CN0_DBHZ = 40;

export interface Sighting {
  observation: SatelliteObservation;
  ephemeris: Ephemeris;
}

export function storeOf(navigation?: Navigation): Ephemerides {
  const store = newEphemerides();
  for (const ephemeris of navigation?.ephemerides ?? []) addEphemeris(store, ephemeris);
  return store;
}

/** Those that are healthy and have an ephemeris for the time. */
export function sightingsOf(
  observations: SatelliteObservation[],
  time: GpsTime,
  store: Ephemerides,
): Sighting[] {
  return observations.flatMap((observation) => {
    const choice = chooseEphemeris(store, satelliteOf(observation), time);
    return choice.refusal ? [] : [{ observation, ephemeris: choice.ephemeris }];
  });
}

/** In ECEF. Nothing if the ranges agree on no place on Earth. */
export function placeOf(sightings: Sighting[], time: GpsTime): Vector3 | undefined {
  const ranges = sightings.flatMap(({ ephemeris, observation: { pseudorangeM, cn0Dbhz = USUAL_CN0_DBHZ } }) =>
    pseudorangeM ? [{ ephemeris, pseudorangeM, sigmaM: RANGE_SIGMA_M, cn0Dbhz }] : []
  );
  return firstFix(ranges, time)?.antennaEcefM;
}

/** East, north and up. Nothing unless enough Dopplers agree to check each other. */
export function velocityOf(sightings: Sighting[], time: GpsTime, placeEcefM: Vector3): Vector3 | undefined {
  const equations = sightings.flatMap(({ ephemeris, observation: { dopplerHz, signal } }) => {
    const frequencyHz = signalOf(ephemeris, signal)?.frequencyHz;
    if (dopplerHz === undefined || !frequencyHz) return [];
    const { rateMps, directionEcef } = sight(ephemeris, time, placeEcefM);
    const value = rateMps + dopplerHz * LIGHT_MPS / frequencyHz;
    return [{ coefficients: [...directionEcef, 1], value, sigma: RATE_SIGMA_MPS }];
  });
  while (equations.length >= FEWEST_RATES) {
    const fit = leastSquares(equations);
    if (!fit) return undefined;
    const [scores, [x, y, z]] = [fit.scores.map(Math.abs), fit.unknowns];
    const worst = Math.max(...scores);
    if (worst < FAULT_SIGMAS) return ecefToEnu(enuAxes(ecefToGeodetic(placeEcefM)), [x, y, z]);
    equations.splice(scores.indexOf(worst), 1);
  }
}
