/** A run in words: the progress line while it goes, and the summary when it ends. */
import type { Recording } from "../../datasets/recording.ts";
import { describeSatellites, satelliteOf } from "../../gnss/satellite.ts";
import { describeTime } from "../../gnss/time.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { EpochResult } from "../../proto/messages.ts";
import { describeFormat, describeLength, describePlace, describeReceiver } from "../analysis/describe.ts";
import type { RunSink } from "../pipeline/run.ts";
import { isTracked, type RunSummary } from "../pipeline/tally.ts";
import { Progress } from "./terminal.ts";

/** Later warnings of a kind are only counted: a tunnel or a bad sensor can raise hundreds. */
const SHOWN_OF_A_KIND = 3;

/** Shows how the run is going, and the warnings of the receiver and of the readers, but for the kinds that were `shown`. */
export function progressSink(
  recording: Recording,
  fromS = 0,
  label = "",
  shown = new Set<string>(),
): RunSink {
  const { samples, warnings = [] } = recording;
  const progress = new Progress();
  const ofLength = samples?.count ? ` of ${(fromS + samples.count / samples.format.rateHz).toFixed(1)}` : "";
  const startMs = performance.now();
  const counts = new Map<string, number>();
  let warned = 0;
  const showReaderWarnings = (): void => {
    while (warned < warnings.length) progress.warn(warnings[warned++]);
  };
  return {
    result({ inputS, solution, channels, events }: EpochResult): void {
      showReaderWarnings();
      for (const { kind, message } of events.filter(({ warning, kind }) => warning && !shown.has(kind))) {
        const count = (counts.get(kind) ?? 0) + 1;
        counts.set(kind, count);
        if (count <= SHOWN_OF_A_KIND) progress.warn(`at ${inputS.toFixed(1)} s: ${message}`);
      }
      progress.show(() => {
        const speed = 1000 * (inputS - fromS) / (performance.now() - startMs);
        const state = solution?.position
          ? `${solution.satellites} used  ${describePlace(solution.position)}`
          : "no fix yet";
        return `${label}${inputS.toFixed(1)}${ofLength} s  ${speed.toFixed(1)}×  ` +
          `${channels.filter(isTracked).length} tracked, ${state}`;
      });
    },
    close(): void {
      showReaderWarnings();
      for (const [kind, count] of counts) {
        if (count > SHOWN_OF_A_KIND) {
          progress.warn(`${count - SHOWN_OF_A_KIND} more "${kind}" are in events.csv.`);
        }
      }
      progress.clear();
    },
  };
}

function describeHeard({ trackedSatellites: tracked, phaseLockedSatellites, foundOnly }: RunSummary): string {
  const found = foundOnly.map((prn) => satelliteOf({ prn }));
  if (!tracked.size) return found.length ? `${found.length} found (${describeSatellites(found)})` : "none";
  const locked = phaseLockedSatellites.size ? `, ${phaseLockedSatellites.size} to phase lock` : "";
  return `${tracked.size} tracked (${describeSatellites([...tracked])})${locked}`;
}

export function summaryRows(recording: Recording, settings: FullSettings, summary: RunSummary): string[][] {
  const { inputS, solutions, deadReckoned, firstFixS, last, statistics } = summary;
  const cpuS = statistics.processes.reduce((sum, { cpuS }) => sum + cpuS, 0);
  const format = settings.samples ? `, ${describeFormat(settings.samples)}` : "";
  const simulated = recording.simulated && !/simulated/i.test(recording.origin) ? " (simulated)" : "";
  const reckoned = deadReckoned ? `, ${deadReckoned} of them by dead reckoning` : "";
  const based = Object.entries(summary.withBase).filter(([, count]) => count).map(([kind, count]) =>
    `${count} ${kind}`
  );
  return [
    ["Input", `${recording.origin}${simulated}: ${describeLength(inputS)}${format}`],
    ["Receiver", describeReceiver(settings)],
    ...settings.samples || summary.trackedSatellites.size ? [["Satellites", describeHeard(summary)]] : [],
    ...last?.position && last.time && firstFixS !== undefined
      ? [
        ["Solutions", `${solutions}${reckoned}; first fix after ${firstFixS.toFixed(1)} s`],
        ...recording.base || based.length ? [["Base", based.join(", ") || "not used"]] : [],
        ["Last", `${describePlace(last.position)} at ${describeTime(last.time)}`],
      ]
      : [],
    ["Time", `${statistics.wallS.toFixed(1)} s, with ${cpuS.toFixed(1)} s of CPU in all processes`],
  ];
}
