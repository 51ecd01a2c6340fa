/** How far each measured Doppler is from the one that the reference's motion implies. */
import { L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import { dot, ecefToGeodetic, enuAxes, enuToEcef } from "../../gnss/frames.ts";
import { type Ephemeris, isDated } from "../../gnss/orbit.ts";
import { sight } from "../../gnss/sight.ts";
import { addSeconds, secondsBetween } from "../../gnss/time.ts";
import type { EpochResult, GpsTime, Navigation, Pose } from "../../proto/messages.ts";
import { percentile } from "../analysis/compare.ts";
import { followReference } from "../analysis/track_errors.ts";

/** With fewer, their median says little of the oscillator. */
const FEWEST_FOR_CLOCK = 3;
/** Long blocks measure a Doppler up to so long ago. */
const LOOK_BACK_S = 3;

export class DopplerErrors {
  readonly #orbits = new Map<number, Ephemeris[]>();
  #first = 0;
  readonly #reference: Pose[];

  constructor(reference: Pose[]) {
    this.#reference = reference;
  }

  addNavigation({ ephemerides }: Navigation): void {
    for (const orbit of ephemerides.filter(isDated).filter(({ prn }) => prn > 0)) {
      this.#orbits.set(orbit.prn, [...this.#orbits.get(orbit.prn) ?? [], orbit]);
    }
  }

  /** By PRN, in hertz. The error that all share is the oscillator's, and is taken out. */
  of({ observations, solution }: EpochResult): Map<number, number> {
    const errorsHz = new Map<number, number>();
    if (!observations || !solution) return errorsHz;
    const next = (): Pose | undefined => this.#reference[this.#first + 2];
    while (next() && secondsBetween(solution.time!, next()!.time!) > LOOK_BACK_S) this.#first++;
    for (const { prn, dopplerHz, dopplerAgeS } of observations.satellites) {
      const trueHz = this.#trueDopplerHz(prn, addSeconds(solution.time!, -dopplerAgeS));
      if (dopplerHz !== undefined && trueHz !== undefined) errorsHz.set(prn, dopplerHz - trueHz);
    }
    if (errorsHz.size < FEWEST_FOR_CLOCK) return new Map();
    const sharedHz = percentile([...errorsHz.values()], 0.5);
    return new Map([...errorsHz].map(([prn, errorHz]) => [prn, errorHz - sharedHz]));
  }

  *#recentPoses(): Iterable<Pose> {
    for (let row = this.#first; row < this.#reference.length; row++) yield this.#reference[row];
  }

  #trueDopplerHz(prn: number, time: GpsTime): number | undefined {
    const ageS = ({ toe }: Ephemeris): number => Math.abs(secondsBetween(time, toe));
    const orbit = this.#orbits.get(prn)?.reduce((best, each) => ageS(each) < ageS(best) ? each : best);
    const truth = followReference(this.#recentPoses())(time);
    if (!orbit || !truth?.velocityEnuMps) return undefined;
    const { rateMps, directionEcef } = sight(orbit, time, truth.ecefM);
    const velocityMps = enuToEcef(enuAxes(ecefToGeodetic(truth.ecefM)), truth.velocityEnuMps);
    return (dot(directionEcef, velocityMps) - rateMps) / L1_WAVELENGTH_M;
  }
}
