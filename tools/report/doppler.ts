/** How far each measured Doppler is from the one that the reference's motion implies. */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { addEphemeris, chooseEphemeris, newEphemerides } from "../../gnss/ephemerides.ts";
import { dot, ecefToGeodetic, enuAxes, enuToEcef } from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import { sight } from "../../gnss/sight.ts";
import { signalOf } from "../../gnss/signal.ts";
import { addSeconds, secondsBetween } from "../../gnss/time.ts";
import type { EpochResult, GpsTime, Navigation, Pose } from "../../proto/messages.ts";
import { percentile } from "../analysis/compare.ts";
import { followReference } from "../analysis/track_errors.ts";

/** With fewer, their median says little of the oscillator. */
const FEWEST_FOR_CLOCK = 3;
/** Long blocks measure a Doppler up to so long ago. */
const LOOK_BACK_S = 3;

export class DopplerErrors {
  readonly #ephemerides = newEphemerides();
  #first = 0;
  readonly #reference: Pose[];

  constructor(reference: Pose[]) {
    this.#reference = reference;
  }

  addNavigation({ ephemerides }: Navigation): void {
    for (const ephemeris of ephemerides) addEphemeris(this.#ephemerides, ephemeris);
  }

  /** Of the first band, in hertz. The error that all share is the oscillator's, and is taken out. */
  of({ observations, solution }: EpochResult): Map<Satellite, number> {
    if (!observations || !solution) return new Map();
    const next = (): Pose | undefined => this.#reference[this.#first + 2];
    while (next() && secondsBetween(solution.time!, next()!.time!) > LOOK_BACK_S) this.#first++;
    const errors = observations.satellites.flatMap((observation) => {
      const { dopplerHz, dopplerAgeS, signal } = observation;
      const [satellite, time] = [satelliteOf(observation), addSeconds(solution.time!, -dopplerAgeS)];
      const { ephemeris } = chooseEphemeris(this.#ephemerides, satellite, time);
      const frequencyHz = ephemeris && signalOf(ephemeris, signal)?.frequencyHz;
      const trueMps = ephemeris && this.#approachMps(ephemeris, time);
      if (dopplerHz === undefined || !frequencyHz || trueMps === undefined) return [];
      const wavelengthM = LIGHT_MPS / frequencyHz;
      return [{ satellite, wavelengthM, errorMps: dopplerHz * wavelengthM - trueMps }];
    });
    if (errors.length < FEWEST_FOR_CLOCK) return new Map();
    const sharedMps = percentile(errors.map(({ errorMps }) => errorMps), 0.5);
    return new Map(
      errors.map(({ satellite, wavelengthM, errorMps }) => [satellite, (errorMps - sharedMps) / wavelengthM]),
    );
  }

  *#recentPoses(): Iterable<Pose> {
    for (let row = this.#first; row < this.#reference.length; row++) yield this.#reference[row];
  }

  #approachMps(orbit: Ephemeris, time: GpsTime): number | undefined {
    const truth = followReference(this.#recentPoses())(time);
    if (!truth?.velocityEnuMps) return undefined;
    const { rateMps, directionEcef } = sight(orbit, time, truth.ecefM);
    const velocityMps = enuToEcef(enuAxes(ecefToGeodetic(truth.ecefM)), truth.velocityEnuMps);
    return dot(directionEcef, velocityMps) - rateMps;
  }
}
