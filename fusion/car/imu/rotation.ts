/** Rotations, as one frame's axes written in another's. */
import {
  add,
  composed,
  cross,
  dot,
  norm,
  scale,
  subtract,
  unit,
  type Vector3,
} from "../../../gnss/frames.ts";

/** Forward, left and up. */
export type Axes = readonly [Vector3, Vector3, Vector3];

export const OWN_AXES: Axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
export const NO_VECTOR: Vector3 = [0, 0, 0];

/** What is left of a vector without its part along a unit vector. */
export function across(vector: Vector3, direction: Vector3): Vector3 {
  return subtract(vector, scale(direction, dot(vector, direction)));
}

/** The axes after a turn about themselves, by Rodrigues's formula. */
export function turned(axes: Axes, turnRad: Vector3): Axes {
  const angleRad = norm(turnRad);
  if (angleRad === 0) return axes;
  const pivot = unit(composed(axes, turnRad));
  const [sine, versine] = [Math.sin(angleRad), 1 - Math.cos(angleRad)];
  const turn = (axis: Vector3): Vector3 => {
    const aside = cross(pivot, axis);
    return add(add(axis, scale(aside, sine)), scale(cross(pivot, aside), versine));
  };
  return [turn(axes[0]), turn(axes[1]), turn(axes[2])];
}

/** With up as given, and forward as near to `ahead` as that allows. */
export function axesOf(upward: Vector3, ahead: Vector3): Axes {
  const up = unit(upward);
  const forward = unit(across(ahead, up));
  return [forward, cross(up, forward), up];
}

/** How the other frame is turned from these axes: yaw about up, then pitch about left, then roll about forward. */
export function anglesRad([forward, left, up]: Axes): { roll: number; pitch: number; yaw: number } {
  const level = Math.hypot(forward[0], left[0]);
  const pitch = Math.atan2(-up[0], level);
  // With its first axis upright, roll and yaw are one turn.
  if (level < 1e-6) return { roll: 0, pitch, yaw: Math.atan2(-forward[1], left[1]) };
  return { roll: Math.atan2(up[1], up[2]), pitch, yaw: Math.atan2(left[0], forward[0]) };
}
