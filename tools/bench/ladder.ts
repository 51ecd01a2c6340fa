/** One run of the whole receiver, in which the channel count is raised until it falls behind. */
import { TAP_M } from "../../channels/correlator/kernels.ts";
import { channelOf } from "../../gnss/channel_plan.ts";
import { describeSystem, satelliteNumbered, satellitesOf } from "../../gnss/satellite.ts";
import type { Controls } from "../../kernel/receiver.ts";
import { Latencies, type LatencySummary } from "../../proto/statistics.ts";
import type { TRACKINGS } from "../../proto/defaults.ts";
import type { Assignment, EpochResult, Solution, Timing } from "../../proto/messages.ts";
import { compare } from "../analysis/compare.ts";
import type { RunOptions } from "../pipeline/options.ts";
import { runPipeline } from "../pipeline/run.ts";
import { chooseSettings } from "../pipeline/settings.ts";
import { sourceOf } from "../pipeline/source.ts";
import { inRealTime, nextCount, perCore, type Rung } from "./climb.ts";
import { joinHosts } from "./hosts.ts";
import type { Signal, Workbench } from "./signal.ts";
import { type Stages, stagesBetween, sum } from "./stages.ts";

export interface Load {
  tracking: typeof TRACKINGS[number];
  /** Delays by frequencies, in steps of 25 m and 1 m/s. */
  grid: [number, number];
  coherentMs: number;
  system: "gps" | "galileo";
  processes: number;
  /** Further channel processes, which join over TCP and get their samples inline. */
  hosts: number;
  rateHz: number;
}

export const STANDARD_LOAD: Load = {
  tracking: "block",
  grid: [13, 5],
  coherentMs: 100,
  system: "gps",
  processes: 1,
  hosts: 0,
  rateHz: 4e6,
};

export interface Step extends Rung {
  stages: Stages;
  latency: LatencySummary;
  /** The shares of `cpuPerSignalS` that no other host can take over. */
  kernelCpuPerSignalS: number;
  fusionCpuPerSignalS: number;
  /** Of the largest of fusion and the channel processes. */
  peakMemoryBytes: number;
}

export interface Ladder extends Load {
  channelsInRealTime: number;
  channelsPerCore: number;
  /** Shows that the receiver was at work. */
  rms3dM: number;
  /** In order of channel count. */
  steps: Step[];
}

const MEASURED_EPOCHS = 20;
/** New channels get this long before they are timed. A loop must find the signal, pull in and find the bits' edges. */
const SETTLING_EPOCHS = { block: 6, loop: 30 };
/** The first step also waits for the compilers, which have only now seen the code that follows a fix. */
const COMPILING_EPOCHS = 80;

export function optionsOf({ tracking, grid: [delays, frequencies], coherentMs }: Load): RunOptions {
  return {
    tracking,
    windowM: (delays - 1) * TAP_M,
    stepM: TAP_M,
    windowMps: frequencies - 1,
    stepMps: 1,
    coherentMs,
  };
}

/** Only a satellite's first channel steers the solution. */
function repeated({ prns, systems: [system] }: Signal, count: number): Assignment[] {
  return Array.from({ length: count }, (_, index) => {
    const first = channelOf(satelliteNumbered(system, prns[index % prns.length])!);
    return {
      ...first,
      channel: first.channel + satellitesOf(system).length * Math.floor(index / prns.length),
    };
  });
}

/** Lets a procedure take the receiver's epochs one at a time. The receiver waits while the procedure runs. */
type Procedure<Result> = AsyncGenerator<void, Result, EpochResult>;

async function* timeStep(controls: Controls, channels: number, epochMs: number): Procedure<Step> {
  const before = await controls.processes();
  const latencies = new Latencies();
  const timings: Timing[] = [];
  let holding = channels;
  const startMs = performance.now();
  while (timings.length < MEASURED_EPOCHS) {
    const askedMs = performance.now();
    const { timing, channelsHolding } = yield;
    latencies.add((performance.now() - askedMs) / 1000);
    timings.push(timing!);
    holding = Math.min(holding, channelsHolding);
  }
  const signalS = MEASURED_EPOCHS * epochMs / 1000;
  const wallPerSignalS = (performance.now() - startMs) / 1000 / signalS;
  const after = await controls.processes();
  const stages = stagesBetween(before, after, timings, signalS);
  return {
    channels,
    holding,
    cpuPerSignalS: sum(Object.values(stages)),
    wallPerSignalS,
    stages,
    kernelCpuPerSignalS: (after[0].cpuS - before[0].cpuS) / signalS,
    fusionCpuPerSignalS: (after[1].cpuS - before[1].cpuS) / signalS,
    latency: latencies.summary(),
    peakMemoryBytes: Math.max(...after.slice(1).map(({ peakMemoryBytes }) => peakMemoryBytes)),
  };
}

export function describeLoad({ tracking, grid, coherentMs, system, processes, hosts, rateHz }: Load): string {
  const shape = tracking === "block" ? ` ${grid.join("×")} ${coherentMs} ms` : "";
  const signal = system === "gps" ? "" : `${describeSystem(system)} `;
  const workers = `${processes} process${processes > 1 ? "es" : ""}${hosts ? ` + ${hosts} joined` : ""}`;
  return `${signal}${tracking}${shape}, ${rateHz / 1e6} Msps, ${workers}`;
}

/** `atLeast` is a count to reach even if the receiver has fallen behind by then. */
export async function climbLadder(
  signal: Signal,
  load: Load,
  { abort, say }: Workbench,
  atLeast = 0,
): Promise<Ladder> {
  const { prns, drive } = signal;
  const settings = chooseSettings(drive, optionsOf(load));
  const settling = SETTLING_EPOCHS[load.tracking === "block" ? "block" : "loop"];
  const steps: Step[] = [];
  const solutions: Solution[] = [];
  let controls: Controls;

  async function* climb(): Procedure<void> {
    say(`${describeLoad(load)}: waiting for a fix`);
    while (!(yield).solution);
    for (let count: number | undefined = prns.length + 1; count; count = nextCount(steps, atLeast)) {
      controls.assign(repeated(signal, count));
      for (let epoch = 0; epoch < settling + (steps.length ? 0 : COMPILING_EPOCHS); epoch++) {
        say(`${describeLoad(load)}: ${count} channels`);
        yield;
      }
      steps.push(yield* timeStep(controls, count, settings.epochMs));
    }
  }

  await using closing = new AsyncDisposableStack();
  const joined = await joinHosts(load.hosts, closing, abort);
  const procedure = climb();
  let { done } = await procedure.next();
  const source = sourceOf(drive, settings);
  async function* untilDone(): typeof source.epochs {
    for await (const epoch of source.epochs) {
      if (done) return;
      yield epoch;
    }
  }
  await runPipeline({ ...source, origin: drive.origin, epochs: untilDone() }, settings, [{
    async result(result): Promise<void> {
      if (result.solution) solutions.push(result.solution);
      ({ done } = await procedure.next(result));
    },
  }], {
    channels: repeated(signal, Math.max(prns.length, load.processes + load.hosts)),
    processes: load.processes,
    takeJoined: () => joined,
    lockStep: true,
    signal: abort,
    onStart: (given) => controls = given,
  });
  if (steps.length === 0) throw new Error(`${describeLoad(load)} gave no fix, so its speed means nothing.`);
  return {
    ...load,
    channelsInRealTime: inRealTime(steps),
    channelsPerCore: perCore(steps, Math.min(load.processes + load.hosts, navigator.hardwareConcurrency)),
    rms3dM: compare(solutions, drive.reference!()).rms3dM,
    steps: steps.sort((a, b) => a.channels - b.channels),
  };
}
