/** Lays out the live page, and keeps it up to date. */
import { addChart, reckonedSpans } from "./charts.js";
import { addCard, element, explainAbsence, trackColour } from "./dom.js";
import { addGrids } from "./grids.js";
import { addMap } from "./map.js";
import { addEvents, addSky, satelliteLines } from "./signals.js";
import { addSpectrum } from "./spectrum.js";

const ASK_EVERY_MS = 400;
const { streetMap } = JSON.parse(document.getElementById("data").textContent);
/** By the ending of a column's name. */
const SENSOR_UNITS = { mps: "m/s", deg: "°", dps: "°/s", mps2: "m/s²" };

const [heading, state] = [element("p"), element("span", { className: "state", role: "status" })];
const badge = element("span", { className: "badge", hidden: true }, "simulated");
const chooser = element("select", { ariaLabel: "Session", hidden: true });
const cards = element("main", { className: "cards" });
document.body.append(
  element("header", {}, element("h1", {}, "Tightrope"), heading, badge, chooser, state),
  cards,
);

function figuresOf({ fix, inputS }) {
  const elapsed = ["Input", `${(inputS ?? 0).toFixed(1)} s`];
  if (!fix) return [["Position", "no fix yet"], elapsed];
  const { velocityMps, headingDeg, protectionLevelM, satellites, deadReckoning } = fix.solution;
  return [
    ["Position", fix.place],
    ["Speed", velocityMps && `${(3.6 * Math.hypot(velocityMps.east, velocityMps.north)).toFixed(0)} km/h`],
    ["Heading", headingDeg !== undefined && `${headingDeg.toFixed(0)}°`],
    ["Protection level", protectionLevelM && `${protectionLevelM.toFixed(1)} m`],
    ["Satellites", deadReckoning ? "dead reckoning" : String(satellites)],
    ["Time", fix.time],
    elapsed,
  ].filter(([, value]) => value);
}

/** Calls `add` with the first data that `has` what it draws, and the function that it gives with all after. */
function whenThere(body, absence, has, add) {
  let update;
  explainAbsence(body, absence);
  return (data) => {
    if (!has(data)) return;
    if (!update) body.replaceChildren();
    (update ??= add(data))(data);
  };
}

function spanOf({ runs: [{ details: { timesS } }], tracks }) {
  return {
    spanS: [timesS[0], Math.max(timesS.at(-1), timesS[0] + 10)],
    shades: tracks.flatMap(({ columns }) => reckonedSpans(columns)),
  };
}

function chartOf(body, absence, linesOf, options) {
  return whenThere(body, absence, (data) => linesOf(data).length, (first) => {
    const update = addChart(body, linesOf(first), { ...options, ...spanOf(first) });
    return (data) => update(linesOf(data), spanOf(data));
  });
}

function addSensors() {
  const body = addCard(cards, 12, "Sensors", "as the receiver is given them");
  return whenThere(body, "No reading has come.", ({ sensors }) => Object.keys(sensors).length, () => {
    body.className = "tiles wide";
    const updates = Object.entries(SENSOR_UNITS).map(([ending, unit]) => {
      const tile = body.appendChild(element("div", { hidden: true }));
      const linesOf = ({ sensors, runs: [{ details }] }) =>
        Object.keys(sensors).filter((name) => name.endsWith(`_${ending}`)).sort().map((name, index) => ({
          label: name.slice(0, -ending.length - 1).replaceAll("_", " "),
          colour: trackColour(index),
          x: details.timesS,
          y: sensors[name],
        }));
      const update = chartOf(tile, "", linesOf, { unit, height: 130 });
      return (data) => (tile.hidden = !linesOf(data).length) || update(data);
    });
    return (data) => updates.forEach((update) => update(data));
  });
}

/** Gives a function that takes each new state of the run. */
function layOut(first) {
  const detailsOf = ({ runs: [{ details }] }) => details;
  cards.replaceChildren();
  const figures = element("dl", { className: "figures" });
  cards.append(element("section", { className: "card span-12" }, figures));
  const map = addMap(addCard(cards, 8, "Track", "drag, scroll or double-click"), first, 290, true);
  const sky = addSky(cards, {});
  const strengths = (data) => satelliteLines(detailsOf(data), "cn0Dbhz");
  const gridCard = element("div", { className: "cards span-12", hidden: true });
  const spectrumCard = element("div", { className: "cards span-12", hidden: true });
  const updates = [
    map,
    (data) => sky(detailsOf(data).satellites),
    chartOf(addCard(cards, 12, "C/N0"), "No signal's strength is known.", strengths, { unit: "dB-Hz" }),
    whenThere(cards.appendChild(spectrumCard), "", (data) => detailsOf(data).spectrum, (first) => {
      spectrumCard.hidden = false;
      const show = addSpectrum(spectrumCard, detailsOf(first).spectrum, spanOf(first).spanS);
      return (data) => show(detailsOf(data).spectrum, spanOf(data).spanS);
    }),
    addSensors(),
    whenThere(
      cards.appendChild(gridCard),
      "",
      (data) => detailsOf(data).frames.length,
      ({ runs, gridStepDb }) => {
        gridCard.hidden = false;
        const show = addGrids(gridCard, runs[0], gridStepDb);
        return (data) => show(detailsOf(data).frames[0]);
      },
    ),
  ];
  const events = addEvents(cards, detailsOf(first));
  return (data) => {
    figures.replaceChildren(
      ...figuresOf(data).map(([name, value]) =>
        element("div", {}, element("dt", {}, name), element("dd", {}, value))
      ),
    );
    for (const update of updates) update(data);
    events(detailsOf(data));
  };
}

function list(listed) {
  const options = [{ id: "", name: "the latest session" }, ...listed];
  if ([...chooser.options].map(({ value }) => value).join() === options.map(({ id }) => id).join()) return;
  const chosen = chooser.value;
  chooser.replaceChildren(...options.map(({ id, name }) => new Option(name, id, false, id === chosen)));
  chooser.hidden = listed.length < 2;
}

let shown = {};

function showNews({ listed, id, map, ...news }) {
  list(listed);
  state.textContent = !id ? "Waiting for a run." : news.hasEnded ? "The run has ended." : news.news;
  if (!id) return;
  const [{ origin, receiver, simulated }] = news.runs;
  const isSame = id === shown.id && origin === shown.origin && !(news.inputS < shown.inputS);
  const data = { ...news, streetMap, buildings: news.buildings ?? (isSame ? shown.buildings : undefined) };
  const update = isSame ? shown.update : layOut(data);
  if (!isSame || data.inputS !== shown.inputS || news.buildings) update(data);
  heading.textContent = `${origin} · ${receiver}`;
  badge.hidden = !simulated;
  shown = {
    id,
    map,
    origin,
    update,
    inputS: data.inputS,
    buildings: data.buildings,
    hasEnded: data.hasEnded,
  };
}

async function ask() {
  const token = decodeURIComponent(/^#token=(.*)/.exec(location.hash)?.[1] ?? "");
  const query = new URLSearchParams({ run: chooser.value, buildings: shown.buildings ? shown.map : "" });
  const response = await fetch(`data?${query}`, {
    headers: token ? { authorization: `Bearer ${token}` } : {},
  });
  return response.ok ? await response.json() : await response.text();
}

async function keepUp() {
  const answer = await ask().catch(() =>
    shown.hasEnded ? "The run has ended." : "There is no answer from the receiver."
  );
  setTimeout(keepUp, ASK_EVERY_MS);
  if (typeof answer === "string") state.textContent = answer;
  else showNews(answer);
}
keepUp();
