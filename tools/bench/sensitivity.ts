/** Each strategy's errors against C/N0 on a moving car with bits given, beside the Cramér-Rao bounds. */
import { fromDecibels } from "../../channels/statistics.ts";
import { CHIP_M, CHIP_RATE_HZ } from "../../gnss/constants.ts";
import { colour, element, key, picture, text } from "./svg.ts";

const LEVELS_DBHZ = [45, 40, 35, 30, 27, 24, 21, 18, 15, 12, 10];
const STEP_S = 20;
const SETTLING_S = 6;
const BANDWIDTH_HZ = 3.2e6;
const BLOCK_S = 0.1;
/** With fewer satellites held, a strategy's curve ends. */
const FEWEST_HELD = 6;
const [PANEL_WIDTH, PANEL_HEIGHT, MARGIN] = [380, 280, 50];

/** Of the replay's table. */
interface Row {
  labels: Record<string, string>;
  figures: Record<string, number | undefined>;
}

interface Panel {
  title: string;
  metric: "rms_doppler_hz" | "rms_range_m";
  decades: number[];
  bound(cn0Hz: number): number;
}

const PANELS: Panel[] = [{
  title: "Doppler error, Hz RMS",
  metric: "rms_doppler_hz",
  decades: [0.01, 0.1, 1, 10, 100],
  bound: (cn0Hz) => Math.sqrt(6 / (cn0Hz * BLOCK_S ** 3)) / (2 * Math.PI),
}, {
  title: "Range error, m RMS (loops average over 1 s or more)",
  metric: "rms_range_m",
  decades: [0.1, 1, 10, 100, 1000],
  bound: (cn0Hz) => CHIP_M * Math.sqrt(CHIP_RATE_HZ / BANDWIDTH_HZ / (4 * cn0Hz * BLOCK_S)),
}];

/** For `replay`. */
export const SENSITIVITY_SCRIPT = {
  input: "open-sky",
  settings: {
    seed: 101,
    duration: LEVELS_DBHZ.length * STEP_S,
    set: {
      assistance: { ephemeris: true, bits: true },
      front_end: { bandwidth_hz: BANDWIDTH_HZ },
      sky: {
        cn0: LEVELS_DBHZ.flatMap((dbhz, step) => [[step * STEP_S + 2, dbhz], [(step + 1) * STEP_S, dbhz]]),
      },
    },
  },
  variant: [
    { name: "scalar", tracking: "scalar", coupling: "none" },
    { name: "Kalman, ultra-tight", tracking: "kalman" },
    { name: "block, GPS alone", coupling: "none" },
    { name: "block, ultra-tight, 100 ms", coherent_ms: 100 },
    { name: "defaults, up to 400 ms" },
  ],
  score: {
    metrics: LEVELS_DBHZ.flatMap((dbhz, step) =>
      (["mean_tracked", "rms_doppler_hz", "rms_range_m"] as const).map((metric) => (
        { name: `${metric}_${dbhz}`, metric, from_s: step * STEP_S + SETTLING_S, to_s: (step + 1) * STEP_S }
      ))
    ),
  },
};

function draw({ title, metric, decades, bound }: Panel, rows: Row[]): string {
  const [strongest, weakest] = [LEVELS_DBHZ[0], LEVELS_DBHZ.at(-1)!];
  const x = (dbhz: number): number => PANEL_WIDTH * (dbhz - weakest) / (strongest - weakest);
  const y = (value: number): number =>
    PANEL_HEIGHT * (1 - Math.log10(value / decades[0]) / (decades.length - 1));
  const curve = (
    levelsDbhz: number[],
    at: (dbhz: number) => number,
    style: Record<string, string>,
  ): string => {
    const points = levelsDbhz.map((dbhz) => `${x(dbhz).toFixed(1)},${y(at(dbhz)).toFixed(1)}`).join(" ");
    return element("polyline", { points, fill: "none", "stroke-width": 2, ...style });
  };
  return [
    text(0, -14, title),
    ...decades.flatMap((decade) => [
      element("path", { d: `M0 ${y(decade).toFixed(1)}h${PANEL_WIDTH}`, stroke: "#ddd" }),
      text(-6, y(decade) + 4, `${decade}`, "end"),
    ]),
    ...LEVELS_DBHZ.map((dbhz) => text(x(dbhz), PANEL_HEIGHT + 16, `${dbhz}`, "middle")),
    text(
      PANEL_WIDTH / 2,
      PANEL_HEIGHT + 34,
      "C/N0, dB-Hz (simulated). Dashed: the bound for 100 ms",
      "middle",
    ),
    curve(LEVELS_DBHZ, (dbhz) => bound(fromDecibels(dbhz)), { stroke: "#000", "stroke-dasharray": "4 4" }),
    ...rows.map(({ figures }, index) => {
      const held = LEVELS_DBHZ.filter((dbhz) => figures[`mean_tracked_${dbhz}`]! >= FEWEST_HELD);
      return curve(held, (dbhz) => figures[`${metric}_${dbhz}`]!, { stroke: colour(index) });
    }),
  ].join("\n");
}

/** As SVG. */
export function plotSensitivity(rows: Row[]): string {
  const panels = PANELS.map((panel, index) =>
    element(
      "g",
      { transform: `translate(${MARGIN + index * (PANEL_WIDTH + MARGIN + 10)} ${MARGIN})` },
      draw(panel, rows),
    )
  );
  const keys = rows.map(({ labels }, index) =>
    key(20 + 176 * index, PANEL_HEIGHT + 2.3 * MARGIN, index, `${labels.variant}`)
  );
  return picture(2 * PANEL_WIDTH + 3 * MARGIN, PANEL_HEIGHT + 2.6 * MARGIN, [...panels, ...keys]);
}
