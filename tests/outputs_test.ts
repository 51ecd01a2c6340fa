/** What other programs make of a run's files. */
import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { readTrackCsv } from "../datasets/csv/track.ts";
import { openTrack } from "../datasets/open.ts";
import { compare } from "../tools/analysis/compare.ts";
import { inScratch, runProgram, succeeds, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest, hasProgram, testNeeding } from "./outside_data.ts";
import { manualSignalMap } from "./sample_files.ts";

const SAMPLES = dataPath("signals/static/samples.bin");

testNeeding(
  `rnx2rtkp and ${SAMPLES}`,
  hasProgram("rnx2rtkp") && existsSync(SAMPLES),
  "RTKLIB gets our position from the RINEX of a run on samples",
  () =>
    inScratch(async (cwd) => {
      const flags = [
        "--format",
        "ci1",
        "--rate",
        "2.6e6",
        "--no-troposphere",
        "--write",
        "rinex",
        "--out",
        ".",
      ];
      await succeeds(tightrope(["run", SAMPLES, ...flags], { cwd }));
      Deno.writeTextFileSync(
        join(cwd, "single.conf"),
        "pos1-posmode=single\npos1-elmask=5\npos1-ionoopt=brdc\npos1-tropopt=off\n",
      );
      await succeeds(
        runProgram("rnx2rtkp", [
          "-k",
          "single.conf",
          "-o",
          "rtklib.pos",
          "observations.rnx",
          "navigation.rnx",
        ], { cwd }),
      );
      const theirs = [...(await openTrack(join(cwd, "rtklib.pos")))()];
      const found = compare(theirs, readTrackCsv(join(cwd, "solution.csv"))());
      assertAtLeast(found.epochs, 150);
      // RTKLIB solves each epoch alone, so its fixes scatter about ours. Their mean shows a fault in the files.
      assertAtMost(Math.hypot(found.meanEastM, found.meanNorthM, found.meanUpM), 2);
    }),
);

testNeeding(
  "gpsbabel",
  hasProgram("gpsbabel"),
  "a run's NMEA, GPX, KML and GeoJSON end where its solution does",
  () =>
    inScratch(async (cwd) => {
      const flags = [
        "--set",
        "output=observations",
        "--duration",
        "8",
        "--write",
        "nmea,gpx,kml,geojson",
        "--out",
        ".",
      ];
      await succeeds(tightrope(["run", "open-sky", ...flags], { cwd }));
      const { position } = [...readTrackCsv(join(cwd, "solution.csv"))()].at(-1);
      const assertThere = (latDeg, lonDeg, what) => {
        assertNear(Number(latDeg), position.latDeg, 1e-6, what);
        assertNear(Number(lonDeg), position.lonDeg, 1e-6, what);
      };
      for (const format of ["nmea", "gpx", "kml"]) {
        const args = ["-t", "-i", format, "-f", `solution.${format}`, "-o", "unicsv", "-F", "-"];
        const rows = (await succeeds(runProgram("gpsbabel", args, { cwd }))).trim().split("\n");
        assertThere(...rows.at(-1).split(",").slice(1, 3), format);
      }
      const { features } = JSON.parse(readFileSync(join(cwd, "solution.geojson"), "utf8"));
      const [lonDeg, latDeg] = features.at(-1).geometry.coordinates.flat().slice(-3);
      assertThere(latDeg, lonDeg, "geojson");
    }),
);

dataTest(
  "the highway drive's CAN log gives the same solution as its sensor table",
  () =>
    inScratch(async (cwd) => {
      const file = (name) => dataPath("drives/highway", name);
      const solve = async (out, ...flags) => {
        const args = [
          "run",
          file("ublox_gps.obs"),
          "--nav",
          file("fitted_not_broadcast.nav"),
          "--outage",
          "30:60",
        ];
        await succeeds(tightrope([...args, ...flags, "--no-archive", "--out", out], { cwd }));
        return [...readTrackCsv(join(cwd, out, "solution.csv"))()];
      };
      Deno.writeTextFileSync(join(cwd, "rav4.toml"), manualSignalMap());
      const table = await solve("table", "--sensors", file("sensors.csv"));
      const can = [
        "--sensors",
        file("can0_candump.log"),
        "--dbc",
        file("_toyota_2017.dbc"),
        "--vehicle",
        "rav4.toml",
      ];
      const found = compare(await solve("log", ...can), table);
      assertAtLeast(table.length, 550);
      assert.equal(found.epochs, table.length);
      // The table's values are rounded, and half of the drive rests on them alone.
      assertAtMost(found.maxHorizontalM, 0.05);
    }),
);

Deno.test("NMEA has the used satellites' HDOP, in the smoothed track and in an export too", () =>
  inScratch(async (cwd) => {
    const flags = ["--set", "output=observations", "--duration", "3", "--smooth", "--write", "nmea"];
    await succeeds(tightrope(["run", "open-sky", ...flags, "--out", "run"], { cwd }));
    await succeeds(tightrope(["export", "run/results.h5", "--write", "nmea", "--out", "again"], { cwd }));
    const [forward, ...others] = ["run/solution", "run/smoothed", "again/smoothed"].map((name) =>
      Number(Deno.readTextFileSync(join(cwd, `${name}.nmea`)).match(/GGA.*/g).at(-1).split(",")[8])
    );
    // Any open sky gives about 1.
    assertNear(forward, 1.1, 0.5);
    for (const other of others) assertNear(other, forward, 0);
  }));
