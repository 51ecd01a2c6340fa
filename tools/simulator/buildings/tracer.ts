/** Traces rays among buildings: the direct one, those off one or two walls, and those that corners scatter. */
import { L1_WAVELENGTH_M } from "../../../gnss/constants.ts";
import { add, dot, scale, subtract, type Vector3 } from "../../../gnss/frames.ts";
import type { Paths, Ray, Tracer } from "../rays.ts";

export interface Solid {
  roofM: number;
}

export interface Wall {
  building: Solid;
  /** Its middle, and its outward unit normal. */
  xM: number;
  yM: number;
  normalX: number;
  normalY: number;
  halfWidthM: number;
  /** Of its material, and of the antenna against a ray of the opposite hand. */
  lossDb: number;
  cycles: number;
  /** Its end is no corner that stands out. */
  hasNoEdge?: boolean;
}

/** The buildings around an antenna. */
export interface Scene {
  antennaM: Vector3;
  /** Those that may reflect, the nearest first. */
  walls: Wall[];
  nearWalls: number;
  /** The worst that any building does to a ray within `lengthM`. The ray starts or ends on those that are `own`. */
  shadowDb(fromM: Vector3, way: Vector3, lengthM: number, own: Solid[]): number;
}

export const WALL_LOSS_DB = [2, 8] as const;
/** An edge that a ray misses by more does nothing to it. */
export const GRAZED_M = 3;
export const REACH_M = 220;
/** Second reflections and corners count only this near. */
export const NEAR_M = 70;
/** A ray that loses more is left out, and so are all but the strongest few reflections. */
export const DEAF_DB = 32;
const MAX_REFLECTIONS = 4;
/** A wall is flat only in panels, so its image fades with distance, and flickers as the ray slides along it. */
const FLAT_M = 150;
const FLICKER_DB = 2.5;
const PANEL_M = 7;
/** A corner with its ledges and poles, 10 m away, on top of its wall's loss. */
const CORNER_DB = 14;

/**
 * The loss of a ray that cuts `depthM` into an edge this far away: a knife edge (ITU-R P.526) as far as the
 * shadow's border, and twice that beyond it, since a building has a far edge too.
 */
export function edgeLossDb(depthM: number, distanceM: number): number {
  const fresnel = depthM * Math.sqrt(2 / (L1_WAVELENGTH_M * Math.max(distanceM, 1))) - 0.1;
  if (fresnel < -0.88) return 0;
  const knifeDb = 6.9 + 20 * Math.log10(Math.sqrt(fresnel * fresnel + 1) + fresnel);
  return knifeDb + Math.max(0, knifeDb - 6);
}

export function inFrontM(wall: Wall, pointM: Vector3): number {
  return (pointM[0] - wall.xM) * wall.normalX + (pointM[1] - wall.yM) * wall.normalY;
}

function facing(wall: Wall, way: Vector3): number {
  return way[0] * wall.normalX + way[1] * wall.normalY;
}

/** Moves a point or a direction that is `out` along the wall's normal to as far behind it. */
function mirror(wall: Wall, vector: Vector3, out: number): Vector3 {
  return [vector[0] - 2 * out * wall.normalX, vector[1] - 2 * out * wall.normalY, vector[2]];
}

/** How far a ray goes to the wall, if it meets its face or just misses it. */
function distanceToWallM(wall: Wall, fromM: Vector3, way: Vector3): number {
  const distanceM = -inFrontM(wall, fromM) / facing(wall, way);
  if (!(distanceM > 0) || facing(wall, way) >= 0) return NaN;
  const asideM = (fromM[1] + distanceM * way[1] - wall.yM) * wall.normalX -
    (fromM[0] + distanceM * way[0] - wall.xM) * wall.normalY;
  const hits = Math.abs(asideM) < wall.halfWidthM + 2 &&
    fromM[2] + distanceM * way[2] < wall.building.roofM + 2;
  return hits ? distanceM : NaN;
}

/** Follows a ray backwards, from the antenna along `way` and off each wall in turn, to the sky. */
function reflection({ antennaM, shadowDb }: Scene, way: Vector3, walls: Wall[]): Ray | undefined {
  const own = walls.map((wall) => wall.building);
  const legs: [fromM: Vector3, way: Vector3, lengthM: number][] = [];
  let fromM = antennaM;
  let lossDb = 0;
  let flownM = 0;
  for (const wall of walls) {
    const lengthM = distanceToWallM(wall, fromM, way);
    if (Number.isNaN(lengthM)) return undefined;
    legs.push([fromM, way, lengthM]);
    fromM = add(fromM, scale(way, lengthM));
    flownM += lengthM;
    const asideM = (fromM[1] - wall.yM) * wall.normalX - (fromM[0] - wall.xM) * wall.normalY;
    const squareness = -facing(wall, way);
    const outsideM = Math.max(
      (Math.abs(asideM) - wall.halfWidthM) * squareness,
      fromM[2] - wall.building.roofM,
    );
    // At a grazing angle any wall is a good mirror, and the ray keeps its hand.
    lossDb += wall.lossDb * Math.min(1, 0.4 + squareness) + edgeLossDb(outsideM, flownM) +
      FLICKER_DB * Math.sin(2 * Math.PI * ((asideM + fromM[2]) / PANEL_M + wall.cycles));
    way = mirror(wall, way, -squareness);
  }
  legs.push([fromM, way, Infinity]);
  lossDb += 20 * Math.log10(1 + flownM / FLAT_M);
  for (const [fromM, way, lengthM] of legs) {
    if (lossDb < DEAF_DB) lossDb += shadowDb(fromM, way, lengthM, own);
  }
  return {
    lossDb,
    cycles: walls.reduce((sum, wall) => sum + wall.cycles, 0),
    excessM(antennaM, toSatellite): number {
      const imageM = walls.reduce((pointM, wall) => mirror(wall, pointM, inFrontM(wall, pointM)), antennaM);
      return dot(toSatellite, subtract(antennaM, imageM));
    },
  };
}

/** The ray from the upright edge at a wall's end, which leaves it as steeply as it came. */
function cornerRay(
  { antennaM, shadowDb }: Scene,
  toSatellite: Vector3,
  wall: Wall,
): Ray | undefined {
  const cornerX = wall.xM - wall.halfWidthM * wall.normalY;
  const cornerY = wall.yM + wall.halfWidthM * wall.normalX;
  const x = cornerX - antennaM[0];
  const y = cornerY - antennaM[1];
  const lengthM = Math.sqrt((x * x + y * y) / (1 - toSatellite[2] ** 2));
  const pointM = [cornerX, cornerY, antennaM[2] + lengthM * toSatellite[2]] as const;
  if (!(pointM[2] < wall.building.roofM)) return undefined;
  const own = [wall.building];
  let lossDb = CORNER_DB + wall.lossDb + 10 * Math.log10(lengthM / 10);
  if (lossDb < DEAF_DB) lossDb += shadowDb(pointM, toSatellite, Infinity, own);
  if (lossDb < DEAF_DB) {
    lossDb += shadowDb(antennaM, [x / lengthM, y / lengthM, toSatellite[2]], lengthM, own);
  }
  return {
    lossDb,
    cycles: wall.cycles,
    excessM([antennaX, antennaY], [east, north]): number {
      const x = cornerX - antennaX;
      const y = cornerY - antennaY;
      return Math.sqrt((x * x + y * y) * (east * east + north * north)) - x * east - y * north;
    },
  };
}

export function tracerIn(scene: Scene): Tracer {
  const { antennaM, walls, nearWalls } = scene;
  const seenNear = walls.slice(0, nearWalls).filter((wall) => inFrontM(wall, antennaM) > 0);
  return (_, toSatellite): Paths => {
    const reflections: Ray[] = [];
    const keep = (ray: Ray | undefined): void => {
      if (ray && ray.lossDb < DEAF_DB) reflections.push(ray);
    };
    for (const [index, lit] of walls.entries()) {
      const out = facing(lit, toSatellite);
      if (out <= 0) continue;
      const way = mirror(lit, toSatellite, out);
      if (distanceToWallM(lit, antennaM, way)) keep(reflection(scene, way, [lit]));
      if (index >= nearWalls) continue;
      if (!lit.hasNoEdge && inFrontM(lit, antennaM) > 0) keep(cornerRay(scene, toSatellite, lit));
      for (const last of seenNear) {
        const lastOut = facing(last, way);
        if (lastOut <= 0) continue;
        const first = mirror(last, way, lastOut);
        if (distanceToWallM(last, antennaM, first)) {
          keep(reflection(scene, first, [last, lit]));
        }
      }
    }
    const directLossDb = scene.shadowDb(antennaM, toSatellite, Infinity, []);
    return {
      directLossDb: directLossDb < DEAF_DB ? directLossDb : Infinity,
      reflections: reflections.sort((a, b) => a.lossDb - b.lossDb).slice(0, MAX_REFLECTIONS),
    };
  };
}
