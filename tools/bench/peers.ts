/** Other receivers on the same file. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { numberOf, satellitesOf, type System } from "../../gnss/satellite.ts";
import { runGnssSdr } from "./gnss_sdr.ts";
import { type PocketRun, type PocketTask, runPocketSdr } from "./pocket_sdr.ts";
import type { Signal, Workbench } from "./signal.ts";
import { scored, type WholeFile } from "./whole_file.ts";

/** PocketSDR searches once in 50 ms by the clock, so the faster it reads a file, the less it searches in all. */
const SEARCHING_PACES = [1, 4];
const TOLD_PACE = 4;
/** Of GPS satellites. Half as many of Galileo's take as long to find. */
const REPEATS = 8;
/** Its repeated channels are all in lock this soon after it starts. */
const LOCKED_BY_S = 20;

export interface Peers {
  runs: WholeFile[];
  /** By receiver. */
  channelsPerCore: { receiver: string; system: System; channels: number }[];
}

export function hasGnssSdr(): boolean {
  return (Deno.env.get("PATH") ?? "").split(delimiter).some((folder) => existsSync(join(folder, "gnss-sdr")));
}

async function addGnssSdr(peers: Peers, signal: Signal, { folder, abort, say }: Workbench): Promise<void> {
  const about = { receiver: "GNSS-SDR", task: "told the satellites" };
  const system = signal.systems[0] === "galileo" ? "galileo" : "gps";
  say(`${about.receiver}: ${about.task}`);
  const { cost, fixes } = await runGnssSdr(
    { ...signal, system },
    signal.drive.start!,
    Deno.makeTempDirSync({ dir: folder }),
    abort,
  );
  const run = scored(about, signal, cost, fixes);
  peers.runs.push(run);
  const channels = Math.floor(signal.prns.length * signal.durationS / cost.cpuS!);
  if (run.fixed) peers.channelsPerCore.push({ receiver: about.receiver, system, channels });
}

async function addPocketSdr(peers: Peers, program: string, signal: Signal, bench: Workbench): Promise<void> {
  const receiver = "PocketSDR";
  const run = (task: string, how: PocketTask): Promise<PocketRun> => {
    bench.say(`${receiver}: ${task}`);
    return runPocketSdr(program, signal, how, Deno.makeTempDirSync({ dir: bench.folder }), bench.abort);
  };
  const [system] = signal.systems;
  const all = satellitesOf(system).map(numberOf);
  const tasks: [string, PocketTask][] = [
    ...SEARCHING_PACES.map((pace): [string, PocketTask] => [`cold, paced at ${pace}×`, { prns: all, pace }]),
    ["told the satellites", { prns: signal.prns, pace: TOLD_PACE }],
  ];
  // It trusts Galileo's time only when it has heard it twice, which takes over a minute. Its locks must do as proof.
  for (const [task, how] of system === "gps" ? tasks : []) {
    const { cost, fixes } = await run(task, how);
    peers.runs.push(scored({ receiver, task }, signal, cost, fixes));
  }
  if (system === "gps" && !peers.runs.at(-1)!.fixed) return;

  // Its satellites repeat as ours do, and the difference of two runs leaves out its start-up and search.
  const prns = Array.from({ length: system === "gps" ? REPEATS : REPEATS / 2 }, () => signal.prns).flat();
  const long = await run(`${prns.length} channels`, { prns, pace: 1 });
  const short = await run(`${prns.length} channels`, {
    prns,
    pace: 1,
    fromS: signal.durationS - LOCKED_BY_S,
  });
  const channels = Math.floor((long.heldS - short.heldS) / (long.cost.cpuS! - short.cost.cpuS!));
  if (long.heldS > prns.length * signal.durationS / 2) {
    peers.channelsPerCore.push({ receiver, system, channels });
  }
}

export async function runPeers(
  signal: Signal,
  pocketTrk: string | undefined,
  bench: Workbench,
): Promise<Peers> {
  const peers: Peers = { runs: [], channelsPerCore: [] };
  if (hasGnssSdr()) await addGnssSdr(peers, signal, bench);
  if (pocketTrk) await addPocketSdr(peers, pocketTrk, signal, bench);
  return peers;
}
