/** A receiver's cost for a whole file, from its start to its exit, and how right its fixes were. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readTrackCsv } from "../../datasets/csv/track.ts";
import { sensorCsvWriter } from "../../datasets/csv/writers.ts";
import { writeAll } from "../../datasets/text/output.ts";
import type { System } from "../../gnss/satellite.ts";
import type { Solution } from "../../proto/messages.ts";
import { selfCommand } from "../pipeline/self_command.ts";
import { compare } from "../analysis/compare.ts";
import type { Signal, Workbench } from "./signal.ts";
import { sum } from "./stages.ts";
import { type Cost, timed } from "./timed.ts";

/** Further from the truth than this is no fix. */
const WRONG_FIX_M = 30;

export interface WholeFile extends Cost {
  receiver: string;
  task: string;
  /** In the signal. */
  systems: System[];
  signalS: number;
  fixes: number;
  /** Absent with no fix. */
  rms3dM?: number;
  /** Its cost counts only if it did the job. */
  fixed: boolean;
  /** Of ours: each process's own account. */
  processes?: ProcessAccount[];
}

/** As summary.json has it. */
interface ProcessAccount {
  name: string;
  cpu_s: number;
  startup_cpu_s: number;
  work_cpu_s: number;
  rpc_cpu_s: number;
  peak_memory_bytes: number;
}

export function scored(
  about: Pick<WholeFile, "receiver" | "task">,
  { drive, durationS, systems }: Signal,
  cost: Cost,
  fixes: Solution[],
): WholeFile {
  const rms3dM = fixes.length ? compare(fixes, drive.reference!()).rms3dM : undefined;
  return {
    ...about,
    systems,
    signalS: durationS,
    ...cost,
    fixes: fixes.length,
    rms3dM,
    fixed: rms3dM! < WRONG_FIX_M,
  };
}

export interface Task {
  name: string;
  withSensors?: boolean;
  /** To look for. By default, those that the signal holds. */
  systems?: System[];
  /** For `tightrope run`. */
  flags?: string[];
}

export function runArguments({ path, rateHz }: Signal, systems: System[]): string[] {
  return [
    "run",
    path,
    "--format",
    "ci8",
    "--rate",
    String(rateHz),
    "--systems",
    systems.join(),
    "--out",
    "out",
  ];
}

/** `tightrope run` as a user would type it, knowing nothing of the sky. */
export async function runTightrope(
  signal: Signal,
  task: Task,
  { folder, abort, say }: Workbench,
): Promise<WholeFile> {
  say(`Tightrope: ${task.name}`);
  const cwd = Deno.makeTempDirSync({ dir: folder });
  if (task.withSensors) writeAll(sensorCsvWriter(join(cwd, "sensors.csv")), signal.drive.sensors!());
  const args = [
    ...runArguments(signal, task.systems ?? signal.systems),
    ...task.withSensors ? ["--sensors", "sensors.csv"] : [],
    ...task.flags ?? [],
  ];
  const { cpuS, wallS } = await timed(selfCommand(args), cwd, abort);
  const { statistics, input_s: signalS } = JSON.parse(readFileSync(join(cwd, "out", "summary.json"), "utf8"));
  const processes: ProcessAccount[] = statistics.processes;
  const cost = {
    cpuS: cpuS ?? sum(processes.map((each) => each.cpu_s)),
    wallS,
    peakMemoryBytes: Math.max(...processes.map((each) => each.peak_memory_bytes)),
  };
  const fixes = [...readTrackCsv(join(cwd, "out", "solution.csv"))()];
  return { ...scored({ receiver: "Tightrope", task: task.name }, signal, cost, fixes), signalS, processes };
}
