import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { inScratch } from "../../../tests/cli.ts";
import { loadScenario } from "../load.ts";
import { heightOf } from "./footprint.ts";
import { parseBuildings } from "./read.ts";

const SQUARE = [[13.4, 52.5], [13.401, 52.5], [13.401, 52.501], [13.4, 52.501]];
const YARD = [[13.4004, 52.5004], [13.4006, 52.5004], [13.4006, 52.5006]];
const read = (text, warnings = []) => parseBuildings(Buffer.from(text), "map", warnings);
const feature = (coordinates, properties = {}, type = "Polygon") => ({
  properties,
  geometry: { type, coordinates },
});
const geoJson = (...features) => JSON.stringify({ type: "FeatureCollection", features });
const way = (id, refs, tags = "") =>
  `<way id="${id}">${refs.map((ref) => `<nd ref="${ref}"/>`).join("")}${tags}</way>`;
const osm = (body) =>
  `<?xml version="1.0"?>\n<osm>${
    [...SQUARE, ...YARD].map(([lon, lat], id) => `<node id="${id}" lat="${lat}" lon="${lon}"/>`).join("")
  }${body}</osm>`;
const BUILDING = '<tag k="building" v="yes"/><tag k="building:levels" v="7"/>';

const MAPS = [
  geoJson(
    feature([[...SQUARE, SQUARE[0]]], { building: "yes", height: "21 m" }),
    feature([YARD], { leisure: "park" }),
    feature([13, 52], { building: "entrance" }, "Point"),
  ),
  osm(way(1, [0, 1, 2, 3, 0], BUILDING) + way(2, [4, 5], '<tag k="highway" v="service"/>')),
  `<additional><poly id="a" type="building.yes" geo="1" shape="${
    SQUARE.join(" ")
  }"><param key="height" value="21"/>
  </poly><poly id="b" type="water" shape="0,0 1,0 1,1"/></additional>`,
];

Deno.test("the three formats give the same building, and pass over parks, roads and water", () => {
  for (const text of MAPS) {
    const expected = [{ unit: "degrees", rings: [SQUARE], heightM: 21 }];
    assert.deepEqual(read(text), expected);
    assert.deepEqual(read(`\ufeff${text.replaceAll("\n", "\r\n")}`), expected);
    assert.deepEqual(parseBuildings(Buffer.from(`\ufeff${text}`, "utf16le"), "map", []), expected);
  }
});

Deno.test("a relation's ways are joined into rings, and a building that is cut off is named", () => {
  const members = [[1, "outer"], [2, "outer"], [3, "inner"]]
    .map(([ref, role]) => `<member type="way" ref="${ref}" role="${role}"/>`).join("");
  const ways = way(1, [0, 1, 2]) + way(2, [0, 3, 2]) + way(3, [4, 5, 6, 4]) + way(8, [0, 1, 99, 0], BUILDING);
  const warnings = [];
  const [{ rings }, ...others] = read(
    osm(`${ways}<relation id="9">${members}${BUILDING}</relation>`),
    warnings,
  );
  assert.deepEqual([rings.map((ring) => ring.toSorted()), others], [[SQUARE.toSorted(), YARD], []]);
  assert.match(warnings[0], /such as way "8", do not close or lack nodes/);
});

Deno.test("heights are read as mappers write them", () => {
  const written = [12, "12.5", "12,5 m", "100 ft", "tall", "", -3, null];
  const heights = written.map((value) => heightOf((key) => ({ height: value })[key]));
  assert.deepEqual(heights, [12, 12.5, 12.5, 30.48, undefined, undefined, undefined, undefined]);
});

Deno.test("a bad map is refused with its cause", () => {
  for (
    const [text, message] of [
      ["PBF", /expected GeoJSON, OpenStreetMap XML or SUMO's polygons/],
      ['{"features": [', /not valid JSON/],
      ["<osm>\n<way></osm>", /map:2: this is not valid XML/],
      [geoJson(), /holds no outline/],
      [
        geoJson(feature([[[39e4, 58e5], [39e4, 59e5], [4e5, 58e5]]])),
        /feature 1: .*no longitude and latitude/,
      ],
      [geoJson(feature([[[0, 0], [20, 0], [20, 20]]])), /read in degrees, it is \d+ m across/],
      [geoJson(feature([SQUARE.slice(2)])), /three corners/],
      [geoJson(feature(SQUARE)), /list of rings/],
      [geoJson(feature([SQUARE], { height: 21_000 })), /at most 1000 m/],
      [geoJson(...Array(100_001).fill({})), /100001 buildings are over the limit/],
      [`<osm>${way(1, [0, 1, 2, 0], BUILDING)}</osm>`, /Export the nodes/],
      ['<additional><poly id="a" shape="0,0 9 9,9"/></additional>', /poly "a": a corner is not a pair/],
    ]
  ) assert.throws(() => read(text), { name: "InputError", message });
});

Deno.test("a damaged map is read or refused, and never crashes the reader", () => {
  const damaged = (text, at, length, junk) => {
    try {
      read(text.slice(0, at % text.length) + junk + text.slice(at % text.length + length));
    } catch (error) {
      assert.equal(error.name, "InputError", error.stack);
    }
  };
  const junk = fc.constantFrom("", '"', "[", "]", "null", "<", "/>", ",", "1e999", "&x;");
  fc.assert(fc.property(fc.constantFrom(...MAPS), fc.nat(), fc.nat(40), junk, damaged), {
    seed: 1,
    numRuns: 1500,
  });
});

Deno.test("a scenario finds its map beside itself, gzipped or not, and says which heights it assumes", () =>
  inScratch((dir) => {
    writeFileSync(join(dir, "city.geojson.gz"), gzipSync(geoJson(feature([SQUARE]))));
    writeFileSync(join(dir, "mine.toml"), '[surroundings]\nbuildings = "city.geojson.gz"');
    const { buildings, warnings } = loadScenario(join(dir, "mine.toml"));
    assert.deepEqual(buildings[0].rings, [SQUARE]);
    assert.match(warnings[0], /1 of 1 buildings have no height, and are taken to be 10 m/);
  }));
