/** Puts the page's modules and its data into one file of HTML. */
import { createHash } from "node:crypto";
import plotStyle from "uplot/dist/uPlot.min.css" with { type: "text" };
import plotScript from "uplot/dist/uPlot.iife.min.js" with { type: "text" };
import type { StreetMap } from "./data.ts";
import charts from "./page/charts.js" with { type: "text" };
import dom from "./page/dom.js" with { type: "text" };
import grids from "./page/grids.js" with { type: "text" };
import live from "./page/live.js" with { type: "text" };
import main from "./page/main.js" with { type: "text" };
import map from "./page/map.js" with { type: "text" };
import signals from "./page/signals.js" with { type: "text" };
import spectrum from "./page/spectrum.js" with { type: "text" };
import streets from "./page/streets.js" with { type: "text" };
import style from "./page/style.css" with { type: "text" };

export const OPENING =
  '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<meta name="generator" content="tightrope">';

/** The user's text reaches the page only inside the JSON, and from there only as text nodes. */
export function pageOf(kind: "report" | "live", data: { streetMap?: StreetMap }): string {
  // The modules become one, in an order in which each follows what it imports.
  const script = plotScript +
    [dom, charts, streets, map, signals, grids, spectrum, kind === "live" ? live : main]
      .join("\n").replace(/^import [^;]*;$|^export /gm, "");
  const policy = [
    "default-src 'none'",
    "style-src 'unsafe-inline'",
    `script-src 'sha256-${createHash("sha256").update(script).digest("base64")}'`,
    `img-src data:${data.streetMap ? ` ${new URL(data.streetMap.tiles).origin}` : ""}`,
    ...kind === "live" ? ["connect-src 'self'"] : [],
  ];
  return `${OPENING}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<title>Tightrope ${kind}</title>
<link rel="icon" href="data:,">
<style>${plotStyle}${style}</style>
<noscript>This page is drawn by a script in it: allow JavaScript to see it.</noscript>
<script type="application/json" id="data">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>
<script type="module">${script}</script>
</html>
`;
}
