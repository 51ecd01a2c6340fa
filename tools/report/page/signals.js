/** One run's satellites, sensors and events. */
import { addChart, twoSigmas } from "./charts.js";
import {
  addCanvas,
  addCard,
  drawDot,
  drawLabel,
  element,
  explainAbsence,
  INK,
  keyOf,
  RULE,
  satelliteColour,
  strokePath,
  systemsOf,
  tableOf,
} from "./dom.js";

const UNITS = { dps: "°/s", deg: "°", mps2: "m/s²", mps: "m/s", m: "m", s: "s", percent: "%", per: "per" };

/** "understeer: 0.17 ° per m/s²", for understeer_deg_per_mps2. */
function calibrationCaption(name, value) {
  const words = name.split("_");
  const unitAt = words.findLastIndex((word) => !Object.hasOwn(UNITS, word)) + 1;
  const unit = words.splice(unitAt).map((word) => UNITS[word]).join(" ");
  return `${words.join(" ")}: ${Number(value.toPrecision(3))} ${unit}`;
}

function paintSky(context, width, height, satellites) {
  const radius = Math.min(width, height) / 2 - 18;
  const toPixel = (azimuthDeg, elevationDeg) => {
    const [angle, reach] = [azimuthDeg * Math.PI / 180, radius * (1 - elevationDeg / 90)];
    return [width / 2 + reach * Math.sin(angle), height / 2 - reach * Math.cos(angle)];
  };
  for (const elevationDeg of [0, 30, 60]) {
    strokePath(context, Array.from({ length: 73 }, (_, step) => toPixel(5 * step, elevationDeg)), "#d5dae1");
    if (elevationDeg) drawLabel(context, `${elevationDeg}°`, ...toPixel(180, elevationDeg - 6), "left");
  }
  [..."NESW"].forEach((name, quarter) => {
    strokePath(context, [toPixel(0, 90), toPixel(90 * quarter, 0)], RULE);
    drawLabel(context, name, ...toPixel(90 * quarter, -90 * 11 / radius));
  });
  for (const [satellite, { azimuthDeg = [], elevationDeg = [], used }] of Object.entries(satellites)) {
    const path = azimuthDeg.map((azimuth, row) =>
      azimuth === null || elevationDeg[row] < 0 ? null : toPixel(azimuth, elevationDeg[row])
    );
    const last = path.findLast(Boolean);
    if (!last) continue;
    const colour = used ? satelliteColour(satellite, satellites) : "#b6bdc8";
    strokePath(context, path, colour, 3);
    drawDot(context, ...last, 14, colour);
    drawLabel(context, satellite, ...last, "center", "#fff");
  }
}

/** Gives a function that takes new satellites. */
export function addSky(parent, satellites) {
  const body = addCard(parent, 4, "Sky", "grey: not used");
  const { redraw } = addCanvas(
    body,
    280,
    (context, width, height) => paintSky(context, width, height, satellites),
  );
  const key = body.appendChild(element("div"));
  const show = (news) => {
    satellites = news;
    const systems = systemsOf(satellites);
    key.replaceChildren(systems.length > 1 ? keyOf(systems.map(({ colour, name }) => [colour, name])) : "");
    redraw();
  };
  show(satellites);
  return show;
}

export function satelliteLines({ timesS, satellites }, name, dots) {
  return Object.entries(satellites).filter(([, columns]) => columns[name]).map(([label, columns]) => (
    { label, colour: satelliteColour(label, satellites), x: timesS, y: columns[name], dots }
  ));
}

function addSatelliteChart(body, details, name, options, absence) {
  const lines = satelliteLines(details, name, options.dots);
  if (lines.length) addChart(body, lines, options);
  else explainAbsence(body, absence);
}

function addSystems(parent, { timesS, satellites }, spanS) {
  const all = Object.values(satellites);
  const lines = systemsOf(satellites).map(({ letter, name, colour }) => {
    const own = Object.entries(satellites).filter(([[first]]) => first === letter);
    const y = timesS.map((_, row) =>
      all.some(({ elevationDeg, cn0Dbhz }) => elevationDeg?.[row] ?? cn0Dbhz?.[row])
        ? own.filter(([, { used }]) => used?.[row]).length
        : null
    );
    return { label: name, colour, x: timesS, y };
  });
  if (lines.length > 1) {
    addChart(addCard(parent, 12, "Satellites used of each system"), lines, {
      height: 140,
      spanS,
      fromZero: true,
    });
  }
}

/** Every run is drawn, for comparison. */
function addCumulative(body, runs) {
  const lines = runs.filter(({ details }) => details?.cn0Counts.some(Boolean)).map(
    ({ name, colour, details }) => {
      const total = details.cn0Counts.reduce((sum, count) => sum + count);
      let below = 0;
      const y = details.cn0Counts.map((count) => 100 * (below += count) / total);
      return { label: name, colour, x: y.map((_, dbhz) => dbhz), y };
    },
  );
  if (lines.length) {
    addChart(body, lines, { unit: "% at or below", xLabel: "dB-Hz", height: 230, fromZero: true });
  } else explainAbsence(body, "The input gives no C/N0.");
}

export function addSignals(parent, { details }, runs, spanS) {
  addSky(parent, details.satellites);
  const strength = { unit: "dB-Hz", height: 230, spanS };
  addSatelliteChart(addCard(parent, 8, "C/N0"), details, "cn0Dbhz", strength, "The input gives no C/N0.");
  addCumulative(addCard(parent, 4, "Cumulative C/N0", "of the signals tracked"), runs);
  const against = details.trueDoppler
    ? "against the reference, less what all satellites share"
    : "against the filter's prediction, as no reference gives a velocity";
  const dots = { unit: "Hz", height: 230, spanS, dots: true };
  addSatelliteChart(
    addCard(parent, 8, "Doppler error", against),
    details,
    "dopplerHz",
    dots,
    "No Doppler was measured.",
  );
  addSystems(parent, details, spanS);
}

export function addCalibrations(parent, { details: { timesS, calibrations }, colour }, spanS) {
  const body = addCard(parent, 12, "Sensor calibration", "the filter's estimates, with ±2σ");
  if (!Object.keys(calibrations).length) {
    return explainAbsence(body, "This run used none of the car's sensors.");
  }
  body.className = "tiles wide";
  for (const [name, { value, sigma }] of Object.entries(calibrations)) {
    const last = value.findLast((each) => each !== null);
    const tile = element("div", {}, element("h4", {}, calibrationCaption(name, last)));
    body.append(tile);
    const line = { label: name, colour, x: timesS, y: value, band: twoSigmas(sigma, value) };
    addChart(tile, [line], { height: 120, spanS, legend: false });
  }
}

/** Gives a function that takes new details. */
export function addEvents(parent, details) {
  const body = addCard(parent, 12, "Events");
  const list = element("div", { className: "events" });
  const filter = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the events" });
  const show = () => {
    const { events, eventCount } = details;
    const typed = filter.value;
    const left = eventCount - events.length;
    body.parentNode.querySelector("small").textContent = left ? `${left} more are not shown` : "";
    filter.hidden = !events.length;
    if (!events.length) return list.replaceChildren(element("p", { className: "absent" }, "There are none."));
    const rows = events.map(({ inputS, kind, satellite, message, warning }) => ({
      cells: [`${inputS.toFixed(1)} s`, kind, satellite ?? "", message],
      colour: warning ? "#c2410c" : INK,
    })).filter(({ cells }) => cells.join(" ").toLowerCase().includes(typed.toLowerCase()));
    const tinted = ({ cells, colour }) =>
      cells.map((cell) => element("span", { style: `color: ${colour}` }, cell));
    list.replaceChildren(tableOf(["Time", "Kind", "Satellite", "What happened"], rows.map(tinted)));
  };
  filter.oninput = show;
  body.append(filter, list);
  show();
  return (news) => {
    const isNew = news.eventCount !== details.eventCount;
    details = news;
    if (isNew) show();
  };
}
