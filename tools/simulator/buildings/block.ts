/** A mapped building: a prism on any outline, and the shadow that it casts. */
import { areaOf, type Corner } from "../../../datasets/scenarios/buildings/footprint.ts";
import type { Vector3 } from "../../../gnss/frames.ts";
import type { Random } from "../random.ts";
import { edgeLossDb, GRAZED_M, type Wall, WALL_LOSS_DB } from "./tracer.ts";

/** A gentler turn from one wall to the next is a curved front, and no edge. */
const LEAST_CORNER_SINE = 0.4;
/** A ray does not meet again the wall that it leaves, or arrives at. */
const OWN_WALL_M = 0.5;

/** It ends at a corner, with its building on its left. */
export interface Side extends Wall {
  fromX: number;
  fromY: number;
  toX: number;
  toY: number;
  /** A neighbour shares the corner, as in a terrace, so nothing passes round it. */
  isJoined: boolean;
}

export interface Block {
  /** Above the road. */
  roofM: number;
  /** A circle around it. */
  xM: number;
  yM: number;
  radiusM: number;
  rings: Corner[][];
  sides: Side[];
  /** The latest search that met it, so that one in several cells is taken once. */
  visit: number;
}

export function blockOf(rings: Corner[][], roofM: number, random: Random): Block {
  const [outer] = rings;
  const [xM, yM] = [0, 1].map((axis) => outer.reduce((sum, corner) => sum + corner[axis], 0) / outer.length);
  const radiusM = Math.sqrt(Math.max(...outer.map(([x, y]) => (x - xM) ** 2 + (y - yM) ** 2)));
  const block: Block = { roofM, xM, yM, radiusM, rings, sides: [], visit: 0 };
  const lossDb = random.uniform(...WALL_LOSS_DB);
  block.sides = rings.flatMap((given, rank) => {
    const ring = areaOf(given) > 0 === (rank === 0) ? given : given.toReversed();
    return ring.map(([fromX, fromY], at): Side => {
      const [toX, toY] = ring[(at + 1) % ring.length];
      const [nextX, nextY] = ring[(at + 2) % ring.length];
      const widthM = Math.hypot(toX - fromX, toY - fromY);
      const normalX = (toY - fromY) / widthM;
      const normalY = (fromX - toX) / widthM;
      const turnSine = ((toX - nextX) * normalX + (toY - nextY) * normalY) /
        Math.hypot(toX - nextX, toY - nextY);
      return {
        building: block,
        xM: (fromX + toX) / 2,
        yM: (fromY + toY) / 2,
        normalX,
        normalY,
        halfWidthM: widthM / 2,
        lossDb,
        cycles: random.uniform(),
        hasNoEdge: turnSine < LEAST_CORNER_SINE,
        fromX,
        fromY,
        toX,
        toY,
        isJoined: false,
      };
    });
  });
  return block;
}

/** A ray as seen from above: `flat` is the cosine of its elevation, and `reachM` its length on the ground. */
export interface GroundRay {
  fromM: Vector3;
  wayX: number;
  wayY: number;
  rise: number;
  flat: number;
  reachM: number;
}

/** The loss at the edge that the ray is nearest to passing: a side's, or the roof's. */
export function blockShadowDb({ sides, roofM }: Block, ray: GroundRay, isOwn: boolean): number {
  const { fromM, wayX, wayY, rise, flat, reachM } = ray;
  const marginM = isOwn ? OWN_WALL_M : 0;
  let entryM = Infinity;
  let leftM = 0;
  let rightM = 0;
  let missM = GRAZED_M;
  let missAtM = 0;
  for (const side of sides) {
    const fromAsideM = (side.fromY - fromM[1]) * wayX - (side.fromX - fromM[0]) * wayY;
    const asideM = (side.toY - fromM[1]) * wayX - (side.toX - fromM[0]) * wayY;
    const aheadM = (side.toX - fromM[0]) * wayX + (side.toY - fromM[1]) * wayY;
    if (fromAsideM > 0 !== asideM > 0) {
      const fromAheadM = (side.fromX - fromM[0]) * wayX + (side.fromY - fromM[1]) * wayY;
      const crossingM = aheadM + (fromAheadM - aheadM) * asideM / (asideM - fromAsideM);
      if (crossingM > marginM && crossingM < reachM - marginM) entryM = Math.min(entryM, crossingM);
    }
    const wayRoundM = side.isJoined ? Infinity : Math.abs(asideM);
    if (asideM > 0) leftM = Math.max(leftM, wayRoundM);
    else rightM = Math.max(rightM, wayRoundM);
    if (wayRoundM < missM && aheadM > 0 && aheadM < reachM) [missM, missAtM] = [wayRoundM, aheadM];
  }
  const hits = entryM < Infinity;
  if (!hits && (isOwn || !missAtM)) return 0;
  const atM = hits ? entryM : missAtM;
  const roofDepthM = (roofM - fromM[2]) * flat - atM * rise;
  return edgeLossDb(Math.min(hits ? Math.min(leftM, rightM) : -missM, roofDepthM), atM / flat);
}
