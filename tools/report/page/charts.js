/** Line charts. Those over time share their cursor and their zoom. */
import { FONT, MUTED, RULE, watchWidth } from "./dom.js";

/** Sends "moment", whose detail is the time that the user points at. */
export const timeline = new EventTarget();

export function pointAt(timeS) {
  timeline.dispatchEvent(new CustomEvent("moment", { detail: timeS }));
}

function axisOf(label) {
  const rule = { stroke: RULE, width: 1 };
  return {
    label,
    labelFont: FONT,
    labelSize: 16,
    font: FONT,
    stroke: MUTED,
    grid: rule,
    ticks: { ...rule, size: 4 },
  };
}

/** A first sigma of hundreds of metres must not flatten the rest, so bounds count only at their typical size. */
function rangeOf(lines, fromZero) {
  return (plot, least, most) => {
    const typical = lines.filter(({ band }) => band).flatMap(({ band }) =>
      band.map((edge) => {
        const values = Float64Array.from(edge.filter((value) => value !== null)).sort();
        return values[values.length >> 1];
      })
    );
    const shown = [least, most, ...typical].filter(Number.isFinite);
    if (!shown.length || !plot.data[0].length) return [0, 1];
    const [low, high] = uPlot.rangeNum(Math.min(...shown), Math.max(...shown), 0.1, true);
    return [fromZero ? 0 : low, high];
  };
}

function seriesOf({ label, colour, dots, band }) {
  const value = (_, number) => number === null || number === undefined ? "" : Number(number.toPrecision(4));
  const line = dots
    ? { paths: () => null, points: { show: true, size: 2.5, width: 0, fill: colour } }
    : { width: 1.4, points: { show: false } };
  const edge = { class: "edge", auto: false, stroke: "transparent", points: { show: false } };
  return [{ label, stroke: colour, value, ...line }, ...band ? [edge, edge] : []];
}

/**
 * A line has `label`, `colour`, `x` and `y`; and perhaps `dots`, or a `band` of a lower and an upper edge.
 * The horizontal axis is time over `spanS`, unless it has an `xLabel`.
 */
export function addChart(parent, lines, { unit, height = 190, spanS, xLabel, fromZero, legend = true }) {
  const series = lines.flatMap(seriesOf);
  const bands = lines.flatMap(({ band, colour }, index) => {
    const at = 1 + lines.slice(0, index).flatMap(seriesOf).length;
    return band ? [{ series: [at + 2, at + 1], fill: `${colour}26` }] : [];
  });
  // Plotting the span's ends makes every time axis the same.
  const data = uPlot.join([
    ...lines.map(({ x, y, band = [] }) => [x, y, ...band]),
    ...xLabel ? [] : [[spanS]],
  ]);
  const pointed = (plot) => plot.cursor.idx === null || pointAt(plot.data[0][plot.cursor.idx]);
  const options = {
    height,
    padding: [8, 12, 0, 0],
    scales: { x: { time: false }, y: { range: rangeOf(lines, fromZero) } },
    axes: [{
      ...axisOf(xLabel),
      size: 26,
      ...xLabel ? {} : { values: (_, ticks) => ticks.map((s) => `${s} s`) },
    }, {
      ...axisOf(unit),
      size: 50,
      space: 26,
      values: (_, ticks) => ticks.map((tick) => String(Number(tick.toPrecision(8)))),
    }],
    series: [{ class: "edge" }, ...series],
    bands,
    legend: { show: legend },
    focus: { alpha: 0.25 },
    cursor: { y: false, points: { show: false }, sync: xLabel ? undefined : { key: "time" } },
    hooks: { setCursor: xLabel ? [] : [pointed] },
  };
  let plot;
  watchWidth(parent, (width) => {
    if (plot) plot.setSize({ width, height });
    else plot = new uPlot({ ...options, width }, data, parent);
  });
}

/** The edges of two sigmas about `centre`, or about zero. */
export function twoSigmas(sigmas, centre) {
  return sigmas &&
    [-2, 2].map((count) => sigmas.map((sigma, row) => sigma && (centre?.[row] ?? 0) + count * sigma));
}
