/**
 * Everything from observations and sensor readings to a solution. It keeps two estimates: one from the satellites
 * alone, and one that the car's sensors drive. The first is the whole receiver without coupling and feeds the second
 * in loose coupling. In tight and ultra-tight coupling it keeps only a velocity, to check the sensors against.
 */
import { clockNoise, RAD_PER_DEG } from "../gnss/constants.ts";
import type { Ephemeris } from "../gnss/orbit.ts";
import { type Satellite, satelliteOf } from "../gnss/satellite.ts";
import { type GpsTime, secondsBetween } from "../gnss/time.ts";
import type { FullSettings } from "../proto/defaults.ts";
import type {
  BaseEpoch,
  Navigation,
  PositionFix,
  SatelliteObservation,
  SensorReading,
  Solution,
} from "../proto/messages.ts";
import { calibrationsOf, needCalibrations } from "./car/calibration.ts";
import { type Car, isGuided, isStrapdown, motionOf, newCar } from "./car/car.ts";
import { mountCalibrations } from "./car/imu/mounting.ts";
import type { BaseUse } from "./base/against.ts";
import { fixable } from "./base/carriers.ts";
import { addEpochs, baseAt, newStation, type Station } from "./base/station.ts";
import { addReadings, newReadings, type Readings, takeMeans } from "./car/readings.ts";
import { checkAlignment, checkCar, testimonyOf } from "./car/repairs.ts";
import { driveCar } from "./car/step.ts";
import { coast, presentS, recentre } from "./estimate.ts";
import { type Filter, holds, removeStates } from "./filter/filter.ts";
import { type ClaimedPlace, claimOfFix, claimOfRanges } from "./gnss/claimed_place.ts";
import { FITTED_ERRORS } from "./gnss/error_model.ts";
import { adoptFix, applyFix, fixOf, isUsable, POSITION_ERROR_S } from "./gnss/fixes.ts";
import type { Hindsight } from "./gnss/hindsight.ts";
import type { Keyframe } from "./gnss/keyframe.ts";
import { type Course, courseOf, type Prediction, predictSignal } from "./gnss/prediction.ts";
import { applyObservations, type Update } from "./gnss/ranging.ts";
import { gpsTimeOf, propagateClock, type RangingEstimate, remodel } from "./gnss/ranging_memory.ts";
import { explainRefusal, type Refusals } from "./gnss/refusals.ts";
import { PLACE_STATES } from "./gnss/signals.ts";
import { addToSky, newSky, type Sky, usableEphemeris } from "./gnss/sky.ts";
import { checkSpoofing, newSpoofWatch, refusesSignals, type SpoofWatch } from "./gnss/spoofing.ts";
import { findStart, isDeceived, isLost, restart, startEstimate } from "./gnss/start.ts";
import { type Weighting, weightingNamed } from "./gnss/weighting.ts";
import { FREE_MOTION, type Motion } from "./motion/motion.ts";
import { type Notice, warning } from "./notice.ts";
import { type Reckoning, reviewReckoning } from "./reckoning.ts";
import { type Circumstances, outputsOf, type Shown, toSolution } from "./solution.ts";

export interface NavigatorUpdate {
  solution?: Solution;
  /** What the solution was made from. */
  shown?: Shown;
  /** What became of the satellites. Absent before the first fix. */
  ranging?: Update;
  /** Keyframes whose verdicts have become final. */
  settled: Keyframe[];
  events: Notice[];
}

/** All that a checkpoint must keep. */
export interface Memory {
  sky: Sky;
  refusals: Refusals;
  readings: Readings;
  /** Once a base station has sent anything. */
  station?: Station;
  time?: GpsTime;
  gnss?: RangingEstimate;
  car?: Car;
  /** When the car last took a fix, and when it was last checked. */
  fixedS: number;
  checkedS: number;
  /** How many Dopplers last fitted the car's velocity. */
  directRates: number;
  reckoning: Reckoning;
  spoofing: SpoofWatch;
  /** Raised since the last update. */
  notices: Notice[];
  steering?: Memory;
}

const CHECK_EVERY_S = 0.15;

export function newMemory({ noTroposphere }: FullSettings): Memory {
  return {
    sky: newSky(!noTroposphere),
    refusals: new Map(),
    readings: newReadings(),
    fixedS: -Infinity,
    checkedS: -Infinity,
    directRates: 0,
    reckoning: "corrected",
    spoofing: newSpoofWatch(),
    notices: [],
  };
}

export class Navigator {
  /** Not a copy: serialise it before the next epoch. */
  readonly memory: Memory;
  readonly #settings: FullSettings;
  readonly #weighting: Weighting;
  /** In tight coupling, a navigator of the satellites alone steers the channels. */
  readonly #steering?: Navigator;
  #step = { stepS: 0, knots: 2 };
  #course?: Course;

  constructor(settings: FullSettings, memory = newMemory(settings)) {
    this.memory = memory;
    this.#settings = settings;
    this.#weighting = weightingNamed(
      settings.weighting,
      settings.errorModel ? JSON.parse(settings.errorModel) : FITTED_ERRORS,
    );
    if (!settings.samples || settings.coupling !== "tight") return;
    this.#steering = new Navigator(
      { ...settings, coupling: "none" },
      memory.steering ??= newMemory(settings),
    );
  }

  /** The one whose solutions are given. */
  get filter(): Filter | undefined {
    return (this.memory.car ?? this.memory.gnss)?.filter;
  }

  /** The keyframes whose verdicts are still open. */
  get openKeyframes(): Keyframe[] {
    return this.#placed?.ranging.window.keyframes ?? [];
  }

  addNavigation(navigation: Navigation): void {
    const { sky, gnss, car } = this.memory;
    this.#steering?.addNavigation(navigation);
    if (addToSky(sky, navigation)) { for (const estimate of [gnss, car]) if (estimate) remodel(estimate); }
  }

  addBase(epochs: BaseEpoch[]): void {
    if (epochs.length > 0) addEpochs(this.memory.station ??= newStation(), epochs);
  }

  ephemerisFor(satellite: Satellite, time: GpsTime): Ephemeris | undefined {
    return usableEphemeris(this.memory.sky, satellite, time);
  }

  /** The car's sensors shape the predictions. */
  get sensorAided(): boolean {
    const { car } = this.memory;
    return this.#settings.coupling === "ultra" && car !== undefined && isGuided(car);
  }

  /** Moves on to the end of an epoch. Predictions along it will have so many Dopplers. */
  advance(receiverTime: GpsTime, sensors: SensorReading[], knots = 2): void {
    const settings = this.#settings;
    const { memory, memory: { gnss, car, readings, notices } } = this;
    const stepS = memory.time ? Math.max(secondsBetween(receiverTime, memory.time), 0) : 0;
    memory.time = receiverTime;
    this.#step = { stepS, knots };
    this.#course = undefined;
    this.#steering?.advance(receiverTime, [], knots);
    if (settings.coupling !== "none") addReadings(readings, sensors, settings.vehicle.sensorTimeOffsetS);
    if (!gnss) {
      takeMeans(readings, [], settings.vehicle, this.#readingsS() - 1);
      return;
    }
    coast(gnss, stepS);
    this.#settle(gnss, stepS);
    if (!car) return;
    notices.push(...driveCar(car, settings, readings, { endS: this.#readingsS(), stepS }));
    this.#settle(car, stepS);
  }

  /** Between `advance` and `update`. */
  predict(satellite: Satellite): Prediction | undefined {
    if (this.#steering) return this.#steering.predict(satellite);
    const { gnss, car, time, sky } = this.memory;
    const estimate = car && this.#settings.coupling === "ultra" ? car : gnss;
    if (!estimate || !time) return undefined;
    this.#course ??= courseOf(estimate, this.#motionOf(estimate), time, this.#step.stepS, this.#step.knots);
    return predictSignal(this.#course, sky, satellite);
  }

  update(observations: SatelliteObservation[], given?: PositionFix, hindsight?: Hindsight): NavigatorUpdate {
    this.#steering?.update(observations);
    const { memory, memory: { sky, refusals, time, notices } } = this;
    if (!time) throw new Error("advance() must come before update()");
    if (this.#isSpoofed(time, observations, given)) [observations, given] = [[], undefined];
    const fix = isUsable(given) ? given : undefined;
    // Our own channels read ephemerides from the air, each in its own time.
    const expected = memory.gnss !== undefined && !fix && !this.#settings.samples;
    for (const observation of observations) {
      const refusal = explainRefusal(refusals, sky.ephemerides, satelliteOf(observation), time, expected);
      if (refusal) notices.push(refusal);
    }
    this.#startIfNeeded(time, observations, fix);
    const { gnss, car } = memory;
    const placed = this.#placed;
    if (!gnss || !placed) return { settled: [], events: notices.splice(0) };

    if (fix && placed === gnss) adoptFix(gnss, FREE_MOTION, fix);
    if (car && placed === car) this.#check(car, observations);
    const ranging = this.#range(placed, observations, hindsight);
    if (car && placed === car) memory.directRates = ranging.directRates;
    else if (car) {
      this.#check(car, observations, ranging, fix);
      this.#coupleLoosely(car, gnss, ranging, fix);
    }
    notices.push(...car ? checkAlignment(car) : [], ...ranging.notices);
    const unseen = !fix && observations.length === 0;
    const concluded = this.#conclude(car ?? gnss, fix?.satellites ?? usedIn(ranging), unseen, ranging.base);
    return { ...concluded, ranging, settled: placed.ranging.settled.splice(0), events: notices.splice(0) };
  }

  #isSpoofed(receiver: GpsTime, observations: SatelliteObservation[], fix?: PositionFix): boolean {
    const { car, sky, spoofing, notices } = this.memory;
    if (!car) return false;
    const claimOf = (): ClaimedPlace | undefined =>
      isUsable(fix)
        ? claimOfFix(fix)
        : claimOfRanges(car, sky, { gps: this.#gpsTime(), receiver }, observations);
    notices.push(...checkSpoofing(spoofing, car, isUsable(fix) || observations.length > 0, claimOf));
    return refusesSignals(spoofing);
  }

  #motionOf(estimate: RangingEstimate): Motion {
    const { car } = this.memory;
    return estimate === car ? motionOf(car, this.#settings) : FREE_MOTION;
  }

  /** The present, on the time scale of the sensors' readings. */
  #readingsS(): number {
    const { origin } = this.memory.readings;
    return origin ? secondsBetween(this.#gpsTime(), origin) : -Infinity;
  }

  /** The estimate that takes the ranges, and so has the place and the time. */
  get #placed(): RangingEstimate | undefined {
    const { gnss, car } = this.memory;
    return gnss && !holds(gnss.filter, "eastM") ? car : gnss;
  }

  #gpsTime(): GpsTime {
    const placed = this.#placed;
    return placed ? gpsTimeOf(placed, this.memory.time!) : this.memory.time!;
  }

  #settle(estimate: RangingEstimate, stepS: number): void {
    propagateClock(estimate, clockNoise(this.#settings.oscillator), stepS);
    if (holds(estimate.filter, "eastM")) recentre(estimate);
  }

  #startIfNeeded(time: GpsTime, observations: SatelliteObservation[], fix?: PositionFix): void {
    const { memory } = this;
    const { coupling } = this.#settings;
    const placed = this.#placed;
    if (placed && !isLost(placed) && !isDeceived(placed)) return;
    const start = findStart(memory.sky, time, observations, fix, placed !== undefined && isDeceived(placed));
    if (!start) return;
    if (placed) {
      if (!isLost(placed)) {
        memory.notices.push(
          warning("recovery", "The ranges agree on a place far from the filter's, so it starts again there."),
        );
      }
      for (const estimate of new Set([placed, memory.car ?? placed])) restart(estimate, start);
      return;
    }
    memory.gnss = startEstimate(start);
    if (coupling === "none") return;
    const tight = coupling !== "loose" && !fix;
    memory.car = newCar(
      startEstimate({ ...start, clockBiasM: tight ? start.clockBiasM : undefined }),
      this.#settings,
    );
    if (tight) removeStates(memory.gnss.filter, PLACE_STATES);
  }

  #range(estimate: RangingEstimate, observations: SatelliteObservation[], hindsight?: Hindsight): Update {
    const { elevationMaskDeg } = this.#settings;
    const { sky, time, station, notices } = this.memory;
    const placed = this.#placed!;
    const options = {
      weighting: this.#weighting,
      maskRad: elevationMaskDeg * RAD_PER_DEG,
      hindsight,
      base: station && estimate === placed
        ? baseAt(station, sky, this.#gpsTime(), placed.originEcefM, notices)
        : undefined,
    };
    if (estimate !== placed) Object.assign(estimate, { originEcefM: placed.originEcefM, axes: placed.axes });
    const clock = estimate === placed ? time! : this.#gpsTime();
    return applyObservations(
      estimate,
      this.#motionOf(estimate),
      sky,
      clock,
      isLost(placed) ? [] : observations,
      options,
    );
  }

  /** Holds the car against the velocity from the satellites alone. `done` is that one's update, if it has had it. */
  #check(car: Car, observations: SatelliteObservation[], done?: Update, fix?: PositionFix): void {
    const { memory } = this;
    if (!done && presentS(car) - memory.checkedS <= CHECK_EVERY_S) return;
    // In ultra-tight coupling the channels flag what differs from the very prediction that is being checked.
    // One band of each satellite is enough for a check.
    const { directRates } = done ??
      this.#range(
        memory.gnss!,
        observations.map((each) => ({
          ...each,
          reflected: false,
          otherSignals: each.dopplerHz === undefined ? each.otherSignals : [],
        })),
      );
    const testimony = testimonyOf(memory.gnss!, directRates, memory.directRates, fix);
    memory.notices.push(...checkCar(car, this.#settings, memory.readings, this.#readingsS(), testimony));
    memory.checkedS = presentS(car);
  }

  #coupleLoosely(car: Car, gnss: RangingEstimate, update: Update, given?: PositionFix): void {
    const { memory } = this;
    const satellites = usedIn(update);
    if (!given && satellites < 4) return;
    const fix = given ??
      fixOf(
        toSolution(
          outputsOf(gnss, FREE_MOTION).outputs,
          this.#circumstances(gnss, satellites, false, update.base),
        ),
        update.directRates,
      );
    const timing = {
      intervalS: presentS(car) - memory.fixedS,
      errorS: POSITION_ERROR_S[given ? "external" : "own"],
    };
    if (given && isStrapdown(car)) needCalibrations(car.filter, ["fixVelocityLagS"], this.#settings.vehicle);
    applyFix(car, this.#motionOf(car), fix, timing, this.#weighting);
    memory.fixedS = presentS(car);
  }

  #circumstances(
    estimate: RangingEstimate,
    satellites: number,
    unseen: boolean,
    base?: BaseUse,
  ): Circumstances {
    const { ranging, filter } = this.#placed!;
    return {
      time: this.#gpsTime(),
      origin: estimate.origin,
      satellites,
      uncorrectedS: presentS(estimate) - estimate.correctedS,
      unseen,
      ageS: presentS(estimate),
      clutter: holds(filter, "clockBiasM") ? ranging.clutter : undefined,
      rival: estimate.ranging.window.rival,
      // In loose coupling the car has only the positions that the phases gave.
      base: base &&
        {
          ...base,
          carrying: estimate === this.#placed ? base.carrying : 0,
          ambiguities: [...fixable(estimate.ranging.carriers).values()],
        },
    };
  }

  #conclude(
    estimate: RangingEstimate,
    satellites: number,
    unseen: boolean,
    base?: BaseUse,
  ): Pick<NavigatorUpdate, "solution" | "shown"> {
    const { memory } = this;
    const shown = {
      ...outputsOf(estimate, this.#motionOf(estimate)),
      circumstances: this.#circumstances(estimate, satellites, unseen, base),
    };
    const solution = {
      ...toSolution(shown.outputs, shown.circumstances),
      calibration: [
        ...calibrationsOf(estimate.filter, memory.readings.lagsS),
        ...mountCalibrations(estimate.filter, memory.readings.imu),
      ],
    };
    const deceived = this.#placed!.ranging.deceivedS !== undefined;
    const { reckoning, notices } = reviewReckoning(
      memory.reckoning,
      solution,
      shown.circumstances.uncorrectedS,
      deceived,
    );
    memory.reckoning = reckoning;
    memory.notices.push(...notices);
    return reckoning === "withheld" ? {} : { solution, shown };
  }
}

function usedIn({ uses }: Update): number {
  return [...uses.values()].filter(({ used }) => used).length;
}
