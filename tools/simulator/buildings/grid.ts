/** A spatial index of blocks, so that a ray costs the same in a town of any size. */
import type { Vector3 } from "../../../gnss/frames.ts";
import { InputError } from "../../../proto/errors.ts";
import { type Block, blockShadowDb, type GroundRay } from "./block.ts";
import { type Sighted, Skyline } from "./skyline.ts";
import { DEAF_DB, GRAZED_M, REACH_M, type Solid } from "./tracer.ts";

const CELL_M = 40;
/** A satellite 5° up clears an 87 m roof at this distance. */
const FARTHEST_SHADOW_M = 1000;
/** More than these is a map with its buildings stacked, or in the wrong unit. */
const MOST_CORNERS_IN_CELL = 20_000;
const MOST_ENTRIES = 2e6;

interface Cell {
  blocks: Block[];
  corners: number;
  roofM: number;
}

function keyOf(column: number, row: number): number {
  return column * 2 ** 16 + row;
}

function cellOf(metres: number): number {
  return Math.floor(metres / CELL_M);
}

const REACH_CELLS = Math.ceil(REACH_M / CELL_M);
const ACROSS = Array.from({ length: 2 * REACH_CELLS + 1 }, (_, index) => index - REACH_CELLS);
/** The steps from one cell to those around it, the nearest first. */
const OUTWARDS = ACROSS.flatMap((east) => ACROSS.map((north) => ({ east, north })))
  .sort((a, b) => Math.hypot(a.east, a.north) - Math.hypot(b.east, b.north));

export class Grid {
  readonly #cells = new Map<number, Cell>();
  #roofM = 0;
  #entries = 0;
  #visit = 0;

  add(block: Block): void {
    const [[west, east], [south, north]] = [0, 1].map((axis) => {
      const values = block.rings[0].map((corner) => corner[axis]);
      return [cellOf(Math.min(...values) - GRAZED_M), cellOf(Math.max(...values) + GRAZED_M)];
    });
    this.#roofM = Math.max(this.#roofM, block.roofM);
    for (let column = west; column <= east; column++) {
      for (let row = south; row <= north; row++) {
        const cell = this.#cells.get(keyOf(column, row)) ?? { blocks: [], corners: 0, roofM: 0 };
        this.#cells.set(keyOf(column, row), cell);
        cell.blocks.push(block);
        cell.corners += block.sides.length;
        cell.roofM = Math.max(cell.roofM, block.roofM);
        if (cell.corners <= MOST_CORNERS_IN_CELL && ++this.#entries <= MOST_ENTRIES) continue;
        throw new InputError(
          `the buildings are too crowded or too vast: the limits are ${MOST_CORNERS_IN_CELL} corners of those ` +
            `that touch one square of ${CELL_M} m, and ${MOST_ENTRIES} such squares. Check the map's unit.`,
        );
      }
    }
  }

  /** The blocks within reach, and some that are a little beyond it. */
  around([xM, yM]: Vector3, reachM: number): Block[] {
    const visit = ++this.#visit;
    const blocks: Block[] = [];
    for (let column = cellOf(xM - reachM); column <= cellOf(xM + reachM); column++) {
      for (let row = cellOf(yM - reachM); row <= cellOf(yM + reachM); row++) {
        for (const block of this.#cells.get(keyOf(column, row))?.blocks ?? []) {
          if (block.visit !== visit) blocks.push(block);
          block.visit = visit;
        }
      }
    }
    return blocks;
  }

  inSight(antennaM: Vector3): Sighted[] {
    const visit = ++this.#visit;
    const skyline = new Skyline(antennaM);
    for (const { east, north } of OUTWARDS) {
      const column = cellOf(antennaM[0]) + east;
      const row = cellOf(antennaM[1]) + north;
      const cell = this.#cells.get(keyOf(column, row));
      if (
        !cell ||
        !skyline.shows((column + 0.5) * CELL_M, (row + 0.5) * CELL_M, CELL_M / Math.SQRT2, cell.roofM)
      ) continue;
      for (const block of cell.blocks) {
        if (block.visit === visit) continue;
        block.visit = visit;
        if (!skyline.shows(block.xM, block.yM, block.radiusM, block.roofM)) continue;
        for (const side of block.sides) skyline.add(side);
      }
    }
    return skyline.sighted;
  }

  /** The worst that any block does to a ray, which is followed from cell to cell until it is above all roofs. */
  shadowDb(fromM: Vector3, way: Vector3, lengthM: number, own: Solid[]): number {
    const flat = Math.sqrt(way[0] * way[0] + way[1] * way[1]);
    if (flat < 1e-9) return 0;
    const reachM = Math.min(lengthM * flat, FARTHEST_SHADOW_M);
    const ray: GroundRay = { fromM, wayX: way[0] / flat, wayY: way[1] / flat, rise: way[2], flat, reachM };
    const visit = ++this.#visit;
    let column = cellOf(fromM[0]);
    let row = cellOf(fromM[1]);
    let worstDb = 0;
    for (let goneM = 0; goneM < reachM && worstDb <= DEAF_DB;) {
      const grazedM = fromM[2] + (goneM * way[2] - GRAZED_M) / flat;
      if (grazedM > this.#roofM) break;
      const cell = this.#cells.get(keyOf(column, row));
      for (const block of cell && grazedM < cell.roofM ? cell.blocks : []) {
        if (block.visit === visit || grazedM > block.roofM) continue;
        block.visit = visit;
        const asideM = (block.yM - fromM[1]) * ray.wayX - (block.xM - fromM[0]) * ray.wayY;
        if (Math.abs(asideM) > block.radiusM + GRAZED_M) continue;
        worstDb = Math.max(worstDb, blockShadowDb(block, ray, own.includes(block)));
      }
      const toColumnM = ray.wayX
        ? ((column + Number(ray.wayX > 0)) * CELL_M - fromM[0]) / ray.wayX
        : Infinity;
      const toRowM = ray.wayY ? ((row + Number(ray.wayY > 0)) * CELL_M - fromM[1]) / ray.wayY : Infinity;
      if (toColumnM < toRowM) column += Math.sign(ray.wayX);
      else row += Math.sign(ray.wayY);
      goneM = Math.min(toColumnM, toRowM);
    }
    return worstDb;
  }
}
