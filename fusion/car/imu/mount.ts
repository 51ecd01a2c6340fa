/** How an IMU's columns become the car's axes: a sign for each, and then a turn. */
import { RAD_PER_DEG } from "../../../gnss/constants.ts";
import { along, dot, unit, type Vector3 } from "../../../gnss/frames.ts";
import { anglesRad, type Axes, axesOf, OWN_AXES } from "./rotation.ts";

export interface Mount {
  /** The car's axes in the IMU's. */
  axes: Axes;
  /** −1 for a column that runs the wrong way for right-handed axes. */
  forceSigns: Vector3;
  rateSigns: Vector3;
}

export const AS_GIVEN: Vector3 = [1, 1, 1];
/** A mirror across the second axis. It reverses turns about the other two. */
const MIRROR: Record<"force" | "rate", Vector3> = { force: [1, -1, 1], rate: [-1, 1, -1] };

export function signed([x, y, z]: Vector3, signs: Vector3): Vector3 {
  return [x * signs[0], y * signs[1], z * signs[2]];
}

export function rateInCarAxes({ axes, rateSigns }: Mount, rateRadS: Vector3): Vector3 {
  return along(axes, signed(rateRadS, rateSigns));
}

/** In the order of `IMU_KEYS`. */
export function inCarAxes(mount: Mount, [forceMps2, rateRadS]: [Vector3, Vector3]): number[] {
  return [...along(mount.axes, signed(forceMps2, mount.forceSigns)), ...rateInCarAxes(mount, rateRadS)];
}

/** Until the mount is found: up is right, and forward is the first axis, unless that is near the vertical. */
export function levelMount(gravityMps2: Vector3, yawSign = 1): Mount {
  const axes = axesOf(gravityMps2, OWN_AXES[Math.abs(unit(gravityMps2)[0]) < 0.8 ? 0 : 1]);
  return { axes, forceSigns: AS_GIVEN, rateSigns: [yawSign, yawSign, yawSign] };
}

/** Whether the car turns as the gyros, with no signs, say that it does about the accelerometers' up. */
export function yawSignOf(mount: Mount): number {
  return Math.sign(rateInCarAxes(mount, signed(mount.axes[2], mount.forceSigns))[2]);
}

/** An IMU and a speed fit the mirror image of a drive just as well. Only the sense of the turns tells the two apart. */
export function withYawSign(mount: Mount, yawSign?: number): Mount {
  if (yawSign === undefined || yawSignOf(mount) === yawSign) return mount;
  const [forward, , up] = mount.axes.map((axis) => signed(axis, MIRROR.force));
  return {
    axes: axesOf(up, forward),
    forceSigns: signed(mount.forceSigns, MIRROR.force),
    rateSigns: signed(mount.rateSigns, MIRROR.rate),
  };
}

/** In the order of `IMU_KEYS`. */
export function signsOf({ forceSigns, rateSigns }: Mount): number[] {
  return [...forceSigns, ...rateSigns];
}

/** Whether two are within an angle of each other, whichever end each takes for the front. */
export function areAlike(a: Mount, b: Mount, withinRad: number): boolean {
  const cosine = Math.min(Math.abs(dot(a.axes[0], b.axes[0])), dot(a.axes[2], b.axes[2]));
  return cosine > Math.cos(withinRad) && signsOf(a).join() === signsOf(b).join();
}

export function describe({ axes }: Mount): string {
  const [roll, pitch, yaw] = Object.values(anglesRad(axes)).map((rad) => Math.round(rad / RAD_PER_DEG));
  return `The IMU is mounted at about ${roll}° of roll, ${pitch}° of pitch and ${yaw}° of yaw.`;
}
