/** The results as text. */
import { format as formatBytes } from "@std/fmt/bytes";
import { table } from "../../datasets/text/display.ts";
import { describeSystem } from "../../gnss/satellite.ts";
import type { LatencySummary } from "../../proto/statistics.ts";
import type { Hardness } from "./hardness.ts";
import { describeLoad, type Ladder, type Step } from "./ladder.ts";
import type { Results } from "./measure.ts";
import type { Peers } from "./peers.ts";
import { STAGES } from "./stages.ts";
import type { WholeFile } from "./whole_file.ts";

const shown = (value: number | undefined, digits: number, unit = ""): string =>
  value === undefined ? "-" : `${value.toFixed(digits)} ${unit}`.trim();
const ms = (seconds: number, digits = 1): string => shown(1000 * seconds, digits, "ms");
const memory = (bytes?: number): string => bytes === undefined ? "-" : formatBytes(bytes);

export function describeMachine({ cpu, cores, memoryBytes, system, deno }: Results["machine"]): string {
  return `${cores} cores of ${cpu}, ${formatBytes(memoryBytes, { binary: true })}, ${system}, Deno ${deno}`;
}

function section(title: string, head: string[], rows: string[][] = []): string[] {
  const filled = (_: string, column: number): boolean => rows.some((row) => row[column] !== "-");
  return rows.length ? [`${title}\n${table([head, ...rows].map((row) => row.filter(filled)))}`] : [];
}

function stepRow(
  { channels, holding, cpuPerSignalS, wallPerSignalS, latency, peakMemoryBytes, stages }: Step,
): string[] {
  return [
    String(channels),
    String(holding),
    cpuPerSignalS.toFixed(3),
    wallPerSignalS.toFixed(3),
    ms(latency.medianS),
    ms(latency.maxS),
    memory(peakMemoryBytes),
    ...STAGES.map((stage) => shown(100 * stages[stage] / cpuPerSignalS, 0, "%")),
  ];
}

function ladderSection(ladder: Ladder): string[] {
  const head = ["channels", "holding", "CPU s/s", "wall s/s", "epoch", "longest", "memory", ...STAGES];
  return section(describeLoad(ladder), head, ladder.steps.map(stepRow));
}

function channelsSection(ladders: Ladder[], peers: Peers["channelsPerCore"]): string[] {
  const receivers = [...new Set(peers.map(({ receiver }) => receiver))];
  const ratio = ({ system, channelsPerCore }: Ladder, receiver: string): string => {
    const peer = peers.find((each) => each.receiver === receiver && each.system === system);
    return shown(peer && channelsPerCore / peer.channels, 1);
  };
  const head = ["load", "in real time", "for each core", "3D error", ...receivers.map((name) => `÷ ${name}`)];
  return section("Channels", head, [
    ...ladders.map((ladder) => [
      describeLoad(ladder),
      String(ladder.channelsInRealTime),
      String(ladder.channelsPerCore),
      shown(ladder.rms3dM, 1, "m"),
      ...receivers.map((receiver) => ratio(ladder, receiver)),
    ]),
    ...peers.map((
      peer,
    ) => [describePeer(peer), "-", String(peer.channels), "-", ...receivers.map(() => "-")]),
  ]);
}

export function describePeer({ receiver, system }: Peers["channelsPerCore"][number]): string {
  return `${receiver}, ${describeSystem(system)} scalar`;
}

/** The kernel's cost grows with the hosts, and fusion's with the channels. Each has one thread. */
function hostsSection(ladders: Ladder[]): string[] {
  return section(
    "Joined hosts, on loopback, at the most channels that were tried",
    [
      "joined",
      "in real time",
      "tried",
      "kernel's CPU s/s",
      "fusion's",
      "hosts that fill the kernel",
      "channels that fill fusion",
    ],
    ladders.filter(({ hosts }) => hosts > 0).map(({ hosts, channelsInRealTime, steps }) => {
      const { channels, kernelCpuPerSignalS, fusionCpuPerSignalS } = steps.at(-1)!;
      return [
        ...[hosts, channelsInRealTime, channels].map(String),
        ...[kernelCpuPerSignalS, fusionCpuPerSignalS].map((cpuS) => shown(cpuS, 3)),
        ...[hosts / kernelCpuPerSignalS, channels / fusionCpuPerSignalS].map((count) => shown(count, 0)),
      ];
    }),
  );
}

export function describeTask({ task, systems }: WholeFile): string {
  return systems[0] === "gps" ? task : `${task}, ${describeSystem(systems[0])}`;
}

function wholeFileRow(run: WholeFile, runs: WholeFile[]): string[] {
  const ours = runs.find(({ systems }) => systems[0] === run.systems[0])!;
  const comparable = run.fixed && ours.fixed && run.receiver !== ours.receiver;
  return [
    run.receiver,
    describeTask(run),
    shown(run.signalS, 0, "s"),
    shown(run.cpuS, 2, "s"),
    shown(run.cpuS! / run.signalS, 3),
    shown(run.signalS / run.wallS, 1),
    memory(run.peakMemoryBytes),
    run.fixed ? shown(run.rms3dM, 1, "m") : "no fix",
    shown(comparable ? ours.cpuS! / run.cpuS! : undefined, 2),
  ];
}

function latencyRow(name: string, { medianS, p99S, maxS }: LatencySummary): string[] {
  return [name, ms(medianS), ms(p99S), ms(maxS)];
}

function hardnessSections({ scenario, drives, bands }: Hardness): string[] {
  return [
    ...section(
      `Scalar tracking and GPS alone in ${scenario}`,
      ["seed", "horizontal RMS", "losses of lock"],
      drives.map((
        { seed, rmsHorizontalM, lossesOfLock },
      ) => [String(seed), shown(rmsHorizontalM, 1, "m"), String(lossesOfLock)]),
    ),
    ...section(
      "Its range errors",
      ["C/N0, dB-Hz", "share", "5 %", "median", "95 %"],
      bands.map(({ fromDbhz, toDbhz, share, p5M, medianM, p95M }) => [
        `${fromDbhz} to ${toDbhz}`,
        shown(100 * share, 0, "%"),
        ...[p5M, medianM, p95M].map((errorM) => shown(errorM, 1, "m")),
      ]),
    ),
  ];
}

export function tables(results: Results): string {
  const {
    machine,
    ladders,
    wholeFiles,
    peerChannelsPerCore = [],
    kernels,
    service,
    start,
  } = results;
  return [
    `${describeMachine(machine)}. Simulated ci8 signals.`,
    ...ladders.flatMap(ladderSection),
    ...channelsSection(ladders, peerChannelsPerCore),
    ...hostsSection(ladders),
    ...section(
      "Whole files, from start to exit",
      ["receiver", "task", "signal", "CPU", "CPU s/s", "× real time", "memory", "3D error", "ours ÷ theirs"],
      wholeFiles.map((run) => wholeFileRow(run, wholeFiles)),
    ),
    ...section(
      `Tightrope's processes (${wholeFiles[0]?.task})`,
      ["process", "start-up", "work", "rpc", "memory"],
      wholeFiles[0]?.processes?.map((each) => [
        each.name,
        ...[each.startup_cpu_s, each.work_cpu_s, each.rpc_cpu_s].map((cpuS) => shown(cpuS, 2, "s")),
        memory(each.peak_memory_bytes),
      ]),
    ),
    ...start
      ? [
        `From the command to the first epoch: ${shown(start.firstEpochS, 2, "s")}, run from ${
          start.bundled ? "the bundle" : "source"
        }.`,
      ]
      : [],
    ...section(
      "Kernels",
      ["job", "time", "±"],
      kernels?.map(({ name, callS, marginShare }) => [name, ms(callS, 3), shown(100 * marginShare, 0, "%")]),
    ),
    ...section(
      `The service streams at ${service?.timesRealTime.toFixed(1)} times real time`,
      ["lock-step", "median", "99 %", "longest"],
      service &&
        [
          latencyRow("every epoch", service.everyEpoch),
          latencyRow("from the first fix", service.fromFirstFix),
        ],
    ),
    ...section(
      "Fusion, by CPU time",
      ["scenario", "coupling", "model", "an epoch", "× real time"],
      results.fusion?.map((
        { scenario, coupling, model, epochS, timesRealTime },
      ) => [scenario, coupling, model, ms(epochS, 2), shown(timesRealTime, 0)]),
    ),
    ...section(
      "The simulator, by CPU time",
      ["scenario", "rate", "× real time"],
      results.simulator?.map((
        { scenario, rateHz, timesRealTime },
      ) => [scenario, shown(rateHz / 1e6, 1, "Msps"), shown(timesRealTime, 1)]),
    ),
    ...results.hardness ? hardnessSections(results.hardness) : [],
  ].join("\n\n");
}
