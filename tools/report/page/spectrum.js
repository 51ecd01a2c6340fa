/** The samples' spectrum over time, in which a jammer shows as a line, a band or a flash. */
import { addChart } from "./charts.js";
import { addCard, keyOf } from "./dom.js";
import { heatColour } from "./grids.js";

/** Over the median. The scale reaches this high at least, so that noise alone stays dark. */
const SPECTRUM_SCALE_DB = [-8, 24];

function waterfallOf({ timesS, power, lowestDb, stepDb, firstFrequencyHz, frequencyStepHz }) {
  const levelsDb = [...atob(power)].map((byte) => lowestDb + stepDb * byte.charCodeAt(0));
  const bins = levelsDb.length / timesS.length;
  const [darkDb, brightDb] = [
    SPECTRUM_SCALE_DB[0],
    levelsDb.reduce((a, b) => Math.max(a, b), SPECTRUM_SCALE_DB[1]),
  ];
  const colourOf = (db) => heatColour(Math.max(0, db - darkDb) / (brightDb - darkDb));
  const pixels = new ImageData(timesS.length, bins);
  levelsDb.forEach((db, cell) =>
    pixels.data.set(
      [...colourOf(db), 255],
      4 * ((bins - 1 - cell % bins) * timesS.length + Math.floor(cell / bins)),
    )
  );
  const image = new OffscreenCanvas(timesS.length, bins);
  image.getContext("2d").putImageData(pixels, 0, 0);
  const stepsS = timesS.slice(1).map((timeS, at) => timeS - timesS[at]).sort((a, b) => a - b);
  return {
    image,
    timesS,
    stepS: stepsS[stepsS.length >> 1] ?? 0.5,
    bandMhz: [-0.5, bins - 0.5].map((bin) => (firstFrequencyHz + bin * frequencyStepHz) / 1e6),
    key: [0, 1, 2, 3].map((third) => Math.floor(third * brightDb / 3)).map((
      db,
    ) => [`rgb(${colourOf(db)})`, `${db} dB`]),
  };
}

/** A slice lies about its time and reaches the next, but does not fill a gap in the samples. */
function paintWaterfall(plot, { image, timesS, stepS }) {
  const { ctx: context, bbox: { left, top, width, height } } = plot;
  const xOf = (timeS) => Math.round(Math.min(left + width, Math.max(left, plot.valToPos(timeS, "x", true))));
  context.save();
  context.imageSmoothingEnabled = false;
  timesS.forEach((timeS, at) => {
    const untilS = timesS[at + 1] < timeS + 2 * stepS ? timesS[at + 1] : timeS + stepS;
    const [from, to] = [timeS, untilS].map((edgeS) => xOf(edgeS - stepS / 2));
    if (to > from) context.drawImage(image, at, 0, 1, image.height, from, top, to - from, height);
  });
  context.restore();
}

/** Gives a function that takes a new spectrum and span. */
export function addSpectrum(parent, spectrum, spanS) {
  const body = addCard(
    parent,
    12,
    "Spectrum",
    "before interference is removed, over the usual level, with the gain control undone",
  );
  let waterfall = waterfallOf(spectrum);
  // A line that is not seen gives the cursor its times.
  const lines =
    () => [{ label: "", colour: "transparent", x: waterfall.timesS, y: waterfall.timesS.map(() => 0) }];
  const key = keyOf(waterfall.key);
  const update = addChart(body.appendChild(document.createElement("div")), lines(), {
    unit: "MHz from L1",
    height: 220,
    spanS,
    legend: false,
    range: () => waterfall.bandMhz,
    paint: (plot) => paintWaterfall(plot, waterfall),
  });
  body.append(key);
  return (news, spanS) => {
    waterfall = waterfallOf(news);
    key.replaceChildren(...keyOf(waterfall.key).childNodes);
    update(lines(), { spanS });
  };
}
