/** A filter with its place on the Earth and its recent velocities. */
import {
  add,
  ecefToGeodetic,
  type EnuAxes,
  enuAxes,
  enuToEcef,
  type Geodetic,
  norm,
  scale,
  subtract,
  type Vector3,
} from "../gnss/frames.ts";
import { addState, type Filter, newFilter, propagate } from "./filter/filter.ts";
import { FREE_MOTION, type Motion, POSITION_STATES, VELOCITY_STATES } from "./motion/motion.ts";

export interface Estimate {
  filter: Filter;
  /** The origin of the position states. It follows the antenna, so the local frame stays level. */
  originEcefM: Vector3;
  origin: Geodetic;
  axes: EnuAxes;
  /** The antenna's velocity, oldest first, at seconds since the first fix. The last is the present. */
  trail: { atS: number; velocityMps: Vector3 }[];
  /** When a satellite or a fix last corrected it. */
  correctedS: number;
}

/** No Doppler is averaged over longer than this. */
const TRAIL_S = 6;
const UNKNOWN_VELOCITY_MPS = [30, 30, 2];

export function startVelocity(filter: Filter): void {
  VELOCITY_STATES.forEach((name, axis) => addState(filter, name, 0, UNKNOWN_VELOCITY_MPS[axis]));
}

/** Starts from a rough position and no velocity. */
export function newEstimate(originEcefM: Vector3, sigmaM: number, atS: number): Estimate {
  const filter = newFilter();
  const origin = ecefToGeodetic(originEcefM);
  for (const name of POSITION_STATES) addState(filter, name, 0, sigmaM);
  startVelocity(filter);
  const trail = [{ atS, velocityMps: [0, 0, 0] as const }];
  return { filter, originEcefM, origin, axes: enuAxes(origin), trail, correctedS: atS };
}

export function presentS({ trail }: Estimate): number {
  return trail[trail.length - 1].atS;
}

export function antennaEcefM({ filter: { state }, originEcefM, axes }: Estimate): Vector3 {
  return add(originEcefM, enuToEcef(axes, [state.eastM, state.northM, state.upM]));
}

/** Moves the origin to the antenna. The frame's own turn, 0.0003°/s at speed, is far below a gyro's drift. */
export function recentre(estimate: Estimate): void {
  estimate.originEcefM = antennaEcefM(estimate);
  estimate.origin = ecefToGeodetic(estimate.originEcefM);
  estimate.axes = enuAxes(estimate.origin);
  for (const name of POSITION_STATES) estimate.filter.state[name] = 0;
}

export function velocityMps({ filter }: Estimate, motion: Motion): Vector3 {
  const [east, north, up] = motion.velocity(filter.state);
  return [east.value, north.value, up.value];
}

/** The speed. While the heading is unknown, the sensors tell more of it than the velocity does. */
export function paceMps(estimate: Estimate, motion: Motion): number {
  return Math.max(norm(velocityMps(estimate, motion)), Math.abs(estimate.filter.state.speedMps));
}

export function extendTrail(estimate: Estimate, motion: Motion, atS: number): void {
  const { trail } = estimate;
  if (atS <= presentS(estimate)) trail.pop();
  trail.push({ atS, velocityMps: velocityMps(estimate, motion) });
  while (trail.length > 2 && trail[1].atS < atS - TRAIL_S) trail.shift();
}

/** Moves on with no sensors. */
export function coast(estimate: Estimate, stepS: number): void {
  propagate(estimate.filter, FREE_MOTION.dynamics, stepS);
  extendTrail(estimate, FREE_MOTION, presentS(estimate) + stepS);
}

/** After GPS has corrected the velocity: the past was off by as much, and the changes along it still hold. */
export function correctTrail(estimate: Estimate, motion: Motion): void {
  const { trail } = estimate;
  const correctionMps = subtract(velocityMps(estimate, motion), trail[trail.length - 1].velocityMps);
  for (const point of trail) point.velocityMps = add(point.velocityMps, correctionMps);
}

export function velocityAtMps({ trail }: Estimate, atS: number): Vector3 {
  let index = trail.length - 1;
  while (index > 0 && trail[index].atS > atS) index--;
  const from = trail[index];
  const to = trail[index + 1];
  if (!to || atS <= from.atS) return from.velocityMps;
  const fraction = (atS - from.atS) / (to.atS - from.atS);
  return add(from.velocityMps, scale(subtract(to.velocityMps, from.velocityMps), fraction));
}

/** The present velocity less its mean over the last `spanS`. */
export function velocityGainMps(estimate: Estimate, spanS: number): Vector3 {
  const nowS = presentS(estimate);
  const parts = Math.ceil(Math.min(spanS, TRAIL_S) / 0.05);
  let gainMps = velocityAtMps(estimate, nowS);
  for (let part = 0; part < parts; part++) {
    gainMps = subtract(
      gainMps,
      scale(velocityAtMps(estimate, nowS - spanS * (part + 0.5) / parts), 1 / parts),
    );
  }
  return parts > 0 ? gainMps : [0, 0, 0];
}
