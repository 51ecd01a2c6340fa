/** How much faster than real time the built-in scenarios are synthesised, by CPU time on one core. */
import process from "node:process";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { simulate } from "../simulator/simulate.ts";
import { announce, type Workbench } from "./signal.ts";

export interface SimulatorSpeed {
  scenario: string;
  rateHz: number;
  timesRealTime: number;
}

const DURATION_S = 60;

async function timesRealTime(name: string, rateHz: number): Promise<number> {
  const overrides = { duration_s: DURATION_S, "surroundings.from_s": 0, "front_end.rate_hz": rateHz };
  const { samples } = simulate(loadScenario(name, overrides));
  const before = process.cpuUsage();
  for await (const _ of samples!.blocks(rateHz / 10));
  const { user, system } = process.cpuUsage(before);
  return DURATION_S / ((user + system) / 1e6);
}

export async function timeSimulator(bench: Workbench): Promise<SimulatorSpeed[]> {
  const speeds: SimulatorSpeed[] = [];
  for (const scenario of ["open-sky", "foliage", "canyon"]) {
    for (const rateHz of [4e6, 12.5e6]) {
      await announce(bench, `the simulator: ${scenario} at ${rateHz / 1e6} Msps`);
      speeds.push({ scenario, rateHz, timesRealTime: await timesRealTime(scenario, rateHz) });
    }
  }
  return speeds;
}
