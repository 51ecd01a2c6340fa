/** Runs a program, and takes its cost from the operating system, so that every receiver is timed alike. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";

/** Linux counts CPU time in these, whatever its own tick. */
const TICKS_PER_S = 100;
const LOOK_EVERY_MS = 200;

export interface Cost {
  /** User and system, with every thread and child. Absent except on Linux, as is the memory. */
  cpuS?: number;
  wallS: number;
  /** Of the program's own process. */
  peakMemoryBytes?: number;
}

function procFile(path: string): string | undefined {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return undefined;
  }
}

/** Of all the descendants that have exited. */
function childrenCpuS(): number | undefined {
  const fields = procFile("self/stat")?.replace(/^.*\) /s, "").split(" ");
  return fields && (Number(fields[13]) + Number(fields[14])) / TICKS_PER_S;
}

/** No other child of this process may exit meanwhile. */
export async function timed([program, ...args]: string[], cwd: string, signal: AbortSignal): Promise<Cost> {
  const [beforeS, startMs] = [childrenCpuS(), performance.now()];
  const child = spawn(program, args, { cwd, stdio: ["ignore", "ignore", "pipe"] });
  const stop = (): void => void child.kill();
  let complaint = "";
  let peakMemoryBytes: number | undefined;
  child.stderr.on("data", (text) => complaint = (complaint + text).slice(-1000));
  const watch = setInterval(() => {
    const [, kilobytes] = /^VmHWM:\s+(\d+)/m.exec(procFile(`${child.pid}/status`) ?? "") ?? [];
    if (kilobytes) peakMemoryBytes = 1024 * Number(kilobytes);
  }, LOOK_EVERY_MS);
  signal.addEventListener("abort", stop);
  try {
    const [status, killer] = await once(child, "close");
    signal.throwIfAborted();
    if (status !== 0) {
      throw new Error(`${program} ended with ${killer ?? `status ${status}`}. ${complaint}`.trim());
    }
  } finally {
    clearInterval(watch);
    signal.removeEventListener("abort", stop);
  }
  const cpuS = beforeS === undefined ? undefined : childrenCpuS()! - beforeS;
  return { cpuS, wallS: (performance.now() - startMs) / 1000, peakMemoryBytes };
}
