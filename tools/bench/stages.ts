/** Where the CPU time goes. */
import type { ProcessStatistics } from "../../proto/statistics.ts";
import type { Timing } from "../../proto/messages.ts";

const IN_CHANNELS = ["reading", "conditioning", "searching", "correlating", "estimating"] as const;
export const STAGES = [...IN_CHANNELS, "fusion", "rpc"] as const;

/** CPU seconds for each second of signal. */
export type Stages = Record<typeof STAGES[number], number>;

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** The channels time their stages by the clock, so those times only share out the CPU time of their work. */
export function stagesBetween(
  before: ProcessStatistics[],
  after: ProcessStatistics[],
  timings: Timing[],
  signalS: number,
): Stages {
  const spent = (key: "workCpuS" | "rpcCpuS", prefix = ""): number =>
    sum(after.map((now, index) => now.name.startsWith(prefix) ? now[key] - before[index][key] : 0)) / signalS;
  const clockS = IN_CHANNELS.map((stage) => sum(timings.map((timing) => timing[`${stage}S`])));
  const [reading, conditioning, searching, correlating, estimating] = clockS.map((seconds) =>
    spent("workCpuS", "channels") * seconds / sum(clockS)
  );
  return {
    reading: reading + spent("workCpuS", "kernel"),
    conditioning,
    searching,
    correlating,
    estimating,
    fusion: spent("workCpuS", "fusion"),
    rpc: spent("rpcCpuS"),
  };
}
