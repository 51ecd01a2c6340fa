/** Buildings in OpenStreetMap's XML and in SUMO's polygon files. */
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { InputError } from "../../../proto/errors.ts";
import { lineError, quoted, warn } from "../../text/lines.ts";
import { plainNumber } from "../../text/numbers.ts";
import {
  checkCount,
  checkedFootprint,
  type Corner,
  encloses,
  type Footprint,
  heightOf,
} from "./footprint.ts";

/** Children by tag, each a list; and attributes after "@". */
type Element = Record<string, unknown>;

function childrenOf(element: Element, tag: string): Element[] {
  return ((element[tag] ?? []) as unknown[]).map((child) =>
    typeof child === "object" ? child as Element : {}
  );
}

function attribute(element: Element, name: string): string {
  return String(element[`@${name}`] ?? "");
}

function tagsOf(element: Element, tag: string, key: string, value: string): Map<string, string> {
  return new Map(childrenOf(element, tag).map((child) => [attribute(child, key), attribute(child, value)]));
}

/** Joins ways end to end, and gives nothing unless all close. */
function ringsOf(ways: (string[] | undefined)[]): string[][] | undefined {
  const rest = ways.filter((way) => way !== undefined);
  if (rest.length < ways.length) return undefined;
  const rings: string[][] = [];
  for (let ring = rest.pop(); ring; ring = rest.pop()) {
    while (ring[0] !== ring.at(-1)) {
      const end: string | undefined = ring.at(-1);
      const at = rest.findIndex((way) => way[0] === end || way.at(-1) === end);
      if (at < 0) return undefined;
      const [next] = rest.splice(at, 1);
      ring = ring.concat((next[0] === end ? next : next.toReversed()).slice(1));
    }
    rings.push(ring);
  }
  return rings;
}

function osmBuildings(osm: Element, name: string, warnings: string[]): Footprint[] {
  const nodes = new Map(
    childrenOf(osm, "node").map((node): [string, Corner] => [
      attribute(node, "id"),
      [plainNumber(attribute(node, "lon")), plainNumber(attribute(node, "lat"))],
    ]),
  );
  const ways = new Map(
    childrenOf(osm, "way").map((way) => [
      attribute(way, "id"),
      childrenOf(way, "nd").map((node) => attribute(node, "ref")),
    ]),
  );
  const outlines = (ids: string[]): Corner[][] | undefined => {
    const rings = ringsOf(ids.map((id) => ways.get(id)));
    if (!rings?.every((ring) => ring.length > 3 && ring.every((id) => nodes.has(id)))) return undefined;
    return rings.map((ring) => ring.map((id) => nodes.get(id) as Corner));
  };
  const buildings = ["way", "relation"]
    .flatMap((kind) =>
      childrenOf(osm, kind).map((element) => ({ kind, element, tags: tagsOf(element, "tag", "k", "v") }))
    )
    .filter(({ tags }) => (tags.get("building") ?? "no") !== "no" && tags.get("type") !== "building");
  checkCount(name, buildings.length);

  const broken: string[] = [];
  const footprints = buildings.flatMap(({ kind, element, tags }) => {
    const id = attribute(element, "id");
    const members = (isInner: boolean): string[] =>
      childrenOf(element, "member")
        .filter((member) =>
          attribute(member, "type") === "way" && (attribute(member, "role") === "inner") === isInner
        )
        .map((member) => attribute(member, "ref"));
    const outers = outlines(kind === "way" ? [id] : members(false));
    const inners = outlines(members(true)) ?? [];
    if (!outers) broken.push(`${kind} ${quoted(id)}`);
    return (outers ?? []).map((outer) =>
      checkedFootprint(`${name}: ${kind} ${quoted(id)}`, {
        unit: "degrees",
        rings: [outer, ...inners.filter((inner) => encloses(outer, inner[0]))],
        heightM: heightOf((key) => tags.get(key)),
      })
    );
  });
  // An extract cuts through the buildings at its border.
  if (broken.length) {
    const cause = `${broken.length} buildings, such as ${broken[0]}, do not close or lack nodes`;
    if (!footprints.length) throw new InputError(`${name}: ${cause}. Export the nodes with the ways.`);
    warn(warnings, `${name}: ${cause}, and are left out.`);
  }
  return footprints;
}

/** Polyconvert names each polygon's type. One with no type is taken for a building. */
function sumoBuildings(root: Element, name: string): Footprint[] {
  const polygons = childrenOf(root, "poly").filter((poly) => /^$|building/i.test(attribute(poly, "type")));
  checkCount(name, polygons.length);
  return polygons.map((poly) => {
    const params = tagsOf(poly, "param", "key", "value");
    const ring = attribute(poly, "shape").trim().split(/\s+/).map((corner): Corner => {
      const [x, y = ""] = corner.split(",");
      return [plainNumber(x), plainNumber(y)];
    });
    return checkedFootprint(`${name}: poly ${quoted(attribute(poly, "id"))}`, {
      unit: /^(1|true|yes)$/i.test(attribute(poly, "geo")) ? "degrees" : "metres",
      rings: [ring],
      heightM: heightOf((key) => params.get(key) ?? attribute(poly, key)),
    });
  });
}

export function xmlBuildings(text: string, name: string, warnings: string[]): Footprint[] {
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) throw lineError(name, verdict.err.line, `this is not valid XML: ${verdict.err.msg}`);
  let document: Element;
  try {
    document = new XMLParser({
      ignoreAttributes: false,
      attributeNamePrefix: "@",
      processEntities: false,
      isArray: (_tag, _path, _isLeaf, isAttribute) => !isAttribute,
    }).parse(text);
  } catch (error) {
    throw new InputError(`${name} cannot be read as XML: ${(error as Error).message}`);
  }
  const [osm] = childrenOf(document, "osm");
  if (osm) return osmBuildings(osm, name, warnings);
  const [sumo] = ["additional", "shapes", "polygons"].flatMap((tag) => childrenOf(document, tag));
  if (sumo) return sumoBuildings(sumo, name);
  const root = Object.keys(document).find((tag) => !tag.startsWith("?")) ?? "";
  const hint = root === "net" ? " A SUMO network has no buildings: give its .poly.xml file." : "";
  throw new InputError(`${name}: expected <osm> or SUMO's <additional>, found ${quoted(root)}.${hint}`);
}
