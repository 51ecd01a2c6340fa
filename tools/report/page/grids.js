/** Correlator grids: each satellite's power over delay and frequency, at the moment that a slider picks. */
import { pointAt } from "./charts.js";
import { addCanvas, addCard, drawLabel, element, roundStep, RULE, strokePath } from "./dom.js";

const HEAT = [[13, 18, 48], [52, 44, 124], [150, 52, 126], [232, 104, 72], [253, 196, 94], [255, 252, 214]];
/** The amplitude, over the noise's, below which a grid is not stretched: noise alone then stays dark. */
const FAINTEST_PEAK = 5;
const LEFT = 58;

/** Rows of amplitudes over the noise. The correlation triangle has straight sides in amplitude. */
function amplitudesOf({ power, delays }, stepDb) {
  const cells = [...atob(power)].map((byte) => 10 ** (byte.charCodeAt(0) * stepDb / 20));
  return Array.from(
    { length: cells.length / delays },
    (_, row) => cells.slice(row * delays, (row + 1) * delays),
  );
}

/** Red, green and blue for a share of the scale, from 0 to 1. */
export function heatColour(share) {
  const level = 0.9999 * (HEAT.length - 1) * share;
  const [low, high] = HEAT.slice(Math.floor(level));
  return low.map((part, at) => part + (level % 1) * (high[at] - part));
}

function heatOf(rows) {
  const peak = Math.max(FAINTEST_PEAK, ...rows.map((row) => Math.max(...row)));
  const pixels = rows.toReversed().flat().flatMap((
    amplitude,
  ) => [...heatColour((amplitude - 1) / (peak - 1)), 255]);
  const image = element("canvas", { width: rows[0].length, height: rows.length });
  image.getContext("2d").putImageData(new ImageData(Uint8ClampedArray.from(pixels), rows[0].length), 0, 0);
  return image;
}

/** Gives the functions from delay and from frequency to pixels. */
function paintHeat(context, grid, rows, [left, top, width, height]) {
  const xOf = (delayM) => left + width * ((delayM - grid.firstDelayM) / grid.delayStepM + 0.5) / grid.delays;
  const yOf = (hz) =>
    top + height * (1 - ((hz - grid.firstFrequencyHz) / (grid.frequencyStepHz || 1) + 0.5) / rows.length);
  context.drawImage(heatOf(rows), left, top, width, height);
  for (const [colour, thickness] of [["#0008", 3], ["#fff", 1.2]]) {
    strokePath(context, [[xOf(0) - 5, yOf(0)], [xOf(0) + 5, yOf(0)]], colour, thickness);
    strokePath(context, [[xOf(0), yOf(0) - 5], [xOf(0), yOf(0) + 5]], colour, thickness);
  }
  return { xOf, yOf };
}

function ticksOf(first, step, count, most) {
  const [last, spacing] = [first + step * (count - 1), roundStep(step * count / most || 1)];
  const from = Math.ceil(first / spacing);
  return Array.from(
    { length: Math.floor(last / spacing) - from + 1 },
    (_, tick) => Number(((from + tick) * spacing).toPrecision(4)),
  );
}

/** The grid, and above it a cut along delay at each frequency. */
function paintLarge(context, width, height, grid, rows) {
  const [cutHeight, bottom] = [0.34 * height, height - 38];
  const { xOf, yOf } = paintHeat(context, grid, rows, [
    LEFT,
    cutHeight + 6,
    width - LEFT,
    bottom - cutHeight - 6,
  ]);
  for (const delayM of ticksOf(grid.firstDelayM, grid.delayStepM, grid.delays, 9)) {
    strokePath(context, [[xOf(delayM), 4], [xOf(delayM), cutHeight]], delayM ? RULE : "#aab2bf");
    drawLabel(context, delayM, xOf(delayM), bottom + 11);
  }
  for (const hz of ticksOf(grid.firstFrequencyHz, grid.frequencyStepHz, rows.length, 6)) {
    drawLabel(context, `${hz} Hz`, LEFT - 6, yOf(hz), "right");
  }
  drawLabel(context, "later than the predicted direct ray (m)", (LEFT + width) / 2, height - 8);
  const peaks = rows.map((row) => Math.max(...row));
  const peak = Math.max(FAINTEST_PEAK, ...peaks);
  drawLabel(context, `${Math.round(20 * Math.log10(peak))} dB`, LEFT - 6, 8, "right");
  drawLabel(context, "noise", LEFT - 6, cutHeight - 4, "right");
  rows.forEach((row, at) => {
    const points = row.map((amplitude, step) => [
      xOf(grid.firstDelayM + step * grid.delayStepM),
      cutHeight - (cutHeight - 6) * (amplitude - 1) / (peak - 1),
    ]);
    const isCrest = peaks[at] > FAINTEST_PEAK &&
      [peaks[at - 1], peaks[at + 1]].every((other = 0) => peaks[at] >= other);
    strokePath(context, points, isCrest ? "#96347e" : "#96347e30", isCrest ? 2 : 1);
  });
}

/** How well two rays show: a crest at the prediction, and one as strong, later and at a frequency of its own. */
function secondRay(grid, rows) {
  const peaks = rows.map((row) => Math.max(...row));
  const crests = peaks.map((peak, at) => ({
    peak,
    hz: grid.firstFrequencyHz + at * grid.frequencyStepHz,
    delayM: grid.firstDelayM + rows[at].indexOf(peak) * grid.delayStepM,
  })).filter(({ peak }, at) => peak > FAINTEST_PEAK && peak > peaks[at - 1] && peak >= peaks[at + 1]);
  const direct = crests.find(({ hz, delayM }) =>
    Math.abs(hz) < grid.frequencyStepHz / 2 && Math.abs(delayM) <= grid.delayStepM
  );
  const scores = crests.filter((crest) => direct && crest !== direct).map(({ peak, delayM }) =>
    Math.min(150, delayM - direct.delayM) * Math.min(peak / direct.peak, direct.peak / peak) ** 2
  );
  return Math.max(0, ...scores);
}

function captionOf({ satellite, cn0Dbhz, used, reflected }) {
  const state = reflected ? "reflected" : used ? "" : "unused";
  return [satellite, cn0Dbhz && `${cn0Dbhz} dB-Hz`, state].filter(Boolean).join(" · ");
}

/** Gives a function that takes the one frame to show from then on. */
export function addGrids(parent, { name, details: { frames } }, stepDb) {
  const note = `of ${name}: the cross is the predicted direct ray, and a reflection comes later`;
  const body = addCard(parent, 12, "Correlator grid", note);
  // It opens where a reflection shows best.
  const opening = frames.flatMap(({ grids }, frame) =>
    grids.map((grid) => ({
      frame,
      satellite: grid.satellite,
      score: secondRay(grid, amplitudesOf(grid, stepDb)),
    }))
  ).reduce((best, each) => each.score > best.score ? each : best);
  let chosenSatellite = opening.satellite;
  const slider = element("input", { type: "range", max: frames.length - 1, ariaLabel: "Time of the grids" });
  slider.value = opening.frame;
  const [clock, caption] = [element("output"), element("h4")];
  const large = element("div", {}, caption);
  const tiles = element("div", { className: "tiles" });
  body.append(
    element("label", { className: "slider" }, clock, frames.length > 1 && slider),
    element("div", { className: "grids" }, large, tiles),
  );

  const gridOf = (satellite) => frames[slider.value].grids.find((grid) => grid.satellite === satellite);
  const describe = (satellite) => gridOf(satellite) ? captionOf(gridOf(satellite)) : `${satellite} · no grid`;
  const painter = (satelliteOf, paint) => (context, width, height) => {
    const grid = gridOf(satelliteOf());
    if (grid) paint(context, width, height, grid, amplitudesOf(grid, stepDb));
  };
  const paintTile = (context, width, height, grid, rows) =>
    paintHeat(context, grid, rows, [0, 0, width, height]);
  const enlarged = addCanvas(large, 290, painter(() => chosenSatellite, paintLarge));
  const views = [];
  function addTiles() {
    const satellites = new Set(frames.flatMap(({ grids }) => grids.map(({ satellite }) => satellite)));
    for (const satellite of satellites) {
      if (views.some((view) => view.satellite === satellite)) continue;
      const label = element("span");
      const button = element("button", { onclick: () => show(satellite) }, label);
      tiles.insertBefore(button, views.find((view) => view.satellite > satellite)?.button ?? null);
      views.push({ satellite, label, button, ...addCanvas(button, 66, painter(() => satellite, paintTile)) });
      views.sort((a, b) => a.satellite < b.satellite ? -1 : 1);
    }
  }
  function show(satellite) {
    chosenSatellite = satellite;
    clock.value = `${frames[slider.value].timeS.toFixed(1)} s`;
    caption.textContent = describe(satellite);
    enlarged.redraw();
    for (const view of views) {
      view.label.textContent = describe(view.satellite);
      view.button.ariaPressed = view.satellite === satellite;
      view.redraw();
    }
    if (frames.length > 1) pointAt(frames[slider.value].timeS);
  }
  slider.oninput = () => show(chosenSatellite);
  addTiles();
  show(chosenSatellite);
  return (frame) => {
    frames = [frame];
    addTiles();
    for (const { satellite, button } of views) button.hidden = !gridOf(satellite);
    show(gridOf(chosenSatellite) ? chosenSatellite : frame.grids[0].satellite);
  };
}
