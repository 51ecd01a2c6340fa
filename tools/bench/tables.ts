/** The results as text. */
import { format as formatBytes } from "@std/fmt/bytes";
import { table } from "../../datasets/text/display.ts";
import type { LatencySummary } from "../../proto/statistics.ts";
import type { Hardness } from "./hardness.ts";
import { describeLoad, type Ladder, type Step } from "./ladder.ts";
import type { Results } from "./measure.ts";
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

function wholeFileRow(run: WholeFile, ours: WholeFile): string[] {
  const comparable = run.fixed && ours.fixed && run.receiver !== ours.receiver;
  return [
    run.receiver,
    run.task,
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
    blockChannelsPerCore: ours,
  } = results;
  return [
    `${describeMachine(machine)}. Simulated ci8 signals.`,
    ...ladders.flatMap(ladderSection),
    ...section("Channels", ["load", "in real time", "for each core", "3D error", "ours ÷ theirs"], [
      ...ladders.map((ladder) => [
        describeLoad(ladder),
        String(ladder.channelsInRealTime),
        String(ladder.channelsPerCore),
        shown(ladder.rms3dM, 1, "m"),
        "-",
      ]),
      ...peerChannelsPerCore.map((
        { receiver, channels },
      ) => [`${receiver}, scalar`, "-", String(channels), "-", shown(ours && ours / channels, 1)]),
    ]),
    ...section(
      "Whole files, from start to exit",
      ["receiver", "task", "signal", "CPU", "CPU s/s", "× real time", "memory", "3D error", "ours ÷ theirs"],
      wholeFiles.map((run) => wholeFileRow(run, wholeFiles[0])),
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
