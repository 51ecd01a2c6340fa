/** Line charts. Those over time share their cursor and their zoom. */
import { FONT, MUTED, RECKONED, RULE, watchWidth } from "./dom.js";

/** uPlot's mode in which a line's gap takes in the times that only other lines have. */
const WIDEN_GAPS = 2;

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
function rangeOf(linesNow, fromZero) {
  return (plot, least, most) => {
    const typical = linesNow().flatMap(({ band = [], isBound, y }) => isBound ? [y] : band).map((edge) => {
      const values = Float64Array.from(edge.filter((value) => value !== null)).sort();
      return values[Math.floor(values.length * (fromZero ? 0.9 : 0.5))];
    });
    const shown = [least, most, ...typical].filter(Number.isFinite);
    if (!shown.length || !plot.data[0].length) return [0, 1];
    const [low, high] = uPlot.rangeNum(Math.min(...shown), Math.max(...shown), 0.1, true);
    return [fromZero ? 0 : low, high];
  };
}

function seriesOf({ label, colour, dots, band, isBound }) {
  const value = (_, number) => number === null || number === undefined ? "" : Number(number.toPrecision(4));
  const line = dots ? { paths: () => null, points: { show: true, size: 2.5, width: 0, fill: colour } } : {
    width: 1.4,
    points: { show: false },
    ...isBound ? { dash: [5, 4], auto: false, class: "bound" } : {},
  };
  const edge = { class: "edge", auto: false, stroke: "transparent", points: { show: false } };
  return [{ label, stroke: colour, value, ...line }, ...band ? [edge, edge] : []];
}

/** From and to, in seconds, of each stretch of a track that is dead-reckoned. */
export function reckonedSpans({ timeS, deadReckoning = [] }) {
  const spans = [];
  deadReckoning.forEach((flag, row) => {
    if (flag && !deadReckoning[row - 1]) spans.push([timeS[row]]);
    if (flag) spans.at(-1)[1] = timeS[row];
  });
  return spans;
}

function paintShades(plot, spans) {
  const { ctx: context, bbox: { left, top, width, height } } = plot;
  const xOf = (timeS) => Math.min(left + width, Math.max(left, plot.valToPos(timeS, "x", true)));
  context.save();
  context.fillStyle = `${RECKONED}38`;
  for (const [fromS, toS] of spans) context.fillRect(xOf(fromS), top, xOf(toS) - xOf(fromS), height);
  context.restore();
}

/** `shown` gives the lines and the shades as they are at the time. */
function optionsOf(shown, { unit, height, xLabel, fromZero, legend = true, range, paint }) {
  const { lines } = shown();
  const series = lines.flatMap(seriesOf);
  const bands = lines.flatMap(({ band, colour }, index) => {
    const at = 1 + lines.slice(0, index).flatMap(seriesOf).length;
    return band ? [{ series: [at + 2, at + 1], fill: `${colour}26` }] : [];
  });
  const pointed = (plot) => plot.cursor.idx === null || pointAt(plot.data[0][plot.cursor.idx]);
  return {
    height,
    padding: [8, 12, 0, 0],
    scales: { x: { time: false }, y: { range: range ?? rangeOf(() => shown().lines, fromZero) } },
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
    hooks: {
      setCursor: xLabel ? [] : [pointed],
      drawClear: [(plot) => paintShades(plot, shown().shades ?? [])],
      drawAxes: paint ? [paint] : [],
    },
  };
}

/**
 * A line has `label`, `colour`, `x` and `y`; and perhaps `dots`, `isBound`, or a `band` of a lower and an upper edge.
 * The horizontal axis is time over `spanS`, unless it has an `xLabel`. `shades` are spans of dead reckoning.
 * `range()` may fix the vertical axis, and `paint(plot)` draw under the lines.
 * Gives a function that takes new lines, with their `spanS` and `shades`.
 */
export function addChart(parent, lines, { height = 190, spanS, shades, ...options }) {
  let shown = { lines, spanS, shades };
  let plot;
  const joined = () => {
    const tables = shown.lines.map(({ x, y, band = [] }) => [x, y, ...band]);
    // Plotting the span's ends makes every time axis the same.
    if (!options.xLabel) tables.push([shown.spanS]);
    return uPlot.join(tables, tables.map((columns) => columns.map(() => WIDEN_GAPS)));
  };
  const create = (width) =>
    new uPlot({ ...optionsOf(() => shown, { ...options, height }), width }, joined(), parent);
  watchWidth(parent, (width) => {
    if (plot) plot.setSize({ width, height });
    else plot = create(width);
  });
  const seriesIn = (lines) => lines.map(({ label, colour }) => label + colour).join();
  return (lines, rest) => {
    const isAlike = seriesIn(lines) === seriesIn(shown.lines);
    shown = { lines, ...rest };
    if (!plot || isAlike) return plot?.setData(joined());
    plot.destroy();
    plot = create(parent.clientWidth);
  };
}

/** The edges of two sigmas about `centre`, or about zero. */
export function twoSigmas(sigmas, centre) {
  return sigmas &&
    [-2, 2].map((count) => sigmas.map((sigma, row) => sigma && (centre?.[row] ?? 0) + count * sigma));
}
