/** The simulator behind a session of poses. */
import { bytesPerSample } from "../../datasets/samples/format.ts";
import {
  checkCount,
  cornersIn,
  type Footprint,
  unknownHeights,
} from "../../datasets/scenarios/buildings/footprint.ts";
import { parseBuildings } from "../../datasets/scenarios/buildings/read.ts";
import { builtInScenario } from "../../datasets/scenarios/load.ts";
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import { squashed } from "../../datasets/text/spelling.ts";
import { assignments, readFlag } from "../../datasets/text/values.ts";
import { satelliteOf } from "../../gnss/satellite.ts";
import { secondsBetween } from "../../gnss/time.ts";
import type { PartialSettings } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type { SessionRequest, Surroundings } from "../../proto/gen/tightrope/v1/receiver.ts";
import type { SatelliteDirection, SatelliteRays } from "../../proto/gen/tightrope/v1/simulator.ts";
import type { Enu, Geodetic, GpsTime, Navigation, Pose, Settings, Vehicle } from "../../proto/messages.ts";
import { Origin } from "../simulator/car.ts";
import { checkDrivable, DrivenSimulation, type DrivenStep } from "../simulator/driven.ts";
import { formatOf } from "../simulator/front_end.ts";
import type { Warn } from "../simulator/rays.ts";
import { startOf } from "../simulator/simulate.ts";
import { LIMITS } from "./limits.ts";
import { globalPose, globalReading, localPosition } from "./local_frame.ts";
import { checkLocalPose, checkOrigin, checkRays, footprintOf } from "./world_checks.ts";

const SKY_EVERY_S = 1;
const NOTHING: DrivenStep = { samples: new Uint8Array(), observations: [], sensors: [], bits: [] };

export class World {
  readonly #scenario: Scenario;
  /** The scenario's top-level keys that the client has set, squashed. */
  readonly #setKeys: Set<string>;
  readonly #vehicle: Partial<Vehicle>;
  /** Of the client's own frame. */
  readonly #origin: Origin;
  readonly #overridden: { start: boolean; place: boolean };
  readonly #warn: Warn;
  #simulation?: DrivenSimulation;
  #isLocal?: boolean;
  #hasOwnSensors = false;
  /** Waiting for the next pose. */
  #footprints: Footprint[][] = [];
  readonly #rays = new Map<string, SatelliteRays>();
  readonly #built = { buildings: 0, corners: 0, inMetres: false };
  #skyAt?: GpsTime;
  #sky: SatelliteDirection[] = [];

  constructor({ scenario: name, set, origin }: Surroundings, settings: Settings | undefined, warn: Warn) {
    const overrides = readFlag("surroundings.set", assignments, set);
    const scenario = this.#scenario = builtInScenario(name, overrides);
    checkDrivable(scenario);
    if (origin) checkOrigin(origin);
    this.#setKeys = new Set(Object.keys(overrides).map((key) => squashed(key.split(".")[0])));
    this.#vehicle = settings?.vehicle ?? scenario.vehicle;
    this.#origin = new Origin(settings?.start ?? startOf(scenario), origin ?? scenario.place);
    this.#overridden = { start: settings?.start !== undefined, place: origin !== undefined };
    this.#warn = warn;
    const format = formatOf(scenario.front_end);
    const mostHz = LIMITS.simulatedBytesPerS / Math.max(2, bytesPerSample(format));
    if (format.rateHz > mostHz) {
      throw new InputError(
        `the server simulates ${format.name} at up to ${mostHz} Hz: lower front_end.rate_hz.`,
      );
    }
  }

  /** What a run on the scenario would take from it. The first pose adds the start. */
  settings(): PartialSettings {
    const { output, front_end: frontEnd, sky } = this.#scenario;
    return {
      samples: output === "samples" ? formatOf(frontEnd) : undefined,
      oscillator: frontEnd.oscillator,
      systems: output === "samples" ? sky.systems : undefined,
      vehicle: this.#simulation?.vehicle ?? this.#vehicle,
      start: this.#simulation?.start,
    };
  }

  /** Takes a request's buildings and rays. Gives it back with its pose and its readings on the globe. */
  admit(request: SessionRequest): SessionRequest {
    const { pose, localPose, sensors, rays } = request;
    if (pose || localPose) this.#isLocal ??= localPose !== undefined;
    if (this.#isLocal ? pose : localPose) {
      throw new InputError("a session takes either pose or local_pose, not both.");
    }
    if (localPose) checkLocalPose(localPose);
    checkRays(rays);
    for (const each of rays) this.#rays.set(satelliteOf(each), each);
    this.#build(request);
    if (sensors.length && !this.#hasOwnSensors) {
      this.#hasOwnSensors = true;
      this.#warn("own-sensors", "The client's sensor readings replace all the simulated ones from here on.");
    }
    return {
      ...request,
      pose: localPose ? globalPose(this.#origin, localPose) : pose,
      sensors: sensors.map((reading) => globalReading(this.#origin, reading)),
    };
  }

  push(pose: Pose, time: GpsTime): DrivenStep & { navigation?: Navigation } {
    const isFirst = !this.#simulation;
    const simulation = this.#simulation ??= new DrivenSimulation(
      this.#scenario,
      pose,
      this.#vehicle,
      this.#warn,
    );
    if (isFirst) this.#nameWhatIsIgnored();
    for (const footprints of this.#footprints.splice(0)) simulation.addBuildings(footprints, this.#origin);
    simulation.setRays([...this.#rays.values()], time);
    this.#rays.clear();
    const step = isFirst ? { ...NOTHING, navigation: simulation.navigation } : simulation.push(pose);
    if (step.teleportM) {
      const apartM = step.teleportM.toFixed(1);
      this.#warn(
        "teleport",
        `The pose is ${apartM} m from where the car could be: the receiver starts afresh.`,
      );
    }
    if (step.teleportM || !this.#skyAt || secondsBetween(time, this.#skyAt) >= SKY_EVERY_S) {
      [this.#skyAt, this.#sky] = [time, simulation.directions()];
    }
    return this.#hasOwnSensors ? { ...step, sensors: [] } : step;
  }

  /** For a map of the session. */
  readonly drawn = {
    buildings: (): Footprint[] => this.#simulation?.outlines() ?? [],
    buildingsEdition: (): number => this.#simulation?.outlinesEdition ?? 0,
  };

  /** The satellites' directions, if they are new since the last call. */
  takeSky(): SatelliteDirection[] | undefined {
    return this.#sky.length ? this.#sky.splice(0) : undefined;
  }

  /** Only for a client that has a frame of its own. */
  localPosition(place?: Geodetic): Enu | undefined {
    return this.#isLocal && place ? localPosition(this.#origin, place) : undefined;
  }

  #build({ buildings, buildingMap }: SessionRequest): void {
    if (!buildings.length && !buildingMap.length) return;
    const built = this.#built;
    checkCount("buildings", built.buildings + buildings.length);
    const warnings: string[] = [];
    const mapped = buildingMap.length ? parseBuildings(buildingMap, "building_map", warnings) : [];
    const footprints = [...buildings.map(footprintOf), ...mapped];
    built.buildings += footprints.length;
    built.corners += cornersIn(footprints);
    built.inMetres ||= footprints.some(({ unit }) => unit === "metres");
    checkCount("buildings", built.buildings, built.corners);
    this.#footprints.push(footprints);
    warnings.push(...unknownHeights(footprints, this.#scenario.surroundings.unknown_height_m));
    if (warnings.length) this.#warn("incomplete-map", warnings.join(" "));
  }

  #nameWhatIsIgnored(): void {
    const { start, place } = this.#overridden;
    const causes = {
      start: this.#isLocal ? start && "open.settings.start is given too" : "each pose has its own time",
      place: this.#isLocal || this.#built.inMetres
        ? place && "open.surroundings.origin is given too"
        : "each pose has its own position",
      route: "the poses drive the car",
      duration_s: "the session lasts until the client closes it",
    };
    const ignored = Object.entries(causes).filter(([key, cause]) =>
      cause && this.#setKeys.has(squashed(key))
    );
    if (!ignored.length) return;
    const reasons = ignored.map(([key, cause]) => `${key}, as ${cause}`);
    this.#warn("setting-ignored", `Ignored in surroundings.set: ${reasons.join("; ")}.`);
  }
}
