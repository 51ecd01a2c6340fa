import process from "node:process";
import type { Usage } from "./gen/tightrope/v1/processes.ts";

function cpuS(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Splits this process's CPU time into start-up, work and the rest, and watches its memory. */
export class Meter {
  #startupCpuS = 0;
  #workCpuS = 0;
  #peakMemoryBytes = 0;
  #jobs = 0;

  /** All that went before, but for work, was start-up. */
  ready(): void {
    this.#startupCpuS = cpuS() - this.#workCpuS;
  }

  /** Only the synchronous part of `job` counts. */
  work<Result>(job: () => Result): Result {
    const beforeS = cpuS();
    const result = job();
    this.#workCpuS += cpuS() - beforeS;
    if (this.#jobs++ % 16 === 0) this.#sampleMemory();
    return result;
  }

  /** All that the process does until `job` is over counts. */
  async workThrough(job: () => Promise<void>): Promise<void> {
    const [beforeS, workBeforeS] = [cpuS(), this.#workCpuS];
    await job();
    this.#workCpuS = workBeforeS + cpuS() - beforeS;
  }

  usage(): Usage {
    this.#sampleMemory();
    return {
      cpuS: cpuS(),
      startupCpuS: this.#startupCpuS,
      workCpuS: this.#workCpuS,
      peakMemoryBytes: this.#peakMemoryBytes,
    };
  }

  #sampleMemory(): void {
    this.#peakMemoryBytes = Math.max(this.#peakMemoryBytes, process.memoryUsage().rss);
  }
}
