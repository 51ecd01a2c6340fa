/** The built-in canyon: rays among the boxes that line the road. */
import type { Vector3 } from "../../../gnss/frames.ts";
import type { Surroundings } from "../rays.ts";
import type { Building, City } from "./city.ts";
import { DEAF_DB, edgeLossDb, GRAZED_M, NEAR_M, REACH_M, type Solid, tracerIn } from "./tracer.ts";

/** The worst that any building but `own` does to a ray within `lengthM`. */
function shadowDb(
  buildings: Building[],
  fromM: Vector3,
  way: Vector3,
  lengthM: number,
  own: Solid[],
): number {
  const flat = Math.sqrt(way[0] * way[0] + way[1] * way[1]) || 1e-9;
  const wayX = way[0] / flat;
  const wayY = way[1] / flat;
  let worstDb = 0;
  for (const building of buildings) {
    const { alongX, alongY, halfFrontM, halfDepthM } = building;
    const x = building.xM - fromM[0];
    const y = building.yM - fromM[1];
    const along = wayX * alongX + wayY * alongY;
    const across = wayY * alongX - wayX * alongY;
    const sideDepthM = halfFrontM * Math.abs(across) + halfDepthM * Math.abs(along) -
      Math.abs(x * wayY - y * wayX);
    if (sideDepthM < -GRAZED_M) continue;
    // Where the ray enters the box; for a near miss, where it passes the middle.
    const entryM = sideDepthM <= 0 ? x * wayX + y * wayY : Math.max(
      (x * alongX + y * alongY) / along - halfFrontM / Math.abs(along) || -Infinity,
      (y * alongX - x * alongY) / across - halfDepthM / Math.abs(across) || -Infinity,
    );
    if (entryM <= 0 || entryM > lengthM * flat || own.includes(building)) continue;
    const roofDepthM = (building.roofM - fromM[2]) * flat - entryM * way[2];
    worstDb = Math.max(worstDb, edgeLossDb(Math.min(sideDepthM, roofDepthM), entryM / flat));
    if (worstDb > DEAF_DB) break;
  }
  return worstDb;
}

export function canyon(city: City): Surroundings {
  return (car) => {
    const around = city.around(car, REACH_M).sort((a, b) => a.distanceM - b.distanceM);
    const buildings = around.map(({ building }) => building);
    const near = around.filter(({ distanceM }) => distanceM < NEAR_M);
    return tracerIn({
      antennaM: car.positionM,
      walls: buildings.flatMap((building) => building.walls),
      nearWalls: near.reduce((sum, { building }) => sum + building.walls.length, 0),
      shadowDb: (fromM, way, lengthM, own) => shadowDb(buildings, fromM, way, lengthM, own),
    });
  };
}
