/** How long a user waits for the first epoch. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { IS_BUNDLED, userCommand } from "../pipeline/self_command.ts";
import type { Signal, Workbench } from "./signal.ts";
import { runArguments } from "./whole_file.ts";

const RUNS = 5;

export interface Start {
  /** From the command, through Node's launcher, to the result of the first epoch and its search. The middle of some runs. */
  firstEpochS: number;
  /** A checkout whose source has changed since `npm install` runs from that source, and starts later. */
  bundled: boolean;
}

export async function timeStart(signal: Signal, { folder, abort, say }: Workbench): Promise<Start> {
  const waitsS: number[] = [];
  while (waitsS.length < RUNS) {
    say("the wait for the first epoch");
    const cwd = Deno.makeTempDirSync({ dir: folder });
    const [program, ...args] = userCommand([...runArguments(signal, ["gps"]), "--duration", "0.2"]);
    const startedMs = Date.now();
    // So short a run has no fix, and ends with a failure that says so.
    const { stderr } = await new Deno.Command(program, { args, cwd, signal: abort }).output();
    abort.throwIfAborted();
    try {
      const { statistics } = JSON.parse(readFileSync(join(cwd, "out", "summary.json"), "utf8"));
      waitsS.push(statistics.first_result_unix_s - startedMs / 1000);
    } catch {
      throw new Error(`the run gave no result. ${new TextDecoder().decode(stderr)}`.trim());
    }
  }
  return { firstEpochS: waitsS.sort((a, b) => a - b)[(RUNS - 1) / 2], bundled: IS_BUNDLED };
}
