/** An RTKLIB solution file as a track: geodetic or ECEF, dated by calendar or week, in GPS time, UTC or JST. */
import { dot, ecefToEnu, ecefToGeodetic, enuAxes, type Geodetic, type Vector3 } from "../gnss/frames.ts";
import { addSeconds, type GpsTime, leapSeconds, toUnixUtc } from "../gnss/time.ts";
import { Solution } from "../proto/messages.ts";
import type { Geoid } from "./geoid.ts";
import { inOrder, type TimedRow } from "./order.ts";
import type { Series } from "./recording.ts";
import { parseTime } from "./text/dates.ts";
import { lineError, linesOf, quoted, warn } from "./text/lines.ts";
import { plainNumber } from "./text/numbers.ts";
import { Rejects } from "./text/rejects.ts";
import { isOnEarth } from "./tracks.ts";

const MAX_HEADER_LINES = 200;
const JST_AHEAD_S = 9 * 3600;

type Values = Record<string, number>;

function wordsOf(text: string): string[] {
  return text.toLowerCase().split(/[\s,;]+/).filter(Boolean);
}

/** A name for each word of a row after its time. Degrees, minutes and seconds are three words. */
function namesOf(header: string[]): string[] {
  return header.slice(1).flatMap((word) => {
    // With degrees, minutes and seconds, RTKLIB misnames this one column.
    const name = word.split("(", 1)[0].replace("sdue", "sdun");
    return word.includes("(d'") ? [name, `${name} minutes`, `${name} seconds`] : [name];
  });
}

function timeOf([first, second]: string[], scale: string): GpsTime | undefined {
  const [week, towS] = [first, second].map(plainNumber);
  const shown = Number.isInteger(week) && week >= 0 && week < 8192 && towS >= 0 && towS <= 604_800
    ? addSeconds({ week, towS: 0 }, towS)
    : parseTime(`${first} ${second}`, "gps");
  if (!shown || scale === "gpst") return shown;
  const utc = addSeconds(shown, scale === "jst" ? -JST_AHEAD_S : 0);
  return addSeconds(utc, leapSeconds(toUnixUtc(utc)));
}

function positionOf(values: Values): Geodetic {
  if ("x-ecef" in values) return ecefToGeodetic([values["x-ecef"], values["y-ecef"], values["z-ecef"]]);
  const angleDeg = (name: string): number => {
    const fraction = (values[`${name} minutes`] ?? 0) / 60 + (values[`${name} seconds`] ?? 0) / 3600;
    return values[name] + (values[name] < 0 || Object.is(values[name], -0) ? -fraction : fraction);
  };
  return { latDeg: angleDeg("latitude"), lonDeg: angleDeg("longitude"), heightM: values.height };
}

/** The file holds the signed square root of each covariance. */
function covarianceRows(values: Values, [a, b, c]: string): Vector3[] {
  const of = (first: string, second: string): number => {
    const root = values[`sd${first === second ? first : first + second}`] ?? values[`sd${second}${first}`] ??
      0;
    return root * Math.abs(root);
  };
  return [a, b, c].map((axis) => [of(axis, a), of(axis, b), of(axis, c)]);
}

function solutionOf(time: GpsTime, position: Geodetic, values: Values): Solution {
  const isEcef = "x-ecef" in values;
  const axes = enuAxes(position);
  const rows = covarianceRows(values, isEcef ? "xyz" : "enu");
  const covariance = isEcef
    ? axes.flatMap((left) =>
      axes.map((right) => rows.reduce((sum, row, at) => sum + left[at] * dot(row, right), 0))
    )
    : rows.flat();
  const [east, north, up] = isEcef
    ? ecefToEnu(axes, [values.vx, values.vy, values.vz])
    : [values.ve, values.vn, values.vu];
  return Solution.fromPartial({
    time,
    position,
    velocityMps: Number.isFinite(east + north + up) ? { east, north, up } : undefined,
    velocitySigmaMps: values.sdve > 0
      ? { east: values.sdve, north: values.sdvn, up: values.sdvu }
      : undefined,
    positionCovarianceM2: covariance[0] ? covariance : [],
    satellites: values.ns,
  });
}

function* rowsOf(
  path: string,
  warnings: string[],
  geoid?: Geoid,
): Generator<TimedRow & { solution: Solution }> {
  let scale = "";
  let names: string[] = [];
  const rejects = new Rejects(warnings);
  for (const { text, number: line, open } of linesOf(path)) {
    const words = wordsOf(text.replace("%", ""));
    if (text.trimStart().startsWith("%")) {
      if (/height=Tokyo|e-baseline\(/i.test(text)) {
        throw lineError(
          path,
          line,
          "expected ECEF or WGS 84. Have RTKLIB write one of those.",
        );
      }
      if (/^(gpst|utc|jst)$/.test(words[0])) [scale, names] = [words[0], namesOf(words)];
    } else if (words.length && scale) {
      const numbers = words.slice(2).map(plainNumber);
      const values = Object.fromEntries(names.map((name, at) => [name, numbers[at]]));
      const [time, position] = [timeOf(words, scale), positionOf(values)];
      if (time && numbers.length === names.length && !numbers.includes(NaN) && isOnEarth(position)) {
        position.heightM += geoid?.(position) ?? 0;
        rejects.countGood();
        yield { time, line, solution: solutionOf(time, position, values) };
      } else if (open) warn(warnings, `${path}:${line}: the last row is cut off, and was left out.`);
      else {
        const expected = `a time, a place on Earth and ${names.length} numbers in all`;
        rejects.add(lineError(path, line, `expected ${expected}, found ${quoted(text)}.`));
      }
    }
  }
  rejects.close();
}

export async function openPos(path: string, warnings: string[] = []): Promise<Series<Solution>> {
  const isAboveSea = linesOf(path).take(MAX_HEADER_LINES).some(({ text }) =>
    /^\s*%.*height=\w+\/geodetic/i.test(text)
  );
  const geoid = isAboveSea ? (await import("./geoid.ts")).geoidHeightM : undefined;
  return () => inOrder(rowsOf(path, warnings, geoid), path, warnings).map(({ solution }) => solution);
}
