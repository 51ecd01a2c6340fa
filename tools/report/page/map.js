/** The tracks from above, north up. */
import { timeline } from "./charts.js";
import { addCanvas, drawDot, drawLabel, INK, roundStep, RULE, strokePath, trackColour } from "./dom.js";

const REFERENCE_COLOUR = "#c3c9d2";

function extentOf(paths, name) {
  let [least, most] = [Infinity, -Infinity];
  for (const { columns } of paths) {
    for (const value of columns[name]) [least, most] = [Math.min(least, value), Math.max(most, value)];
  }
  return { middle: (least + most) / 2, size: Math.max(most - least, 2) };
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
  const stepM = roundStep(60 / view.perM);
  const step = stepM * view.perM;
  const [x0, y0] = toPixel(0, 0);
  for (let x = x0 % step; x < width; x += step) strokePath(context, [[x, 0], [x, height]], RULE);
  for (let y = y0 % step; y < height; y += step) strokePath(context, [[0, y], [width, y]], RULE);
  const y = height - 12;
  strokePath(context, [[12, y - 4], [12, y], [12 + step, y], [12 + step, y - 4]], INK);
  drawLabel(
    context,
    stepM >= 1000 ? `${stepM / 1000} km` : `${Number(stepM.toPrecision(1))} m`,
    12 + step / 2,
    y - 10,
  );
}

export function addMap(body, { runs, tracks }, height) {
  const references = runs.filter(({ reference }) => reference)
    .map(({ reference }) => ({ columns: reference, colour: REFERENCE_COLOUR, width: 6 }));
  const solved = tracks.map(({ columns }, index) => ({ columns, colour: trackColour(index), width: 1.5 }));
  const paths = [...references, ...solved.toReversed()];
  let view;
  let momentS;
  const { canvas, redraw } = addCanvas(body, height, (context, width) => {
    const shown = view ?? fittedView(paths, width, height);
    const toPixel = (eastM, northM) => [
      width / 2 + (eastM - shown.eastM) * shown.perM,
      height / 2 - (northM - shown.northM) * shown.perM,
    ];
    paintGraticule(context, width, height, shown, toPixel);
    for (const { columns: { eastM, northM }, colour, width } of paths) {
      strokePath(context, eastM.map((east, row) => toPixel(east, northM[row])), colour, width);
    }
    for (const { columns: { timeS, eastM, northM }, colour, width } of paths) {
      const row = timeS.length === 1
        ? 0
        : timeS[0] > momentS
        ? -1
        : timeS.findIndex((time) => time >= momentS);
      if (row >= 0) drawDot(context, ...toPixel(eastM[row], northM[row]), 4 + width / 2, colour);
    }
  });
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
    view ??= fittedView(paths, canvas.clientWidth, height);
    view = {
      eastM: view.eastM + right / view.perM,
      northM: view.northM - down / view.perM,
      perM: view.perM * zoom,
    };
    redrawSoon();
  };
  canvas.classList.add("map");
  canvas.onpointermove = ({ buttons, movementX, movementY }) => buttons && move(-movementX, -movementY, 1);
  canvas.onwheel = (event) => {
    event.preventDefault();
    const zoom = event.deltaY < 0 ? 1.25 : 0.8;
    const kept = 1 - 1 / zoom;
    move((event.offsetX - canvas.clientWidth / 2) * kept, (event.offsetY - height / 2) * kept, zoom);
  };
  canvas.ondblclick = () => {
    view = undefined;
    redrawSoon();
  };
  timeline.addEventListener("moment", ({ detail }) => {
    momentS = detail;
    redrawSoon();
  });
}
