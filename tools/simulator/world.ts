/** The sky and the surroundings together: what reaches the antenna of a given car. */
import type { Footprint } from "../../datasets/scenarios/buildings/footprint.ts";
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import type { Vector3 } from "../../gnss/frames.ts";
import { satelliteOf } from "../../gnss/satellite.ts";
import { SUBFRAME_S } from "../../gnss/words.ts";
import type { DataBits } from "../../proto/messages.ts";
import { Broadcast } from "./broadcast.ts";
import { canyon } from "./buildings/canyon.ts";
import { City } from "./buildings/city.ts";
import { Town } from "./buildings/town.ts";
import { type Car, type Origin, TICK_HZ } from "./car.ts";
import type { Constellation } from "./constellation.ts";
import { foliage } from "./foliage.ts";
import type { Clock } from "./oscillator.ts";
import { CLEAR, type Paths, type Surroundings, type Tracer, type Warn } from "./rays.ts";
import { type Satellite, Sky, type View } from "./sky.ts";
import { spoofing } from "./spoofer.ts";

/** The surroundings close in over this time. */
const CLOSING_S = 2;
const AXLE_HEIGHT_M = 0.3;
const TUNNEL: Paths = { directLossDb: Infinity, reflections: [] };

export interface Moment {
  car: Car;
  clock: Clock;
}

/** One satellite above the mask. */
export interface Reception extends Paths {
  satellite: Satellite;
  view: View;
  /** With nothing in the way. */
  openCn0Dbhz: number;
}

function partly({ directLossDb, reflections }: Paths, share: number): Paths {
  return {
    directLossDb: -20 * Math.log10(1 - share + share * 10 ** (-directLossDb / 20)),
    reflections: reflections.map((ray) => ({ ...ray, lossDb: ray.lossDb - 20 * Math.log10(share) })),
  };
}

/** Rays that pass the buildings still have the trees to pass. */
function underTrees(buildings: Paths, trees: Paths): Paths {
  const weakened = ({ reflections }: Paths, byDb: number): Paths["reflections"] =>
    reflections.map((ray) => ({ ...ray, lossDb: ray.lossDb + byDb })).filter(({ lossDb }) =>
      lossDb < Infinity
    );
  return {
    directLossDb: buildings.directLossDb + trees.directLossDb,
    reflections: [...weakened(buildings, trees.directLossDb), ...weakened(trees, buildings.directLossDb)],
  };
}

export interface WorldOptions {
  /** The whole drive, where that is known beforehand. */
  route?: Iterable<Car>;
  /** Before it the car is not in this world, and gets no signal. */
  firstTick?: number;
  givenPaths?: Map<string, Paths>;
  warn?: Warn;
}

export class World {
  readonly sky: Sky;
  readonly broadcasts: Map<Satellite, Broadcast>;
  /** By satellite: rays that were traced elsewhere, and stand in for the surroundings. */
  readonly givenPaths: Map<string, Paths>;
  readonly #options: WorldOptions;
  readonly #spoofed: ReturnType<typeof spoofing>;
  /** The built-in canyon, once the car is in it. */
  city?: City;
  #surroundings?: Surroundings;
  #town?: Town;

  constructor(
    readonly scenario: Scenario,
    readonly origin: Origin,
    readonly constellation: Constellation,
    options: WorldOptions = {},
  ) {
    this.#options = options;
    this.#spoofed = spoofing(scenario.spoofer);
    this.givenPaths = options.givenPaths ?? new Map();
    this.sky = new Sky(scenario, origin, constellation);
    this.broadcasts = new Map(
      this.sky.satellites.filter(({ orbit }) => orbit.prn).map((
        each,
      ) => [each, new Broadcast(constellation, each.orbit, origin.time.week)]),
    );
  }

  /** They stand from the start, in place of the built-in canyon. Corners in metres count from `mapOrigin`. */
  addBuildings(footprints: readonly Footprint[], mapOrigin: Origin): void {
    const { seed, surroundings, vehicle } = this.scenario;
    this.#town ??= new Town(this.origin, {
      seed,
      unknownHeightM: surroundings.unknown_height_m,
      antennaHeightM: AXLE_HEIGHT_M + (vehicle.antennaUpM ?? 0),
      warn: this.#options.warn ?? ((): void => {}),
    });
    this.#town.add(footprints, mapOrigin);
  }

  receive(car: Car): Reception[] {
    const timeS = car.tick / TICK_HZ;
    const spot = this.origin.spotAt(car.positionM);
    const trace = this.#tracer(car, timeS);
    const receptions: Reception[] = [];
    for (const satellite of this.sky.satellites) {
      const view = this.sky.view(satellite, spot, timeS);
      const openCn0Dbhz = this.sky.cn0Dbhz(satellite, view, timeS);
      if (openCn0Dbhz === undefined) continue;
      const { directLossDb, reflections } = this.#spoofed(trace(satellite, view.direction), car);
      receptions.push({ satellite, view, openCn0Dbhz, directLossDb, reflections });
    }
    return receptions;
  }

  /** The subframes that become due at this tick. Each is given one subframe before it is sent. */
  bitsAt(tick: number): DataBits[] {
    const sending = (at: number): number => Math.floor((this.origin.time.towS + at / TICK_HZ) / SUBFRAME_S);
    const now = sending(tick);
    const due = tick === 0 ? [now - 1, now, now + 1] : now > sending(tick - 1) ? [now + 1] : [];
    return due.flatMap((index) =>
      [...this.broadcasts.values()].map((broadcast) => broadcast.subframe(index))
    );
  }

  #tracer(car: Car, timeS: number): (satellite: Satellite, toSatellite: Vector3) => Paths {
    const { kind, tunnels } = this.scenario.surroundings;
    const inTunnel = tunnels.some(([fromS, toS]) => timeS >= fromS && timeS < toS);
    if (inTunnel || car.tick < (this.#options.firstTick ?? 0)) return () => TUNNEL;
    const town = this.#town?.trace(car);
    const builtIn = town && kind !== "foliage" ? undefined : this.#builtIn(car, timeS);
    return ({ orbit, key }, toSatellite) => {
      const given = this.givenPaths.get(satelliteOf(orbit));
      if (given) return given;
      const mapped = town?.(key, toSatellite);
      const invented = builtIn?.(key, toSatellite);
      return mapped && invented ? underTrees(mapped, invented) : mapped ?? invented ?? CLEAR;
    };
  }

  #invent(): Surroundings {
    const { surroundings: { kind, building_height_m: heightM }, seed } = this.scenario;
    if (kind === "foliage") return foliage(seed);
    if (kind === "canyon") return canyon(this.city = new City(seed, heightM, this.#options.route));
    return () => () => CLEAR;
  }

  #builtIn(car: Car, timeS: number): Tracer | undefined {
    const { from_s } = this.scenario.surroundings;
    const share = from_s ? (timeS - from_s) / CLOSING_S : 1;
    if (share <= 0) return undefined;
    const trace = (this.#surroundings ??= this.#invent())(car);
    return share >= 1 ? trace : (prn, toSatellite) => partly(trace(prn, toSatellite), share);
  }
}
