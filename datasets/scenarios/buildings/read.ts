/** Reads a map of buildings, whose format its content tells. */
import { Buffer } from "node:buffer";
import { InputError } from "../../../proto/errors.ts";
import { chunksOf } from "../../text/bytes.ts";
import { encodingOf, quoted } from "../../text/lines.ts";
import { BUILDING_LIMITS, checkCount, cornersIn, type Footprint } from "./footprint.ts";
import { geoJsonBuildings } from "./geojson.ts";
import { xmlBuildings } from "./xml.ts";

export function parseBuildings(bytes: Uint8Array, name: string, warnings: string[]): Footprint[] {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).trim();
  if (!/^[{<]/.test(text)) {
    throw new InputError(
      `${name}: expected GeoJSON, OpenStreetMap XML or SUMO's polygons, found ${quoted(text.slice(0, 50))}.`,
    );
  }
  const footprints = text[0] === "{" ? geoJsonBuildings(text, name) : xmlBuildings(text, name, warnings);
  if (!footprints.length) throw new InputError(`${name} holds no outline of a building.`);
  checkCount(name, footprints.length, cornersIn(footprints));
  return footprints;
}

/** The file may be gzipped. */
export function readBuildings(path: string, warnings: string[]): Footprint[] {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for (const chunk of chunksOf(path)) {
    bytes += chunk.length;
    if (bytes > BUILDING_LIMITS.fileBytes) {
      const limitMb = BUILDING_LIMITS.fileBytes / 1e6;
      throw new InputError(`${path} is over the limit of ${limitMb} MB. Keep the buildings near the route.`);
    }
    chunks.push(new Uint8Array(chunk));
  }
  return parseBuildings(Buffer.concat(chunks), path, warnings);
}
