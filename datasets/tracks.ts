/** What the readers of positions share. */
import { InputError } from "../proto/errors.ts";
import { type Geodetic, type PositionFix, Solution } from "../proto/messages.ts";
import type { Recording, Series } from "./recording.ts";

/** False for NaN too. */
export function isOnEarth({ latDeg, lonDeg, heightM }: Geodetic): boolean {
  return Math.abs(latDeg) <= 90 && Math.abs(lonDeg) <= 360 && heightM > -12_000 && heightM < 100_000;
}

/** Within ±180°, as map formats demand. */
export function signedLonDeg(lonDeg: number): number {
  return lonDeg - 360 * Math.round(lonDeg / 360);
}

function fixAsSolution(fix: PositionFix): Solution {
  const { time, position, satellites, sigmaM, velEMps: east, velNMps: north, velUMps: up } = fix;
  return Solution.fromPartial({
    time,
    position,
    satellites,
    velocityMps: up === undefined ? undefined : { east, north, up },
    positionCovarianceM2: sigmaM && [sigmaM.east ** 2, 0, 0, 0, sigmaM.north ** 2, 0, 0, 0, sigmaM.up ** 2],
  });
}

/** A recording's reference, or else its receiver's own fixes. */
export function trackOf({ origin, reference, fixes }: Recording): Series<Solution> {
  if (reference) return () => Iterator.from(reference()).map((pose) => Solution.fromPartial(pose));
  if (fixes) return () => Iterator.from(fixes()).map(fixAsSolution);
  throw new InputError(`${origin} holds no track: neither a reference nor a receiver's fixes.`);
}
