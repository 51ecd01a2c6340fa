/** What the readers of positions share. */
import { type Geodetic, type PositionFix, Solution } from "../proto/messages.ts";

/** False for NaN too. */
export function isOnEarth({ latDeg, lonDeg, heightM }: Geodetic): boolean {
  return Math.abs(latDeg) <= 90 && Math.abs(lonDeg) <= 360 && heightM > -12_000 && heightM < 100_000;
}

/** Another receiver's fix as a row of a track. */
export function fixAsSolution(fix: PositionFix): Solution {
  const { time, position, satellites, sigmaM, velEMps: east, velNMps: north, velUMps: up } = fix;
  return Solution.fromPartial({
    time,
    position,
    satellites,
    velocityMps: up === undefined ? undefined : { east, north, up },
    positionCovarianceM2: sigmaM && [sigmaM.east ** 2, 0, 0, 0, sigmaM.north ** 2, 0, 0, 0, sigmaM.up ** 2],
  });
}
