/** How much faster than real time the built-in scenarios are synthesised, by CPU time on one core. */
import process from "node:process";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { table } from "../cli/terminal.ts";
import { simulate } from "../simulator/simulate.ts";

const DURATION_S = 60;

async function timesRealTime(name: string, rateHz: number): Promise<string> {
  const overrides = { duration_s: DURATION_S, "surroundings.from_s": 0, "front_end.rate_hz": rateHz };
  const { samples } = simulate(loadScenario(name, overrides));
  const before = process.cpuUsage();
  for await (const _ of samples!.blocks(rateHz / 10));
  const { user, system } = process.cpuUsage(before);
  return (DURATION_S / ((user + system) / 1e6)).toFixed(1);
}

const rows = [["scenario", "4 Msps", "12.5 Msps"]];
for (const name of ["open-sky", "foliage", "canyon"]) {
  rows.push([name, await timesRealTime(name, 4e6), await timesRealTime(name, 12.5e6)]);
}
console.log(table(rows));
