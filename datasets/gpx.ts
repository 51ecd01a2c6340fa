/** The dated points of a GPX track. */
import { InputError } from "../proto/errors.ts";
import { Solution } from "../proto/messages.ts";
import { geoidHeightM } from "./geoid.ts";
import { inStrictOrder, type TimedRow } from "./order.ts";
import type { Series } from "./recording.ts";
import { parseTime } from "./text/dates.ts";
import { textChunks, warn } from "./text/lines.ts";
import { plainNumber } from "./text/numbers.ts";
import { isOnEarth } from "./tracks.ts";

const MAX_POINT_CHARACTERS = 100_000;

/** What follows each `<trkpt`. A point is flat and small, so a track of any length needs no XML tree. */
function* pointTexts(path: string): Generator<string> {
  let rest: string | undefined;
  let tail = "";
  for (const chunk of textChunks(path)) {
    const [first, ...later] = (tail + chunk).split("<trkpt");
    // The next tag may straddle two chunks.
    const parts = [(rest ?? "") + first, ...later];
    const last = parts.pop() ?? "";
    yield* parts.slice(rest === undefined ? 1 : 0);
    tail = last.slice(-5);
    if (rest !== undefined || later.length) rest = last.slice(0, -5).slice(0, MAX_POINT_CHARACTERS);
  }
  if (rest !== undefined) yield rest + tail;
}

function pointIn(text: string): (Solution & TimedRow) | undefined {
  const [point] = text.split("</trkpt", 1);
  const attribute = (name: string): number =>
    plainNumber(new RegExp(`\\s${name}\\s*=\\s*["']([^"']*)`).exec(point)?.[1].trim() ?? "");
  const child = (tag: string): string => new RegExp(`<${tag}>([^<]*)<`).exec(point)?.[1].trim() ?? "";
  const time = parseTime(child("time"), "utc");
  const position = { latDeg: attribute("lat"), lonDeg: attribute("lon"), heightM: plainNumber(child("ele")) };
  if (!time || !isOnEarth(position)) return undefined;
  const geoidM = plainNumber(child("geoidheight"));
  position.heightM += Math.abs(geoidM) < 200 ? geoidM : geoidHeightM(position);
  return {
    ...Solution.fromPartial({
      position,
      satellites: /^\d{1,3}$/.test(child("sat")) ? Number(child("sat")) : 0,
    }),
    time,
  };
}

export function readGpx(path: string, warnings: string[] = []): Series<Solution> {
  function* points(): Generator<Solution & TimedRow> {
    const counts = { whole: 0, lacking: 0 };
    for (const text of pointTexts(path)) {
      const point = pointIn(text);
      counts[point ? "whole" : "lacking"]++;
      if (point) yield point;
    }
    if (!counts.whole) throw new InputError(`${path} holds no <trkpt> with a place, <ele> and <time>.`);
    if (counts.lacking) {
      warn(warnings, `${path}: points left out for lacking a place, <ele> or <time>: ${counts.lacking}.`);
    }
  }
  return () => inStrictOrder(points(), path, warnings);
}
