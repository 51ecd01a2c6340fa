/**
 * Everything from observations and sensor readings to a solution. It keeps two estimates: one from GPS alone, and
 * one that the car's sensors drive. The first is the whole receiver without coupling and feeds the second in loose
 * coupling. In tight and ultra-tight coupling it keeps only a velocity, to check the sensors against.
 */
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
import { calibrationsOf, driftCalibrations } from "./car/calibration.ts";
import { type Car, isDriven, isGuided, motionOf, newCar } from "./car/car.ts";
import { addReadings, newReadings, type Readings, takeMeans } from "./car/readings.ts";
import { checkAlignment, checkCar } from "./car/repairs.ts";
import { stepCar } from "./car/step.ts";
import { extendTrail, presentS, recentre, velocityMps } from "./estimate.ts";
import { holds, propagate, removeStates, sigmaOf } from "./filter/filter.ts";
import { adoptFix, applyFix, fixOf, isUsable } from "./gps/fixes.ts";
import { type Course, courseOf, type Prediction, predictSignal } from "./gps/prediction.ts";
import {
  applyObservations,
  gpsTimeOf,
  propagateSignals,
  type RangingEstimate,
  remodel,
  type Update,
} from "./gps/ranging.ts";
import { rivalM } from "./gps/recovery.ts";
import { plausible, type SatelliteUse } from "./gps/sightings.ts";
import { addToSky, explainRefusal, newSky, type Sky, usableEphemeris } from "./gps/sky.ts";
import { findStart, isLost, restart, startEstimate } from "./gps/start.ts";
import { FREE_MOTION, type Motion, POSITION_STATES } from "./motion/motion.ts";
import type { Notice } from "./notice.ts";
import { recordEpoch, smooth } from "./smoother.ts";
import { type Circumstances, outputsOf, toSolution } from "./solution.ts";

export interface NavigatorUpdate {
  solution?: Solution;
  satellites: SatelliteUse[];
  events: Notice[];
}

/** All that a checkpoint must keep. */
interface Memory {
  sky: Sky;
  readings: Readings;
  time?: GpsTime;
  gps?: RangingEstimate;
  car?: Car;
  /** When the car last took a fix, and when it was last checked. */
  fixedS: number;
  checkedS: number;
  /** How many Dopplers last fitted the car's velocity. */
  directRates: number;
  /** Raised since the last update. */
  notices: Notice[];
  recordedBytes: number;
  pilot?: Memory;
}

/** The sensors are averaged over steps of about this length. */
const STEP_S = 0.05;
/** One more than a velocity needs. */
const TESTIFYING_SATELLITES = 4.6;
const TESTIFYING_SIGMA_MPS = 0.3;
const CHECK_EVERY_S = 0.15;
const DEAD_RECKONING_AFTER_S = 2;

export class Navigator {
  private readonly memory: Memory;
  private course?: Course;
  /** In tight coupling, a navigator of GPS alone that steers the channels. */
  private readonly pilot?: Navigator;

  constructor(private readonly settings: FullSettings, private readonly scratchDir: string, saved?: unknown) {
    this.memory = structuredClone(saved as Memory) ?? {
      sky: newSky(!settings.noTroposphere),
      readings: newReadings(),
      fixedS: -Infinity,
      checkedS: -Infinity,
      directRates: 0,
      notices: [],
      recordedBytes: 0,
    };
    if (!settings.samples || settings.coupling !== "tight") return;
    this.pilot = new Navigator(
      { ...settings, coupling: "none", smooth: false },
      scratchDir,
      this.memory.pilot,
    );
    this.memory.pilot = this.pilot.memory;
  }

  /** Not a copy: serialise it before the next epoch. */
  save(): unknown {
    return this.memory;
  }

  addNavigation(navigation: Navigation): void {
    const { sky, gps, car } = this.memory;
    this.pilot?.addNavigation(navigation);
    if (addToSky(sky, navigation)) { for (const estimate of [gps, car]) if (estimate) remodel(estimate); }
  }

  ephemerisFor(prn: number, time: GpsTime): Ephemeris | undefined {
    return usableEphemeris(this.memory.sky, prn, time);
  }

  /** The car's sensors shape the predictions. */
  get sensorAided(): boolean {
    const { car } = this.memory;
    return this.settings.coupling === "ultra" && car !== undefined && isGuided(car);
  }

  /** Moves on to the end of an epoch. Predictions along it will have so many Dopplers. */
  advance(receiverTime: GpsTime, sensors: SensorReading[], knots = 2): void {
    const { memory, settings } = this;
    const { gps, car, readings } = memory;
    const stepS = memory.time ? Math.max(secondsBetween(receiverTime, memory.time), 0) : 0;
    memory.time = receiverTime;
    this.pilot?.advance(receiverTime, [], knots);
    if (settings.coupling !== "none") addReadings(readings, sensors, settings.vehicle.sensorTimeOffsetS);
    if (!gps) {
      takeMeans(readings, [], settings.vehicle, this.readingsS() - 1);
      return;
    }
    this.coast(gps, stepS);
    this.settle(gps, stepS);
    if (car) {
      this.drive(car, stepS);
      this.settle(car, stepS);
    }
    const steering = car && settings.coupling === "ultra" ? car : gps;
    this.course = courseOf(steering, this.motionOf(steering), receiverTime, stepS, knots);
  }

  predict(prn: number): Prediction | undefined {
    if (this.pilot) return this.pilot.predict(prn);
    return this.course && predictSignal(this.course, this.memory.sky, prn);
  }

  update(measured: SatelliteObservation[], given?: PositionFix): NavigatorUpdate {
    this.pilot?.update(measured);
    const observations = measured.map(plausible);
    const { memory, memory: { sky, time, notices } } = this;
    const fix = isUsable(given) ? given : undefined;
    if (!time) throw new Error("advance() must come before update()");
    for (const { prn } of observations) {
      const refusal = usableEphemeris(sky, prn, time) ? undefined : explainRefusal(sky, prn, time);
      if (refusal) notices.push(refusal);
    }
    if (!this.keeper || isLost(this.keeper)) this.start(observations, fix);
    const { gps, car } = memory;
    if (!gps) return { satellites: [], events: notices.splice(0) };

    if (fix && this.keeper === gps) adoptFix(gps, FREE_MOTION, fix);
    let update = this.keeper === gps ? this.range(gps, observations) : undefined;
    if (car) {
      if (update || presentS(car) - memory.checkedS > CHECK_EVERY_S) {
        this.check(car, observations, update, fix);
      }
      if (update && (fix || this.settings.coupling === "loose")) this.coupleLoosely(car, update, fix);
      else memory.directRates = (update = this.range(car, observations)).directRates;
      notices.push(...checkAlignment(car));
    }
    notices.push(...update!.notices);
    const solution = this.conclude(car ?? gps, fix?.satellites ?? usedIn(update!));
    return { solution, satellites: update!.uses, events: notices.splice(0) };
  }

  smoothed(): Iterable<Solution> {
    return smooth(this.scratchDir, this.memory.recordedBytes);
  }

  private motionOf(estimate: RangingEstimate): Motion {
    const { car } = this.memory;
    return estimate === car ? motionOf(car, this.settings) : FREE_MOTION;
  }

  /** The present, on the time scale of the sensors' readings. */
  private readingsS(): number {
    const { origin } = this.memory.readings;
    return origin ? secondsBetween(this.gpsTime(), origin) : -Infinity;
  }

  /** The estimate that keeps the place and the time. GPS alone keeps only a velocity where no more is asked of it. */
  private get keeper(): RangingEstimate | undefined {
    const { gps, car } = this.memory;
    return gps && !holds(gps.filter, "eastM") ? car : gps;
  }

  private gpsTime(): GpsTime {
    const { keeper, memory: { time } } = this;
    return keeper ? gpsTimeOf(keeper, time!) : time!;
  }

  private coast(estimate: RangingEstimate, stepS: number): void {
    propagate(estimate.filter, FREE_MOTION.dynamics, stepS);
    extendTrail(estimate, FREE_MOTION, presentS(estimate) + stepS);
  }

  private drive(car: Car, spanS: number): void {
    const { readings, notices } = this.memory;
    const endS = this.readingsS();
    const steps = spanS > 0 ? Math.max(Math.round(spanS / STEP_S), 1) : 0;
    const stepS = spanS / steps;
    for (let left = steps; left > 0; left--) {
      const quiet = !isDriven(car) && !(readings.waiting[0]?.atS <= endS + stepS);
      if (quiet) {
        this.coast(car, left * stepS);
        break;
      }
      notices.push(...stepCar(car, this.settings, readings, { endS: endS - (left - 1) * stepS, stepS }));
    }
    driftCalibrations(car.filter, spanS);
  }

  private settle(estimate: RangingEstimate, stepS: number): void {
    propagateSignals(estimate, clockNoise(this.settings.oscillator), stepS);
    if (holds(estimate.filter, "eastM")) recentre(estimate);
  }

  private start(observations: SatelliteObservation[], fix?: PositionFix): void {
    const { memory, settings } = this;
    const { coupling } = settings;
    const start = findStart(memory.sky, memory.time!, observations, fix);
    if (!start) return;
    if (memory.gps) {
      for (const estimate of [memory.gps, memory.car]) {
        if (estimate && isLost(estimate)) restart(estimate, start);
      }
      return;
    }
    memory.gps = startEstimate(start);
    if (coupling !== "none") {
      const clockBiasM = coupling === "loose" ? undefined : start.clockBiasM;
      memory.car = newCar(startEstimate({ ...start, clockBiasM }), settings);
    }
    if (memory.car && coupling !== "loose" && !fix) {
      removeStates(memory.gps.filter, [...POSITION_STATES, "clockBiasM"]);
    }
    if (settings.smooth) (memory.car ?? memory.gps).filter.steps = [];
  }

  private range(estimate: RangingEstimate, observations: SatelliteObservation[]): Update {
    const { weighting, elevationMaskDeg } = this.settings;
    const { sky, time } = this.memory;
    const options = { weighting, maskRad: elevationMaskDeg * RAD_PER_DEG };
    const placed = holds(estimate.filter, "eastM");
    const { originEcefM, axes } = this.keeper!;
    if (!placed) Object.assign(estimate, { originEcefM, axes });
    const clock = placed ? time! : this.gpsTime();
    return applyObservations(estimate, this.motionOf(estimate), sky, clock, observations, options);
  }

  /** Holds the car's estimate against the velocity from GPS alone. `done` is that one's update, if it has had it. */
  private check(car: Car, observations: SatelliteObservation[], done?: Update, fix?: PositionFix): void {
    const { memory } = this;
    const gps = memory.gps!;
    // In ultra-tight coupling the channels flag what differs from the very prediction that is being checked.
    const { directRates } = done ??
      this.range(gps, observations.map((each) => ({ ...each, reflected: false })));
    const sigmaMps = Math.max(sigmaOf(gps.filter, "eastMps"), sigmaOf(gps.filter, "northMps"));
    const backed = fix ? fix.velEMps !== undefined : directRates >= TESTIFYING_SATELLITES;
    const lead = fix ? Infinity : directRates - memory.directRates;
    const testimony = backed && sigmaMps < TESTIFYING_SIGMA_MPS
      ? { velocityMps: velocityMps(gps, FREE_MOTION), sigmaMps, lead }
      : undefined;
    memory.notices.push(...checkCar(car, this.settings, memory.readings, this.readingsS(), testimony));
    memory.checkedS = presentS(car);
  }

  private coupleLoosely(car: Car, update: Update, given?: PositionFix): void {
    const { memory } = this;
    const gps = memory.gps!;
    const satellites = usedIn(update);
    if (!given && satellites < 4) return;
    const fix = given ??
      fixOf(toSolution(outputsOf(gps, FREE_MOTION).outputs, this.circumstances(gps, satellites)));
    applyFix(car, this.motionOf(car), fix, presentS(car) - memory.fixedS, this.settings.weighting);
    memory.fixedS = presentS(car);
  }

  private circumstances(estimate: RangingEstimate, satellites: number): Circumstances {
    const { gps } = this.memory;
    return {
      time: this.gpsTime(),
      origin: estimate.origin,
      satellites,
      deadReckoning: presentS(estimate) - estimate.correctedS > DEAD_RECKONING_AFTER_S,
      clutter: holds(estimate.filter, "clockBiasM") ? estimate.ranging.clutter : gps!.ranging.clutter,
      rivalM: rivalM(estimate.ranging.recovery),
    };
  }

  private conclude(estimate: RangingEstimate, satellites: number): Solution {
    const { memory } = this;
    const { filter } = estimate;
    const shown = outputsOf(estimate, this.motionOf(estimate));
    const circumstances = this.circumstances(estimate, satellites);
    if (filter.steps) {
      memory.recordedBytes = recordEpoch(this.scratchDir, memory.recordedBytes, filter, shown, circumstances);
    }
    return { ...toSolution(shown.outputs, circumstances), calibration: calibrationsOf(filter) };
  }
}

function usedIn({ uses }: Update): number {
  return uses.filter(({ used }) => used).length;
}
