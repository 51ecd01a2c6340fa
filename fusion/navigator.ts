/** Everything from observations and sensor readings to a solution. */
import { clockNoise, RAD_PER_DEG } from "../gnss/constants.ts";
import type { Ephemeris } from "../gnss/orbit.ts";
import { type GpsTime, secondsBetween } from "../gnss/time.ts";
import type { FullSettings } from "../proto/defaults.ts";
import type {
  Navigation,
  PositionFix,
  SatelliteObservation,
  SensorReading,
  Solution,
} from "../proto/messages.ts";
import { extendTrail, newEstimate, presentS, recentre } from "./estimate.ts";
import { addState, propagate } from "./filter/filter.ts";
import { firstFix } from "./gps/first_fix.ts";
import { type Course, courseOf, type Prediction, predictSignal } from "./gps/prediction.ts";
import {
  applyObservations,
  gpsTimeOf,
  newRanging,
  propagateSignals,
  type RangingEstimate,
  type SatelliteUse,
} from "./gps/ranging.ts";
import { addToSky, newSky, type Sky, usableEphemeris, viewOf } from "./gps/sky.ts";
import { FREE_MOTION } from "./motion/motion.ts";
import type { Notice } from "./notice.ts";
import { outputsOf, toSolution } from "./solution.ts";

export interface NavigatorUpdate {
  solution?: Solution;
  satellites: SatelliteUse[];
  events: Notice[];
}

interface Memory {
  sky: Sky;
  time?: GpsTime;
  gps?: RangingEstimate;
}

export class Navigator {
  private readonly memory: Memory;
  private course?: Course;

  constructor(private readonly settings: FullSettings, _scratchDir: string, saved?: unknown) {
    this.memory = structuredClone(saved as Memory) ?? { sky: newSky(!settings.noTroposphere) };
  }

  save(): unknown {
    return structuredClone(this.memory);
  }

  addNavigation(navigation: Navigation): void {
    addToSky(this.memory.sky, navigation);
  }

  ephemerisFor(prn: number, time: GpsTime): Ephemeris | undefined {
    return usableEphemeris(this.memory.sky, prn, time);
  }

  get sensorAided(): boolean {
    return false;
  }

  advance(receiverTime: GpsTime, _sensors: SensorReading[], knots = 2): void {
    const { gps, time } = this.memory;
    this.memory.time = receiverTime;
    if (!gps || !time) return;
    const stepS = secondsBetween(receiverTime, time);
    propagate(gps.filter, FREE_MOTION.dynamics, stepS);
    extendTrail(gps, FREE_MOTION, presentS(gps) + stepS);
    propagateSignals(gps, clockNoise(this.settings.oscillator), stepS);
    recentre(gps);
    this.course = courseOf(gps, FREE_MOTION, receiverTime, stepS, knots);
  }

  predict(prn: number): Prediction | undefined {
    return this.course && predictSignal(this.course, this.memory.sky, prn);
  }

  update(observations: SatelliteObservation[], _fix?: PositionFix): NavigatorUpdate {
    const { sky, time } = this.memory;
    if (!time) throw new Error("advance() must come before update()");
    if (!this.memory.gps) {
      const fix = firstFix(
        observations.flatMap(({ prn, pseudorangeM, pseudorangeSigmaM = 0 }) => {
          const ephemeris = usableEphemeris(sky, prn, time);
          return ephemeris && pseudorangeM ? { ephemeris, pseudorangeM, sigmaM: pseudorangeSigmaM } : [];
        }),
        time,
      );
      if (!fix) return { satellites: [], events: [] };
      this.memory.gps = { ...newEstimate(fix.antennaEcefM, 100, 0), ranging: newRanging() };
      addState(this.memory.gps.filter, "clockBiasM", fix.clockBiasM, 100);
      addState(this.memory.gps.filter, "clockDriftMps", 0, 3000);
    }
    const { gps } = this.memory;
    const { uses, notices } = applyObservations(gps, FREE_MOTION, sky, time, observations, {
      weighting: this.settings.weighting,
      maskRad: this.settings.elevationMaskDeg * RAD_PER_DEG,
    });
    for (const use of uses) {
      const view = viewOf(sky, use.prn, time, gps.originEcefM)!;
      use.azimuthDeg = view.azimuthRad / RAD_PER_DEG;
      use.elevationDeg = view.elevationRad / RAD_PER_DEG;
    }
    const solution = toSolution(outputsOf(gps, FREE_MOTION).outputs, {
      time: gpsTimeOf(gps, time),
      origin: gps.origin,
      satellites: uses.filter(({ used }) => used).length,
      deadReckoning: presentS(gps) - gps.correctedS > 2,
    });
    return { solution, satellites: uses, events: notices };
  }

  smoothed(): Iterable<Solution> {
    return [];
  }
}
