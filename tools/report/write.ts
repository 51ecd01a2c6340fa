/** Puts a report together as one page that needs no network. */
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import plotStyle from "uplot/dist/uPlot.min.css" with { type: "text" };
import plotScript from "uplot/dist/uPlot.iife.min.js" with { type: "text" };
import { InputError } from "../../proto/errors.ts";
import type { ReportData } from "./data.ts";
import { gather, type GatherOptions } from "./gather.ts";
import charts from "./page/charts.js" with { type: "text" };
import dom from "./page/dom.js" with { type: "text" };
import grids from "./page/grids.js" with { type: "text" };
import main from "./page/main.js" with { type: "text" };
import map from "./page/map.js" with { type: "text" };
import signals from "./page/signals.js" with { type: "text" };
import style from "./page/style.css" with { type: "text" };

export const REPORT_FILE = "report.html";

const OPENING =
  '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<meta name="generator" content="tightrope">';

/** The page's modules become one, in an order in which each follows what it imports. */
function pageScript(): string {
  return plotScript +
    [dom, charts, map, signals, grids, main].join("\n").replace(/^import [^;]*;$|^export /gm, "");
}

/** The user's text reaches the page only inside the JSON, and from there only as text nodes. */
function pageOf(data: ReportData): string {
  const script = pageScript();
  const digest = createHash("sha256").update(script).digest("base64");
  return `${OPENING}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${digest}'">
<title>Tightrope report</title>
<style>${plotStyle}${style}</style>
<noscript>This report is drawn by a script in the page: allow JavaScript to see it.</noscript>
<script type="application/json" id="data">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>
<script type="module">${script}</script>
</html>
`;
}

/** An earlier report is replaced; any other file only by `force`. */
export function writeReport(
  dirs: string[],
  path: string,
  options: GatherOptions & { force?: boolean },
): void {
  if (
    !options.force && existsSync(path) && readFileSync(path).toString("latin1", 0, OPENING.length) !== OPENING
  ) {
    throw new InputError(
      `${path} is not an earlier report: choose another --out, or give --force to replace it.`,
    );
  }
  const page = pageOf(gather(dirs, options));
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, page);
}
