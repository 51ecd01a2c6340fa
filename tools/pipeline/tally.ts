/** What a run has come to. */
import { type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import type { RunStatistics, Sink } from "../../kernel/receiver.ts";
import type { ChannelStatus, EpochResult, Solution } from "../../proto/messages.ts";

export function isTracked({ state, phaseLocked }: ChannelStatus): boolean {
  return phaseLocked || state !== "pull-in" && state !== "waiting";
}

/** What a run has come to so far. */
export class Tally implements Sink {
  /** Seconds of input that were processed. */
  inputS = 0;
  epochs = 0;
  solutions = 0;
  /** Solutions that no satellite had corrected lately. */
  deadReckoned = 0;
  /** Solutions with a base station, by their kind. */
  withBase = { fixed: 0, float: 0, differential: 0 };
  /** Seconds after the run's start. */
  firstFixS?: number;
  last?: Solution;
  /** Of every system. */
  trackedSatellites = new Set<Satellite>();
  phaseLockedSatellites = new Set<Satellite>();
  satellitesWithEphemeris = new Set<Satellite>();
  /** GPS's PRNs in ascending order. */
  tracked: number[] = [];
  phaseLocked: number[] = [];
  withEphemeris: number[] = [];

  result({ inputS, solution, channels, navigation }: EpochResult): void {
    this.inputS = inputS;
    this.epochs++;
    for (const channel of channels) {
      if (isTracked(channel)) this.trackedSatellites.add(satelliteOf(channel));
      if (channel.phaseLocked) this.phaseLockedSatellites.add(satelliteOf(channel));
      if (isTracked(channel)) note(this.tracked, channel.prn);
      if (channel.phaseLocked) note(this.phaseLocked, channel.prn);
    }
    for (const ephemeris of navigation?.ephemerides ?? []) {
      this.satellitesWithEphemeris.add(satelliteOf(ephemeris));
      note(this.withEphemeris, ephemeris.prn);
    }
    if (!solution) return;
    this.solutions++;
    this.deadReckoned += Number(solution.deadReckoning);
    const { fix } = solution;
    if (fix === "fixed" || fix === "float" || fix === "differential") this.withBase[fix]++;
    this.firstFixS ??= inputS;
    this.last = solution;
  }
}

function note(prns: number[], prn: number): void {
  if (prn === 0 || prns.includes(prn)) return;
  prns.push(prn);
  prns.sort((a, b) => a - b);
}

export type RunSummary = Omit<Tally, "result"> & {
  /** Satellites in a recording that ended before they could be tracked. */
  foundOnly: number[];
  statistics: RunStatistics;
};
