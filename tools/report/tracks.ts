/** A track, and its errors, as columns for the page. */
import type { Footprint } from "../../datasets/scenarios/buildings/footprint.ts";
import { ecefToEnu, enuAxes, geodeticToEcef, norm, subtract } from "../../gnss/frames.ts";
import { secondsBetween } from "../../gnss/time.ts";
import type { Geodetic, GpsTime, Pose, Solution } from "../../proto/messages.ts";
import { errorOf, followReference } from "../analysis/track_errors.ts";
import { type Columns, openGaps, padded, setRow } from "./data.ts";

/** An hour at 10 Hz. A longer track is thinned. */
const MOST_ROWS = 36_000;

export interface Origin {
  time: GpsTime;
  place: Geodetic;
}

function thinned<Row>(rows: Row[]): Row[] {
  const stride = Math.ceil(rows.length / MOST_ROWS);
  return rows.filter((_, row) => row % stride === 0);
}

/** Metres east and north of a place. */
function projection(place: Geodetic): (position: Geodetic) => readonly number[] {
  const [axes, originM] = [enuAxes(place), geodeticToEcef(place)];
  return (position) => ecefToEnu(axes, subtract(geodeticToEcef(position), originM)).slice(0, 2);
}

/** The footprints are in degrees. */
export function buildingRings(footprints: Footprint[], place: Geodetic): number[][][] {
  const project = projection(place);
  return footprints.map(({ rings }) =>
    rings.map((ring) =>
      ring.flatMap(([lonDeg, latDeg]) => project({ ...place, latDeg, lonDeg })).map((m) =>
        Math.round(10 * m) / 10
      )
    )
  );
}

function placeColumns(poses: Pose[], origin: Origin): Columns {
  const project = projection(origin.place);
  const columns: Columns = { timeS: [], eastM: [], northM: [] };
  thinned(poses).forEach(({ time, position }, row) => {
    const [eastM, northM] = project(position!);
    setRow(columns, row, 2, { timeS: secondsBetween(time!, origin.time), eastM, northM });
  });
  return columns;
}

function withGaps({ timeS, ...others }: Columns): Columns {
  const withEmptyRows = openGaps(timeS.map(Number), [padded(others, timeS.length)]);
  return { timeS: withEmptyRows, ...others };
}

export function pathColumns(poses: Pose[], origin: Origin): Columns {
  return withGaps(placeColumns(poses, origin));
}

export function trackColumns(solutions: Solution[], reference: Pose[], origin: Origin): Columns {
  const columns = placeColumns(solutions, origin);
  const truthAt = followReference(reference);
  thinned(solutions).forEach((solution, row) => {
    const truth = truthAt(solution.time!);
    const error = truth && errorOf(solution, truth);
    const [errorEastM, errorNorthM, errorUpM] = error?.positionM ?? [];
    const [sigmaEastM, sigmaNorthM, sigmaUpM] = [0, 4, 8].map((at) =>
      Math.sqrt(solution.positionCovarianceM2[at])
    );
    setRow(columns, row, 2, {
      errorEastM,
      errorNorthM,
      errorUpM,
      errorHorizontalM: Math.hypot(errorEastM!, errorNorthM!),
      sigmaEastM,
      sigmaNorthM,
      sigmaUpM,
      sigmaHorizontalM: Math.hypot(sigmaEastM, sigmaNorthM),
      errorHeadingDeg: error?.headingDeg,
      sigmaHeadingDeg: solution.headingSigmaDeg,
      satellites: solution.satellites,
      protectionLevelM: solution.protectionLevelM,
      deadReckoning: solution.deadReckoning ? 1 : undefined,
    });
    setRow(columns, row, 3, { errorVelocityMps: error?.velocityMps && norm(error.velocityMps) });
  });
  return withGaps(columns);
}
