/** Draws docs/report.png: the top of the demo's report, as the `chromium` on the PATH shows it. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { selfCommand } from "../pipeline/self_command.ts";
import { REPORT_FILE } from "../report/write.ts";

const PICTURE = fileURLToPath(new URL("../../docs/report.png", import.meta.url));
const WIDTH_PX = 1280;
const MARGIN_PX = 10;

const executablePath = process.env.PATH?.split(delimiter).map((folder) => join(folder, "chromium")).find(
  existsSync,
);
if (!executablePath) throw new Error("there is no chromium on the PATH.");

using cleanup = new DisposableStack();
const out = cleanup.adopt(
  mkdtempSync(join(tmpdir(), "tightrope-")),
  (dir) => rmSync(dir, { recursive: true }),
);
const [program, ...args] = selfCommand(["demo", "--out", out]);
execFileSync(program, args, { stdio: "inherit" });

const quiet = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
];
await using browser = await chromium.launch({ executablePath, args: quiet });
const page = await browser.newPage({ offline: true, viewport: { width: WIDTH_PX, height: 1600 } });
await page.goto(pathToFileURL(join(out, REPORT_FILE)).href);
await page.locator(".uplot").first().waitFor();
const card = await page.locator("main > *", { has: page.locator(".grids") }).first().boundingBox();
if (!card) throw new Error("the report shows no correlator grid.");
await page.screenshot({
  path: PICTURE,
  clip: { x: 0, y: 0, width: WIDTH_PX, height: card.y + card.height + MARGIN_PX },
});
console.log(`Drew ${PICTURE}`);
