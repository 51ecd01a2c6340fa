/** The simulator for a car that someone else drives: poses in; signal and sensor readings out. */
import { Buffer } from "node:buffer";
import { MAX_DURATION_S, type Scenario } from "../../datasets/scenarios/schema.ts";
import { type GpsTime, secondsBetween } from "../../gnss/time.ts";
import { withDefaults } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type {
  DataBits,
  Navigation,
  ObservationEpoch,
  Pose,
  SampleFormat,
  SensorReading,
  Vehicle,
} from "../../proto/messages.ts";
import { type Car, Origin, TICKS_PER_ROW } from "./car.ts";
import { constellationAt } from "./constellation.ts";
import { receiverClock, vehicleAsTold } from "./faults.ts";
import { checkPose, Follower } from "./follower.ts";
import { formatOf } from "./front_end.ts";
import { observer } from "./observations.ts";
import type { Clock } from "./oscillator.ts";
import { carSensors } from "./sensors.ts";
import { Synthesiser } from "./synthesiser.ts";
import { type Moment, World } from "./world.ts";

/** All that happened since the pose before. It has samples or observations, as the scenario says. */
export interface DrivenStep {
  samples: Uint8Array;
  observations: ObservationEpoch[];
  sensors: SensorReading[];
  bits: DataBits[];
}

export class DrivenSimulation {
  readonly format: SampleFormat;
  /** As the receiver is to be told it. */
  readonly vehicle: Vehicle;
  readonly oscillator: string;
  readonly start: GpsTime;
  /** Only where the scenario gives it as assistance, or there is no signal to decode it from. */
  readonly navigation?: Navigation;
  readonly #world: World;
  readonly #follower: Follower;
  readonly #clocks: Generator<Clock, never>;
  readonly #sense: (car: Car) => SensorReading;
  readonly #observe: (moment: Moment) => ObservationEpoch[];
  #synthesiser?: Synthesiser;

  /** The first pose sets the time and the place. The scenario's route and duration are not used. */
  constructor(scenario: Scenario, first: Pose, vehicle: Partial<Vehicle> = scenario.vehicle) {
    checkPose(first);
    if (scenario.faults.ramps.length || scenario.faults.dive_deg_per_g) {
      throw new InputError(
        "faults.ramps and faults.dive_deg_per_g shape a scenario's own route: with poses, send the pitch in them.",
      );
    }
    const origin = new Origin(first.time, first.position);
    const constellation = constellationAt(first.time, scenario.navigation, scenario.sky.systems);
    this.format = formatOf(scenario.front_end);
    const trueVehicle = withDefaults({ vehicle }).vehicle;
    this.vehicle = vehicleAsTold(trueVehicle, scenario);
    this.oscillator = scenario.front_end.oscillator;
    this.start = first.time;
    if (scenario.assistance.ephemeris || scenario.output === "observations") this.navigation = constellation;
    this.#world = new World({ ...scenario, duration_s: MAX_DURATION_S }, origin, constellation);
    this.#follower = new Follower(origin, first);
    this.#clocks = receiverClock(scenario);
    this.#sense = carSensors(trueVehicle, origin, scenario);
    this.#observe = observer(this.#world);
  }

  /** Moves the antenna to this pose. It needs no later one, so it suits a client that waits for each answer. */
  push(pose: Pose): DrivenStep {
    if (pose.time && secondsBetween(pose.time, this.start) > MAX_DURATION_S) {
      throw new InputError(`a simulated drive lasts at most ${MAX_DURATION_S} s: start another.`);
    }
    const moments = this.#follower.follow(pose).map((car) => ({ car, clock: this.#clocks.next().value }));
    const { output, assistance } = this.#world.scenario;
    const rows = moments.filter(({ car }) => car.tick % TICKS_PER_ROW === 0);
    return {
      samples: Buffer.concat(
        output === "samples" ? moments.flatMap((moment) => this.#samplesUntil(moment)) : [],
      ),
      observations: output === "observations" ? rows.flatMap(this.#observe) : [],
      sensors: moments.map(({ car }) => this.#sense(car)),
      bits: assistance.bits ? moments.flatMap(({ car }) => this.#world.bitsAt(car.tick)) : [],
    };
  }

  #samplesUntil(moment: Moment): Uint8Array[] {
    if (this.#synthesiser) return [this.#synthesiser.advance(moment).slice()];
    this.#synthesiser = new Synthesiser(this.#world, moment);
    return [];
  }
}
