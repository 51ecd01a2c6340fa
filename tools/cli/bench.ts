/** `tightrope bench`. */
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Command } from "commander";
import { InputError } from "../../proto/errors.ts";
import { type PlanFlags, planOf } from "../bench/plan.ts";
import { plotSensitivity, SENSITIVITY_SCRIPT } from "../bench/sensitivity.ts";
import { examples } from "./flags.ts";
import { interruptSignal, printJson, Progress } from "./terminal.ts";
import { DEFAULT_PARTS, measure } from "../bench/measure.ts";
import { hasGnssSdr } from "../bench/peers.ts";
import { plot } from "../bench/plot.ts";
import { tables } from "../bench/tables.ts";

type Flags = PlanFlags & { json?: boolean; plot?: string; out: string };

const PARTS_HELP = `
Parts:
  channels    raise the channel count until the receiver falls behind real time
  cold        a 60 s file from start to exit, search included, and the wait for its first epoch
  kernels     the hot kernels alone
  loops       scalar and Kalman channels
  galileo     Galileo channels; with "peers", theirs too
  hosts       channels with "tightrope channel --join" processes, on loopback
  starts      the cold file with all systems, and with a jammer
  peers       the same file in gnss-sdr, if that is on the PATH, and in --pocket-trk
  variations  other strategies, grids, integration times and sample rates
  thesis      12.5 Msps, 12 satellites, 100 ms and all sensors
  length      a file ten times as long; it needs 5 GB of temporary space
  service     streaming and lock-step through "tightrope serve"
  fusion      the filter alone, with every sensor at 100 Hz
  simulator   synthesis of the built-in scenarios
  all         every part above
  hardness    an ordinary receiver's errors in --scenario
  sensitivity each strategy's errors against C/N0, drawn in --out`;

async function drawSensitivity(out: string, signal: AbortSignal, progress: Progress): Promise<string> {
  const { replay } = await import("../replay/replay.ts");
  const onProgress = (done: number, total: number): void => progress.show(`${done} of ${total} runs done`);
  const { rows, runs } = await replay(SENSITIVITY_SCRIPT, { out, signal, onProgress }).finally(() =>
    progress.clear()
  );
  for (const { error } of runs) if (error) throw error;
  const path = join(out, "sensitivity.svg");
  writeFileSync(path, plotSensitivity(rows));
  return path;
}

async function bench(names: string[], flags: Flags): Promise<void> {
  const plan = planOf(names, flags);
  if (flags.plot !== undefined) {
    if (!/\.svg$/i.test(flags.plot)) throw new InputError(`--plot writes SVG: end the name in .svg.`);
    mkdirSync(dirname(flags.plot), { recursive: true });
  }
  const abort = interruptSignal();
  const progress = new Progress();
  const folder = Deno.makeTempDirSync({ prefix: "tightrope-bench-" });
  const results = await measure(plan, { folder, abort, say: (doing) => progress.show(doing) }).finally(() => {
    progress.clear();
    rmSync(folder, { recursive: true, force: true });
  });
  const sensitivity = plan.parts.includes("sensitivity")
    ? await drawSensitivity(flags.out, abort, progress)
    : undefined;
  if (flags.json) printJson({ ...results, sensitivity });
  else console.log(tables(results) + (sensitivity ? `\n\nSensitivity: ${sensitivity}` : ""));
  if (flags.plot) writeFileSync(flags.plot, plot(results));
  if (!flags.json && !names.length && !plan.pocketTrk && hasGnssSdr()) {
    console.log('\nTo time gnss-sdr on the same file: "tightrope bench peers".');
  }
}

export function define(command: Command): void {
  command
    .argument("[PART...]", `what to measure (default: ${DEFAULT_PARTS.join(" ")})`)
    .option("--json", "print the figures as JSON")
    .option("--plot <FILE.svg>", "also draw them")
    .option("--pocket-trk <PATH>", "PocketSDR's pocket_trk, to run as a peer")
    .optionsGroup("The load:")
    .option("--tracking <NAME>", "scalar, kalman or block (default: block)")
    .option("--grid <DxF>", "delays by frequencies, 25 m and 1 m/s apart (default: 13x5)")
    .option("--coherent-ms <MS>", "10, 20, 50, 100, 200 or 400 (default: 100)")
    .option("--processes <N>", "channel processes (default: one, then one for each core, up to four)")
    .option("--rate <HZ>", "samples a second (default: 4e6)")
    .option("--up-to <N>", "go on to this many channels, even behind real time")
    .optionsGroup("Hardness and sensitivity:")
    .option("--scenario <NAME>", "a built-in scenario or a .toml file (default: canyon)")
    .option("--seeds <N,…>", "one drive for each (default: 1)")
    .option("--out <DIR>", "the folder for the runs and the picture", "out/sensitivity")
    .addHelpText("after", PARTS_HELP)
    .addHelpText(
      "after",
      examples(
        "tightrope bench --json",
        "tightrope bench channels peers --pocket-trk ./pocket_trk --plot bench.svg",
      ),
    )
    .action(bench);
}
