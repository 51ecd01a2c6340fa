/** The tracks from above, north up. */
import { timeline } from "./charts.js";
import {
  addCanvas,
  drawDot,
  drawLabel,
  element,
  INK,
  keyOf,
  RECKONED,
  roundStep,
  RULE,
  strokePath,
  trackColour,
} from "./dom.js";
import { streetPainter } from "./streets.js";

const REFERENCE_COLOUR = "#c3c9d2";
const BUILDING_COLOUR = "#e4ded3";
const LEAST_SIZE_M = 2;

function extentOf(paths, name) {
  let [least, most] = [Infinity, -Infinity];
  for (const { columns } of paths) {
    for (const value of columns[name]) {
      if (value !== null) [least, most] = [Math.min(least, value), Math.max(most, value)];
    }
  }
  return { middle: (least + most) / 2, size: Math.max(most - least, LEAST_SIZE_M) };
}

function fittedView(paths, width, height) {
  const [east, north] = [extentOf(paths, "eastM"), extentOf(paths, "northM")];
  return {
    eastM: east.middle,
    northM: north.middle,
    perM: 0.88 * Math.min(width / east.size, height / north.size),
  };
}

function paintGraticule(context, width, height, view, toPixel) {
  const step = roundStep(60 / view.perM) * view.perM;
  const [x0, y0] = toPixel(0, 0);
  for (let x = x0 % step; x < width; x += step) strokePath(context, [[x, 0], [x, height]], RULE);
  for (let y = y0 % step; y < height; y += step) strokePath(context, [[0, y], [width, y]], RULE);
}

function paintScaleAndNorth(context, width, height, view) {
  const x = width - 18;
  strokePath(context, [[x, 44], [x, 22], null, [x - 4, 29], [x, 22], [x + 4, 29]], INK, 1.4);
  drawLabel(context, "N", x, 12, "center", INK);
  const stepM = roundStep(60 / view.perM);
  const step = stepM * view.perM;
  const y = height - 12;
  strokePath(context, [[12, y - 4], [12, y], [12 + step, y], [12 + step, y - 4]], INK);
  drawLabel(
    context,
    stepM >= 1000 ? `${stepM / 1000} km` : `${Number(stepM.toPrecision(1))} m`,
    12 + step / 2,
    y - 10,
  );
}

function paintBuildings(context, buildings, toPixel) {
  Object.assign(context, { fillStyle: `${BUILDING_COLOUR}cc`, strokeStyle: "#c4bba9", lineWidth: 0.7 });
  for (const rings of buildings) {
    context.beginPath();
    for (const ring of rings) {
      context.moveTo(...toPixel(ring[0], ring[1]));
      for (let at = 2; at < ring.length; at += 2) context.lineTo(...toPixel(ring[at], ring[at + 1]));
      context.closePath();
    }
    context.fill("evenodd");
    context.stroke();
  }
}

function pathsOf({ runs, tracks }) {
  const references = runs.filter(({ reference }) => reference)
    .map(({ reference }) => ({ columns: reference, colour: REFERENCE_COLOUR, width: 6 }));
  const solved = tracks.map(({ columns }, index) => ({ columns, colour: trackColour(index), width: 1.5 }));
  return [...references, ...solved.toReversed()];
}

/** With no `momentS`, a dot marks the end of each path that `isLive`. */
function paintPaths(context, paths, toPixel, momentS, isLive) {
  const pointsOf = ({ eastM, northM }, only = eastM) =>
    only.map((cell, row) => cell === null ? null : toPixel(eastM[row], northM[row]));
  for (const { columns } of paths) {
    if (columns.deadReckoning) strokePath(context, pointsOf(columns, columns.deadReckoning), RECKONED, 12);
  }
  for (const { columns, colour, width } of paths) strokePath(context, pointsOf(columns), colour, width);
  for (const { columns: { timeS, eastM, northM }, colour, width } of paths) {
    const pointed = timeS[0] > momentS ? -1 : timeS.findIndex((time) => time >= momentS);
    const row = isLive || timeS.length === 1 ? timeS.length - 1 : pointed;
    if (row >= 0 && eastM[row] !== null) {
      drawDot(context, ...toPixel(eastM[row], northM[row]), 4 + width / 2, colour);
    }
  }
}

function mapKey({ runs, tracks, buildings, streetMap }) {
  const key = keyOf([
    runs.some(({ reference }) => reference) && [REFERENCE_COLOUR, "reference"],
    tracks.some(({ columns }) => columns.deadReckoning) && [RECKONED, "dead reckoning"],
    buildings?.length && [BUILDING_COLOUR, "buildings"],
  ].filter(Boolean));
  key.append(element("span", {}, streetMap?.credit ?? ""));
  return key;
}

/** Gives a function that takes new data. The user's view stays. */
export function addMap(body, data, height, isLive = false) {
  let paths = pathsOf(data);
  let view;
  let momentS;
  const paintStreets = data.streetMap && streetPainter(data.streetMap.tiles, () => redrawSoon());
  const frame = body.appendChild(element("div", { className: "framed" }));
  const { canvas, redraw } = addCanvas(frame, height, (context, width) => {
    if (!paths.length) return drawLabel(context, "No fix yet", width / 2, height / 2);
    const shown = view ?? fittedView(paths, width, height);
    const toPixel = (eastM, northM) => [
      width / 2 + (eastM - shown.eastM) * shown.perM,
      height / 2 - (northM - shown.northM) * shown.perM,
    ];
    paintGraticule(context, width, height, shown, toPixel);
    paintStreets?.(context, data.place, shown, toPixel, Math.hypot(width, height) / 2);
    paintBuildings(context, data.buildings ?? [], toPixel);
    paintPaths(context, paths, toPixel, momentS, isLive);
    paintScaleAndNorth(context, width, height, shown);
  });
  const key = body.appendChild(element("div", {}, mapKey(data)));
  let due = false;
  const redrawSoon = () => {
    if (!due) {
      requestAnimationFrame(() => {
        due = false;
        redraw();
      });
    }
    due = true;
  };
  const move = (right, down, zoom) => {
    if (!paths.length) return;
    view ??= fittedView(paths, canvas.clientWidth, height);
    view = {
      eastM: view.eastM + right / view.perM,
      northM: view.northM - down / view.perM,
      perM: view.perM * zoom,
    };
    redrawSoon();
  };
  canvas.classList.add("map");
  Object.assign(canvas, { role: "img", ariaLabel: "The track, with north up" });
  // A finger gives no `movementX` in some browsers.
  let pointer;
  canvas.onpointerdown = (event) => pointer = event;
  canvas.onpointermove = (event) => {
    if (!event.buttons || event.pointerId !== pointer?.pointerId) return;
    move(pointer.clientX - event.clientX, pointer.clientY - event.clientY, 1);
    pointer = event;
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    const zoom = event.deltaY < 0 ? 1.25 : 0.8;
    const kept = 1 - 1 / zoom;
    move((event.offsetX - canvas.clientWidth / 2) * kept, (event.offsetY - height / 2) * kept, zoom);
  };
  const fit = canvas.ondblclick = () => {
    view = undefined;
    redrawSoon();
  };
  const button = (sign, ariaLabel, onclick) => element("button", { ariaLabel, onclick }, sign);
  frame.append(element(
    "div",
    { className: "zoom" },
    button("+", "Zoom in", () => move(0, 0, 2)),
    button("−", "Zoom out", () => move(0, 0, 0.5)),
    button("□", "Show the whole track", fit),
  ));
  timeline.addEventListener("moment", ({ detail }) => {
    momentS = detail;
    redrawSoon();
  });
  return (news) => {
    paths = pathsOf(data = news);
    key.replaceChildren(mapKey(data));
    redrawSoon();
  };
}
