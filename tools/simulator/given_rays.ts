/** Rays that an outside simulator has traced, in place of our own. */
import { L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import type { GivenRay } from "../../proto/gen/tightrope/v1/simulator.ts";
import type { Paths, Ray } from "./rays.ts";

function isDirect({ delayM, dopplerHz, phaseCycles }: GivenRay): boolean {
  return !delayM && !dopplerHz && !phaseCycles;
}

function rayOf({ delayM, powerDb, phaseCycles, dopplerHz }: GivenRay, givenS: number): Ray {
  // A ray's phase follows from its length, so a stated one moves it by up to half a wavelength.
  const offCycles = phaseCycles === undefined ? 0 : -phaseCycles - delayM / L1_WAVELENGTH_M;
  const lengthM = delayM + (offCycles - Math.round(offCycles)) * L1_WAVELENGTH_M;
  return {
    lossDb: -powerDb,
    cycles: 0,
    excessM: (_antennaM, _toSatellite, timeS) => lengthM - dopplerHz * L1_WAVELENGTH_M * (timeS - givenS),
  };
}

/** The rays are as given at `givenS`, and run on with their Doppler. */
export function givenPaths(rays: readonly GivenRay[], givenS: number): Paths {
  const direct = rays.find(isDirect);
  return {
    directLossDb: direct ? -direct.powerDb : Infinity,
    reflections: rays.filter((ray) => ray !== direct).map((ray) => rayOf(ray, givenS)),
  };
}
