/** How much faster than real time the built-in scenarios are synthesised, by CPU time on one core. */
import process from "node:process";
import type { Footprint } from "../../datasets/scenarios/buildings/footprint.ts";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { Random } from "../simulator/random.ts";
import { simulate } from "../simulator/simulate.ts";
import { announce, type Workbench } from "./signal.ts";

export interface SimulatorSpeed {
  scenario: string;
  rateHz: number;
  timesRealTime: number;
}

const DURATION_S = 60;

const TOWN = "10,000 buildings";
const PLOT_M = 25;

/** A hundred by a hundred houses of about five storeys, with a street to the north through their middle. */
function town(): Footprint[] {
  const random = new Random(1, "bench");
  return Array.from({ length: 10_000 }, (_, index) => {
    const column = index % 100 - 49.5;
    const eastM = column * PLOT_M + 10 * Math.sign(column);
    const northM = (Math.floor(index / 100) - 30) * PLOT_M;
    const halfM = PLOT_M * random.uniform(0.35, 0.48);
    const ring = [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(([x, y]) =>
      [eastM + x * halfM, northM + y * halfM] as const
    );
    return { unit: "metres", rings: [ring], heightM: 15 * Math.exp(random.normal(0.4)) };
  });
}

async function timesRealTime(name: string, rateHz: number): Promise<number> {
  const overrides = { duration_s: DURATION_S, "surroundings.from_s": 0, "front_end.rate_hz": rateHz };
  const route = { heading_deg: 0, legs: [{ straight_m: 1000 }] };
  const scenario = name === TOWN
    ? { ...loadScenario("canyon", { ...overrides, route }), buildings: town() }
    : loadScenario(name, overrides);
  const before = process.cpuUsage();
  const { samples } = simulate(scenario);
  for await (const _ of samples!.blocks(rateHz / 10));
  const { user, system } = process.cpuUsage(before);
  return DURATION_S / ((user + system) / 1e6);
}

export async function timeSimulator(bench: Workbench): Promise<SimulatorSpeed[]> {
  const speeds: SimulatorSpeed[] = [];
  for (const scenario of ["open-sky", "foliage", "canyon", TOWN]) {
    for (const rateHz of [4e6, 12.5e6]) {
      await announce(bench, `the simulator: ${scenario} at ${rateHz / 1e6} Msps`);
      speeds.push({ scenario, rateHz, timesRealTime: await timesRealTime(scenario, rateHz) });
    }
  }
  return speeds;
}
