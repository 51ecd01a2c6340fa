/** How hard a scenario is for an ordinary receiver: scalar tracking, GPS alone. */
import { loadScenario } from "../../datasets/scenarios/load.ts";
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import type { EpochResult, Solution } from "../../proto/messages.ts";
import { compare } from "../analysis/compare.ts";
import { runRecording } from "../pipeline/run.ts";
import { chooseSettings } from "../pipeline/settings.ts";
import { simulate } from "../simulator/simulate.ts";
import type { Workbench } from "./signal.ts";

/** A range's error, less that of its epoch's strongest satellite. */
interface RangeError {
  cn0Dbhz: number;
  errorM: number;
}

/** Over the part of the drive after the open sky. */
interface Drive {
  rmsHorizontalM: number;
  lossesOfLock: number;
  ranges: RangeError[];
}

export interface Hardness {
  scenario: string;
  drives: { seed: number; rmsHorizontalM: number; lossesOfLock: number }[];
  /** The ranges by their C/N0: what share of all they are, and their errors. */
  bands: { fromDbhz: number; toDbhz: number; share: number; p5M?: number; medianM?: number; p95M?: number }[];
}

const BAND_DB = 5;
const BANDS_DBHZ = [50, 45, 40, 35, 30, 25, 20];

async function drive(scenario: Scenario, signal: AbortSignal): Promise<Drive> {
  const simulation = simulate(scenario);
  const truth = [...simulation.truth()];
  const solutions: Solution[] = [];
  const ranges: RangeError[] = [];
  let lossesOfLock = 0;
  const result = ({ inputS, solution, observations, events }: EpochResult): void => {
    if (inputS < scenario.surroundings.from_s) return;
    if (solution) solutions.push(solution);
    lossesOfLock += events.filter(({ kind }) => kind === "lock-lost").length;
    const { satellites } = truth[Math.round(inputS * 10)];
    const errors = (observations?.satellites ?? []).flatMap(({ prn, pseudorangeM, cn0Dbhz = 0 }) => {
      const signal = satellites.find((each) => each.prn === prn);
      return signal && pseudorangeM ? [{ cn0Dbhz, errorM: pseudorangeM - signal.pseudorangeM }] : [];
    }).sort((a, b) => b.cn0Dbhz - a.cn0Dbhz);
    ranges.push(...errors.map(({ cn0Dbhz, errorM }) => ({ cn0Dbhz, errorM: errorM - errors[0].errorM })));
  };
  await runRecording(simulation, chooseSettings(simulation, { tracking: "scalar", coupling: "none" }), [{
    result,
  }], { signal });
  return { rmsHorizontalM: compare(solutions, simulation.reference!()).rmsHorizontalM, lossesOfLock, ranges };
}

function band(ranges: RangeError[], fromDbhz: number): Hardness["bands"][number] {
  const sortedM = ranges.filter(({ cn0Dbhz }) => cn0Dbhz >= fromDbhz && cn0Dbhz < fromDbhz + BAND_DB)
    .map(({ errorM }) => errorM).sort((a, b) => a - b);
  const [p5M, medianM, p95M] = [0.05, 0.5, 0.95].map((share) =>
    sortedM.at(Math.floor(share * sortedM.length))
  );
  return { fromDbhz, toDbhz: fromDbhz + BAND_DB, share: sortedM.length / ranges.length, p5M, medianM, p95M };
}

export async function measureHardness(
  scenario: string,
  seeds: number[],
  bench: Workbench,
): Promise<Hardness> {
  const drives: Hardness["drives"] = [];
  let all: RangeError[] = [];
  for (const seed of seeds) {
    bench.say(`${scenario}, seed ${seed}`);
    const { ranges, ...figures } = await drive(loadScenario(scenario, { seed }), bench.abort);
    drives.push({ seed, ...figures });
    all = all.concat(ranges);
  }
  return { scenario, drives, bands: BANDS_DBHZ.map((fromDbhz) => band(all, fromDbhz)) };
}
