/** Buildings in GeoJSON (RFC 7946): every Polygon and MultiPolygon. */
import { InputError } from "../../../proto/errors.ts";
import { isTable } from "../../text/toml.ts";
import { checkCount, checkedFootprint, type Corner, type Footprint, heightOf } from "./footprint.ts";

function listIn(value: unknown, name: string): unknown[] {
  if (Array.isArray(value)) return value;
  throw new InputError(`${name}: expected coordinates as a list of rings, each a list of [lon, lat].`);
}

function polygonsOf(geometry: unknown, name: string): unknown[] {
  if (!isTable(geometry)) return [];
  if (geometry.type === "Polygon") return [geometry.coordinates];
  return geometry.type === "MultiPolygon" ? listIn(geometry.coordinates, name) : [];
}

/** Where some features are tagged as buildings, the others are parks and squares. */
export function geoJsonBuildings(text: string, name: string): Footprint[] {
  let root: Record<string, unknown>;
  try {
    root = JSON.parse(text);
  } catch (error) {
    throw new InputError(`${name} is not valid JSON: ${(error as Error).message.replace(/\s+/g, " ")}.`);
  }
  const features = (Array.isArray(root.features) ? root.features : [root]).map((feature) => {
    const table = isTable(feature) ? feature : {};
    const tags = Object.entries(isTable(table.properties) ? table.properties : {});
    return {
      geometry: table.geometry ?? table,
      tags: new Map(tags.map(([key, value]) => [key.toLowerCase(), value])),
    };
  });
  const isTagged = features.some(({ tags }) => tags.get("building"));
  const buildings = [...features.entries()].filter(([, { tags }]) =>
    !isTagged || (tags.get("building") ?? "no") !== "no" || heightOf((key) => tags.get(key))
  );
  checkCount(name, buildings.length);
  return buildings.flatMap(([index, { geometry, tags }]) => {
    const feature = `${name}: feature ${index + 1}`;
    return polygonsOf(geometry, feature).map((polygon) =>
      checkedFootprint(feature, {
        unit: "degrees",
        rings: listIn(polygon, feature).map((ring) =>
          listIn(ring, feature).map((corner) => listIn(corner, feature).slice(0, 2) as unknown as Corner)
        ),
        heightM: heightOf((key) => tags.get(key)),
      })
    );
  });
}
