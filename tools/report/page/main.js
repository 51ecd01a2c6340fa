/** Lays out the report. */
import { addChart, reckonedSpans, twoSigmas } from "./charts.js";
import { addCard, element, explainAbsence, swatch, tableOf, trackColour } from "./dom.js";
import { addGrids } from "./grids.js";
import { addMap } from "./map.js";
import { addCalibrations, addEvents, addSignals } from "./signals.js";
import { addSpectrum } from "./spectrum.js";

const data = JSON.parse(document.getElementById("data").textContent);
const { runs, tracks } = data;
runs.forEach((run, index) => {
  const track = tracks.findIndex((each) => each.run === index);
  run.colour = track < 0 ? "#66707f" : trackColour(track);
});
const times = [
  ...tracks.map(({ columns }) => columns.timeS),
  ...runs.map(({ details }) => details?.timesS ?? []),
]
  .filter(({ length }) => length);
const spanS = [Math.min(...times.map((each) => each[0])), Math.max(...times.map((each) => each.at(-1)))];
const scored = tracks.some(({ comparison }) => comparison);

// Of the first track alone, since those of several would run together.
const shades = tracks.length ? reckonedSpans(tracks[0].columns) : [];

const FIGURES = [
  ["Horizontal RMS", "rmsHorizontalM", (m) => `${m.toFixed(2)} m`],
  ["95 %", "p95HorizontalM", (m) => `${m.toFixed(2)} m`],
  ["Vertical RMS", "rmsUpM", (m) => `${m.toFixed(2)} m`],
  ["Velocity RMS", "rmsVelocityMps", (mps) => `${mps.toFixed(3)} m/s`],
  ["Heading RMS", "rmsHeadingDeg", (deg) => `${deg.toFixed(2)}°`],
  ["In 95 % ellipse", "insideEllipseShare", (share) => `${(100 * share).toFixed(0)} %`],
  ["Beyond protection level", "protectionExceededShare", (share) => `${(100 * share).toFixed(1)} %`],
].filter(([, key]) => tracks.some(({ comparison }) => comparison?.[key] !== undefined));

function header() {
  const origins = [...new Set(runs.map(({ origin }) => origin))].join(" · ");
  const badge = runs.some(({ simulated }) => simulated) &&
    element("span", { className: "badge" }, "simulated");
  return element("header", {}, element("h1", {}, "Tightrope"), element("p", {}, origins), badge);
}

function summary() {
  const rows = tracks.map(({ name, run, comparison, columns }, index) => [
    [swatch(trackColour(index)), name],
    runs[run].receiver,
    `${columns.timeS[0].toFixed(1)} s`,
    ...FIGURES.map(([, key, format]) => comparison?.[key] === undefined ? "–" : format(comparison[key])),
  ]);
  const table = tableOf(["Run", "Receiver", "First fix", ...FIGURES.map(([title]) => title)], rows);
  return element("section", { className: "card span-12 summary" }, table);
}

/** Draws nothing where no track has the column. */
function addTrackChart(parent, width, title, name, { sigma, bound, note = "", ...options }) {
  const lines = tracks.flatMap(({ name: label, columns }, index) => {
    const line = { label, colour: trackColour(index), x: columns.timeS };
    const boundLabel = tracks.length > 1 ? `${label}, protection level` : "protection level";
    return [
      { ...line, y: columns[name], band: twoSigmas(columns[sigma]) },
      { ...line, y: columns[name] && columns[bound], label: boundLabel, isBound: true },
    ];
  }).filter(({ y }) => y);
  if (lines.length) {
    addChart(addCard(parent, width, title, note), lines.toReversed(), { spanS, shades, ...options });
  }
}

function addOverview(parent) {
  if (!tracks.length) {
    return explainAbsence(addCard(parent, 12, "Track"), "The run got no fix. Its events may say why.");
  }
  parent.append(summary());
  addMap(addCard(parent, 6, "Track", "drag, scroll or double-click"), data, 330);
  const [title, name, note] = scored
    ? ["Horizontal error", "errorHorizontalM", "dashed: the protection level; drag to zoom every chart"]
    : ["Horizontal sigma", "sigmaHorizontalM", "for errors, give a --reference"];
  addTrackChart(parent, 6, title, name, {
    unit: "m",
    height: 300,
    fromZero: true,
    note,
    bound: "protectionLevelM",
  });
}

function addErrors(parent) {
  const note = "shaded: ±2σ as stated";
  for (const axis of ["East", "North", "Up"]) {
    addTrackChart(parent, 4, `${axis} error`, `error${axis}M`, { unit: "m", sigma: `sigma${axis}M`, note });
  }
  const rest = [
    ["Velocity error", "errorVelocityMps", { unit: "m/s", fromZero: true }],
    ["Heading error", "errorHeadingDeg", { unit: "degrees", sigma: "sigmaHeadingDeg", note }],
    ["Satellites used", "satellites", { fromZero: true }],
  ].filter(([, name]) => tracks.some(({ columns }) => columns[name]));
  for (const chart of rest) addTrackChart(parent, 12 / rest.length, ...chart);
}

/** A run's own panels are built when it is first chosen. */
function addDetails(parent) {
  const tabs = element("nav", { className: "span-12" }, element("h2", {}, "Signals and sensors"));
  parent.append(tabs);
  const views = runs.map((run) => {
    const panels = parent.appendChild(element("div", { className: "cards span-12" }));
    const button = tabs.appendChild(
      element("button", { onclick: () => choose(run) }, swatch(run.colour), run.name),
    );
    return { run, panels, button };
  });
  function choose(chosen) {
    for (const { run, panels, button } of views) {
      panels.hidden = run !== chosen;
      button.ariaPressed = run === chosen;
      if (run !== chosen || panels.hasChildNodes()) continue;
      if (run.details) {
        addSignals(panels, run, runs, spanS);
        if (run.details.spectrum) addSpectrum(panels, run.details.spectrum, spanS);
        addCalibrations(panels, run, spanS);
        addEvents(panels, run.details);
      } else explainAbsence(addCard(panels, 12, "No details"), "The folder has no results.h5.");
    }
  }
  choose(runs[0]);
}

const cards = element("main", { className: "cards" });
document.body.append(header(), cards);
addOverview(cards);
const gridded = runs.filter(({ details }) => details?.frames.length);
for (const run of gridded) addGrids(cards, run, data.gridStepDb);
addErrors(cards);
addDetails(cards);
if (!gridded.length) {
  explainAbsence(
    addCard(cards, 12, "Correlator grid"),
    "None were kept. Run block tracking with --grid-every 10.",
  );
}
