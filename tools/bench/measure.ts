/** The benchmark's parts, and what they add up to. */
import { cpus, totalmem } from "node:os";
import type { System } from "../../gnss/satellite.ts";
import type { FusionSpeed } from "./fusion.ts";
import { type Hardness, measureHardness } from "./hardness.ts";
import { type KernelTiming, timeKernels } from "./kernels.ts";
import { climbLadder, type Ladder, type Load, STANDARD_LOAD } from "./ladder.ts";
import { type Peers, runPeers } from "./peers.ts";
import type { ServiceSpeed } from "./service.ts";
import { type Signal, type SignalShape, STANDARD_SIGNAL, type Workbench, writeSignal } from "./signal.ts";
import { type SimulatorSpeed, timeSimulator } from "./simulator.ts";
import { type Start, timeStart } from "./start.ts";
import { runTightrope, type WholeFile } from "./whole_file.ts";

export const SPEED_PARTS = [
  "channels",
  "cold",
  "kernels",
  "loops",
  "galileo",
  "hosts",
  "starts",
  "peers",
  "variations",
  "thesis",
  "length",
  "service",
  "fusion",
  "simulator",
] as const;
/** The last two measure errors, not speed. */
export const PARTS = [...SPEED_PARTS, "hardness", "sensitivity"] as const;
export const DEFAULT_PARTS: Part[] = ["channels", "cold", "kernels"];
export type Part = typeof PARTS[number];

export interface Plan {
  parts: Part[];
  /** Changes to the standard load. */
  load: Partial<Load>;
  /** A count that `channels` reaches even when it has fallen behind. */
  upTo?: number;
  pocketTrk?: string;
  /** What `hardness` drives through. */
  scenario: string;
  seeds: number[];
}

export interface Results {
  machine: { cpu: string; cores: number; memoryBytes: number; system: string; deno: string };
  /** The two figures of the standard load: with one channel process, and with the best number of them. */
  blockChannelsPerCore?: number;
  blockChannelsInRealTime?: number;
  ladders: Ladder[];
  wholeFiles: WholeFile[];
  peerChannelsPerCore?: Peers["channelsPerCore"];
  start?: Start;
  kernels?: KernelTiming[];
  service?: ServiceSpeed;
  fusion?: FusionSpeed[];
  simulator?: SimulatorSpeed[];
  hardness?: Hardness;
}

const LOOPS: Partial<Load>[] = [{ tracking: "scalar" }, { tracking: "kalman" }];
const VARIATIONS: Partial<Load>[] = [
  { grid: [5, 3] },
  { grid: [29, 15] },
  { coherentMs: 20 },
  { coherentMs: 200 },
  { rateHz: 2.6e6 },
  { rateHz: 10e6 },
  { rateHz: 12.5e6 },
];

/** The default run's time is bounded by how far the ladders must climb. */
const MOST_DEFAULT_PROCESSES = 4;
const THESIS_SIGNAL: SignalShape = { ...STANDARD_SIGNAL, rateHz: 12.5e6, satellites: 12 };
const EVERY_SYSTEM: System[] = ["gps", "galileo", "qzss"];
const HARDER_STARTS: [name: string, shape: Partial<SignalShape>][] = [
  ["cold, all systems in the sky", { systems: EVERY_SYSTEM }],
  ["cold, removing a tone", { jammer: "tone" }],
];
const LONG_SIGNAL: SignalShape = { ...STANDARD_SIGNAL, durationS: 10 * STANDARD_SIGNAL.durationS };

function isStandard(load: Load): boolean {
  return Object.entries(STANDARD_LOAD).every(([key, value]) =>
    key === "processes" || String(load[key as keyof Load]) === String(value)
  );
}

export async function measure(
  { parts, load: changes, upTo, pocketTrk, scenario, seeds }: Plan,
  bench: Workbench,
): Promise<Results> {
  const cores = navigator.hardwareConcurrency;
  const load = { ...STANDARD_LOAD, ...changes };
  let written: Promise<Signal> | undefined;
  const usual = (): Promise<Signal> =>
    written ??= writeSignal({ ...STANDARD_SIGNAL, rateHz: load.rateHz }, bench);
  async function withSignal<Result>(
    shape: SignalShape,
    use: (signal: Signal) => Promise<Result>,
  ): Promise<Result> {
    const signal = await writeSignal(shape, bench);
    return await use(signal).finally(() => Deno.removeSync(signal.path));
  }

  const ladders: Ladder[] = [];
  if (parts.includes("channels")) {
    for (
      const processes of new Set([
        load.processes,
        changes.processes ?? Math.min(cores, MOST_DEFAULT_PROCESSES),
      ])
    ) {
      ladders.push(await climbLadder(await usual(), { ...load, processes }, bench, upTo));
    }
  }
  // One more than there are cores to spare shows where the gain ends.
  const hosts = Array.from(
    { length: Math.min(cores, MOST_DEFAULT_PROCESSES) },
    (_, index) => ({ hosts: index + 1 }),
  );
  const variations: Partial<Load>[] = [
    ...parts.includes("hosts") ? [...parts.includes("channels") ? [] : [{}], ...hosts] : [],
    ...parts.includes("loops") || parts.includes("variations") ? LOOPS : [],
    ...parts.includes("variations") ? VARIATIONS : [],
  ];
  for (const variation of variations) {
    const climb = (signal: Signal): Promise<Ladder> => climbLadder(signal, { ...load, ...variation }, bench);
    const { rateHz } = variation;
    ladders.push(await (rateHz ? withSignal({ ...STANDARD_SIGNAL, rateHz }, climb) : climb(await usual())));
  }

  const wholeFiles: WholeFile[] = [];
  if (parts.some((part) => ["cold", "peers", "length", "starts"].includes(part))) {
    wholeFiles.push(await runTightrope(await usual(), { name: "cold" }, bench));
  }
  const peers = parts.includes("peers") ? await runPeers(await usual(), pocketTrk, bench) : undefined;
  const peerChannelsPerCore = peers?.channelsPerCore;
  wholeFiles.push(...peers?.runs ?? []);
  if (parts.includes("starts")) {
    const task = { name: "cold, all systems sought", systems: EVERY_SYSTEM };
    wholeFiles.push(await runTightrope(await usual(), task, bench));
    for (const [name, changes] of HARDER_STARTS) {
      const shape = { ...STANDARD_SIGNAL, rateHz: load.rateHz, ...changes };
      wholeFiles.push(await withSignal(shape, (signal) => runTightrope(signal, { name }, bench)));
    }
  }
  if (parts.includes("galileo")) {
    await withSignal({ ...STANDARD_SIGNAL, rateHz: load.rateHz, systems: ["galileo"] }, async (signal) => {
      for (const tracking of new Set([load.tracking, "scalar"] as const)) {
        ladders.push(await climbLadder(signal, { ...load, tracking, system: "galileo" }, bench));
      }
      if (!peers) return;
      wholeFiles.push(await runTightrope(signal, { name: "cold" }, bench));
      const { runs, channelsPerCore } = await runPeers(signal, pocketTrk, bench);
      wholeFiles.push(...runs);
      peerChannelsPerCore?.push(...channelsPerCore);
    });
  }
  if (parts.includes("length")) {
    const shape = { ...LONG_SIGNAL, rateHz: load.rateHz };
    wholeFiles.push(
      await withSignal(shape, (signal) => runTightrope(signal, { name: "cold, ten times as long" }, bench)),
    );
  }
  if (parts.includes("thesis")) {
    const task = { name: "cold, the thesis's load", withSensors: true, flags: ["--coherent-ms", "100"] };
    wholeFiles.push(await withSignal(THESIS_SIGNAL, (signal) => runTightrope(signal, task, bench)));
  }

  const standard = ladders.filter(isStandard);
  return {
    machine: {
      cpu: cpus()[0].model.trim(),
      cores,
      memoryBytes: totalmem(),
      system: `${Deno.build.os} ${Deno.build.arch}`,
      deno: Deno.version.deno,
    },
    blockChannelsPerCore: standard[0]?.channelsPerCore,
    blockChannelsInRealTime: standard[0] && Math.max(...standard.map((ladder) => ladder.channelsInRealTime)),
    ladders,
    wholeFiles,
    peerChannelsPerCore,
    start: parts.includes("cold") ? await timeStart(await usual(), bench) : undefined,
    kernels: parts.includes("kernels") ? await timeKernels(await usual(), bench) : undefined,
    service: parts.includes("service")
      ? await (await import("./service.ts")).timeService(await usual(), bench)
      : undefined,
    fusion: parts.includes("fusion") ? await (await import("./fusion.ts")).timeFusion(bench) : undefined,
    simulator: parts.includes("simulator") ? await timeSimulator(bench) : undefined,
    hardness: parts.includes("hardness") ? await measureHardness(scenario, seeds, bench) : undefined,
  };
}
