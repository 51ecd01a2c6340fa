/** Plots made of characters. */
import { table } from "../../../datasets/text/display.ts";
import type { SampleStatistics } from "./statistics.ts";

const RISING = " ▁▂▃▄▅▆▇█";
const ROWS = 6;
const LONGEST_BAR = 48;

export function drawHistogram(histogram: SampleStatistics["histogram"]): string {
  const most = Math.max(...histogram.map(({ share }) => share));
  return table([
    ["", "From", "Share"],
    ...histogram.map(({ from, share }) => [
      "",
      String(Number.isInteger(from) ? from : Number(from.toPrecision(3))),
      `${(100 * share).toFixed(1)} %`,
      "█".repeat(Math.round(LONGEST_BAR * share / most)),
    ]),
  ]);
}

/** The labels are those of the band's low edge, middle and high edge. */
export function drawSpectrum(powerDb: number[], [low, middle, high]: string[]): string {
  const topDb = Math.max(3, Math.ceil(Math.max(...powerDb)));
  const floorDb = Math.max(topDb - 48, Math.min(-3, Math.floor(Math.min(...powerDb))));
  const rows = Array.from({ length: ROWS }, (_, row) => {
    const label = row === 0 ? `+${topDb} dB` : row === ROWS - 1 ? `${floorDb} dB` : "";
    const eighths = powerDb.map((db) => Math.round(8 * (ROWS * (db - topDb) / (topDb - floorDb) + row + 1)));
    return `${label.padStart(8)} │${
      eighths.map((height) => RISING[Math.max(0, Math.min(8, height))]).join("")
    }`;
  });
  const half = powerDb.length / 2;
  return [...rows, " ".repeat(10) + low.padEnd(half) + middle + high.padStart(half - middle.length)].join(
    "\n",
  );
}
