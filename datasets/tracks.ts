/** What the readers of positions share. */
import { InputError } from "../proto/errors.ts";
import { type Enu, type Geodetic, type PositionFix, Solution } from "../proto/messages.ts";
import { inStrictOrder, type TimedRow } from "./order.ts";
import type { Recording, Series } from "./recording.ts";
import { warn } from "./text/lines.ts";

/** For a position that states no accuracy: a plain receiver's. */
export const ASSUMED_SIGMA_M: Enu = { east: 5, north: 5, up: 10 };

/** A row of a track to be written, with the horizontal dilution of precision where that is known. */
export type TrackPoint = Solution & { hdop?: number };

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

/** A track as another receiver's fixes. What that receiver only dead-reckoned is no measurement, and is left out. */
export function fixesOf(track: Series<Solution>, path: string, warnings: string[]): Series<PositionFix> {
  function* fixes(): Generator<PositionFix & TimedRow> {
    for (const { time, position, velocityMps, velocitySigmaMps, satellites, ...rest } of track()) {
      if (!time || rest.deadReckoning) continue;
      const [east, north, up] = [0, 4, 8].map((at) => Math.sqrt(rest.positionCovarianceM2[at]));
      const isStated = east > 0 && north > 0 && up > 0;
      if (!isStated) {
        warn(
          warnings,
          `${path} has positions without sigmas. They are taken to be good to ${ASSUMED_SIGMA_M.east} m.`,
        );
      }
      yield {
        time,
        position,
        sigmaM: isStated ? { east, north, up } : ASSUMED_SIGMA_M,
        velEMps: velocityMps?.east,
        velNMps: velocityMps?.north,
        velUMps: velocityMps?.up,
        velocitySigmaMps: velocitySigmaMps && Math.max(velocitySigmaMps.east, velocitySigmaMps.north) ||
          undefined,
        satellites,
      };
    }
  }
  return () => inStrictOrder(fixes(), path, warnings);
}
