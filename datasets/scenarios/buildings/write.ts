/** Footprints in degrees, as GeoJSON. */
import { rowWriter, type Writer } from "../../text/output.ts";
import type { Footprint } from "./footprint.ts";

export function buildingsWriter(path: string): Writer<Footprint> {
  let count = 0;
  const feature = ({ rings, heightM }: Footprint): string =>
    JSON.stringify({
      type: "Feature",
      geometry: {
        type: "Polygon",
        coordinates: rings.map((ring) =>
          [...ring, ring[0]].map((corner) => corner.map((deg) => Number(deg.toFixed(8))))
        ),
      },
      properties: { building: "yes", height: heightM },
    });
  const head = '{"type":"FeatureCollection","features":[';
  return rowWriter(path, head, (footprint) => `${count++ ? "," : ""}\n${feature(footprint)}`, "\n]}\n");
}
