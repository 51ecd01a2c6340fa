/** The report, in a real browser with no network. */
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createResults } from "../datasets/archive/results.ts";
import { addSeconds } from "../gnss/time.ts";
import { withDefaults } from "../proto/defaults.ts";
import { EpochResult } from "../proto/messages.ts";
import { browserTest, inBrowser, pixelsOf } from "./browser.ts";
import { inScratch, succeeds, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";

const MARKUP = `</script><img src="x" onerror="document.title = 'ran'"><!-- $& \u2028`;
const START = { week: 2190, towS: 525_600 };

/** The peak moves one delay later in each frame. */
function gridOf(prn, frame) {
  const power = Array.from({ length: 65 }, (_, cell) => cell === 26 + frame % 13 ? 400 : 1);
  return {
    prn,
    firstDelayM: -150,
    delayStepM: 25,
    delays: 13,
    firstFrequencyHz: -10,
    frequencyStepHz: 5,
    power,
  };
}

/** A tone comes 0.5 MHz above L1, at one moment only: 900.5 s. */
function spectrumOf(epoch) {
  const power = Array.from(
    { length: 128 },
    (_, bin) => epoch === 9005 && bin === 80 ? 1e4 : 1 + bin * epoch % 7 / 7,
  );
  return { firstFrequencyHz: -2e6, frequencyStepHz: 31_250, power };
}

/** Made-up results: a drive due north whose solution is always 3 m too high. */
function writeDrive(dir, seconds, origin) {
  mkdirSync(dir);
  const results = createResults(join(dir, "results.h5"), { settings: withDefaults(), origin });
  const poseAt = (epoch, heightM) => ({
    time: addSeconds(START, (epoch + 1) / 10),
    position: { latDeg: 47 + epoch * 1e-5, lonDeg: 8, heightM },
  });
  const prns = [2, 5, 7, 11, 13, 17, 19, 23, 29, 31];
  results.reference(Array.from({ length: 10 * seconds }, (_, epoch) => poseAt(epoch, 400)));
  for (let epoch = 0; epoch < 10 * seconds; epoch++) {
    const inputS = (epoch + 1) / 10;
    results.result(EpochResult.fromPartial({
      epoch,
      inputS,
      solution: {
        ...poseAt(epoch, 403),
        positionCovarianceM2: [1, 0, 0, 0, 1, 0, 0, 0, 4],
        calibration: [{ name: "gyro_bias_dps", value: 0.25, sigma: 0.1 }],
      },
      channels: prns.map((prn) => ({
        prn,
        cn0Dbhz: 20 + prn,
        azimuthDeg: 11 * prn,
        elevationDeg: 2 * prn,
        used: true,
      })),
      grids: epoch % 10 ? [] : prns.map((prn) => gridOf(prn, epoch / 10)),
      spectrum: epoch % 5 ? undefined : spectrumOf(epoch),
      events: epoch % 100 ? [] : [{ inputS, kind: epoch ? "lock-lost" : "first-fix", message: origin }],
    }));
  }
  results.close();
}

async function report(...args) {
  return (await succeeds(tightrope(["report", ...args]))).trim();
}

browserTest("a half-hour drive makes a small page that draws every panel offline", async (dir) => {
  writeDrive(join(dir, "long"), 1800, "drive.bin");
  const path = await report(join(dir, "long"));
  assertAtMost(statSync(path).size, 4e6, "bytes");
  await inBrowser(pathToFileURL(path), async (page) => {
    const titles = (await page.locator("h3").allTextContents()).join();
    for (
      const title of [
        "Track",
        "Up error",
        "Sky",
        "Cumulative C/N0",
        "Doppler",
        "calibration",
        "Events",
        "grid",
      ]
    ) {
      assert.ok(titles.includes(title), title);
    }
    assert.match(await page.locator(".summary tbody").innerText(), /0.00 m\s+0.00 m\s+3.00 m/);
    const colourCounts = await page.locator("canvas").evaluateAll((canvases) =>
      canvases.map((canvas) =>
        new Set(
          new Uint32Array(
            canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer,
          ),
        ).size
      )
    );
    assertAtLeast(Math.min(...colourCounts), 10, "colours in the emptiest drawing");

    const [column, row] = await page.locator("section", { hasText: "Spectrum" }).locator("canvas").evaluate(
      (canvas) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const brightest = new Uint32Array(data.buffer).indexOf(0xffd6fcff);
        return [brightest % canvas.width / canvas.width, brightest / canvas.width / canvas.height];
      },
    );
    // The axes take some of the canvas, on the left and below.
    assertNear(column, 0.52, 0.02, "the tone's time");
    assertNear(row, 0.34, 0.02, "the tone's frequency");

    const picture = () => page.locator(".grids canvas").first().evaluate((canvas) => canvas.toDataURL());
    const before = await picture();
    await page.getByRole("slider").fill("100");
    assert.equal(await page.locator(".slider output").innerText(), "800.1 s");
    assert.notEqual(await picture(), before);

    await page.getByRole("searchbox").fill("first-fix");
    assert.equal(await page.locator(".events tbody tr").count(), 1);
  });
});

browserTest("runs overlay, and markup in their names and events stays text", async (dir) => {
  const names = ["plain", "<b onclick=x>&amp;"];
  for (const name of names) writeDrive(join(dir, name), 5, MARKUP);
  await inBrowser(pathToFileURL(await report(...names.map((name) => join(dir, name)))), async (page) => {
    assert.deepEqual(await page.locator(".summary td:first-child").allTextContents(), names);
    await page.getByRole("button", { name: names[1] }).click();
    assert.equal(await page.locator("header p").textContent(), MARKUP);
    assert.equal(await page.locator(".events td:visible").last().textContent(), MARKUP);
    assert.equal(await page.locator("img, b").count(), 0);
    assert.equal(await page.title(), "Tightrope report");
  });
});

browserTest("a folder with only a solution gets a report that says what is missing", async (dir) => {
  const rows = [0, 1, 2].map((second) => `2190,${second},47.000${second},8,400,1,1,2`);
  const header = "gps_week,tow_s,lat_deg,lon_deg,height_m,sigma_e_m,sigma_n_m,sigma_u_m";
  writeFileSync(join(dir, "solution.csv"), [header, ...rows, ""].join("\n"));
  await inBrowser(pathToFileURL(await report(dir)), async (page) => {
    assert.match(await page.locator("main").innerText(), /give a --reference[^]*no results.h5/);
  });
});

/** Made-up results, due east at 10 m/s for 100 s: dead-reckoned from 20 to 40 s, and absent from 60 to 80 s. */
function writeBrokenDrive(dir) {
  const results = createResults(join(dir, "results.h5"), { settings: withDefaults(), origin: "drive.obs" });
  const poseAt = (inputS, northM) => ({
    time: addSeconds(START, inputS),
    position: { latDeg: northM / 110_574, lonDeg: (10 * inputS - 500) / 111_319, heightM: 0 },
  });
  const times = Array.from({ length: 101 }, (_, second) => second);
  results.reference(times.map((inputS) => poseAt(inputS, 0)));
  times.filter((inputS) => inputS <= 60 || inputS >= 80).forEach((inputS, epoch) =>
    results.result(EpochResult.fromPartial({
      epoch,
      inputS,
      solution: {
        ...poseAt(inputS, 2),
        positionCovarianceM2: [1, 0, 0, 0, 1, 0, 0, 0, 4],
        protectionLevelM: inputS < 82 ? 5 : 1,
        deadReckoning: inputS >= 20 && inputS <= 40,
      },
      channels: ["G05", "E11"].map((satellite, at) => (
        { satellite, cn0Dbhz: 40 + at, azimuthDeg: 90 * at, elevationDeg: 45, used: true }
      )),
    }))
  );
  results.close();
  const ring = [[1, 4], [2, 4], [2, 8], [1, 8], [1, 4]].map(([east, north]) => [east / 1113, north / 11_057]);
  writeFileSync(join(dir, "buildings.geojson"), JSON.stringify({ type: "Polygon", coordinates: [ring] }));
}

browserTest(
  "the map shows gaps, dead reckoning and buildings where they are, on a phone's screen",
  async (dir) => {
    writeBrokenDrive(dir);
    await inBrowser(pathToFileURL(await report(dir)), async (page) => {
      const map = page.locator("canvas.map");
      const track = await pixelsOf(map, [0x14, 0x66, 0xd8], 60);
      const [left, right] = [Math.min(...track.map(([x]) => x)), Math.max(...track.map(([x]) => x))];
      const secondsOf = (pixels) => pixels.map(([x]) => 100 * (x - left) / (right - left));
      const assertSpans = (pixels, fromS, toS, what) => {
        // The band of dead reckoning has round ends, six pixels long.
        assertNear(Math.min(...secondsOf(pixels)), fromS, 3, what);
        assertNear(Math.max(...secondsOf(pixels)), toS, 3, what);
      };
      assert.deepEqual(secondsOf(track).filter((timeS) => timeS > 61 && timeS < 79), []);
      assertSpans(await pixelsOf(map, [0xf0, 0xb4, 0x29]), 20, 40, "dead reckoning");
      const building = await pixelsOf(map, [0xe4, 0xde, 0xd3], 6);
      assertSpans(building, 60, 70, "the building");
      assert.ok(building.every(([, y]) => y < track[0][1]), "north is up");

      assert.match(await page.locator(".summary td:last-child").innerText(), /23.2 %/);
      assert.match(await page.locator(".u-legend").first().innerText(), /protection level/);
      assert.match(await page.locator(".key").last().innerText(), /GPS\s+Galileo/);
      const tooWide = await page.evaluate(() =>
        [...document.querySelectorAll("html, .card, .events")].filter((node) =>
          node.scrollWidth > node.clientWidth
        ).length
      );
      assert.equal(tooWide, 0);
    }, { viewport: { width: 360, height: 740 } });
  },
);

browserTest("a gap in one run's chart stays open where another run has epochs", async (dir) => {
  writeBrokenDrive(dir);
  writeDrive(join(dir, "whole"), 100, "drive.bin");
  await inBrowser(pathToFileURL(await report(dir)), async (page) => {
    const line = await pixelsOf(page.locator(".uplot canvas").first(), [0x14, 0x66, 0xd8], 60);
    const xs = line.map(([x]) => x).sort((a, b) => a - b);
    const widestHole = Math.max(...xs.slice(1).map((x, at) => x - xs[at]));
    assertNear(100 * widestHole / (xs.at(-1) - xs[0]), 20, 1, "seconds with no line");
  });
});

browserTest("a street map is fetched only when asked for, and lies where its tiles say", async (dir) => {
  writeBrokenDrive(dir);
  // The drive crosses the prime meridian half way, two metres north of the equator.
  await using tiles = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    const [zoom, x, y] = url.match(/\d+/g).slice(-3).map(Number);
    const fill = x >= 2 ** (zoom - 1) && y < 2 ** (zoom - 1) ? "#0f0" : "#fff";
    const picture =
      `<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"><path d="M0 0h256v256H0z" fill="${fill}"/></svg>`;
    return new Response(picture, { headers: { "content-type": "image/svg+xml" } });
  });
  const origin = `http://127.0.0.1:${tiles.addr.port}`;
  assert.equal((await tightrope(["report", dir, "--street-map", `${origin}/map.png`])).status, 2);
  await inBrowser(
    pathToFileURL(await report(dir, "--street-map", `${origin}/{z}/{x}/{y}.svg`)),
    async (page) => {
      await page.waitForLoadState("networkidle");
      const map = page.locator("canvas.map");
      // Another site's picture keeps a canvas from being read, so its screenshot is read instead.
      const shot = await page.evaluateHandle(async (png) => {
        const image = Object.assign(new Image(), { src: `data:image/png;base64,${png}` });
        await image.decode();
        const canvas = Object.assign(document.createElement("canvas"), {
          width: image.width,
          height: image.height,
        });
        canvas.getContext("2d").drawImage(image, 0, 0);
        return canvas;
      }, (await map.screenshot()).toString("base64"));
      const [{ width, height }, northEast] = [await map.boundingBox(), await pixelsOf(shot, [0, 255, 0])];
      assertNear(
        northEast.reduce((least, [x]) => Math.min(least, x), Infinity),
        width / 2,
        2,
        "the meridian",
      );
      assertNear(northEast.at(-1)[1], height / 2, 3, "the equator");
    },
    { origin },
  );
});

Deno.test("a report replaces an earlier report, and no other page", () =>
  inScratch(async (dir) => {
    writeDrive(join(dir, "run"), 1, "drive.bin");
    const path = await report(dir);
    await report(dir);
    writeFileSync(path, "<p>Mine</p>");
    assert.equal((await tightrope(["report", dir])).status, 2);
    assert.equal(readFileSync(path, "utf8"), "<p>Mine</p>");
  }));
