/** The report, in a real browser with no network. */
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { createResults } from "../datasets/archive/results.ts";
import { addSeconds } from "../gnss/time.ts";
import { withDefaults } from "../proto/defaults.ts";
import { EpochResult } from "../proto/messages.ts";
import { inScratch, succeeds, tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost } from "./near.ts";
import { testNeeding } from "./outside_data.ts";

const BROWSER = Deno.env.get("PATH").split(delimiter).map((folder) => join(folder, "chromium")).find(
  existsSync,
);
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
      events: epoch % 100 ? [] : [{ inputS, kind: epoch ? "lock-lost" : "first-fix", message: origin }],
    }));
  }
  results.close();
}

async function inBrowser(path, body) {
  const args = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
  ];
  const browser = await chromium.launch({ executablePath: BROWSER, args });
  try {
    const page = await browser.newPage({ offline: true });
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    page.on("request", (request) => request.isNavigationRequest() || faults.push(request.url()));
    await page.goto(pathToFileURL(path).href);
    await page.locator(".uplot").first().waitFor().catch((error) => faults.push(error.message));
    assert.deepEqual(faults, []);
    await body(page);
    assert.deepEqual(faults, []);
  } finally {
    await browser.close();
  }
}

async function report(...args) {
  return (await succeeds(tightrope(["report", ...args]))).trim();
}

function browserTest(name, body) {
  testNeeding("chromium", BROWSER, name, () => inScratch(body));
}

browserTest("a half-hour drive makes a small page that draws every panel offline", async (dir) => {
  writeDrive(join(dir, "long"), 1800, "drive.bin");
  const path = await report(join(dir, "long"));
  assertAtMost(statSync(path).size, 4e6, "bytes");
  await inBrowser(path, async (page) => {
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
  await inBrowser(await report(...names.map((name) => join(dir, name))), async (page) => {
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
  await inBrowser(await report(dir), async (page) => {
    assert.match(await page.locator("main").innerText(), /give a --reference[^]*no results.h5/);
  });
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
