import type { Usage } from "./gen/tightrope/v1/processes.ts";

export interface ProcessStatistics extends Usage {
  /** "kernel", "fusion", "channels-0" and so on. The kernel's work is its source and its sink. */
  name: string;
  /** What start-up and work leave of `cpuS`: messages, and the runtime's threads between jobs. */
  rpcCpuS: number;
}

export interface LatencySummary {
  medianS: number;
  p99S: number;
  maxS: number;
}

export interface RunStatistics {
  epochs: number;
  wallS: number;
  /** When the first epoch had its result. */
  firstResultUnixS?: number;
  restarts: number;
  /** Of a restarted process, only its last life. */
  processes: ProcessStatistics[];
  /** From an epoch's grant to its result. Epochs that are granted together share their time. */
  latency: LatencySummary;
}

export function processStatistics(name: string, usage: Usage): ProcessStatistics {
  return { name, ...usage, rpcCpuS: usage.cpuS - usage.startupCpuS - usage.workCpuS };
}

const SHORTEST_S = 1e-6;
const BIN_RATIO = 1.01;

/** Percentiles to 1 %, in memory that does not grow with the run. */
export class Latencies {
  readonly #counts: number[] = [];
  #total = 0;
  #maxS = 0;

  add(latencyS: number): void {
    const bin = Math.ceil(Math.log(Math.max(1, latencyS / SHORTEST_S)) / Math.log(BIN_RATIO));
    this.#counts[bin] = (this.#counts[bin] ?? 0) + 1;
    this.#total++;
    this.#maxS = Math.max(this.#maxS, latencyS);
  }

  summary(): LatencySummary {
    return { medianS: this.#quantileS(0.5), p99S: this.#quantileS(0.99), maxS: this.#maxS };
  }

  #quantileS(share: number): number {
    let seen = 0;
    const bin = this.#counts.findIndex((count = 0) => (seen += count) >= share * this.#total);
    return Math.min(this.#maxS, SHORTEST_S * BIN_RATIO ** bin);
  }
}
