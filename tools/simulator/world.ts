/** The sky and the surroundings together: what reaches the antenna of a given car. */
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import type { Vector3 } from "../../gnss/frames.ts";
import { SUBFRAME_S } from "../../gnss/words.ts";
import type { DataBits } from "../../proto/messages.ts";
import { Broadcast } from "./broadcast.ts";
import { canyon } from "./canyon.ts";
import { type Car, type Origin, TICK_HZ } from "./car.ts";
import { City } from "./city.ts";
import type { Constellation } from "./constellation.ts";
import { foliage } from "./foliage.ts";
import type { Clock } from "./oscillator.ts";
import { CLEAR, type Paths, type Surroundings } from "./rays.ts";
import { type Satellite, Sky, type View } from "./sky.ts";

/** The surroundings close in over this time. */
const CLOSING_S = 2;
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

function surroundingsOf({ surroundings, seed }: Scenario, route?: Iterable<Car>): Surroundings {
  if (surroundings.kind === "foliage") return foliage(seed);
  if (surroundings.kind === "canyon") return canyon(new City(seed, surroundings.building_height_m, route));
  return () => () => CLEAR;
}

function partly({ directLossDb, reflections }: Paths, share: number): Paths {
  return {
    directLossDb: -20 * Math.log10(1 - share + share * 10 ** (-directLossDb / 20)),
    reflections: reflections.map((ray) => ({ ...ray, lossDb: ray.lossDb - 20 * Math.log10(share) })),
  };
}

export class World {
  readonly sky: Sky;
  readonly broadcasts: Map<Satellite, Broadcast>;
  #surroundings?: Surroundings;

  /** `route` is the whole drive, where that is known beforehand. */
  constructor(
    readonly scenario: Scenario,
    readonly origin: Origin,
    constellation: Constellation,
    readonly route?: Iterable<Car>,
  ) {
    this.sky = new Sky(scenario, origin, constellation);
    this.broadcasts = new Map(
      this.sky.satellites.filter(({ orbit }) => orbit.prn).map((
        each,
      ) => [each, new Broadcast(constellation, each.orbit, origin.time.week)]),
    );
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
      const { directLossDb, reflections } = trace(satellite.key, view.direction);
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

  #tracer(car: Car, timeS: number): (prn: number, toSatellite: Vector3) => Paths {
    const { from_s, tunnels } = this.scenario.surroundings;
    if (tunnels.some(([fromS, toS]) => timeS >= fromS && timeS < toS)) return () => TUNNEL;
    const share = from_s ? (timeS - from_s) / CLOSING_S : 1;
    if (share <= 0) return () => CLEAR;
    const trace = (this.#surroundings ??= surroundingsOf(this.scenario, this.route))(car);
    return share >= 1 ? trace : (prn, toSatellite) => partly(trace(prn, toSatellite), share);
  }
}
