/** A track for map programs: GPX 1.1, KML 2.2 and GeoJSON. As each standard asks, heights are above sea level, but in GeoJSON. */
import type { Solution } from "../proto/messages.ts";
import { geoidHeightM } from "./geoid.ts";
import { utcText } from "./text/dates.ts";
import { fixed } from "./text/numbers.ts";
import { rowWriter, type Writer } from "./text/output.ts";
import { signedLonDeg, type TrackPoint } from "./tracks.ts";

const DEFAULT_NAME = "Tightrope";
const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';

/** XML cannot hold control characters at all. */
function nameElement(name: string): string {
  return `<name>${
    name.replace(/\p{C}/gu, " ").replace(/[<>&]/g, (mark) => `&#${mark.charCodeAt(0)};`)
  }</name>`;
}

/** Longitude, latitude, and the height above a surface that lies `datumM` above the ellipsoid. */
function coordinates({ position }: Solution, datumM = 0): string[] {
  const { latDeg, lonDeg, heightM } = position!;
  return [fixed(signedLonDeg(lonDeg), 9), fixed(latDeg, 9), fixed(heightM - datumM, 3)];
}

function seaLevelM({ position }: Solution): number {
  return Number(geoidHeightM(position!).toFixed(3));
}

function trackPoint(point: TrackPoint): string {
  const geoidM = seaLevelM(point);
  const [lon, lat, height] = coordinates(point, geoidM);
  const hdop = point.hdop === undefined ? "" : `<hdop>${fixed(point.hdop, 2)}</hdop>`;
  return `<trkpt lat="${lat}" lon="${lon}"><ele>${height}</ele><time>${utcText(point.time!)}</time>` +
    `<geoidheight>${fixed(geoidM, 3)}</geoidheight><sat>${point.satellites}</sat>${hdop}</trkpt>\n`;
}

export function gpxWriter(path: string, name = DEFAULT_NAME): Writer<TrackPoint> {
  const head =
    `${XML_DECLARATION}<gpx version="1.1" creator="Tightrope" xmlns="http://www.topografix.com/GPX/1/1">\n` +
    `<trk>${nameElement(name)}<trkseg>\n`;
  return rowWriter(path, head, trackPoint, "</trkseg></trk>\n</gpx>\n");
}

/** A line that is drawn on the ground, so that a map's own terrain cannot hide it. */
export function kmlWriter(path: string, name = DEFAULT_NAME): Writer<Solution> {
  const head =
    `${XML_DECLARATION}<kml xmlns="http://www.opengis.net/kml/2.2">\n<Placemark>${nameElement(name)}\n` +
    "<Style><LineStyle><color>ff1c64f2</color><width>3</width></LineStyle></Style>\n" +
    "<LineString><tessellate>1</tessellate><coordinates>\n";
  const tail = "</coordinates></LineString>\n</Placemark>\n</kml>\n";
  return rowWriter(
    path,
    head,
    (solution) => `${coordinates(solution, seaLevelM(solution)).join(",")}\n`,
    tail,
  );
}

function feature(solution: Solution): string {
  const rounded = (value = NaN): number | undefined =>
    Number.isFinite(value) ? Number(fixed(value, 3)) : undefined;
  const { velocityMps, positionCovarianceM2: covarianceM2 } = solution;
  return JSON.stringify({
    type: "Feature",
    geometry: { type: "Point", coordinates: coordinates(solution).map(Number) },
    properties: {
      time: utcText(solution.time!),
      speed_mps: rounded(velocityMps && Math.hypot(velocityMps.east, velocityMps.north)),
      heading_deg: rounded(solution.headingDeg),
      sigma_horizontal_m: rounded(Math.sqrt(covarianceM2[0] + covarianceM2[4])),
      protection_level_m: rounded(solution.protectionLevelM),
      satellites: solution.satellites,
      dead_reckoning: solution.deadReckoning,
    },
  });
}

/** A point for each solution, so that a map can be coloured by any of its properties. */
export function geoJsonWriter(path: string, name = DEFAULT_NAME): Writer<Solution> {
  const head = `{"type":"FeatureCollection","name":${JSON.stringify(name)},"features":[`;
  let count = 0;
  return rowWriter(path, head, (solution) => `${count++ ? "," : ""}\n${feature(solution)}`, "\n]}\n");
}
