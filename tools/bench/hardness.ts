/**
 * How hard a scenario is for an ordinary receiver: scalar tracking, GPS alone.
 * Usage: deno run -A tools/simulator/hardness.ts SCENARIO [SEED...]
 */
import { loadScenario } from "../../datasets/scenarios/load.ts";
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import type { EpochResult, Solution } from "../../proto/messages.ts";
import { table } from "../cli/terminal.ts";
import { compare } from "../analysis/compare.ts";
import { runRecording } from "../pipeline/run.ts";
import { chooseSettings } from "../pipeline/settings.ts";
import { simulate } from "../simulator/simulate.ts";

/** A range's error, less that of its epoch's strongest satellite. */
export interface RangeError {
  cn0Dbhz: number;
  errorM: number;
}

/** Over the part of the drive after the open sky. */
export interface Hardness {
  rmsHorizontalM: number;
  lossesOfLock: number;
  ranges: RangeError[];
}

async function measureHardness(scenario: Scenario): Promise<Hardness> {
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
  }]);
  return { rmsHorizontalM: compare(solutions, simulation.reference!()).rmsHorizontalM, lossesOfLock, ranges };
}

/** The share of ranges in the 5 dB from `fromDbhz` up, and their errors at 5, 50 and 95 %. */
export function band(ranges: RangeError[], fromDbhz: number): { share: number; errorsM: number[] } {
  const sortedM = ranges.filter(({ cn0Dbhz }) => cn0Dbhz >= fromDbhz && cn0Dbhz < fromDbhz + 5)
    .map(({ errorM }) => errorM).sort((a, b) => a - b);
  const errorsM = [0.05, 0.5, 0.95].map((share) => sortedM[Math.floor(share * sortedM.length)]);
  return { share: sortedM.length / ranges.length, errorsM };
}

if (import.meta.main) {
  const [name = "canyon", ...seeds] = Deno.args;
  let ranges: RangeError[] = [];
  for (const seed of seeds.length ? seeds : ["1"]) {
    const found = await measureHardness(loadScenario(name, { seed }));
    console.log(
      `seed ${seed}: ${
        found.rmsHorizontalM.toFixed(1)
      } m horizontal RMS, ${found.lossesOfLock} losses of lock`,
    );
    ranges = ranges.concat(found.ranges);
  }
  const rows = [50, 45, 40, 35, 30, 25, 20].map((fromDbhz) => {
    const { share, errorsM } = band(ranges, fromDbhz);
    const errors = errorsM.map((errorM) => errorM?.toFixed(1) ?? "-");
    return [`${fromDbhz} to ${fromDbhz + 5}`, `${(100 * share).toFixed(0)} %`, ...errors];
  });
  console.log(table([["C/N0, dB-Hz", "share", "5 %, m", "median, m", "95 %, m"], ...rows]));
}
