/** Pages in a real browser, which can reach nothing but the test's own server. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { inScratch } from "./cli.ts";
import { testNeeding } from "./outside_data.ts";

const BROWSER = Deno.env.get("PATH").split(delimiter).map((folder) => join(folder, "chromium")).find(
  existsSync,
);
const ARGUMENTS = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

/** Any error in the page fails the test, as does a request to anywhere but `origin`. */
export async function inBrowser(url, body, { origin = undefined, ...options } = {}) {
  const browser = await chromium.launch({ executablePath: BROWSER, args: ARGUMENTS });
  try {
    const page = await browser.newPage({ offline: !origin, ...options });
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    page.on("request", (request) => {
      if (!request.isNavigationRequest() && new URL(request.url()).origin !== origin) {
        faults.push(request.url());
      }
    });
    await page.goto(String(url));
    await page.locator(String(url).startsWith("file:") ? ".uplot" : "header").first().waitFor()
      .catch((error) => faults.push(error.message));
    assert.deepEqual(faults, []);
    await body(page).finally(() => assert.deepEqual(faults, []));
  } finally {
    await browser.close();
  }
}

export function browserTest(name, body) {
  testNeeding("chromium", BROWSER, name, () => inScratch(body));
}

/** Where a canvas has this colour, as [x, y], row by row. */
export function pixelsOf(canvas, colour, tolerance = 2) {
  return canvas.evaluate((canvas, [colour, tolerance]) => {
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const found = [];
    for (let at = 0; at < data.length; at += 4) {
      if (
        data[at + 3] > 100 && colour.every((part, index) => Math.abs(data[at + index] - part) <= tolerance)
      ) {
        found.push([at / 4 % width, Math.floor(at / 4 / width)]);
      }
    }
    return found;
  }, [colour, tolerance]);
}
