/** Runs a program, and takes its cost from the operating system, so that every receiver is timed alike. */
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
  const child = new Deno.Command(program, {
    args,
    cwd,
    signal,
    stdin: "null",
    stdout: "null",
    stderr: "piped",
  }).spawn();
  let peakMemoryBytes: number | undefined;
  const watch = setInterval(() => {
    const [, kilobytes] = /^VmHWM:\s+(\d+)/m.exec(procFile(`${child.pid}/status`) ?? "") ?? [];
    if (kilobytes) peakMemoryBytes = 1024 * Number(kilobytes);
  }, LOOK_EVERY_MS);
  const [status, complaints] = await Promise.all([child.status, new Response(child.stderr).text()]);
  clearInterval(watch);
  signal.throwIfAborted();
  if (!status.success) {
    const end = status.signal ?? `status ${status.code}`;
    throw new Error(`${program} ended with ${end}. ${complaints.slice(-1000)}`.trim());
  }
  const cpuS = beforeS === undefined ? undefined : childrenCpuS()! - beforeS;
  return { cpuS, wallS: (performance.now() - startMs) / 1000, peakMemoryBytes };
}
