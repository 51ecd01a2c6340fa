/** One epoch of fusion, whether its measurements come from our channels or another receiver. It knows nothing of gRPC. */
import { deserialize, serialize } from "node:v8";
import { firstChannelOf } from "../gnss/channel_plan.ts";
import { mergedNavigation } from "../gnss/message.ts";
import {
  bySatellite,
  identityOf,
  type Satellite,
  satelliteOf,
  selects,
  selectsAll,
} from "../gnss/satellite.ts";
import { type GpsTime, secondsBetween } from "../gnss/time.ts";
import type { FullSettings } from "../proto/defaults.ts";
import {
  type ChannelOutput,
  type ChannelReport,
  ChannelStatus,
  type EpochResult,
  type EpochStart,
  type SatelliteObservation,
  type Solution,
  Steering,
  Timing,
} from "../proto/messages.ts";
import { earlyFix, type EarlyFixes, isAfterEarlyFixes, newEarlyFixes } from "./coarse_time/early_fix.ts";
import { type Memory, Navigator, type NavigatorUpdate, newMemory } from "./navigator.ts";
import { type Notice, notice } from "./notice.ts";
import { type Journal, JournalledNavigator, newJournal } from "./smoothing/journal.ts";
import { Smoother } from "./smoothing/smoother.ts";
import { ChannelLink, type LinkMemory, newLinkMemory } from "./tracking/channel_link.ts";

/** A range that stays this late after the update, beyond its noise, came by a reflection. */
const REFLECTED_M = 12;

interface Checkpoint {
  navigator: Memory;
  journal: Journal;
  link: LinkMemory;
  early: EarlyFixes;
  firstTime?: GpsTime;
  fixed: boolean;
}

function summed(reports: ChannelReport[], fusionS: number): Timing {
  const total = Timing.create({ fusionS });
  for (const { timing } of reports) {
    for (const key of Object.keys(timing ?? {}) as (keyof Timing)[]) total[key] += timing![key];
  }
  return total;
}

function withUse(
  status: ChannelStatus,
  update?: NavigatorUpdate,
  observation?: SatelliteObservation,
): ChannelStatus {
  const use = update?.ranging?.uses.get(satelliteOf(status));
  const late = use?.rangeResidualM! > REFLECTED_M + 3 * (observation?.pseudorangeSigmaM ?? 0);
  return { ...status, ...use, reflected: status.reflected || late };
}

export class Fusion {
  readonly #settings: FullSettings;
  readonly #scratchDir: string;
  readonly #journal: Journal;
  readonly #navigator: Navigator;
  readonly #link: ChannelLink;
  readonly #early: EarlyFixes;
  #firstTime?: GpsTime;
  #fixed: boolean;
  #start!: EpochStart;
  #busyMs = 0;

  constructor(settings: FullSettings, scratchDir: string, checkpoint?: Uint8Array) {
    const saved: Checkpoint | undefined = checkpoint && deserialize(checkpoint);
    const memory = saved?.navigator ?? newMemory(settings);
    this.#settings = settings;
    this.#scratchDir = scratchDir;
    this.#journal = saved?.journal ?? newJournal();
    this.#navigator = settings.smooth
      ? new JournalledNavigator(settings, memory, this.#journal, scratchDir)
      : new Navigator(settings, memory);
    this.#link = new ChannelLink(settings, this.#navigator, saved?.link ?? newLinkMemory(settings));
    this.#early = saved?.early ?? newEarlyFixes();
    this.#firstTime = saved?.firstTime;
    this.#fixed = saved?.fixed ?? false;
  }

  /** Runs the sensors through the epoch, and predicts each signal along it. */
  begin(start: EpochStart): Steering {
    const startMs = performance.now();
    this.#start = start;
    if (start.navigation) this.#navigator.addNavigation(start.navigation);
    this.#navigator.addBase(start.base);
    const steering = start.samples ? this.#link.steer(start) : Steering.create({ epoch: start.epoch });
    if (!start.samples) this.#navigator.advance(this.clock()!, start.sensors);
    this.#busyMs = performance.now() - startMs;
    return steering;
  }

  end(reports: ChannelReport[]): EpochResult {
    const startMs = performance.now();
    const { epoch, samples, fix } = this.#start;
    const inputS = this.#inputS();
    // In order of channel, so that the result does not depend on which process hosts which.
    const all = reports.flatMap(({ channels }) => channels).sort((a, b) => a.channel - b.channel);
    const outputs = all.filter(({ channel, status }) => channel === firstChannelOf(satelliteOf(status!)));
    const notices: Notice[] = reports.flatMap(({ events }) => events).sort(bySatellite);
    const navigation = mergedNavigation(outputs.flatMap((output) => output.navigation ?? []));
    if (navigation) this.#navigator.addNavigation(navigation);

    const observations = samples ? this.#link.observe(outputs, notices) : this.#start.observations;
    const satellites = observations?.satellites.toSorted(bySatellite) ?? [];
    const allowed = satellites.filter((each) => !this.#withheld(inputS, satelliteOf(each)));
    const update = this.clock() && this.#navigator.update(allowed, this.#withheld(inputS) ? undefined : fix);
    const solution = this.#solution(update?.solution, outputs, inputS);
    if (solution && !this.#fixed) {
      this.#fixed = true;
      notices.push(notice("first-fix", `a position from ${solution.satellites} satellites`));
    }
    const measured = new Map(satellites.map((each) => [satelliteOf(each), each]));
    const statuses = samples ? outputs.map(({ status }) => status!) : satellites.map(external);
    return {
      epoch,
      inputS,
      solution,
      channels: statuses.map((status) => withUse(status, update, measured.get(satelliteOf(status)))),
      events: [...notices, ...update?.events ?? []].map((notice) => ({ ...notice, inputS })),
      grids: outputs.flatMap(({ grid }) => grid ?? []),
      observations,
      navigation,
      spectrum: reports.find(({ spectrum }) => spectrum)?.spectrum,
      channelsHolding: all.filter(holds).length,
      timing: summed(reports, (this.#busyMs + performance.now() - startMs) / 1000),
    };
  }

  /** The end of the current epoch by the receiver's clock, once that is set. */
  clock(): GpsTime | undefined {
    const { samples, observations, fix } = this.#start;
    return samples ? this.#link.time : observations?.time ?? fix?.time;
  }

  checkpoint(): Uint8Array {
    const saved: Checkpoint = {
      navigator: this.#navigator.memory,
      journal: this.#journal,
      link: this.#link.memory,
      early: this.#early,
      firstTime: this.#firstTime,
      fixed: this.#fixed,
    };
    return serialize(saved);
  }

  /** Yields nothing now and then while it works towards the first. */
  smoothed(): Iterable<Solution | undefined> {
    return new Smoother(this.#settings, this.#scratchDir, this.#journal, this.#navigator.openKeyframes)
      .solutions();
  }

  /** Until the filter has started, the channels' code phases may give one. */
  #solution(filtered: Solution | undefined, outputs: ChannelOutput[], inputS: number): Solution | undefined {
    if (this.#navigator.filter) {
      return filtered && isAfterEarlyFixes(this.#early, filtered) ? filtered : undefined;
    }
    const allowed = outputs.filter(({ status }) => !this.#withheld(inputS, satelliteOf(status!)));
    return earlyFix(this.#early, this.#settings, this.#navigator.memory.sky, allowed, inputS);
  }

  #inputS(): number {
    const { samples } = this.#start;
    if (samples) return (samples.first + samples.count) / this.#settings.samples!.rateHz;
    return secondsBetween(this.clock()!, this.#firstTime ??= this.clock()!);
  }

  /** With no satellite named: whether all are. */
  #withheld(inputS: number, satellite?: Satellite): boolean {
    return this.#settings.outages.some((outage) =>
      inputS >= outage.fromS && inputS <= outage.toS &&
      (satellite ? selects(outage, satellite) : selectsAll(outage))
    );
  }
}

function holds({ status }: ChannelOutput): boolean {
  return status!.cn0Dbhz !== undefined;
}

function external(observation: SatelliteObservation): ChannelStatus {
  const { cn0Dbhz = observation.otherSignals[0]?.cn0Dbhz, dopplerHz, reflected, carrierPhaseCycles } =
    observation;
  const phaseLocked = carrierPhaseCycles !== undefined;
  const identity = identityOf(satelliteOf(observation));
  return ChannelStatus.create({ ...identity, state: "external", cn0Dbhz, dopplerHz, reflected, phaseLocked });
}
