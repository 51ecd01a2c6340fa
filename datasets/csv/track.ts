/** A solution or a reference track as CSV. */
import { ecefToGeodetic } from "../../gnss/frames.ts";
import { InputError } from "../../proto/errors.ts";
import type { Enu, Solution } from "../../proto/messages.ts";
import type { Geoid } from "../geoid.ts";
import type { Series } from "../recording.ts";
import { lineError, warn } from "../text/lines.ts";
import { Rejects } from "../text/rejects.ts";
import { isOnEarth } from "../tracks.ts";
import { column } from "./columns.ts";
import { ECEF_COLUMNS, SENSOR_COLUMNS, SOLUTION_COLUMNS } from "./layouts.ts";
import { openTable, type Table, type TableRow } from "./table.ts";

const ABOVE_SEA = column("height_msl altitude_msl alt_msl h_msl orthometric_height", "length", true);
const COLUMNS = { ...SOLUTION_COLUMNS, ...ECEF_COLUMNS, aboveSea: ABOVE_SEA };
const PLACES = [["x", "y", "z"], ["lat", "lon", "height"], ["lat", "lon", "aboveSea"]] as const;

type Values = TableRow<keyof typeof COLUMNS>["values"];

function enu(east?: number, north?: number, up?: number): Enu | undefined {
  return east === undefined || north === undefined || up === undefined ? undefined : { east, north, up };
}

function covarianceM2(values: Values): number[] {
  const { eastNorth = 0, eastUp = 0, northUp = 0 } = values;
  const sigma = enu(values.sigmaEast, values.sigmaNorth, values.sigmaUp);
  if (!sigma) return [];
  const { east, north, up } = sigma;
  return [east ** 2, eastNorth, eastUp, eastNorth, north ** 2, northUp, eastUp, northUp, up ** 2];
}

function placeIn(table: Table<keyof typeof COLUMNS>, path: string): typeof PLACES[number] {
  const place = PLACES.find((keys) => keys.every((key) => table.keys.includes(key)));
  if (place) return place;
  const isSensors = !table.keys.includes("lat") && openTable(path, SENSOR_COLUMNS, []).keys.length > 0;
  throw new InputError(
    `${table.place}: expected x_m, y_m and z_m, or lat_deg, lon_deg and height_m (above the ellipsoid) ` +
      `or height_msl_m (above sea level). ${
        isSensors ? "A table of sensors goes with --sensors." : table.passedOver
      }`,
  );
}

/** For any track. It loads the geoid for one whose heights are above sea level. */
export async function openTrackCsv(path: string, warnings: string[] = []): Promise<Series<Solution>> {
  const isAboveSea = placeIn(openTable(path, COLUMNS, []), path)[2] === "aboveSea";
  return readTrackCsv(path, warnings, isAboveSea ? (await import("../geoid.ts")).geoidHeightM : undefined);
}

/** A row with no position is a gap in the track. */
export function readTrackCsv(path: string, warnings: string[] = [], geoid?: Geoid): Series<Solution> {
  const table = openTable(path, COLUMNS, warnings);
  const place = placeIn(table, path);
  if (place[2] === "aboveSea" && !geoid) throw new InputError(`${table.place}: expected height_m.`);
  return function* (): Generator<Solution> {
    let isEmpty = true;
    const rejects = new Rejects(warnings);
    for (const { time, line, values } of table.rows()) {
      if (place.every((key) => values[key] === undefined)) continue;
      const [a, b, c] = place.map((key) => values[key] ?? NaN);
      const position = place[0] === "x" ? ecefToGeodetic([a, b, c]) : { latDeg: a, lonDeg: b, heightM: c };
      if (!isOnEarth(position)) {
        const shown = place.map((key) => `${key} ${values[key] ?? "empty"}`).join(", ");
        rejects.add(
          lineError(path, line, `${shown} is not a place on Earth. Check the columns and their units.`),
        );
        continue;
      }
      rejects.countGood();
      isEmpty = false;
      position.heightM += geoid?.(position) ?? 0;
      yield {
        time,
        position,
        velocityMps: enu(values.east, values.north, values.up),
        headingDeg: values.heading,
        pitchDeg: values.pitch,
        rollDeg: values.roll,
        positionCovarianceM2: covarianceM2(values),
        velocitySigmaMps: enu(values.sigmaVelEast, values.sigmaVelNorth, values.sigmaVelUp),
        headingSigmaDeg: values.sigmaHeading,
        satellites: values.satellites ?? 0,
        clockBiasM: values.clockBias,
        clockDriftMps: values.clockDrift,
        protectionLevelM: values.protectionLevel,
        deadReckoning: values.deadReckoning === 1,
        calibration: [],
        fix: undefined,
        baseAgeS: undefined,
        baseStation: undefined,
      };
    }
    rejects.close();
    if (isEmpty) warn(warnings, `${path} has a header but no position.`);
  };
}
