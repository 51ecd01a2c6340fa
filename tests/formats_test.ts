/** Readers and writers against real files, RTKLIB and GPSBabel. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { geoidHeightM } from "../datasets/geoid.ts";
import { geoJsonWriter, gpxWriter, kmlWriter } from "../datasets/maps.ts";
import { nmeaWriter } from "../datasets/nmea/write.ts";
import { openNavigation, openRecording, openTrack } from "../datasets/open.ts";
import { recognise } from "../datasets/recognise.ts";
import { rinexNavigationWriter } from "../datasets/rinex/write_navigation.ts";
import { rinexObservationWriter } from "../datasets/rinex/write_observations.ts";
import { writeAll } from "../datasets/text/output.ts";
import { Solution } from "../proto/messages.ts";
import { assertRefused, newPath, saved } from "./files.ts";
import { assertAlike, assertAtLeast } from "./near.ts";
import { dataPath, dataTest, hasProgram, testNeeding } from "./outside_data.ts";
import { rtklibTest, run } from "./rtklib.ts";
import { manualSignalMap } from "./sample_files.ts";

const receiver = (path) => dataPath("receivers", path);

dataTest("every file that a receiver or a station wrote is read to its end without a fault", async () => {
  const epochs = {};
  for (const name of readdirSync(receiver(""), { recursive: true })) {
    if (!name.includes(".") || /LICENSE|README/.test(name)) continue;
    const kind = recognise(receiver(name));
    if (kind === "sp3") await assertRefused(() => openRecording(receiver(name)), /precise orbits/);
    else if (kind === "rinex-navigation") {
      assertAtLeast((await openNavigation(receiver(name))).ephemerides.length, 9);
    } else {
      const { observations, fixes } = await openRecording(receiver(name));
      assertAtLeast(epochs[name] = [...(observations ?? fixes)()].length, 16, name);
    }
  }
  const published = {
    "rinex/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz": 2880,
    "rinex/KMS300DNK_R_20221591000_01H_30S_MO.crx": 19,
    "rinex/GEOP092I.24o.gz": 599,
    "rinex/zegv0010.21o": 19,
    "ubx/F9T-L2-5min.ubx.gz": 299,
    "ubx/16dBatt_no_interference_coldstart.ubx.gz": 562,
    "ubx/ublox-neo-m8l.log": 19,
    "nmea/ublox-neo-m9n-nmea.log": 61,
  };
  for (const name in published) assert.equal(epochs[name], published[name], name);
});

dataTest("compact RINEX 1 and 3 hold exactly what their plain forms do", async () => {
  for (const station of ["delf", "pdel"]) {
    const read = async (
      type,
    ) => [...(await openRecording(receiver(`rinex/${station}0010.21${type}`))).observations()];
    assert.deepEqual(await read("d"), await read("o"));
  }
});

async function solved(obs, nav, ...options) {
  return [...(await openTrack(saved(run("rnx2rtkp", "-p", "0", "-sys", "G", ...options, obs, nav))))()];
}

const GEONET = ["o", "n"].map((type) => receiver(`rinex/07590920.05${type}`));
const withinAMillimetre = (key) => /Deg$/.test(key) ? 1e-8 : 1e-3;

rtklibTest("RTKLIB solves the RINEX that was written as it solves the original", async () => {
  const { observations, navigation } = await openRecording(GEONET[0], { nav: [GEONET[1]] });
  const [obs, nav] = [newPath("a.obs"), newPath("a.nav")];
  writeAll(rinexObservationWriter(obs), observations());
  writeAll(rinexNavigationWriter(nav), [navigation]);
  const original = await solved(...GEONET);
  assertAtLeast(original.length, 100);
  assertAlike(await solved(obs, nav), original, withinAMillimetre);
});

rtklibTest("an RTKLIB solution reads alike in each of its time and position formats", async () => {
  const plain = await solved(...GEONET);
  for (const options of [["-t", "-u"], ["-e"], ["-g", "-s", ","]]) {
    // The file's sigmas have four decimals, and some are tens of metres.
    const tolerance = (key, value) =>
      /^\d$/.test(key) ? 0.02 + 1e-4 * Math.abs(value) : withinAMillimetre(key);
    assertAlike(await solved(...GEONET, ...options), plain, tolerance);
  }
});

dataTest(
  "the highway's CAN log with the manual's signal map gives the readings of its sensor table",
  async () => {
    const highway = (name) => dataPath("drives/highway", name);
    const vehicle = saved(manualSignalMap());
    const read = async (options) => [...(await openRecording(highway("ublox_gps.obs"), options)).sensors()];
    const decoded = await read({
      sensors: highway("can0_candump.log"),
      dbc: highway("_toyota_2017.dbc"),
      vehicle,
    });
    assert.ok(decoded.some(({ reverse }) => reverse === false) && !decoded.some(({ reverse }) => reverse));
    const table = await read({ sensors: highway("sensors.csv") });
    // The table is rounded, and has no gear.
    assertAlike(
      decoded.filter((reading) => !("reverse" in reading)),
      table,
      (key) => key === "towS" ? 0.000051 : 0.00051,
    );
  },
);

const TRACK = [[-33.5, 190.25], [-33.500123456, -70.25]].map(([latDeg, lonDeg], at) =>
  Solution.fromPartial({
    time: { week: 2190, towS: 518_417.5 + at },
    position: { latDeg, lonDeg, heightM: 530.5 },
    velocityMps: { east: 3, north: 4 },
    satellites: 8,
  })
);
const NAME = 'A "<b>" & ]]>';

for (const [format, writer] of Object.entries({ nmea: nmeaWriter, gpx: gpxWriter, kml: kmlWriter })) {
  testNeeding("GPSBabel", hasProgram("gpsbabel"), `GPSBabel reads the track from ${format}`, () => {
    const path = newPath();
    writeAll(writer(path, NAME), TRACK);
    const gpx = run("gpsbabel", "-t", "-i", format, "-f", path, "-o", "gpx", "-F", "-");
    const points = [...gpx.matchAll(/<trkpt lat="(.*?)" lon="(.*?)">\s*<ele>(.*?)</g)].map((match) =>
      match.slice(1).map(Number)
    );
    const expected = [[-33.5, -169.75], [-33.500123456, -70.25]]
      .map(([latDeg, lonDeg]) => [latDeg, lonDeg, 530.5 - geoidHeightM({ latDeg, lonDeg })]);
    // NMEA rounds the geoid to a decimetre.
    assertAlike(points, expected, (key) => key === "2" ? (format === "nmea" ? 0.051 : 0.001) : 1e-7);
    if (format !== "kml") assert.match(gpx, /2021-12-31T23:59:59.500Z.*2022-01-01T00:00:00.500Z/s);
    if (format !== "nmea") assert.match(gpx, /&lt;b&gt;.* &amp; \]\]&gt;/);
  });
}

Deno.test("GeoJSON has longitude first, and is valid with no solution too", () => {
  const written = (track) => {
    const path = newPath();
    writeAll(geoJsonWriter(path, NAME), track);
    return JSON.parse(readFileSync(path, "utf8"));
  };
  assert.deepEqual(written([]), { type: "FeatureCollection", name: NAME, features: [] });
  const { geometry, properties } = written(TRACK).features[1];
  assert.deepEqual(geometry.coordinates, [-70.25, -33.500123456, 530.5]);
  assert.deepEqual(properties, {
    time: "2022-01-01T00:00:00.500Z",
    speed_mps: 5,
    satellites: 8,
    dead_reckoning: false,
  });
});
