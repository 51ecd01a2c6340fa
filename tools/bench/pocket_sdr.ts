/** PocketSDR's `pocket_trk` as a peer. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fromCalendar } from "../../gnss/time.ts";
import { Solution } from "../../proto/messages.ts";
import type { Signal } from "./signal.ts";
import { type Cost, timed } from "./timed.ts";

/** GNSS-SDR's search width and elevation mask, and a loop wide enough for a car. */
const OPTIONS = { max_dop: 6000, el_mask: 10, b_pll: 15, b_dll: 0.5 };

export interface PocketTask {
  prns: number[];
  /** Times real time. It reads the file at this pace whether or not its channels keep up. */
  pace: number;
  fromS?: number;
}

export interface PocketRun {
  cost: Cost;
  fixes: Solution[];
  /** Seconds in lock, summed over channels. */
  heldS: number;
}

export function readPocketLog(text: string): Omit<PocketRun, "cost"> {
  const rows = text.split(/\r?\n/).map((line) => line.split(","));
  const fixes = rows.filter((row) => row[0] === "$POS" && row.length > 11).map((row) => {
    const [year, month, day, hour, minute, second, latDeg, lonDeg, heightM] = row.slice(2).map(Number);
    const time = fromCalendar(year, month, day, hour, minute, second);
    return Solution.fromPartial({ time, position: { latDeg, lonDeg, heightM } });
  });
  // A channel in lock logs itself once a second.
  return { fixes, heldS: rows.filter(([kind]) => kind === "$CH").length };
}

export async function runPocketSdr(
  program: string,
  { path, rateHz, systems }: Signal,
  { prns, pace, fromS = 0 }: PocketTask,
  folder: string,
  abort: AbortSignal,
): Promise<PocketRun> {
  const options = Object.entries(OPTIONS).map(([key, value]) => `${key} = ${value}\n`);
  writeFileSync(join(folder, "options.conf"), options.join(""));
  const flags = {
    sig: systems[0] === "galileo" ? "E1B" : "L1CA",
    prn: prns.join(","),
    fmt: "CS8",
    f: rateHz / 1e6,
    fo: 0,
    toff: fromS,
    tscale: pace,
    ti: 0,
    opt: "options.conf",
    log: "log.txt",
  };
  const args = Object.entries(flags).flatMap(([name, value]) => [`-${name}`, String(value)]);
  const cost = await timed([program, ...args, path], folder, abort);
  return { cost, ...readPocketLog(readFileSync(join(folder, "log.txt"), "utf8")) };
}
