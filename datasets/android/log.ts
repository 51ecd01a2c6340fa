/** A log of Android's GnssLogger app as a recording. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { InputError } from "../../proto/errors.ts";
import type { ObservationEpoch, PositionFix } from "../../proto/messages.ts";
import { wholeEpochs } from "../observation.ts";
import { inStrictOrder, type TimedRow } from "../order.ts";
import type { Recording, Series } from "../recording.ts";
import { fromUnixCount } from "../text/dates.ts";
import { warn } from "../text/lines.ts";
import { ASSUMED_SIGMA_M, isOnEarth } from "../tracks.ts";
import { namesOnlyItsChannel, rangesIn } from "./ranges.ts";
import { type Row, rowsOf } from "./rows.ts";

/** Android's accuracy is the radius that holds 68 %, which is this many sigmas of each axis. */
const SIGMAS_IN_ACCURACY = 1.51;
const ROWS_TO_SURVEY = 5000;

/** Nothing for a position from the network or from the phone's blend of sources. */
function fixIn(row: Row): (PositionFix & TimedRow) | undefined {
  const time = fromUnixCount(row.number("UnixTimeMillis", "(UTC)TimeInMs"));
  const position = {
    latDeg: row.number("LatitudeDegrees", "Latitude"),
    lonDeg: row.number("LongitudeDegrees", "Longitude"),
    heightM: row.number("AltitudeMeters", "Altitude"),
  };
  if (!time || !isOnEarth(position) || !/^(gps|gnss)$/i.test(row.text("Provider"))) return undefined;
  const levelM = row.number("AccuracyMeters", "Accuracy") / SIGMAS_IN_ACCURACY;
  const upM = row.number("VerticalAccuracyMeters");
  const speedMps = row.number("SpeedMps", "Speed");
  const bearingRad = speedMps === 0 ? 0 : row.number("BearingDegrees") * RAD_PER_DEG;
  return {
    time,
    position,
    sigmaM: levelM > 0 ? { east: levelM, north: levelM, up: upM > 0 ? upM : 2 * levelM } : ASSUMED_SIGMA_M,
    ...Number.isFinite(speedMps + bearingRad) &&
      { velEMps: speedMps * Math.sin(bearingRad), velNMps: speedMps * Math.cos(bearingRad) },
    satellites: 0,
  };
}

function ifAny<Item>(series: Series<Item>): Series<Item> | undefined {
  for (const _first of series()) return series;
}

/** Without its IMU, which `openImu` reads. */
export function readGnssLogger(path: string, warnings: string[]): Recording {
  const observations = ifAny<ObservationEpoch>(() =>
    wholeEpochs(rangesIn(rowsOf(path, ["Raw"], warnings)), path, warnings)
  );
  const fixes = ifAny<PositionFix>(() =>
    inStrictOrder(
      rowsOf(path, ["Fix"], warnings).map(fixIn).filter((fix) => fix !== undefined),
      path,
      warnings,
    )
  );
  if (rowsOf(path, ["Raw"], []).take(ROWS_TO_SURVEY).some(namesOnlyItsChannel)) {
    warn(
      warnings,
      `${path} gives some GLONASS satellites by channel, which two of them share. Those are left out.`,
    );
  }
  if (observations || fixes) return { origin: path, observations, fixes, warnings };
  throw new InputError(
    rowsOf(path, ["Raw"], []).some(Boolean)
      ? `${path} holds no range: in no Raw row has the phone both FullBiasNanos and a satellite's time. Log for longer, in the open.`
      : `${path} holds no Raw row and no GPS fix. Turn on Measurements or Location in GnssLogger.`,
  );
}
