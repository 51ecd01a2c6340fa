/** A base station's RINEX file. */
import { isNearGround, type Vector3 } from "../../gnss/frames.ts";
import { Cursor } from "../rinex/cursor.ts";
import { readRinexObservations } from "../rinex/observations.ts";
import type { Station } from "./station.ts";

const FIELD_WIDTH = 14;
const MOST_STATIONS = 4096;

export function rinexStation(path: string, warnings: string[]): Station {
  const station: Station = {
    observations: readRinexObservations(path, warnings),
    antennaEnuM: [0, 0, 0],
    number: 0,
  };
  using cursor = new Cursor(path);
  const triple = (what: string): Vector3 => {
    const [a, b, c] = [0, 1, 2].map((at) => cursor.number(at * FIELD_WIDTH, FIELD_WIDTH, what) ?? 0);
    return [a, b, c];
  };
  cursor.version();
  cursor.header((label, text) => {
    if (label === "APPROX POSITION XYZ") station.markerEcefM = [triple("a coordinate")].find(isNearGround);
    else if (label === "ANTENNA: DELTA H/E/N") {
      const [upM, eastM, northM] = triple("an antenna's offset");
      station.antennaEnuM = [eastM, northM, upM];
    } else if (label === "MARKER NUMBER" || label === "MARKER NAME") {
      const number = Number(/^ *(\d+) *$/.exec(text.slice(0, 60))?.[1]);
      if (number < MOST_STATIONS) station.number = number;
    } else if (label === "PGM / RUN BY / DATE" && /^(RTKCONV|CONVBIN)/i.test(text)) {
      station.doubt = "RTKLIB wrote it, and its header's position may be a single fix and not a survey.";
    }
  });
  return station;
}
