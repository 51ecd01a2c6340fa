/** The simulator for a car that someone else drives: poses in; signal and sensor readings out. */
import { Buffer } from "node:buffer";
import type { Footprint } from "../../datasets/scenarios/buildings/footprint.ts";
import { MAX_DURATION_S, type Scenario } from "../../datasets/scenarios/schema.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { identityOf, satelliteOf } from "../../gnss/satellite.ts";
import { type GpsTime, secondsBetween } from "../../gnss/time.ts";
import { withDefaults } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type { SatelliteDirection, SatelliteRays } from "../../proto/gen/tightrope/v1/simulator.ts";
import type {
  DataBits,
  Navigation,
  ObservationEpoch,
  Pose,
  SampleFormat,
  SensorReading,
  Vehicle,
} from "../../proto/messages.ts";
import { footprintOf, inDegrees } from "./buildings/outlines.ts";
import { type Car, Origin, parkedCar, TICK_HZ, TICKS_PER_ROW } from "./car.ts";
import { type Constellation, constellationAt } from "./constellation.ts";
import { receiverClock, vehicleAsTold } from "./faults.ts";
import { formatOf } from "./front_end.ts";
import { givenPaths } from "./given_rays.ts";
import { observer } from "./observations.ts";
import type { Clock } from "./oscillator.ts";
import { checkPose, checkStep, type PlacedPose, SLACK_S } from "./poses/checks.ts";
import { Follower } from "./poses/follower.ts";
import { onceEach, type Paths, type Warn } from "./rays.ts";
import { carSensors } from "./sensors.ts";
import { Synthesiser } from "./synthesiser.ts";
import { type Moment, World } from "./world.ts";

/** All that happened since the pose before. It has samples or observations, as the scenario says. */
export interface DrivenStep {
  samples: Uint8Array;
  observations: ObservationEpoch[];
  sensors: SensorReading[];
  bits: DataBits[];
  /** How far the car was moved, if it was teleported. There is then no signal, and no sensor reads. */
  teleportM?: number;
}

/** All that depends on the place where the car was put down. */
interface Stint {
  world: World;
  follower: Follower;
  sense(car: Car): SensorReading;
  observe(moment: Moment): ObservationEpoch[];
  synthesiser?: Synthesiser;
}

export function checkDrivable(scenario: Scenario): void {
  if (scenario.faults.ramps.length || scenario.faults.dive_deg_per_g) {
    throw new InputError(
      "faults.ramps and faults.dive_deg_per_g shape a scenario's own route: with poses, send the pitch in them.",
    );
  }
}

export class DrivenSimulation {
  readonly format: SampleFormat;
  /** As the receiver is to be told it. */
  readonly vehicle: Vehicle;
  readonly oscillator: string;
  readonly start: GpsTime;
  /** Only where the scenario gives it as assistance, or there is no signal to decode it from. */
  readonly navigation?: Navigation;
  readonly #scenario: Scenario & { vehicle: Vehicle };
  readonly #constellation: Constellation;
  readonly #clocks: Generator<Clock, never>;
  readonly #warn: Warn;
  readonly #maps: [footprints: readonly Footprint[], origin: Origin][] = [];
  #stint: Stint;
  #pose: PlacedPose;
  #latest?: Moment;

  /** The first pose sets the time and the place. The scenario's route and duration are not used. */
  constructor(
    scenario: Scenario,
    first: Pose,
    vehicle: Partial<Vehicle> = scenario.vehicle,
    warn: Warn = () => {},
  ) {
    checkPose(first);
    checkDrivable(scenario);
    this.#scenario = { ...scenario, duration_s: MAX_DURATION_S, vehicle: withDefaults({ vehicle }).vehicle };
    this.#constellation = constellationAt(first.time, scenario, warn);
    this.#clocks = receiverClock(scenario);
    this.#warn = onceEach(warn);
    this.#pose = first;
    this.format = formatOf(scenario.front_end);
    this.vehicle = vehicleAsTold(this.#scenario.vehicle, scenario);
    this.oscillator = scenario.front_end.oscillator;
    this.start = first.time;
    if (scenario.assistance.ephemeris || scenario.output === "observations") {
      this.navigation = this.#constellation;
    }
    if (scenario.buildings) this.#maps.push([scenario.buildings, new Origin(first.time, scenario.place)]);
    this.#stint = this.#putDown(first, 0);
  }

  /** Corners in metres are east and north of `origin`. */
  addBuildings(footprints: readonly Footprint[], origin: Origin): void {
    this.#stint.world.addBuildings(footprints, origin);
    this.#maps.push([footprints, origin]);
  }

  /** The buildings that stand now, in degrees. */
  outlines(): Footprint[] {
    const { city, origin } = this.#stint.world;
    if (this.#maps.length) return this.#maps.flatMap((map) => inDegrees(...map));
    return inDegrees(city?.standing.map(footprintOf) ?? [], origin);
  }

  /** It changes when the outlines may have: with each map, and every second in the canyon, which grows. */
  get outlinesEdition(): number {
    return this.#maps.length || -Math.ceil((this.#stint.world.city && this.#latest?.car.tick || 0) / TICK_HZ);
  }

  /** The satellites above the mask, as seen from the latest pose. */
  directions(): SatelliteDirection[] {
    const { sky, origin } = this.#stint.world;
    const spot = origin.spotAt(origin.positionOf(this.#pose.position));
    const timeS = secondsBetween(this.#pose.time, this.start);
    return sky.satellites.flatMap((satellite) => {
      const view = sky.view(satellite, spot, timeS);
      return sky.cn0Dbhz(satellite, view, timeS) === undefined ? [] : {
        ...identityOf(satelliteOf(satellite.orbit)),
        azimuthDeg: (view.azimuthRad / RAD_PER_DEG + 360) % 360,
        elevationDeg: view.elevationRad / RAD_PER_DEG,
      };
    });
  }

  /** From now on these satellites have these rays, which are as given at `time`. */
  setRays(rays: readonly SatelliteRays[], time: GpsTime): void {
    const givenS = secondsBetween(time, this.start);
    for (const each of rays) {
      this.#stint.world.givenPaths.set(satelliteOf(each), givenPaths(each.rays, givenS));
    }
  }

  /**
   * Moves the antenna to this pose. It needs no later one, so it suits a client that waits for each answer.
   * A pose that is refused changes nothing.
   */
  push(pose: Pose): DrivenStep {
    checkPose(pose);
    if (secondsBetween(pose.time, this.start) > MAX_DURATION_S) {
      throw new InputError(`a simulated drive lasts at most ${MAX_DURATION_S} s: start another.`);
    }
    checkStep(secondsBetween(pose.time, this.#pose.time));
    this.#pose = pose;
    const teleportM = this.#stint.follower.teleportM(pose);
    const cars = teleportM ? this.#teleport(pose) : this.#stint.follower.follow(pose);
    const { world, follower, sense, observe } = this.#stint;
    const moments = cars.map((car) => ({ car, clock: this.#clocks.next().value }));
    this.#latest = moments.at(-1) ?? this.#latest;
    const { output, assistance } = this.#scenario;
    const rows = moments.filter(({ car }) => car.tick % TICKS_PER_ROW === 0);
    return {
      samples: Buffer.concat(
        output === "samples" ? moments.flatMap((moment) => this.#samplesUntil(moment)) : [],
      ),
      observations: output === "observations" ? rows.flatMap(observe) : [],
      sensors: !teleportM && follower.isUnderWay ? cars.map(sense) : [],
      bits: assistance.bits ? cars.flatMap(({ tick }) => world.bitsAt(tick)) : [],
      teleportM,
    };
  }

  #putDown(pose: PlacedPose, firstTick: number, givenPaths?: Map<string, Paths>): Stint {
    const scenario = this.#scenario;
    const origin = new Origin(this.start, pose.position);
    const world = new World(scenario, origin, this.#constellation, {
      firstTick,
      givenPaths,
      warn: this.#warn,
    });
    for (const map of this.#maps) world.addBuildings(...map);
    return {
      world,
      follower: new Follower(origin, pose, scenario.vehicle.antennaForwardM, this.#warn, firstTick),
      sense: carSensors(scenario.vehicle, origin, scenario),
      observe: observer(world),
    };
  }

  /** Gives a stand-in for the car at the ticks up to the pose, in which it is nowhere. */
  #teleport(pose: PlacedPose): Car[] {
    const fromTick = this.#latest ? this.#latest.car.tick + 1 : 0;
    const firstTick = Math.floor((secondsBetween(pose.time, this.start) + SLACK_S) * TICK_HZ) + 1;
    this.#stint = this.#putDown(pose, firstTick, this.#stint.world.givenPaths);
    if (this.#latest && this.#scenario.output === "samples") this.#samplesUntil(this.#latest);
    return Array.from({ length: firstTick - fromTick }, (_, index) => parkedCar(fromTick + index));
  }

  #samplesUntil(moment: Moment): Uint8Array[] {
    const stint = this.#stint;
    if (stint.synthesiser) return [stint.synthesiser.advance(moment).slice()];
    stint.synthesiser = new Synthesiser(stint.world, moment);
    return [];
  }
}
