/** Solutions as NMEA 0183: GGA, RMC and GST for each. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { geoidHeightM } from "../geoid.ts";
import { utcText } from "../text/dates.ts";
import { fixed } from "../text/numbers.ts";
import { rowWriter, type Writer } from "../text/output.ts";
import { signedLonDeg, type TrackPoint } from "../tracks.ts";
import { KNOT_MPS } from "../units.ts";
import { checksumOf } from "./checksum.ts";

/** Six decimals of a minute are 2 mm, and keep GGA within the standard's 82 characters, but for a base's fields. */
const STEPS_PER_MINUTE = 1e6;

/** GGA's quality and RMC's mode, by the kind of solution. */
const SINGLE = ["1", "A"];
const INDICATORS = new Map([
  ["differential", ["2", "D"]],
  ["float", ["5", "F"]],
  ["fixed", ["4", "R"]],
  ["dead-reckoning", ["6", "E"]],
]);

function sentence(type: string, fields: string[]): string {
  const body = `GP${type},${fields.join(",")}`;
  return `$${body}*${checksumOf(body)}\r\n`;
}

function decimal(value: number, digits: number): string {
  return Number.isFinite(value) ? fixed(value, digits) : "";
}

/** Rounded as a whole, so that the minutes cannot come out as 60. */
function angle(valueDeg: number, degreeDigits: number, sides: string): string[] {
  const steps = Math.round(Math.abs(valueDeg) * 60 * STEPS_PER_MINUTE);
  const degrees = String(Math.floor(steps / (60 * STEPS_PER_MINUTE))).padStart(degreeDigits, "0");
  const minutes = (steps % (60 * STEPS_PER_MINUTE) / STEPS_PER_MINUTE).toFixed(6).padStart(9, "0");
  return [degrees + minutes, sides[Number(valueDeg < 0)]];
}

function bearing(east: number, north: number, turnDeg: number): string {
  return decimal(Math.round(100 * (Math.atan2(east, north) / RAD_PER_DEG + 360)) % (100 * turnDeg) / 100, 2);
}

/** The error ellipse's axes and direction, then the sigmas of latitude, longitude and height. */
function errors([eastM2, eastNorthM2, , , northM2, , , , upM2]: number[]): string[] {
  const [meanM2, spreadM2] = [(eastM2 + northM2) / 2, Math.hypot((northM2 - eastM2) / 2, eastNorthM2)];
  const majorRad = Math.atan2(2 * eastNorthM2, northM2 - eastM2) / 2;
  const sigma = (varianceM2: number): string => decimal(Math.sqrt(Math.max(varianceM2, 0)), 2);
  const direction = bearing(Math.sin(majorRad), Math.cos(majorRad), 180);
  return [
    sigma(meanM2 + spreadM2),
    sigma(meanM2 - spreadM2),
    direction,
    ...[northM2, eastM2, upM2].map(sigma),
  ];
}

export function nmeaSentences(
  {
    time,
    position,
    velocityMps,
    deadReckoning,
    hdop = NaN,
    fix = "",
    baseAgeS = NaN,
    baseStation,
    ...solution
  }: TrackPoint,
): string {
  const [year, month, day, ...clock] = utcText(time!).split(/[-T:Z]/);
  const stamp = clock.join("");
  const place = [...angle(position!.latDeg, 2, "NS"), ...angle(signedLonDeg(position!.lonDeg), 3, "EW")];
  const { east = NaN, north = NaN } = velocityMps ?? {};
  const motion = [decimal(Math.hypot(east, north) / KNOT_MPS, 3), bearing(east, north, 360)];
  const [indicator, mode] = INDICATORS.get(deadReckoning ? "dead-reckoning" : fix) ?? SINGLE;
  const base = [decimal(baseAgeS, 1), baseStation?.toString().padStart(4, "0") ?? ""];
  const quality = [
    indicator,
    String(solution.satellites).padStart(2, "0"),
    decimal(Math.min(hdop, 99), hdop < 9.95 ? 1 : 0),
  ];
  // Rounded first, so that altitude plus separation is the height to the millimetre.
  const separationM = Number(geoidHeightM(position!).toFixed(1));
  const height = [decimal(position!.heightM - separationM, 3), "M", decimal(separationM, 1), "M"];
  const date = day + month + year.slice(2);
  // With RMC first, GPSBabel gives each position the next one's time.
  return sentence("GGA", [stamp, ...place, ...quality, ...height, ...base]) +
    sentence("RMC", [stamp, "A", ...place, ...motion, date, "", "", mode]) +
    (solution.positionCovarianceM2.length
      ? sentence("GST", [stamp, "", ...errors(solution.positionCovarianceM2)])
      : "");
}

export function nmeaWriter(path: string): Writer<TrackPoint> {
  return rowWriter(path, "", nmeaSentences);
}
