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
  RULE,
  satelliteColour,
  strokePath,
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
    const path = azimuthDeg.flatMap((azimuth, row) =>
      azimuth === null || elevationDeg[row] < 0 ? [] : [toPixel(azimuth, elevationDeg[row])]
    );
    if (!path.length) continue;
    const colour = used ? satelliteColour(satellite, satellites) : "#b6bdc8";
    strokePath(context, path, colour, 3);
    drawDot(context, ...path.at(-1), 14, colour);
    drawLabel(context, satellite, ...path.at(-1), "center", "#fff");
  }
}

function addSatelliteChart(body, { timesS, satellites }, name, options, absence) {
  const lines = Object.entries(satellites).filter(([, columns]) => columns[name]).map((
    [satellite, columns],
  ) => (
    {
      label: satellite,
      colour: satelliteColour(satellite, satellites),
      x: timesS,
      y: columns[name],
      dots: options.dots,
    }
  ));
  if (lines.length) addChart(body, lines, options);
  else explainAbsence(body, absence);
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
  const sky = addCard(parent, 4, "Sky", "grey: never used");
  addCanvas(sky, 280, (context, width, height) => paintSky(context, width, height, details.satellites));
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

export function addEvents(parent, { details: { events, eventCount } }) {
  const left = eventCount - events.length;
  const body = addCard(parent, 12, "Events", left ? `${left} more are in events.csv` : "");
  if (!events.length) return explainAbsence(body, "There were none.");
  const list = element("div", { className: "events" });
  const show = (typed) => {
    const rows = events.map(({ inputS, kind, satellite, message, warning }) => ({
      cells: [`${inputS.toFixed(1)} s`, kind, satellite ?? "", message],
      colour: warning ? "#c2410c" : INK,
    })).filter(({ cells }) => cells.join(" ").toLowerCase().includes(typed.toLowerCase()));
    const tinted = ({ cells, colour }) =>
      cells.map((cell) => element("span", { style: `color: ${colour}` }, cell));
    list.replaceChildren(tableOf(["Time", "Kind", "Satellite", "What happened"], rows.map(tinted)));
  };
  const filter = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the events" });
  filter.oninput = () => show(filter.value);
  body.append(filter, list);
  show("");
}
