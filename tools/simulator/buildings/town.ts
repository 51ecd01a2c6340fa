/** Buildings from a map. Maps seldom know the terrain, so all stand level with the road under the car. */
import { type Corner, encloses, type Footprint } from "../../../datasets/scenarios/buildings/footprint.ts";
import { ecefToEnu, subtract } from "../../../gnss/frames.ts";
import { type Car, type Origin, TICK_HZ } from "../car.ts";
import { Random } from "../random.ts";
import type { Paths, Tracer, Warn } from "../rays.ts";
import { type Block, blockOf, type Side } from "./block.ts";
import { Grid } from "./grid.ts";
import { NEAR_M, tracerIn } from "./tracer.ts";

/** Beyond this the origin's flat frame does not hold. */
const FARTHEST_M = 1e6;
const LONELY_M = 1000;
const SAME_CORNER_M = 0.05;
/** Of the walls in sight, the nearest so many reflect; and of those, so many reflect twice. */
const MOST_WALLS = 100;
const MOST_NEAR_WALLS = 20;
const INDOORS: Paths = { directLossDb: Infinity, reflections: [] };

export interface TownSettings {
  seed: number;
  /** Of a building whose map does not say. */
  unknownHeightM: number;
  /** Above the road. */
  antennaHeightM: number;
  warn: Warn;
}

export class Town {
  readonly #origin: Origin;
  readonly #settings: TownSettings;
  readonly #random: Random;
  readonly #grid = new Grid();
  readonly #corners = new Map<string, Side>();
  #isPlaced = false;

  constructor(origin: Origin, settings: TownSettings) {
    this.#origin = origin;
    this.#settings = settings;
    this.#random = new Random(settings.seed, "town");
  }

  /** Corners in metres are east and north of `mapOrigin`. */
  add(footprints: readonly Footprint[], mapOrigin: Origin): void {
    const origin = this.#origin;
    for (const { unit, rings, heightM = this.#settings.unknownHeightM } of footprints) {
      const placed = rings.map((ring) =>
        ring.map(([x, y]) =>
          unit === "degrees"
            ? origin.positionOf({ latDeg: y, lonDeg: x, heightM: origin.place.heightM })
            : ecefToEnu(origin.axes, subtract(mapOrigin.ecefAt([x, y, 0]), origin.ecefAt([0, 0, 0])))
        )
      );
      if (Math.hypot(...placed[0][0]) > FARTHEST_M) continue;
      const block = blockOf(
        placed.map((ring) => ring.map(([x, y]): Corner => [x, y])),
        heightM,
        this.#random,
      );
      this.#grid.add(block);
      for (const side of block.sides) this.#join(side);
    }
  }

  trace({ positionM: [xM, yM], tick }: Car): Tracer {
    const { antennaHeightM, warn } = this.#settings;
    const antennaM = [xM, yM, antennaHeightM] as const;
    if (!this.#isPlaced && !this.#grid.around(antennaM, LONELY_M).length) {
      warn("no-buildings", `No building is within ${LONELY_M} m of the car's start: check the map's place.`);
    }
    this.#isPlaced = true;
    const holdsAntenna = ({ rings, roofM }: Block): boolean =>
      roofM > antennaHeightM && rings.filter((ring) => encloses(ring, [xM, yM])).length % 2 === 1;
    if (this.#grid.around(antennaM, 0).some(holdsAntenna)) {
      warn(
        "inside-building",
        `The car is inside a building, first at ${(tick / TICK_HZ).toFixed(1)} s, and gets no signal there.`,
      );
      return () => INDOORS;
    }
    const seen = this.#grid.inSight(antennaM).sort((a, b) => a.distanceM - b.distanceM).slice(0, MOST_WALLS);
    return tracerIn({
      antennaM,
      walls: seen.map(({ side }) => side),
      nearWalls: Math.min(MOST_NEAR_WALLS, seen.filter(({ distanceM }) => distanceM < NEAR_M).length),
      shadowDb: (fromM, way, lengthM, own) => this.#grid.shadowDb(fromM, way, lengthM, own),
    });
  }

  #join(side: Side): void {
    const key = `${Math.round(side.toX / SAME_CORNER_M)} ${Math.round(side.toY / SAME_CORNER_M)}`;
    const other = this.#corners.get(key);
    this.#corners.set(key, side);
    if (!other || other.building === side.building) return;
    for (const each of [side, other]) each.isJoined = each.hasNoEdge = true;
  }
}
