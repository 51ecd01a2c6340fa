/**
 * A receiver that has lost a signal may go on reporting what it makes of noise. Such a signal shows itself while the
 * prediction is sharp. It is then distrusted until a sharp prediction bears it out, since a vague one accepts anything.
 */
import type { TrackedLook } from "./tracks.ts";

/** A measurement against its prediction, and how far off a reflection could be. */
export interface Check {
  look: TrackedLook;
  residual: number;
  sigma: number;
  reach: number;
}

const SIGMAS = 5;
/** No building delays a signal by more. */
export const FURTHEST_REFLECTION_M = 600;

/** A wall ahead turns the car's speed about, and other traffic reflects too. */
export function furthestReflectionMps(speedMps: number): number {
  return 2 * speedMps + 5;
}

export function distrustWild(checks: Check[]): void {
  for (const { look, residual, sigma, reach } of checks) {
    if (Math.abs(residual) > reach + SIGMAS * sigma) look.track.distrusted = true;
  }
}

/**
 * Trusts again each signal whose measurements all lie well within a reflection's reach of a sharp prediction.
 * Where that leaves most distrusted, the rest are taken to fit by chance. Gives whether it is so.
 */
export function reviewTrust(looks: TrackedLook[], checks: Check[]): boolean {
  const doubted = checks.filter(({ residual, sigma, reach }) => Math.abs(residual) + 2 * sigma > reach / 3);
  for (const { look } of checks) look.track.distrusted = doubted.some((each) => each.look === look);
  const deceived = 2 * looks.filter(({ track }) => track.distrusted).length > looks.length;
  if (deceived) { for (const { track } of looks) track.distrusted = true; }
  return deceived;
}
