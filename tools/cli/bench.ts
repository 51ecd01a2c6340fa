/** `tightrope bench`. */
import { accessSync, constants, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Command } from "commander";
import { statInput } from "../../datasets/text/file_error.ts";
import { TRACKINGS } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import { examples } from "./flags.ts";
import { interruptSignal, printJson, Progress } from "./terminal.ts";
import { frequencyHz, oneOf, positive, type Reader, readFlag, wholeNumber } from "../../datasets/text/values.ts";
import type { Load } from "../bench/ladder.ts";
import { DEFAULT_PARTS, measure, type Part, PARTS, type Plan } from "../bench/measure.ts";
import { hasGnssSdr } from "../bench/peers.ts";
import { plot } from "../bench/plot.ts";
import { tables } from "../bench/tables.ts";

type Flags = Partial<Record<keyof Load | "rate" | "upTo" | "pocketTrk" | "plot", string>> & {
  json?: boolean;
};

const PARTS_HELP = `
Parts:
  channels    raise the channel count until the receiver falls behind real time
  cold        a 60 s file from start to exit, search included
  kernels     the hot kernels alone
  peers       the same file in gnss-sdr, if that is on the PATH, and in --pocket-trk
  variations  other strategies, grids, integration times and sample rates
  thesis      12.5 Msps, 12 satellites, 100 ms and all sensors
  length      a file ten times as long; it needs 5 GB of temporary space
  service     streaming and lock-step through "tightrope serve"
  all         every one of them`;

function gridOf(text: string): Load["grid"] {
  const [delays, frequencies] = /^(\d+)[x×](\d+)$/i.exec(text)?.slice(1).map(Number) ?? [];
  const fits = (count: number, most: number): boolean => count % 2 === 1 && count >= 3 && count <= most;
  if (fits(delays, 121) && fits(frequencies, 29)) return [delays, frequencies];
  throw new InputError(`--grid: expected odd numbers from 3x3 to 121x29, found ${JSON.stringify(text)}.`);
}

function planOf(names: string[], flags: Flags): Plan {
  const read = <Value>(flag: string, reader: Reader<Value>, given?: string): Value | undefined =>
    given === undefined ? undefined : readFlag(flag, reader, given);
  const named = names.map((name) => readFlag("bench", oneOf([...PARTS, "all"] as const), name));
  const parts: Part[] = named.length
    ? named.flatMap((name) => name === "all" ? PARTS : name)
    : [...DEFAULT_PARTS];
  const pocketTrk = flags.pocketTrk && resolve(flags.pocketTrk);
  if (pocketTrk) {
    if (!statInput(pocketTrk).isFile()) throw new InputError(`--pocket-trk: ${pocketTrk} is not a program.`);
    accessSync(pocketTrk, constants.X_OK);
    parts.push("peers");
  }
  if (parts.includes("peers") && Deno.build.os !== "linux") {
    throw new InputError("peers can be timed only on Linux.");
  }
  if (named.includes("peers") && !pocketTrk && !hasGnssSdr()) {
    throw new InputError("there is no peer to run: put gnss-sdr on the PATH, or give --pocket-trk.");
  }
  const load = {
    tracking: read("--tracking", oneOf(TRACKINGS), flags.tracking),
    grid: flags.grid === undefined ? undefined : gridOf(flags.grid),
    coherentMs: read("--coherent-ms", positive, flags.coherentMs),
    processes: read("--processes", wholeNumber(1, 64), flags.processes),
    rateHz: read("--rate", frequencyHz, flags.rate),
  };
  return {
    parts,
    load: Object.fromEntries(Object.entries(load).filter(([, value]) => value !== undefined)),
    upTo: read("--up-to", wholeNumber(1, 20_000), flags.upTo),
    pocketTrk,
  };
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
  if (flags.json) printJson(results);
  else console.log(tables(results));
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
