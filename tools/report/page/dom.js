/** The page's building blocks. Strings always become text nodes. */

export const INK = "#1c2430";
export const MUTED = "#66707f";
export const RULE = "#e6e9ee";
export const FONT = "12px system-ui, sans-serif";

const TRACK_COLOURS = [
  "#1466d8",
  "#ea6a1e",
  "#16996b",
  "#b5399e",
  "#c29a08",
  "#0e9bb5",
  "#d3304a",
  "#6f5bd6",
];

export function trackColour(index) {
  return TRACK_COLOURS[index % TRACK_COLOURS.length];
}

/** By the letter of a satellite's name. */
const SYSTEM_HUES = { G: 215, E: 42, C: 345, R: 145, J: 280 };
const SYSTEM_NAMES = { G: "GPS", E: "Galileo", C: "BeiDou", R: "GLONASS", J: "QZSS" };
const GOLDEN_SHARE = 0.382;
export const RECKONED = "#f0b429";

/** The systems among these satellites, each with its letter, name and colour. */
export function systemsOf(satellites) {
  return Object.entries(SYSTEM_NAMES).filter(([letter]) =>
    Object.keys(satellites).some(([first]) => first === letter)
  )
    .map(([letter, name]) => ({ letter, name, colour: `hsl(${SYSTEM_HUES[letter]} 66% 42%)` }));
}

/** Each system has a hue. Steps of the golden ratio keep its satellites apart, on the whole wheel if it is alone. */
export function satelliteColour(satellite, satellites) {
  const own = Object.keys(satellites).filter((name) => name[0] === satellite[0]);
  const rank = own.indexOf(satellite);
  const [hue, step] = [SYSTEM_HUES[satellite[0]], rank * GOLDEN_SHARE % 1];
  if (own.length === Object.keys(satellites).length) {
    return `hsl(${(hue + 360 * step) % 360} 66% ${[46, 32][Math.floor(rank / 8) % 2]}%)`;
  }
  return `hsl(${hue + 12 * (rank % 3 - 1)} 66% ${28 + 26 * step}%)`;
}

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child || child === ""));
  return node;
}

/** Adds a card that is `columns` of twelve wide, and gives its body. */
export function addCard(parent, columns, title, note = "") {
  const body = element("div");
  const heading = element("h3", {}, title, element("small", {}, note));
  parent.append(element("section", { className: `card span-${columns}` }, heading, body));
  return body;
}

export function explainAbsence(body, text) {
  body.append(element("p", { className: "absent" }, text));
}

export function swatch(colour) {
  return element("i", { className: "swatch", style: `background: ${colour}` });
}

/** Says what colours mean. Each entry is a colour and its words. */
export function keyOf(entries) {
  return element(
    "p",
    { className: "key" },
    ...entries.map(([colour, words]) => element("span", {}, swatch(colour), words)),
  );
}

export function tableOf(headings, rows) {
  // On a narrow screen a cell shows its own heading.
  const line = (tag, cells) =>
    element("tr", {}, ...cells.map((cell, at) => element(tag, { abbr: headings[at] }, ...[cell].flat())));
  return element(
    "table",
    {},
    element("thead", {}, line("th", headings)),
    element("tbody", {}, ...rows.map((cells) => line("td", cells))),
  );
}

/** Calls `resized` once the node has a width, and whenever that changes. */
export function watchWidth(node, resized) {
  let width = 0;
  new ResizeObserver(() => {
    if (node.clientWidth && node.clientWidth !== width) resized(width = node.clientWidth);
  }).observe(node);
}

/** Adds a canvas as wide as its parent. `paint(context, width, height)` works in CSS pixels. */
export function addCanvas(parent, height, paint) {
  const canvas = element("canvas", { className: "drawing", style: `height: ${height}px` });
  parent.append(canvas);
  const redraw = () => {
    const width = canvas.clientWidth;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(context, { font: FONT, lineJoin: "round", lineCap: "round" });
    if (width) paint(context, width, height);
  };
  watchWidth(canvas, redraw);
  return { canvas, redraw };
}

/** A null among the points lifts the pen. */
export function strokePath(context, points, colour, width = 1) {
  context.beginPath();
  points.forEach((point, at) => {
    if (point && !points[at - 1]) context.moveTo(...point);
    if (point) context.lineTo(...point);
  });
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.stroke();
}

export function drawDot(context, x, y, radius, colour) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 1.5 });
  context.fill();
  context.stroke();
}

export function drawLabel(context, text, x, y, align = "center", colour = MUTED) {
  Object.assign(context, { fillStyle: colour, textAlign: align, textBaseline: "middle" });
  context.fillText(text, x, y);
}

/** The least of 1, 2, 5, 10, 20… that is at least `value`. */
export function roundStep(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((step) => step * decade >= value);
}
