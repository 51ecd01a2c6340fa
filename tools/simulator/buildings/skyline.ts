/** The walls that an antenna can see. Taken from near to far, most of a town is hidden before it is looked at. */
import type { Vector3 } from "../../../gnss/frames.ts";
import type { Side } from "./block.ts";
import { inFrontM, REACH_M } from "./tracer.ts";

const BINS = 120;
const BINS_PER_RAD = BINS / (2 * Math.PI);

export interface Sighted {
  side: Side;
  distanceM: number;
}

export class Skyline {
  readonly sighted: Sighted[] = [];
  readonly #antennaM: Vector3;
  /** By azimuth: the steepest slope that is surely hidden, and how far away the wall that hides it is. */
  readonly #slopes: number[] = new Array(BINS).fill(0);
  readonly #distancesM: number[] = new Array(BINS).fill(0);

  constructor(antennaM: Vector3) {
    this.#antennaM = antennaM;
  }

  /** Whether anything could be seen of an upright cylinder. */
  shows(xM: number, yM: number, radiusM: number, roofM: number): boolean {
    const x = xM - this.#antennaM[0];
    const y = yM - this.#antennaM[1];
    const distanceM = Math.sqrt(x * x + y * y) - radiusM;
    if (distanceM <= radiusM / 2) return true;
    if (distanceM >= REACH_M) return false;
    const middle = this.#binOf(xM, yM);
    const half = BINS_PER_RAD * radiusM / distanceM;
    return this.#showsBetween(middle - half, middle + half, distanceM, roofM);
  }

  add(side: Side): void {
    const [xM, yM, upM] = this.#antennaM;
    const outM = inFrontM(side, this.#antennaM);
    if (outM <= 0) return;
    const asideM = Math.abs((yM - side.yM) * side.normalX - (xM - side.xM) * side.normalY);
    const distanceM = Math.sqrt(outM ** 2 + Math.max(0, asideM - side.halfWidthM) ** 2);
    if (distanceM >= REACH_M) return;
    const first = this.#binOf(side.toX, side.toY);
    const last = first + (this.#binOf(side.fromX, side.fromY) - first + BINS) % BINS;
    const { roofM } = side.building;
    if (!this.#showsBetween(first, last, distanceM, roofM)) return;
    this.sighted.push({ side, distanceM });
    this.#hide(
      first,
      last,
      (roofM - upM) / Math.sqrt(outM ** 2 + (asideM + side.halfWidthM) ** 2),
      distanceM,
    );
  }

  /** A bin is hidden by the wall across its middle, so that narrow walls side by side leave no slit. */
  #hide(first: number, last: number, slope: number, distanceM: number): void {
    for (let bin = Math.round(first); bin + 0.5 < last; bin++) {
      if (slope <= this.#slopes[bin % BINS]) continue;
      this.#slopes[bin % BINS] = slope;
      this.#distancesM[bin % BINS] = distanceM;
    }
  }

  #binOf(xM: number, yM: number): number {
    return BINS + BINS_PER_RAD * Math.atan2(yM - this.#antennaM[1], xM - this.#antennaM[0]);
  }

  #showsBetween(first: number, last: number, distanceM: number, roofM: number): boolean {
    const slope = (roofM - this.#antennaM[2]) / distanceM;
    for (let bin = Math.round(first) - 1; bin - 0.5 < last; bin++) {
      if (slope > this.#slopes[bin % BINS] || distanceM < this.#distancesM[bin % BINS]) return true;
    }
    return false;
  }
}
