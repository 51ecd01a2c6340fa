/** A building as maps give it: an outline on the ground, and a height. */
import { InputError } from "../../../proto/errors.ts";
import { typedNumber } from "../../text/numbers.ts";

export const BUILDING_LIMITS = {
  buildings: 100_000,
  corners: 1_000_000,
  cornersOfOne: 5000,
  heightM: 1000,
  acrossM: 2000,
  fileBytes: 100e6,
} as const;

const STOREY_M = 3;
const FOOT_M = 0.3048;
const DEGREE_M = 111_200;
const FARTHEST_M = 1e6;

/** Longitude and latitude, or east and north. */
export type Corner = readonly [x: number, y: number];

export interface Footprint {
  unit: "degrees" | "metres";
  /** The outer ring, and then any courtyards. A ring does not repeat its first corner. */
  rings: Corner[][];
  /** Above the road. Absent where the map does not say. */
  heightM?: number;
}

/** From OpenStreetMap's tags, which other formats borrow. Free text that is no height counts as none. */
export function heightOf(tag: (key: string) => unknown): number | undefined {
  const numberIn = (key: string): number => {
    const [, digits = "", unit = ""] = /^\s*(-?[\d.,]+)\s*(m|metres?|meters?|ft|feet|')?\s*$/i.exec(
      String(tag(key) ?? "").slice(0, 40),
    ) ?? [];
    return typedNumber(digits) * (/^[f']/i.test(unit) ? FOOT_M : 1);
  };
  return [
    ...["height", "height_m", "building:height"].map(numberIn),
    ...["building:levels", "levels"].map((key) => STOREY_M * numberIn(key)),
  ].find((heightM) => heightM > 0);
}

/** Positive when the ring runs anticlockwise. */
export function areaOf(ring: readonly Corner[]): number {
  const [x0, y0] = ring[0];
  return ring.reduce((sum, [x, y], at) => {
    const [nextX, nextY] = ring[(at + 1) % ring.length];
    return sum + ((x - x0) * (nextY - y0) - (nextX - x0) * (y - y0)) / 2;
  }, 0);
}

export function encloses(ring: readonly Corner[], [x, y]: Corner): boolean {
  return ring.reduce((inside, [fromX, fromY], at) => {
    const [toX, toY] = ring[(at + 1) % ring.length];
    const crosses = fromY > y !== toY > y && x < fromX + (y - fromY) / (toY - fromY) * (toX - fromX);
    return inside !== crosses;
  }, false);
}

function cornerFault([x, y]: Corner, unit: Footprint["unit"]): string | undefined {
  if (!Number.isFinite(x) || !Number.isFinite(y)) return "a corner is not a pair of numbers";
  if (unit === "metres") {
    return Math.hypot(x, y) > FARTHEST_M
      ? `the corner ${x}, ${y} is over ${FARTHEST_M / 1000} km from the origin`
      : undefined;
  }
  return Math.abs(x) > 360 || Math.abs(y) > 90
    ? `the corner ${x}, ${y} is no longitude and latitude in degrees, in that order`
    : undefined;
}

function acrossM(corners: Corner[], unit: Footprint["unit"]): number {
  const [width, depth] = [0, 1].map((axis) => {
    const values = corners.map((corner) => corner[axis]);
    return Math.max(...values) - Math.min(...values);
  });
  if (unit === "metres") return Math.max(width, depth);
  return DEGREE_M * Math.max(width * Math.cos(corners[0][1] * Math.PI / 180), depth);
}

/** Refuses what cannot be a building, under its `name`. */
export function checkedFootprint(name: string, { unit, rings: given, heightM }: Footprint): Footprint {
  const refuse = (cause: string): never => {
    throw new InputError(`${name}: ${cause}.`);
  };
  const corners = given.flat(1);
  if (corners.length > BUILDING_LIMITS.cornersOfOne) {
    refuse(`it has ${corners.length} corners, and the limit is ${BUILDING_LIMITS.cornersOfOne}`);
  }
  for (const corner of corners) {
    const fault = cornerFault(corner, unit);
    if (fault) refuse(fault);
  }
  const rings = given.map((ring) =>
    ring.filter(([x, y], at) =>
      x !== ring[(at + 1) % ring.length][0] || y !== ring[(at + 1) % ring.length][1]
    )
  );
  if (!rings.length || rings.some((ring) => ring.length < 3 || areaOf(ring) === 0)) {
    refuse("an outline needs three corners or more, in order, that enclose some ground");
  }
  const sizeM = acrossM(corners, unit);
  if (sizeM > BUILDING_LIMITS.acrossM) {
    refuse(
      `read in ${unit}, it is ${sizeM.toFixed(0)} m across, and the limit is ${BUILDING_LIMITS.acrossM}`,
    );
  }
  if (heightM !== undefined && !(heightM > 0 && heightM <= BUILDING_LIMITS.heightM)) {
    refuse(`its height must be over 0 and at most ${BUILDING_LIMITS.heightM} m, found ${heightM}`);
  }
  return { unit, rings, heightM };
}

export function checkCount(name: string, buildings: number, corners = 0): void {
  for (const [what, count] of [["buildings", buildings], ["corners", corners]] as const) {
    if (count <= BUILDING_LIMITS[what]) continue;
    throw new InputError(
      `${name}: ${count} ${what} are over the limit of ${BUILDING_LIMITS[what]}. Keep those near the route.`,
    );
  }
}

export function cornersIn(footprints: readonly Footprint[]): number {
  return footprints.reduce((sum, { rings }) => rings.reduce((sum, ring) => sum + ring.length, sum), 0);
}

/** A warning, if one is due. */
export function unknownHeights(footprints: readonly Footprint[], assumedM: number): string[] {
  const count = footprints.filter(({ heightM }) => heightM === undefined).length;
  const share = `${count} of ${footprints.length} buildings have no height`;
  return count ? [`${share}, and are taken to be ${assumedM} m high (surroundings.unknown_height_m).`] : [];
}
